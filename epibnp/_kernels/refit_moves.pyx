"""Birth, death and movement of knots, each followed by a redraw of the coefficients."""

from libc.math cimport NAN, exp, isnan, log

from .curve cimport Curve, Piece, basis_area, inner_knots, piece_of, piece_value
from .knot_moves cimport begin_edit, log_target_ratio, prepare, settle
from .likelihood cimport MAX_REFIT, Quadratic
from .metropolis cimport (
    REFIT,
    REFIT_BIRTH,
    REFIT_DEATH,
    REFIT_DOUBLE_BIRTH,
    REFIT_DOUBLE_DEATH,
    REFIT_MOVE,
    REFIT_STRETCH,
    impossible,
)
from .positive_normal cimport PositiveNormal, factorise, log_density
from .rng cimport Rng, below, normal, uniform
from .search cimport count_below
from .spread cimport time_at

cdef enum:
    LONGEST_RUN = 6  # in knots; their intervals and two more each side must fit in MAX_REFIT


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
    """Draw the proposal's coefficients, and return their log density.

    With `reverse`, draw nothing, and return that of the current ones under the move back.

    The likelihood may say nothing about a coefficient. So each is also drawn weakly towards the
    curve that the move starts from, with a standard deviation of that curve's height plus the
    height that would add one case.
    """
    cdef const Curve* source = &chain.proposed if reverse else &chain.current
    cdef Curve* result = &chain.current if reverse else &chain.proposed
    cdef Quadratic quadratic
    cdef PositiveNormal proposal
    cdef double guess[MAX_REFIT]
    cdef double area, inverse_sd, centre
    cdef int i, j, last = source.knots - source.free_ends
    cdef int holder = min(max(chain.edit.first, source.free_ends), last)
    cdef Piece piece
    chain.likelihood.expand(chain.likelihood, &chain.edit, reverse, &quadratic)
    for i in range(quadratic.size):
        j = chain.edit.first + i
        centre = max(0.5 * (result.edges[j] + result.edges[j + 1]), source.edges[0])
        while holder < last and source.edges[holder + 1] < centre:
            holder += 1
        piece = piece_of(source, holder)
        guess[i] = piece_value(&piece, centre)
        area = basis_area(result, j)
        inverse_sd = area / (1 + area * guess[i])
        quadratic.precision[i * MAX_REFIT + i] += inverse_sd * inverse_sd
        quadratic.right[i] += inverse_sd * inverse_sd * guess[i]
    if not factorise(&proposal, &quadratic, guess):
        return NAN
    return log_density(
        &proposal, result.coefficients + chain.edit.first, NULL if reverse else chain.rng
    )


cdef int draw_margin(CurveChain* chain) noexcept nogil:
    return below(chain.rng, 4 if chain.current.spline else 2) == 0


cdef double draw_step(CurveChain* chain) noexcept nogil:
    cdef double u = uniform(chain.rng)
    return normal(chain.rng) * exp(-u * (2 + 5 * u * u * u * u * u * u))


cdef int pick_run(CurveChain* chain, const Spread* focus, int length) noexcept nogil:
    """Pick `length` adjoining intervals and return the first, or -1 if they run off an end.

    A run is picked with probability P(span) / length, where P is the focus. No move changes the
    span of its run, so P cancels from every proposal ratio.
    """
    cdef double time = time_at(focus, uniform(chain.rng))
    cdef int knots = inner_knots(&chain.current), skipped = chain.current.free_ends
    cdef int first = count_below(chain.current.edges + 1 + skipped, knots, time)
    first -= below(chain.rng, length)
    return skipped + first if 0 <= first <= knots + 1 - length else -1


cdef double draw_share(Rng* rng) noexcept nogil:
    """Draw from Beta(2, 2), as the median of three uniforms."""
    cdef double a = uniform(rng), b = uniform(rng), c = uniform(rng)
    return max(min(a, b), min(max(a, b), c))


cdef double log_birth_factor(const double* edges, int knots) noexcept nogil:
    """Return the log proposal ratio of a birth that has put `knots` after edges[0].

    The birth picks its interval with probability P(span), and the death picks the same span with
    P(span) / (knots + 1), so the ratio is 1 / ((knots + 1) * the density of the new knots). One
    knot is Beta(2, 2) in its interval, the prior's own shape. Two are sorted uniforms.
    """
    cdef double width = edges[knots + 1] - edges[0], density = 2 / (width * width)
    if knots == 1:
        density = 6 * (edges[1] - edges[0]) * (edges[2] - edges[1]) / (width * width * width)
    return -log((knots + 1) * density)


cdef bint refit_birth(CurveChain* chain, const Spread* focus, int knots) noexcept nogil:
    """Place the new knots, and leave the coefficients to refit.

    The prior ratio is log_prior_ratio's. The proposal ratio is log_birth_factor's, times the
    density of the old coefficients under the move back over that of the new ones. Every new value
    is drawn directly, not mapped from an old one, so the Jacobian is 1.
    """
    cdef Move move = REFIT_BIRTH if knots == 1 else REFIT_DOUBLE_BIRTH
    cdef int j = pick_run(chain, focus, 1)
    cdef int before = draw_margin(chain), after = draw_margin(chain)
    if inner_knots(&chain.current) + knots > chain.prior.max_knots:
        return impossible(chain.tally, move)
    begin_edit(chain, j, 1, 1 + knots, before, after)
    cdef double* edges = chain.proposed.edges + j
    cdef double a, b
    if knots == 1:
        edges[1] = edges[0] + draw_share(chain.rng) * (edges[2] - edges[0])
    else:
        a = uniform(chain.rng)
        b = uniform(chain.rng)
        edges[1] = edges[0] + min(a, b) * (edges[3] - edges[0])
        edges[2] = edges[0] + max(a, b) * (edges[3] - edges[0])
    return refit(chain, move, log_birth_factor(edges, knots))


cdef bint refit_death(CurveChain* chain, const Spread* focus, int knots) noexcept nogil:
    cdef Move move = REFIT_DEATH if knots == 1 else REFIT_DOUBLE_DEATH
    cdef int j = pick_run(chain, focus, 1 + knots)
    cdef int before = draw_margin(chain), after = draw_margin(chain)
    if j < 0:
        return impossible(chain.tally, move)
    begin_edit(chain, j, 1 + knots, 1, before, after)
    return refit(chain, move, -log_birth_factor(chain.current.edges + j, knots))


cdef bint refit_move(CurveChain* chain, const Spread* focus) noexcept nogil:
    """Take a symmetric step in the log of the ratio of the two widths beside a knot.

    The Jacobian is the product of those widths after, over their product before.
    """
    cdef int j = pick_run(chain, focus, 2)
    cdef int before = draw_margin(chain), after = draw_margin(chain)
    if j < 0:
        return impossible(chain.tally, REFIT_MOVE)
    begin_edit(chain, j, 2, 2, before, after)
    cdef double* edges = chain.proposed.edges + j
    cdef double left = edges[1] - edges[0], right = edges[2] - edges[1]
    cdef double factor = exp(2 * draw_step(chain))
    cdef double shrink = (left + right) / (left * factor + right)
    edges[1] = edges[0] + left * factor * shrink
    return refit(chain, REFIT_MOVE, log(factor * shrink * shrink))


cdef bint refit_stretch(CurveChain* chain, const Spread* focus) noexcept nogil:
    """Take a symmetric step in the log width of a run of knots, about a random point within it.

    That point keeps its share of the way along. Every gap inside the run is multiplied by one
    factor, so the Jacobian is that factor to the number of gaps.
    """
    cdef int i, gaps = 1 + below(chain.rng, <int> LONGEST_RUN - 1)
    cdef int j = pick_run(chain, focus, gaps + 2)
    cdef int before = draw_margin(chain), after = draw_margin(chain)
    if j < 0:
        return impossible(chain.tally, REFIT_STRETCH)
    begin_edit(chain, j, gaps + 2, gaps + 2, before, after)
    cdef double* run = chain.proposed.edges + j + 1
    cdef double pivot = run[0] + uniform(chain.rng) * (run[gaps] - run[0])
    cdef double step = 0.7 * draw_step(chain), factor = exp(step)
    for i in range(gaps + 1):
        run[i] = pivot + factor * (run[i] - pivot)
    return refit(chain, REFIT_STRETCH, gaps * step)


cdef bint refit_coefficients(CurveChain* chain, const Spread* focus) noexcept nogil:
    """Redraw a run that depends on the knots alone, so the move back picks it just as often."""
    cdef int j = pick_run(chain, focus, 1)
    cdef int before = draw_margin(chain), after = draw_margin(chain)
    begin_edit(chain, j, 0, 0, before, after + 1)
    return refit(chain, REFIT, 0)
