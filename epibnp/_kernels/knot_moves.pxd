# Reversible-jump moves on a curve, against any likelihood and any prior on the coefficients.
# A move fills in `proposed` after begin_edit, and leaves the rest to decide.

from epibnp._kernels.curve cimport Curve
from epibnp._kernels.curve_prior cimport CurvePrior, Edit
from epibnp._kernels.likelihood cimport Likelihood
from epibnp._kernels.memory cimport Arena
from epibnp._kernels.metropolis cimport Move, Tally
from epibnp._kernels.rng cimport Rng

cdef struct CurveChain:
    Curve current
    Curve proposed
    Edit edit
    CurvePrior prior
    double jump_scale  # the paper's c: birth and death together are never over 90% of moves
    Likelihood* likelihood
    bint ignore_likelihood  # for tests: the moves must then leave the prior invariant
    Rng* rng
    Tally* tally

cdef void allocate_curve_chain(CurveChain* chain, Arena* arena, bint spline) noexcept nogil
cdef void free_spline_ends(CurveChain* chain) noexcept nogil  # straight after allocating
cdef void begin_edit(
    CurveChain* chain, int interval, int removed, int added, int before, int after
) noexcept nogil
cdef void begin_start_edit(CurveChain* chain, double start, int after) noexcept nogil
cdef bint prepare(CurveChain* chain) noexcept nogil
cdef double log_target_ratio(CurveChain* chain) noexcept nogil
cdef bint settle(CurveChain* chain, Move move, double log_ratio) noexcept nogil
cdef bint decide(CurveChain* chain, Move move, double log_factor) noexcept nogil

cdef bint birth_or_death(CurveChain* chain) noexcept nogil
cdef bint move_knot(CurveChain* chain) noexcept nogil
cdef bint scale_heights(CurveChain* chain) noexcept nogil
cdef void paper_curve_move(CurveChain* chain) noexcept nogil
