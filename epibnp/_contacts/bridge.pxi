# A chain on an Outbreak whose cases interact.

import numpy as np

from libc.math cimport INFINITY, nextafter

from epibnp._contacts.kernels.iteration cimport (
    allocate_contacts,
    contact_iteration,
    read_counts,
    read_milestones,
)
from epibnp._contacts.kernels.joint_moves cimport log_density as log_contact_density
from epibnp._contacts.kernels.mixing cimport Course, Mixing
from epibnp._contacts.kernels.state cimport TREND_CELLS, Contacts
from epibnp._contacts.kernels.timeline cimport Kind, Timeline, attach_curve, lay_out
from epibnp._kernels.curve cimport Curve
from epibnp._kernels.curve_prior cimport GammaLaw, set_coefficient_rate
from epibnp._kernels.search cimport count_below
from epibnp._outbreak.kernels.law cimport Law

TRENDS = <int> TREND_CELLS
CONTACT_MOVES = (
    "infection_time",
    "nudge",
    "relabel",
    "first_course",
    "removal_rate",
    "latent_rate",
    "crowd_sweep",
    "slide",
    "transfer",
    "carried_birth",
    "carried_death",
)


cdef class ContactCore(CaseCore):
    """The sampler for mass action, latency and households."""

    cdef Contacts chain
    cdef Law period_law, latent_law
    cdef object problem  # owns the laws' tables
    # Views of a ContactTrace's own arrays.
    cdef const int[::1] ranks, kinds
    cdef double[::1] latent_rates, household_rates, infected_at_home
    cdef double[:, :, ::1] milestones

    def __cinit__(self, problem, bint drop_jacobian):
        cdef Contacts* chain = &self.chain
        if not (2 <= problem.size <= 10**8 and 0 <= problem.prior.max_knots <= 100_000):
            raise ValueError("The problem was not validated.")
        self.problem = problem
        self.rng, self.tally = &chain.rng, &chain.curve_tally
        set_curve_prior(&chain.curve.prior, problem.prior, problem.top_prior)
        chain.mixing = Mixing(
            problem.mass_action,
            problem.latent is not None,
            problem.population,
            problem.infectious_after,
            problem.end,
        )
        chain.lead_time_rate = problem.lead_time_rate
        chain.drop_jacobian = chain.carried.drop_jacobian = drop_jacobian
        set_period(&chain.period, &self.period_law, problem.period)
        if problem.latent is not None:
            set_period(&chain.latent, &self.latent_law, problem.latent)
        if problem.homes is not None:
            chain.households.count = len(problem.homes.escaped)
        allocate_contacts(chain, &self.arena, problem.size, problem.prior.spline)
        self.require_memory(f"{problem.size:,} cases")
        fill(chain.earliest, problem.size, problem.earliest)
        fill(chain.latest, problem.size, problem.latest)
        fill(chain.typical, problem.size, problem.typical)
        if problem.homes is not None:
            self.set_homes(problem.homes)

    cdef set_homes(self, homes):
        """Copy in who lives with whom."""
        cdef int i, size = self.chain.timeline.size, count = self.chain.households.count
        cases = np.bincount(homes.home_of)
        if len(homes.home_of) != size or len(cases) != count:
            raise ValueError("The households do not match the cases.")
        self.chain.households.prior = GammaLaw(homes.prior[0], homes.prior[1])
        fill(self.chain.households.escaped, count, homes.escaped)
        members, ends = np.argsort(homes.home_of, kind="stable"), np.cumsum(cases)
        for i in range(size):
            self.chain.households.home_of[i] = homes.home_of[i]
            self.chain.households.members[i] = members[i]
        for i in range(count):
            self.chain.households.starts[i + 1] = ends[i]

    def set_state(self, state):
        """Says whether the state has positive density. If not, the chain is left without one.

        The times and edges must be finite, in order and within the window.
        """
        cdef Contacts* chain = &self.chain
        cdef Timeline* timeline = &chain.timeline
        cdef Curve* curve = &chain.curve.current
        cdef int i, knots = len(state.coefficients) - 1
        cdef const double[:, :] times = np.c_[
            state.infection_times, state.infectious_times, state.removal_times, state.at_home
        ]
        if not 0 <= knots - 2 * curve.free_ends <= chain.curve.prior.max_knots:
            raise ValueError("The state has too many knots.")
        if times.shape[0] != timeline.size:
            raise ValueError("The state has the wrong number of cases.")
        self.started = False
        for i in range(timeline.size):
            timeline.courses[i] = Course(times[i, 0], times[i, 1], times[i, 2])
            timeline.at_home[i] = times[i, 3] != 0 and chain.households.count > 0
        curve.knots = knots
        fill(curve.edges, knots + 2, np.pad(state.edges, curve.free_ends, "edge"))
        fill(curve.coefficients, knots + 1, state.coefficients)
        chain.period.rate = state.removal_rate
        chain.latent.rate = state.latent_rate
        chain.households.rate = state.household_rate
        set_coefficient_rate(&chain.curve.prior, state.coefficient_rate)
        if lay_out(timeline, &chain.sorter):
            attach_curve(timeline, curve)
            self.started = -INFINITY < log_contact_density(chain, timeline) < INFINITY
        return self.started

    def get_state(self):
        """Copies of the fields of a ContactState."""
        cdef Timeline* timeline = &self.chain.timeline
        cdef Curve* curve = &self.chain.curve.current
        times = copied(<double*> timeline.courses, 3 * timeline.size).reshape(-1, 3)
        return {
            "infection_times": times[:, 0].copy(),
            "infectious_times": times[:, 1].copy(),
            "removal_times": times[:, 2].copy(),
            "at_home": np.array([timeline.at_home[i] for i in range(timeline.size)], bool),
            "edges": copied(curve.edges + curve.free_ends, curve.knots + 2 - 2 * curve.free_ends),
            "coefficients": copied(curve.coefficients, curve.knots + 1),
            "removal_rate": self.chain.period.rate,
            "latent_rate": self.chain.latent.rate,
            "household_rate": self.chain.households.rate,
            "coefficient_rate": self.chain.curve.prior.coefficient_rate,
        }

    def set_tuning(self, tuning):
        """Copy in a ContactTuning."""
        self.chain.schedule.plain = tuning.plain
        self.chain.schedule.curve_moves = tuning.curve_moves
        if tuning.carried_moves and not self.problem.can_carry:
            raise ValueError("This model's infections cannot be carried.")
        if tuning.crowd < 0:
            raise ValueError("A crowd cannot be negative.")
        self.chain.schedule.carried_moves = tuning.carried_moves
        self.chain.schedule.crowd = tuning.crowd
        self.chain.schedule.resolution = tuning.resolution
        fill(self.chain.schedule.focus.quantiles, QUANTILES, tuning.focus)
        self.chain.schedule.rescalings = tuning.rescalings
        self.chain.schedule.memory = tuning.memory
        fill(self.chain.schedule.steps, 2, tuning.steps)
        fill(self.chain.schedule.trend_edges, TRENDS + 1, tuning.trend_edges)
        fill(self.chain.schedule.trend, TRENDS, tuning.trend)

    @property
    def leniency(self):
        """Added to the log acceptance ratio of each sweep of the crowd. Only 0 is exact."""
        return self.chain.leniency

    @leniency.setter
    def leniency(self, double value):
        self.chain.leniency = value

    def take_tally(self):
        """Proposals and acceptances since the last call, for MOVES and then CONTACT_MOVES."""
        on_cases = taken_tally(&self.chain.tally)[:, :len(CONTACT_MOVES)]
        return np.hstack([taken_tally(self.tally), on_cases])

    cdef void iterate(self) noexcept nogil:
        self.undone = not contact_iteration(&self.chain, &self.halt)

    cdef bind(self, trace):
        CaseCore.bind(self, trace)
        self.ranks, self.kinds, self.milestones = trace.ranks, trace.kinds, trace.milestones
        self.latent_rates, self.household_rates = trace.latent_rates, trace.household_rates
        self.infected_at_home = trace.infected_at_home

    cdef void record(self, Py_ssize_t draw) noexcept nogil:
        cdef const Timeline* timeline = &self.chain.timeline
        cdef int i, at_home = 0
        for i in range(timeline.size):
            self.infection_sums[i] += timeline.courses[i].infected
            at_home += timeline.at_home[i]
        self.first_counts[timeline.events[0].case] += 1
        if draw < 0:
            return
        self.record_curve(draw, &self.chain.curve.current, self.chain.period.rate)
        self.latent_rates[draw] = self.chain.latent.rate
        self.household_rates[draw] = self.chain.households.rate
        self.infected_at_home[draw] = at_home
        read_counts(
            timeline, &self.grid[0], self.grid.shape[0],
            &self.infected[draw, 0], &self.infectives[draw, 0],
        )
        for i in range(self.kinds.shape[0]):
            read_milestones(
                timeline, <Kind> self.kinds[i], &self.ranks[0], self.ranks.shape[0],
                &self.milestones[draw, i, 0],
            )

    def caches(self):
        """For tests: the events and the curve's likelihood as the moves have left them."""
        cdef Timeline* timeline = &self.chain.timeline
        self.require_state()
        attach_curve(timeline, &self.chain.curve.current)
        return {
            "times": copied(timeline.times, timeline.count),
            "events": [timeline.events[k] for k in range(timeline.count)],
            "by_interval": copied(
                self.chain.likelihood.augmented.log_rates, self.chain.curve.current.knots + 1
            ),
            "log_density": log_contact_density(&self.chain, timeline),
        }


def count_events(const double[:, :] milestones, const int[::1] ranks, const double[::1] times):
    """How many events each draw has had by each time, given when it had each of `ranks`.

    Between two milestones, the events that were not kept are spread evenly.
    """
    cdef int size = ranks.shape[0], j
    if not 0 < size == milestones.shape[1]:
        raise ValueError("The milestones do not match their ranks.")
    result = np.zeros((milestones.shape[0], times.shape[0]))
    cdef double[:, ::1] counts = result
    cdef double[::1] own = np.empty(size)
    cdef Py_ssize_t draw, i
    cdef double along
    for draw in range(milestones.shape[0]):
        own[:] = milestones[draw]
        for i in range(times.shape[0]):
            j = count_below(&own[0], size, nextafter(times[i], INFINITY))
            if j > 0:
                counts[draw, i] = ranks[j - 1]
            if 0 < j < size:
                along = (times[i] - own[j - 1]) / (own[j] - own[j - 1])
                counts[draw, i] += along * (ranks[j] - 1.0 - ranks[j - 1])
    return result
