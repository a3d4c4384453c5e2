# The time from infection to removal: exponential, with a known rate or a Gamma prior on it.

from libc.math cimport INFINITY, expm1, log, log1p

from epibnp._kernels.curve_prior cimport GammaLaw
from epibnp._kernels.rng cimport Rng, gamma, uniform

cdef struct Period:
    double rate  # gamma, which is part of the chain's state unless known
    bint known
    GammaLaw prior


cdef inline double draw_period(
    const Period* period, Rng* rng, double least, double most
) noexcept nogil:
    """A period, given that it lies between `least` and `most`."""
    cdef double reach = period.rate * (most - least), excess
    if reach > 1:
        excess = -log(uniform(rng))
        if excess < reach:
            return least + excess / period.rate
    return least - log1p(uniform(rng) * expm1(-reach)) / period.rate


cdef inline double log_density_ratio(
    const Period* period, double after, double before
) noexcept nogil:
    """log f(after) - log f(before)."""
    return period.rate * (before - after)


cdef inline void draw_removal_rate(
    Period* period, Rng* rng, int count, double total
) noexcept nogil:
    """Gibbs update, given `count` periods that add up to `total`."""
    cdef double rate = gamma(rng, period.prior.shape + count) / (period.prior.rate + total)
    if 0 < rate < INFINITY:
        period.rate = rate
