# Knot moves that redraw the nearby coefficients to suit the new knots.
#
# With many cases, changing a knot while its coefficients stay put ruins the fit. These moves
# draw the coefficients from a normal approximation to their conditional posterior, so that
# acceptance depends mainly on how well the new knots can fit. They need Likelihood.expand.

from epibnp._kernels.knot_moves cimport CurveChain
from epibnp._kernels.metropolis cimport Move
from epibnp._kernels.spread cimport Spread

# Finish a proposal whose edges are set. `log_factor` is the edges' proposal ratio.
cdef bint refit(CurveChain* chain, Move move, double log_factor) noexcept nogil
cdef int draw_margin(CurveChain* chain) noexcept nogil
cdef double draw_step(CurveChain* chain) noexcept nogil

# The `focus` is a fixed distribution of the times at which these moves are made.
# A birth or death is of one knot or two.
# A burst takes two, and is often improbable with either alone.
cdef bint refit_birth(CurveChain* chain, const Spread* focus, int knots) noexcept nogil
cdef bint refit_death(CurveChain* chain, const Spread* focus, int knots) noexcept nogil
cdef bint refit_move(CurveChain* chain, const Spread* focus) noexcept nogil
cdef bint refit_coefficients(CurveChain* chain, const Spread* focus) noexcept nogil
