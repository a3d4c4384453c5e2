# Knot moves that redraw the nearby coefficients to suit the new knots.
#
# With many cases, changing a knot while its coefficients stay put ruins the fit. These moves
# draw the coefficients from a normal approximation to their conditional posterior, so that
# acceptance depends mainly on how well the new knots can fit. They need Likelihood.expand.

from epibnp._kernels.knot_moves cimport CurveChain
from epibnp._kernels.metropolis cimport Move

# Finish a proposal whose edges are set. `log_factor` is the edges' proposal ratio.
cdef bint refit(CurveChain* chain, Move move, double log_factor) noexcept nogil
cdef int draw_margin(CurveChain* chain) noexcept nogil
cdef double draw_step(CurveChain* chain) noexcept nogil
cdef bint refit_birth(CurveChain* chain) noexcept nogil
cdef bint refit_death(CurveChain* chain) noexcept nogil
cdef bint refit_move(CurveChain* chain) noexcept nogil
cdef bint refit_coefficients(CurveChain* chain) noexcept nogil
