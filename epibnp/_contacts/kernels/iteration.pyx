"""The order of the moves, the Gibbs steps, and the moves on the curve."""

from libc.math cimport INFINITY, exp, nextafter
from libc.string cimport memcpy

from epibnp._kernels.curve cimport Curve, allocate_curve, inner_knots
from epibnp._kernels.curve_prior cimport CurvePrior, GammaLaw, draw_coefficient_rate
from epibnp._kernels.knot_moves cimport (
    CurveChain,
    allocate_curve_chain,
    begin_edit,
    birth_or_death,
    decide,
    free_spline_ends,
    paper_curve_move,
    scale_heights,
)
from epibnp._kernels.memory cimport take, take_doubles, take_ints
from epibnp._kernels.metropolis cimport KNOT_MOVE, Tally
from epibnp._kernels.rng cimport below, gamma, normal, uniform
from epibnp._kernels.search cimport count_below
from epibnp._kernels.vector cimport vector_loops
from epibnp._outbreak.kernels.history cimport allocate_history
from epibnp._outbreak.kernels.period cimport draw_removal_rate

from .carried cimport allocate_carried
from .carried_moves cimport make_carried_moves
from .case_moves cimport move_first_infection, swap_neighbours, sweep_cases, sweep_crowd
from .cells cimport allocate_cells
from .curve_likelihood cimport allocate_curve_likelihood, attach_timeline
from .households cimport Households, home_exposure
from .joint_moves cimport make_joint_moves
from .mixing cimport Course
from .timeline cimport allocate_timeline, attach_curve, lay_out, sum_by_interval

cdef enum:
    FIRST_INFECTION_MOVES = 4  # in an iteration; the plain sampler makes one
    MOVES_PER_COEFFICIENT_RATE = 8  # curve moves between updates of mu
    EARLY_EVENTS = 200  # with a crowd, cases trade places among these only, to change who was first


cdef void allocate_contacts(Contacts* self, Arena* arena, int size, bint spline) noexcept nogil:
    cdef int max_knots = self.curve.prior.max_knots
    self.curve.rng = &self.rng
    self.curve.tally = &self.curve_tally
    self.curve.likelihood = &self.likelihood.augmented.base
    allocate_curve_chain(&self.curve, arena, spline)
    if self.mixing.mass_action:
        free_spline_ends(&self.curve)
    allocate_timeline(&self.timeline, arena, &self.mixing, size, max_knots)
    allocate_timeline(&self.trial, arena, &self.mixing, size, max_knots)
    allocate_history(&self.sorter, arena, self.timeline.count, 0)
    allocate_curve_likelihood(
        &self.likelihood, arena, &self.timeline, max_knots, vector_loops(False)
    )
    allocate_cells(&self.cells, arena, &self.mixing, size)
    allocate_carried(
        &self.carried, arena, &self.timeline, &self.period, max_knots, vector_loops(False)
    )
    allocate_curve(&self.saved_curve, arena, spline, max_knots)
    self.saved_courses = <Course*> take(arena, size, sizeof(Course))
    self.saved_at_home = take_ints(arena, size)
    self.typical = take_doubles(arena, size)
    self.earliest = take_doubles(arena, size)
    self.latest = take_doubles(arena, size)
    self.counts = take_doubles(arena, max_knots + 3)
    self.exposures = take_doubles(arena, max_knots + 3)
    self.households.home_of = take_ints(arena, size)
    self.households.members = take_ints(arena, size)
    self.households.starts = take_ints(arena, self.households.count + 1)
    self.households.escaped = take_doubles(arena, self.households.count)


cdef bint contact_iteration(Contacts* self, volatile bint* halted) noexcept nogil:
    # Besides the generator, these and the courses are all that the moves on the cases change.
    cdef Tally tally = self.tally
    cdef int size = self.timeline.size
    memcpy(self.saved_courses, self.timeline.courses, size * sizeof(Course))
    memcpy(self.saved_at_home, self.timeline.at_home, size * sizeof(int))
    attach_curve(&self.timeline, &self.curve.current)
    cdef bint crowded = sweep_cases(self, halted) > 0
    swap_neighbours(self, <int> EARLY_EVENTS if crowded else self.timeline.count, halted)
    if crowded:
        sweep_crowd(self, halted)
    if halted[0]:
        self.tally = tally
        memcpy(self.timeline.courses, self.saved_courses, size * sizeof(Course))
        memcpy(self.timeline.at_home, self.saved_at_home, size * sizeof(int))
        lay_out(&self.timeline, &self.sorter)
        return False
    draw_rates(self)
    if not self.schedule.plain:
        make_joint_moves(self)
    if self.schedule.carried_moves:
        make_carried_moves(self)
    draw_heights(self)
    update_curve(self)
    return True


cdef inline void draw_given(
    Contacts* self, double* rate, GammaLaw prior, double count, double exposed
) noexcept nogil:
    """Draw a Poisson rate from its gamma conditional, given `count` events in that exposure."""
    cdef double drawn = gamma(&self.rng, prior.shape + count) / (prior.rate + exposed)
    if 1e-300 < drawn < 1e100:
        rate[0] = drawn


cdef void draw_rates(Contacts* self) noexcept nogil:
    """Make the Gibbs steps for the two periods' rates and for lambda, where they are unknown."""
    cdef Households* households = &self.households
    cdef const Course* course
    cdef double periods = 0, latent_periods = 0, exposed = 0
    cdef int i, size = self.timeline.size, at_home = 0
    for i in range(size):
        course = &self.timeline.courses[i]
        periods += course.recorded - course.infectious
        latent_periods += course.infectious - course.infected
        at_home += self.timeline.at_home[i]
    if not self.period.known:
        draw_removal_rate(&self.period, &self.rng, size, periods)
    if self.mixing.latent and not self.latent.known:
        draw_removal_rate(&self.latent, &self.rng, size, latent_periods)
    if households.count:
        for i in range(households.count):
            exposed += home_exposure(households, &self.timeline, i)
        draw_given(self, &households.rate, households.prior, at_home, exposed)


cdef void draw_heights(Contacts* self) noexcept nogil:
    """Make a Gibbs step for each height if the prior is conjugate: independent, or a constant."""
    cdef Curve* curve = &self.curve.current
    cdef const CurvePrior* prior = &self.curve.prior
    cdef GammaLaw law = prior.top
    cdef int j
    if curve.spline or (prior.martingale and curve.knots):
        return
    if not prior.martingale:
        law = GammaLaw(prior.shape, prior.coefficient_rate)
    sum_by_interval(&self.timeline, curve, self.counts, self.exposures)
    for j in range(curve.knots + 1):
        draw_given(self, &curve.coefficients[j], law, self.counts[j], self.exposures[j])


cdef void update_curve(Contacts* self) noexcept nogil:
    """Move the first infection, mu, the knots and the coefficients, given the other times."""
    cdef CurveChain* chain = &self.curve
    cdef int move
    attach_timeline(&self.likelihood, &self.timeline, &chain.current)
    for _ in range(1 if self.schedule.plain else <int> FIRST_INFECTION_MOVES):
        move_first_infection(self)
    for move in range(self.schedule.curve_moves):
        if move % MOVES_PER_COEFFICIENT_RATE == 0:
            draw_coefficient_rate(&chain.prior, &chain.current, &self.rng)
        if self.schedule.plain:
            paper_curve_move(chain)
        elif move % 4 == 0:
            step_knot(chain)
        elif move % 4 == 1 or not birth_or_death(chain):
            scale_heights(chain)


cdef void step_knot(CurveChain* chain) noexcept nogil:
    """Move a knot by a symmetric step, on a mixture of scales set by its neighbours."""
    cdef const double* edges = chain.current.edges
    if inner_knots(&chain.current) == 0:
        return
    cdef int j = chain.current.free_ends + below(chain.rng, inner_knots(&chain.current))
    cdef double scale = 0.5 * (edges[j + 2] - edges[j]) * exp(-3 * uniform(chain.rng))
    begin_edit(chain, j, 2, 2, 0, 0)
    chain.proposed.edges[j + 1] = edges[j + 1] + scale * normal(chain.rng)
    decide(chain, KNOT_MOVE, 0)


cdef void read_counts(
    const Timeline* timeline, const double* grid, int size, int* infected, int* infectious
) noexcept nogil:
    cdef int g, k
    for g in range(size):
        k = count_below(timeline.times, timeline.count, nextafter(grid[g], INFINITY))
        infected[g] = timeline.events[k].infected
        infectious[g] = timeline.events[k].infectious


cdef void read_milestones(
    const Timeline* timeline, Kind kind, const int* ranks, int size, double* times
) noexcept nogil:
    cdef int k, seen = 0, written = 0
    for k in range(timeline.count):
        seen += timeline.events[k].kind == <int> kind
        if written < size and seen == ranks[written]:
            times[written] = timeline.times[k]
            written += 1
