# A proposal for a few positive coefficients: a multivariate normal, drawn one conditional at a
# time with each cut off at zero. Its density is known exactly, and it follows the normal's
# restriction to positive values well if those nearest zero are drawn first.

from epibnp._kernels.likelihood cimport MAX_REFIT, Quadratic
from epibnp._kernels.rng cimport Rng

cdef struct PositiveNormal:
    int size
    int order[MAX_REFIT]  # position -> coefficient; the last position is drawn first
    double lower[MAX_REFIT * MAX_REFIT]  # precision = L D L', with L below the diagonal
    double pivot[MAX_REFIT]  # D
    double centre[MAX_REFIT]  # D^-1 L^-1 right

# `guess` gives each coefficient's rough size. False unless the precision is positive definite.
cdef bint factorise(
    PositiveNormal* self, const Quadratic* quadratic, const double* guess
) noexcept nogil
# The log density of `values`, after drawing them if `rng` is not NULL.
cdef double log_density(const PositiveNormal* self, double* values, Rng* rng) noexcept nogil
