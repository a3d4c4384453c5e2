# The one accept-or-reject decision, and its tally by move.

from libc.math cimport INFINITY, log
from libc.stdint cimport int64_t

from .rng cimport Rng, uniform

# The kinds of move that are tallied. _core.MOVES names these, in this order.
cdef enum Move:
    BIRTH  # the paper's four proposals for the curve (knot_moves.pyx)
    DEATH
    KNOT_MOVE
    HEIGHT
    INFECTION_TIME  # its three for the infection times (infection_moves.pyx)
    FIRST_INFECTION
    RELABEL
    REFIT_BIRTH  # moves that also redraw the nearby coefficients (refit_moves.pyx)
    REFIT_DEATH
    REFIT_DOUBLE_BIRTH
    REFIT_DOUBLE_DEATH
    REFIT_MOVE
    REFIT_STRETCH
    REFIT
    REFIT_FIRST_INFECTION
    REMOVAL_RATE  # the removal rate together with the curve (rate_move.pyx)
    BLOCK  # a run of moves on an approximation, accepted or rejected as one
    KNOT_EXCHANGE  # this and the next three belong to the surveillance models
    NOISE
    WEEKDAY
    DELAY
    EFFECT
    MOVE_COUNT  # not a move: how many kinds there are

# How many proposals were made and accepted, by Move.
cdef struct Tally:
    int64_t proposed[<int> MOVE_COUNT]
    int64_t accepted[<int> MOVE_COUNT]


cdef inline bint accept(Rng* rng, Tally* tally, Move move, double log_ratio) noexcept nogil:
    """Make the Metropolis-Hastings decision for a log acceptance ratio, and count it.

    NaN and infinite ratios are rejections: no state that a chain may enter has infinite density.
    Below -745 the probability underflows, so no random number is spent.
    """
    cdef bint accepted = (
        -745 < log_ratio < INFINITY and (log_ratio >= 0 or log(uniform(rng)) < log_ratio)
    )
    tally.proposed[<int> move] += 1
    tally.accepted[<int> move] += accepted
    return accepted


cdef inline bint impossible(Tally* tally, Move move) noexcept nogil:
    """Count a proposal that falls outside the support as rejected, and return False."""
    tally.proposed[<int> move] += 1
    return False
