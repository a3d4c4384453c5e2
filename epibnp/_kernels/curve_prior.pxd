# The prior on a curve: the number of knots, where they fall, and the coefficients.

from epibnp._kernels.curve cimport Curve
from epibnp._kernels.rng cimport Rng

cdef struct GammaLaw:
    double shape
    double rate

cdef struct CurvePrior:
    double mean_knots
    int max_knots
    bint martingale
    double shape  # of each coefficient, or of each ratio of neighbours in a martingale
    GammaLaw top  # the hyperprior on `coefficient_rate`, or a martingale's first height
    double coefficient_rate  # mu, which is part of the chain's state; unused by a martingale
    double log_normaliser  # of one coefficient's density; set_coefficient_rate keeps it right

# How a proposed curve differs from the current one. Basis functions [first, first + removed)
# give way to [first, first + added), and all others keep their shapes and coefficients. The
# leading `same_before` and trailing `same_after` of them change only their coefficients.
cdef struct Edit:
    int first
    int removed
    int added
    int same_before
    int same_after

cdef void set_coefficient_rate(CurvePrior* prior, double rate) noexcept nogil
cdef void draw_coefficient_rate(CurvePrior* prior, const Curve* curve, Rng* rng) noexcept nogil
cdef double log_prior_ratio(
    const CurvePrior* prior, const Curve* current, const Curve* proposed, const Edit* edit
) noexcept nogil
