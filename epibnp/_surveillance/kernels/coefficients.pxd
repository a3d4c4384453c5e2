# The coefficients of a configuration's terms: their normal distribution given the data, under the
# Gaussian approximation, and their whitened residuals.
#
# Far from its point the approximation misplaces that distribution, and a configuration there would
# be neither entered nor left. So its mean, and the block's linear term, take one Newton step
# towards the exact density. The step depends on the configuration alone, so it adds nothing to the
# Jacobian.
#
# Each function needs those above it to have been called on the same configuration.

from epibnp._kernels.memory cimport Arena

from .zone cimport MAX_TERMS, Configuration, Zone

cdef enum:
    STRIDE = MAX_TERMS + 4  # between the rows of a factor

cdef struct Conditional:
    Zone* zone  # whose terms these are
    # From `marginalise`: the precision's Cholesky factor, and the whitened mean.
    double upper[MAX_TERMS * STRIDE]
    double centre[MAX_TERMS]
    # From `newton_step`: what it adds to that mean, and to the linear term.
    double shift[MAX_TERMS]
    double* linear_shift
    double* target_change  # scratch: what it would add to the zone's target

# Take room for a support as long as the window.
cdef void allocate_conditional(Conditional* self, Arena* arena) noexcept nogil
# Find the distribution, and set the configuration's log_marginal: NaN if it cannot be found.
cdef void marginalise(Conditional* self, Configuration* chosen) noexcept nogil
# Shift its mean. This overwrites log R on the support, and `linear`.
cdef void newton_step(Conditional* self, const Configuration* chosen, double* linear) noexcept nogil
# Whiten coefficients into the configuration's residuals, or the reverse.
cdef void find_residuals(
    const Conditional* self, Configuration* chosen, const double* coefficients
) noexcept nogil
cdef void find_coefficients(
    const Conditional* self, const Configuration* chosen, double* coefficients
) noexcept nogil
# Write log R into the process and the block's linear term into `linear`. Returns the ridge's log
# density, less the log of the approximation that stood in for it and for the likelihood.
cdef double apply_coefficients(
    const Conditional* self, const Configuration* chosen, const double* coefficients, double* linear
) noexcept nogil
