"""Birth, death and movement of knots, each followed by a redraw of the coefficients."""

from libc.math cimport NAN, exp, isnan, log

from epibnp._kernels.curve cimport Curve, basis_area, rate_at
from epibnp._kernels.knot_moves cimport begin_edit, log_target_ratio, prepare, settle
from epibnp._kernels.likelihood cimport MAX_REFIT, Quadratic
from epibnp._kernels.metropolis cimport REFIT, REFIT_BIRTH, REFIT_DEATH, REFIT_MOVE, impossible
from epibnp._kernels.positive_normal cimport PositiveNormal, factorise, log_density
from epibnp._kernels.rng cimport below, normal, uniform


cdef bint refit(CurveChain* chain, Move move, double log_factor) noexcept nogil:
    cdef double log_ratio
    if not prepare(chain):
        return impossible(chain.tally, move)
    log_ratio = log_factor - log_proposal_density(chain, False)
    if not isnan(log_ratio):
        log_ratio += log_target_ratio(chain)
    if not isnan(log_ratio):
        log_ratio += log_proposal_density(chain, True)
    return settle(chain, move, log_ratio)


cdef double log_proposal_density(CurveChain* chain, bint reverse) noexcept nogil:
    """Draw the proposal's coefficients; or, in reverse, find the density of the current ones.

    The likelihood may say nothing about a coefficient. So each is also drawn weakly towards the
    curve that the move starts from, with a standard deviation of that curve's height plus the
    height that would add one case.
    """
    cdef const Curve* source = &chain.proposed if reverse else &chain.current
    cdef Curve* result = &chain.current if reverse else &chain.proposed
    cdef Quadratic quadratic
    cdef PositiveNormal proposal
    cdef double guess[MAX_REFIT]
    cdef double area, pull
    cdef int i, j
    chain.likelihood.expand(chain.likelihood, result, &chain.edit, reverse, &quadratic)
    for i in range(quadratic.size):
        j = chain.edit.first + i
        guess[i] = rate_at(source, 0.5 * (result.edges[j] + result.edges[j + 1]))
        area = basis_area(result, j)
        pull = area / (1 + area * guess[i])
        quadratic.precision[i * MAX_REFIT + i] += pull * pull
        quadratic.right[i] += pull * pull * guess[i]
    if not factorise(&proposal, &quadratic, guess):
        return NAN
    return log_density(
        &proposal, result.coefficients + chain.edit.first, NULL if reverse else chain.rng
    )


cdef int draw_margin(CurveChain* chain) noexcept nogil:
    """How many coefficients to redraw on one side, beyond those whose basis changes shape."""
    return below(chain.rng, 2)


cdef double draw_step(CurveChain* chain) noexcept nogil:
    """A symmetric step, on a scale anywhere from 0.03 to 1, so that nothing needs tuning."""
    return normal(chain.rng) * exp(-3.5 * uniform(chain.rng))


cdef inline double log_birth_factor(double left, double right) noexcept nogil:
    """A birth picks one of k + 1 intervals, and its death one of k + 1 knots, which cancels.

    What is left is the density of the knot, which leaves widths `left` and `right`: Beta(2, 2),
    the prior's own shape.
    """
    cdef double width = left + right
    return -log(6 * (left / width) * (right / width) / width)


cdef bint refit_birth(CurveChain* chain) noexcept nogil:
    cdef const double* edges = chain.current.edges
    cdef int j = below(chain.rng, chain.current.knots + 1)
    cdef double a = uniform(chain.rng), b = uniform(chain.rng), c = uniform(chain.rng)
    cdef double median = max(min(a, b), min(max(a, b), c))
    cdef double knot = edges[j] + median * (edges[j + 1] - edges[j])
    cdef int before = draw_margin(chain), after = draw_margin(chain)
    if chain.current.knots == chain.prior.max_knots:
        return impossible(chain.tally, REFIT_BIRTH)
    begin_edit(chain, j, 1, 2, before, after)
    chain.proposed.edges[j + 1] = knot
    return refit(chain, REFIT_BIRTH, log_birth_factor(knot - edges[j], edges[j + 1] - knot))


cdef bint refit_death(CurveChain* chain) noexcept nogil:
    cdef const double* edges = chain.current.edges
    cdef int j = below(chain.rng, chain.current.knots)
    cdef int before = draw_margin(chain), after = draw_margin(chain)
    if chain.current.knots == 0:
        return impossible(chain.tally, REFIT_DEATH)
    begin_edit(chain, j, 2, 1, before, after)
    return refit(
        chain,
        REFIT_DEATH,
        -log_birth_factor(edges[j + 1] - edges[j], edges[j + 2] - edges[j + 1]),
    )


cdef bint refit_move(CurveChain* chain) noexcept nogil:
    """Step a knot by a fraction of the span between its neighbours, which is symmetric."""
    cdef const double* edges = chain.current.edges
    cdef int j = below(chain.rng, chain.current.knots)
    cdef int before = draw_margin(chain), after = draw_margin(chain)
    if chain.current.knots == 0:
        return False
    begin_edit(chain, j, 2, 2, before, after)
    chain.proposed.edges[j + 1] += 0.5 * draw_step(chain) * (edges[j + 2] - edges[j])
    return refit(chain, REFIT_MOVE, 0)


cdef bint refit_coefficients(CurveChain* chain) noexcept nogil:
    cdef int j = below(chain.rng, chain.current.knots + 1)
    cdef int before = draw_margin(chain), after = draw_margin(chain)
    begin_edit(chain, j, 0, 0, before, after + 1)
    return refit(chain, REFIT, 0)
