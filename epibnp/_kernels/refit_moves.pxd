# Knot moves that redraw the nearby coefficients to suit the new knots.
#
# With many cases, changing a knot while its coefficients stay put ruins the fit. These moves
# draw the coefficients from a normal approximation to their conditional posterior, so that
# acceptance depends mainly on how well the new knots can fit. They need Likelihood.expand.
#
# The approximation is one step of Fisher scoring, as in Gamerman's (1997) proposal for generalised
# linear models. These moves are this project's own: see docs/samplers.md. Each returns whether
# it was accepted.

from .knot_moves cimport CurveChain
from .metropolis cimport Move
from .spread cimport Spread

# Finish a proposal whose edges are set: draw the edit's coefficients, then accept or reject.
# `log_factor` is the log of the rest of the acceptance ratio, such as the edges' proposal ratio.
cdef bint refit(CurveChain* chain, Move move, double log_factor) noexcept nogil
# Draw how many coefficients to redraw on one side, beyond those whose basis changes shape: 0 or 1.
cdef int draw_margin(CurveChain* chain) noexcept nogil
# Draw a symmetric step. Its scale ranges from 1 down to 0.001, so it needs no tuning.
cdef double draw_step(CurveChain* chain) noexcept nogil

# In the moves below, `focus` is a fixed distribution of the times at which they are made.
#
# Add one or two knots to an interval. A burst takes two, and is often improbable with either alone.
# The caller must pick this and the death of as many knots equally often.
cdef bint refit_birth(CurveChain* chain, const Spread* focus, int knots) noexcept nogil
# Remove one knot, or two neighbouring ones.
cdef bint refit_death(CurveChain* chain, const Spread* focus, int knots) noexcept nogil
# Move a knot between its neighbours.
cdef bint refit_move(CurveChain* chain, const Spread* focus) noexcept nogil
# Widen or narrow a run of knots. Those of a burst or a peak hold each other in place, so they
# cannot go far one at a time.
cdef bint refit_stretch(CurveChain* chain, const Spread* focus) noexcept nogil
# Redraw one to three neighbouring coefficients, and keep the knots.
cdef bint refit_coefficients(CurveChain* chain, const Spread* focus) noexcept nogil
