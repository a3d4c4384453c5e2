"""Move, add or remove knots of beta, or shift its area, and let the infections follow."""

from libc.math cimport exp, log, sqrt

from epibnp._kernels.curve cimport Curve, basis_area, copy_curve, inner_knots, partial_area
from epibnp._kernels.insertion cimport merge_coefficients, split_coefficient
from epibnp._kernels.knot_moves cimport CurveChain, begin_edit, decide
from epibnp._kernels.likelihood cimport Likelihood
from epibnp._kernels.metropolis cimport Move
from epibnp._kernels.rng cimport Rng, below, normal, uniform
from epibnp._kernels.search cimport count_below
from epibnp._kernels.spread cimport time_at
from epibnp._outbreak.kernels.period cimport mean_period, period_variation

from .carried cimport pick_up, put_down
from .state cimport CARRIED_BIRTH, CARRIED_DEATH, SLIDE, TRANSFER
from .timeline cimport copy_courses, lay_out


cdef void make_carried_moves(Contacts* self) noexcept nogil:
    cdef CurveChain* chain = &self.curve
    cdef Likelihood* usual = chain.likelihood
    # A step's height hardly follows its neighbour's.
    cdef double slides = 0.7 if chain.current.spline else 0.85
    copy_curve(&self.saved_curve, &chain.current)
    pick_up(&self.carried, &self.timeline, &chain.current)
    chain.likelihood, chain.tally = &self.carried.augmented.base, &self.tally
    for _ in range(self.schedule.carried_moves):
        if uniform(&self.rng) < 0.25:
            add_or_remove_knot(self)
        elif uniform(&self.rng) < slides:
            slide_knots(self)
        else:
            transfer_area(self)
    chain.likelihood, chain.tally = usual, &self.curve_tally
    copy_courses(&self.trial, &self.timeline)
    if put_down(&self.carried, &self.trial, &self.rng) and lay_out(&self.trial, &self.sorter):
        self.timeline, self.trial = self.trial, self.timeline
    else:  # Rounding has tied two events.
        copy_curve(&chain.current, &self.saved_curve)


cdef int pick_run(Contacts* self, int length) noexcept nogil:
    """Pick `length` adjoining intervals by the focus, or return -1 if they run off an end.

    The chance depends on the run's outer edges alone, so the move back picks it just as often.
    """
    cdef const Curve* curve = &self.curve.current
    cdef double time = time_at(&self.schedule.focus, uniform(&self.rng))
    cdef int first = count_below(curve.edges + 1 + curve.free_ends, inner_knots(curve), time)
    first -= below(&self.rng, length)
    return curve.free_ends + first if 0 <= first <= inner_knots(curve) + 1 - length else -1


cdef double draw_shift(Contacts* self, double start, double end) noexcept nogil:
    """Draw a symmetric shift in time, about as large as the infections in a span can follow.

    Their periods place m infections to within spread / sqrt(m). Only some of them move by the whole
    shift, so it may be several times that.
    """
    cdef int size = self.timeline.size
    cdef int cases = count_below(self.typical, size, end) - count_below(self.typical, size, start)
    cdef double spread = mean_period(&self.period) * period_variation(&self.period)
    cdef double scale = min(10 * spread / sqrt(1.0 + cases), 0.3 * (end - start))
    scale *= exp(-1.5 * uniform(&self.rng))
    return scale * normal(&self.rng)


cdef void slide_knots(Contacts* self) noexcept nogil:
    """Shift or stretch a run of knots, and let every basis function keep its area.

    Each knot's step is a fixed multiple of one symmetric draw, so the Jacobian is the product of
    the coefficients' factors.
    """
    cdef CurveChain* chain = &self.curve
    cdef int j, knots = 1 + below(&self.rng, 3 if chain.current.spline else 2)
    cdef int first = pick_run(self, knots + 1)
    if first < 0:
        return
    cdef bint stretches = knots > 1 and below(&self.rng, 2)
    cdef const double* edges = chain.current.edges + first
    cdef double factor, jacobian = 1, shift = draw_shift(self, edges[0], edges[knots + 1])
    begin_edit(chain, first, knots + 1, knots + 1, 0, 0)
    for j in range(knots):
        factor = 1 - 2.0 * j / (knots - 1) if stretches else 1
        chain.proposed.edges[first + 1 + j] = edges[1 + j] + factor * shift
    for j in range(chain.edit.first, chain.edit.first + chain.edit.added):
        factor = basis_area(&chain.current, j) / basis_area(&chain.proposed, j)
        chain.proposed.coefficients[j] = chain.current.coefficients[j] * factor
        jacobian *= factor
    decide(chain, <Move> <int> SLIDE, log(jacobian))


cdef void transfer_area(Contacts* self) noexcept nogil:
    """Take a symmetric step in one basis function's area, at the cost of one or both neighbours.

    Two neighbours share the cost so that the centre of the three stays in place. The total area
    stays too, so it may set the step's scale. The map is a translation, with Jacobian 1.
    """
    cdef CurveChain* chain = &self.curve
    cdef const Curve* curve = &chain.current
    cdef int count = 2 + below(&self.rng, 2)
    cdef int first = pick_run(self, count)
    if first < 0:
        return
    cdef const double* t = curve.edges + first
    cdef double moved = draw_shift(self, t[0], t[count]) * (count - 1) / (t[count] - t[0])
    cdef double later_share = (t[2] - t[0]) / (t[2] - t[0] + t[3] - t[1]) if count == 3 else 0
    moved *= partial_area(curve, first, count)
    begin_edit(chain, first, 0, 0, 0, count)
    cdef double* coefficients = chain.proposed.coefficients + first
    coefficients[0] -= moved * (1 - later_share) / basis_area(curve, first)
    coefficients[1] += moved / basis_area(curve, first + 1)
    if count == 3:
        coefficients[2] -= moved * later_share / basis_area(curve, first + 2)
    decide(chain, <Move> <int> TRANSFER, 0)


cdef double split_or_merge_step(
    const Curve* finer, int j, double* merged, bint splits, Rng* rng
) noexcept nogil:
    """Do for steps what insertion.pxd does for a spline, and return the same factor.

    Heights j and j + 1 have the area of the one that they replace, and a normal log ratio.
    """
    cdef const double* t = finer.edges + j
    cdef double* c = finer.coefficients + j
    cdef double scale = exp(-1.5 * uniform(rng)), share = (t[1] - t[0]) / (t[2] - t[0]), step
    if splits:
        step = normal(rng)
        c[1] = merged[0] / (1 + share * (exp(scale * step) - 1))
        c[0] = c[1] * exp(scale * step)
    else:
        step, merged[0] = log(c[0] / c[1]) / scale, share * c[0] + (1 - share) * c[1]
    return log(c[0] * (c[1] / merged[0]) * scale * 2.5066282746310002) + 0.5 * step * step


cdef void add_or_remove_knot(Contacts* self) noexcept nogil:
    """Infections that stay put allow only a birth that hardly changes the curve. This one may.

    A birth picks its interval twice as often as the death picks the same span, and puts its knot
    uniformly there. So its proposal ratio is half the width, times the split's own factor.
    """
    cdef CurveChain* chain = &self.curve
    cdef bint adds = below(&self.rng, 2)
    cdef int j = pick_run(self, 2 - adds)
    if j < 0 or inner_knots(&chain.current) + adds > chain.prior.max_knots:
        return
    begin_edit(chain, j, 2 - adds, 1 + adds, 0, 0)
    cdef Curve* finer = &chain.proposed if adds else &chain.current
    cdef double* t = finer.edges + j
    cdef double* merged = (chain.current.coefficients if adds else chain.proposed.coefficients) + j
    cdef double log_factor = log((t[2] - t[0]) / 2)
    if adds:
        t[1] = t[0] + uniform(&self.rng) * (t[2] - t[0])
    if not finer.spline:
        log_factor += split_or_merge_step(finer, j, merged, adds, &self.rng)
    elif adds:
        log_factor += split_coefficient(finer, j, merged[0], &self.rng)
    else:
        log_factor += merge_coefficients(finer, j, merged, &self.rng)
    if adds:
        decide(chain, <Move> <int> CARRIED_BIRTH, log_factor)
    elif merged[0] > 0:
        decide(chain, <Move> <int> CARRIED_DEATH, -log_factor)
