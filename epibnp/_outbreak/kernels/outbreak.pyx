"""The two halves of an iteration of the paper's sampler."""

from epibnp._kernels.curve cimport allocate_table, tabulate
from epibnp._kernels.curve_prior cimport draw_coefficient_rate
from epibnp._kernels.knot_moves cimport allocate_curve_chain, paper_curve_move
from epibnp._kernels.rng cimport below

from .augmented cimport allocate_augmented, attach_infections
from .history cimport allocate_history, total_period
from .infection_moves cimport (
    Sweep,
    move_first_infection,
    relabel_first_case,
    sweep_infection_times,
    sweep_removal_times,
)
from .period cimport draw_removal_rate

cdef enum:
    MOVES_PER_FIRST_INFECTION = 8  # curve moves between updates of mu and of the first infection
    OPENING_ROUNDS = 4  # extra visits to the earliest cases of a large outbreak
    FEW_CASES = 100  # above this, counted removal times are redrawn in one sweep out of six


cdef void allocate_outbreak(
    Outbreak* self, Arena* arena, int size, int intervals, bint spline
) noexcept nogil:
    self.curve.rng = &self.rng
    self.curve.tally = &self.tally
    allocate_history(&self.history, arena, size, intervals)
    allocate_curve_chain(&self.curve, arena, spline)
    allocate_table(&self.table, arena, self.curve.prior.max_knots)
    allocate_augmented(&self.augmented, arena, self.curve.prior.max_knots, self.loops)


cdef void update_cases(Outbreak* self, int crowd, double inflation) noexcept nogil:
    """Sweep the cases, sparingly where they are crowded.

    The fast sampler has just drawn most cases afresh, and needs the sweep only to get new
    witnesses. In a crowd few visits do that, since changing one witness changes all earlier ones.
    """
    cdef int size = self.history.size, few = min(crowd, <int> FEW_CASES)
    cdef Sweep sweep = Sweep(
        &self.table, &self.period, self.loops, &self.rng, &self.tally, crowd, inflation
    )
    tabulate(&self.table, &self.curve.current)
    relabel_first_case(&self.history, &self.period, &self.rng, &self.tally, self.always_relabel)
    sweep_infection_times(&sweep, &self.history, size)
    # The first infection waits on which case was first, and on when the next few were infected.
    for _ in range(OPENING_ROUNDS if size > 2 * crowd else 0):
        relabel_first_case(&self.history, &self.period, &self.rng, &self.tally, self.always_relabel)
        sweep_infection_times(&sweep, &self.history, crowd)
    # Among many cases, where each falls inside its interval matters little, and costs two sorts.
    if self.history.intervals and (size <= few or below(&self.rng, 6) == 0):
        sweep_removal_times(&self.history, &self.period, &self.rng, self.halted)
    if not self.period.known:
        draw_removal_rate(&self.period, &self.rng, size, total_period(&self.history))


cdef void update_curve(Outbreak* self, int moves) noexcept nogil:
    cdef int move
    attach_infections(&self.augmented, &self.history, &self.curve.current)
    self.curve.likelihood = &self.augmented.base
    for move in range(moves):
        if move % MOVES_PER_FIRST_INFECTION == 0:
            draw_coefficient_rate(&self.curve.prior, &self.curve.current, &self.rng)
            move_first_infection(&self.history, &self.curve, &self.period, self.augmented.times[0])
        paper_curve_move(&self.curve)
