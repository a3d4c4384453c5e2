# A proposal for a few positive coefficients: a multivariate normal, drawn one conditional at a
# time with each cut off at zero. Its density is known exactly, and it follows the normal's
# restriction to positive values well if those nearest zero are drawn first.
#
# This is the sequential scheme of the Geweke-Hajivassiliou-Keane simulator, used as a proposal.
# Each conditional also allows for the cuts of those drawn after it.

from .likelihood cimport MAX_REFIT, Quadratic
from .rng cimport Rng

# A Quadratic, reordered and factorised so that each conditional can be read off.
cdef struct PositiveNormal:
    int size  # how many coefficients there are
    int order[MAX_REFIT]  # position -> coefficient; the last position is drawn first
    double lower[MAX_REFIT * MAX_REFIT]  # precision = L D L', with L below the diagonal
    double root[MAX_REFIT]  # of D, the precision of each position given the later ones
    double centre[MAX_REFIT]  # D^-1 L^-1 right: each conditional mean if the later ones are 0

# Set up the proposal, or return False if the precision is not positive definite. `guess` gives each
# coefficient's rough size, and is overwritten.
cdef bint factorise(PositiveNormal* self, const Quadratic* quadratic, double* guess) noexcept nogil
# The log density of `values`, after drawing them if `rng` is not NULL. Call factorise first. It is
# NaN if a conditional mean is not finite or lies 1e5 standard deviations below zero.
cdef double log_density(const PositiveNormal* self, double* values, Rng* rng) noexcept nogil
