# A chain on the Outbreak model with a prior on the infection rate itself.

import numpy as np

from libc.stdint cimport int64_t
from libc.string cimport memcpy

from epibnp._kernels.curve cimport Curve, tabulate
from epibnp._kernels.curve_prior cimport set_coefficient_rate
from epibnp._kernels.memory cimport take_doubles
from epibnp._kernels.spread cimport SPREAD_CELLS
from epibnp._kernels.vector cimport Column, vector_loops
from epibnp._outbreak.kernels.collapsed cimport grouping_error
from epibnp._outbreak.kernels.fast cimport (
    CHOICE_COUNT,
    Fast,
    allocate_fast,
    collapse,
    make_moves,
    renew_curve,
    renew_witnesses,
)
from epibnp._outbreak.kernels.history cimport History
from epibnp._outbreak.kernels.law cimport Law
from epibnp._outbreak.kernels.outbreak cimport (
    Outbreak,
    allocate_outbreak,
    update_cases,
    update_curve,
)
from epibnp._outbreak.kernels.record cimport count_on_grid
from epibnp._outbreak.kernels.response cimport log_grouped_rates
from epibnp._outbreak.kernels.rows cimport Rows

QUANTILES = <int> SPREAD_CELLS + 1
BLOCK_MOVES = (
    "birth_death",
    "knot_move",
    "height",
    "first_infection",
    "refit_birth_death",
    "refit_double_birth_death",
    "refit_move",
    "refit_stretch",
    "refit",
    "refit_first_infection",
    "removal_rate",
)


cdef class CaseCore(Core):
    """A chain that follows each case. It holds views of an OutbreakTrace's arrays."""

    cdef const double[::1] grid
    cdef double[::1] infection_sums, removal_rates
    cdef int64_t[::1] first_counts
    cdef int[::1] knots
    cdef double[:, ::1] edges, coefficients
    cdef int[:, ::1] infected, infectives

    cdef bind(self, trace):
        self.grid, self.removal_rates = trace.grid, trace.removal_rates
        self.infection_sums, self.first_counts = trace.infection_sums, trace.first_counts
        self.knots, self.edges, self.coefficients = trace.knots, trace.edges, trace.coefficients
        self.infected, self.infectives = trace.infected, trace.infectives

    cdef void record_curve(self, Py_ssize_t draw, const Curve* curve, double rate) noexcept nogil:
        """Keep a curve and a removal rate."""
        cdef int i
        self.removal_rates[draw] = rate
        self.knots[draw] = curve.knots
        for i in range(curve.knots + 2):
            self.edges[draw, i] = curve.edges[i]
        for i in range(curve.knots + 1):
            self.coefficients[draw, i] = curve.coefficients[i]


cdef class OutbreakCore(CaseCore):
    """The paper's sampler, or the fast one."""

    cdef Outbreak outbreak
    cdef Law law
    cdef object period  # owns the law's table
    cdef Fast fast
    cdef bint is_fast
    cdef double* kept_times  # the infections and then the removals, for an undo; or NULL
    cdef public double leniency  # how far to overlook the error of grouping; 0 is exact

    def __cinit__(self, problem, bint fast, switches):
        cdef Outbreak* outbreak = &self.outbreak
        cdef int j, intervals = 0 if problem.counts is None else len(problem.counts)
        if not (problem.size >= 2 and 0 <= problem.prior.max_knots <= 100_000):
            raise ValueError("The problem was not validated.")
        self.rng, self.tally = &outbreak.rng, &outbreak.tally
        set_curve_prior(&outbreak.curve.prior, problem.prior, problem.top_prior)
        self.period = problem.period
        set_period(&outbreak.period, &self.law, self.period)
        outbreak.history.infectious_after = problem.infectious_after
        outbreak.history.lead_time_rate = problem.lead_time_rate
        outbreak.loops = vector_loops(switches.portable)
        outbreak.always_relabel = switches.always_relabel
        outbreak.curve.ignore_likelihood = switches.ignore_likelihood
        allocate_outbreak(outbreak, &self.arena, problem.size, intervals, problem.prior.spline)
        self.is_fast = fast
        if fast:
            allocate_fast(&self.fast, &self.arena, outbreak)
        if problem.size > 1_000_000:
            self.kept_times = take_doubles(&self.arena, 2 * problem.size)
            outbreak.halted = &self.halt
        self.require_memory(f"{problem.size:,} cases")
        if intervals:
            fill(outbreak.history.edges, intervals + 1, problem.edges)
            for j, offset in enumerate(np.cumsum(problem.counts).tolist()):
                outbreak.history.offsets[j + 1] = offset

    def set_state(self, state):
        """The state must have positive density."""
        cdef History* history = &self.outbreak.history
        cdef Curve* curve = &self.outbreak.curve.current
        cdef int knots = len(state.coefficients) - 1
        if not 0 <= knots <= self.outbreak.curve.prior.max_knots:
            raise ValueError("The state has too many knots.")
        self.started = False
        fill(history.infection, history.size, state.infection_times)
        fill(history.removal, history.size, state.removal_times)
        history.first = np.argmin(state.infection_times)
        curve.knots = knots
        fill(curve.edges, knots + 2, state.edges)
        fill(curve.coefficients, knots + 1, state.coefficients)
        self.outbreak.period.rate = state.removal_rate
        set_coefficient_rate(&self.outbreak.curve.prior, state.coefficient_rate)
        self.started = True

    def get_state(self):
        """Copies of the fields of a State."""
        cdef History* history = &self.outbreak.history
        cdef Curve* curve = &self.outbreak.curve.current
        return {
            "infection_times": copied(history.infection, history.size),
            "removal_times": copied(history.removal, history.size),
            "edges": copied(curve.edges, curve.knots + 2),
            "coefficients": copied(curve.coefficients, curve.knots + 1),
            "removal_rate": self.outbreak.period.rate,
            "coefficient_rate": self.outbreak.curve.prior.coefficient_rate,
        }

    def set_tuning(self, tuning):
        """Copy in a Tuning."""
        self.fast.tuning.blocks = tuning.blocks
        self.fast.tuning.moves = tuning.moves
        self.fast.tuning.grouping.share = max(0.0, tuning.group_share)
        fill(self.fast.tuning.grouping.spread.quantiles, QUANTILES, tuning.group_spread)
        self.fast.tuning.rate_step = tuning.rate_step
        self.fast.tuning.patience = tuning.patience
        self.fast.tuning.grouping.least = tuning.least_group
        self.fast.tuning.crowd = max(0, tuning.crowd)
        fill(self.fast.tuning.focus.quantiles, QUANTILES, tuning.focus)
        weights = np.cumsum([tuning.weights.get(name, 0.0) for name in BLOCK_MOVES])
        fill(self.fast.tuning.cumulative, <int> CHOICE_COUNT, weights / (weights.max() or 1))

    @property
    def rows(self):
        """How many rows the collapsed likelihood last had."""
        return self.fast.rows.count

    cdef void iterate(self) noexcept nogil:
        """Millions of cases take seconds, so a halt can then undo the first half."""
        cdef History* history = &self.outbreak.history
        cdef size_t size = history.size * sizeof(double)
        cdef double rate = self.outbreak.period.rate
        cdef int first = history.first
        if self.kept_times != NULL:
            memcpy(self.kept_times, history.infection, size)
            memcpy(self.kept_times + history.size, history.removal, size)
        if self.is_fast:
            renew_witnesses(&self.fast)
        else:
            update_cases(&self.outbreak, history.size, 1)
        self.undone = self.halt and self.kept_times != NULL
        if self.undone:
            memcpy(history.infection, self.kept_times, size)
            memcpy(history.removal, self.kept_times + history.size, size)
            history.first, self.outbreak.period.rate = first, rate
        elif self.is_fast:
            renew_curve(&self.fast, self.leniency)
        else:
            update_curve(&self.outbreak, self.fast.tuning.moves)

    cdef void record(self, Py_ssize_t draw) noexcept nogil:
        cdef History* history = &self.outbreak.history
        cdef int i
        for i in range(history.size):
            self.infection_sums[i] += history.infection[i]
        self.first_counts[history.first] += 1
        if draw >= 0:
            self.record_curve(draw, &self.outbreak.curve.current, self.outbreak.period.rate)
            count_on_grid(
                history, &self.grid[0], self.grid.shape[0],
                &self.infected[draw, 0], &self.infectives[draw, 0],
            )

    def move_curve(self, int moves):
        """For tests: moves on the collapsed likelihood, leaving the other cases out of date."""
        self.require_state()
        if not (self.is_fast and collapse(&self.fast)):
            raise RuntimeError("The collapsed likelihood is not available.")
        make_moves(&self.fast, moves)

    def caches(self):
        """For tests: what the likelihood last in use has cached."""
        cdef Fast* fast = &self.fast
        cdef Curve* curve = &self.outbreak.curve.current
        cdef Rows* rows = &fast.rows
        cdef Column* column
        cdef int j, size = self.outbreak.history.size
        if self.outbreak.curve.likelihood == &self.outbreak.augmented.base:
            return {
                "first": self.outbreak.history.first,
                "times": copied(self.outbreak.augmented.times, size - 1),
                "log_rates": copied(self.outbreak.augmented.log_rates, curve.knots + 1),
            }
        if self.outbreak.curve.likelihood == NULL:
            raise RuntimeError("The chain has not run.")
        effects = {}
        for j in range(curve.knots + 1):
            column = &fast.collapsed.effects[j].column
            if column.begin >= 0:
                values = np.zeros(rows.padded)
                values[column.begin:column.end] = copied(
                    column.values + column.begin, column.end - column.begin
                )
                effects[j] = values[:rows.count], fast.collapsed.effects[j].area
        tabulate(&self.outbreak.table, curve)
        return {
            "witnesses": [
                fast.witnesses.cases[j] for j in range(fast.witnesses.begin, fast.witnesses.end)
            ],
            "weights": copied(rows.terms.weight, rows.count),
            "quadrature": copied(rows.terms.quadrature, rows.count),
            "cuts": copied(rows.cuts, rows.cut_count),
            "expected": copied(fast.collapsed.expected, rows.count),
            "area": fast.collapsed.area,
            "effects": effects,
            "grouped_log_rates": log_grouped_rates(&fast.collapsed.response, &self.outbreak.table),
            "grouping_error": grouping_error(&fast.collapsed, curve),
        }
