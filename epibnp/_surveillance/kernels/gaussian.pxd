# A Gaussian approximation to the renewal process and its signals, from which moves are proposed.
# tests/gaussian_twin.py does the same with dense matrices, and is the easier one to read first.
#
# Linearised about a point, each transition and each row is a normal density in a few neighbouring
# cells of x. So x is a Gaussian Markov random field, with a banded precision (Rue and Held 2005).
# log R enters only the linear term, so one factorisation serves every proposal for it.
#
# The point affects only how often moves are accepted. It is usually the posterior's mean path, as
# warm-up found it, but a chain in a far tail would then stay there. So some moves first draw an
# auxiliary path, which is x plus noise, and linearise near that. They sample x given the auxiliary
# path, which leaves the posterior unchanged (Titsias and Papaspiliopoulos 2018).

from epibnp._kernels.memory cimport Arena
from epibnp._kernels.rng cimport Rng
from epibnp._kernels.vector cimport Band, VectorLoops

from .process cimport Process
from .signal cimport Signals

# Every array is by cell.
cdef struct Gaussian:
    Process* process  # what is approximated
    Signals signals  # and its data
    const VectorLoops* loops  # the vector code for this CPU
    # Once this is set, the dear steps are skipped, and the caller must undo the iteration.
    volatile bint* halted
    # From warm-up: the mean and the standard deviation of x, and the mean of log R.
    double* path_mean
    double* path_sd
    double* point_log_reproduction
    double* auxiliary  # the auxiliary path
    double* auxiliary_precision  # of its noise; 0 while there is none
    double unseen  # the share of the chance in x that the point does not follow
    double* point  # the x about which it is linearised. d is x - point
    double* point_infections  # the infections that go with it, padded like the process's own
    # An innovation is x[t] less its mean given the past. Together they are about
    #     innovation + jacobian d - sensitivity (log R - point_log_reproduction).
    double* innovation
    Band jacobian
    double* sensitivity
    double* innovation_precision  # 1 / their variance
    # At the point's R, the log density of d is about gradient . d - d' precision d / 2.
    double* gradient
    Band precision
    int reach  # of that band. A row that depends on more cells is cut short to fit
    double* scratch  # as long as the window or a row of the band, after three zeros

# This allocates the process too. Its lags and the reach must be set.
cdef void allocate_gaussian(Gaussian* self, Arena* arena) noexcept nogil
# Draw an auxiliary path and put the point near it. The noise is in units of path_sd, and the
# smoothing in cells.
cdef void draw_auxiliary(Gaussian* self, double noise, int smoothing, Rng* rng) noexcept nogil
# The same, but the point follows each cell by itself, as it must where x is rough.
cdef void draw_close_auxiliary(Gaussian* self, double noise, Rng* rng) noexcept nogil
# Forget the auxiliary path, and put the point at the mean.
cdef void drop_auxiliary(Gaussian* self) noexcept nogil
# Find the approximation. Call it after any change to the point or to the signals' parameters.
cdef void linearise(Gaussian* self) noexcept nogil


cdef inline double reproduction_effect(const Gaussian* gaussian, int t) noexcept nogil:
    """What R's departure from the point adds to the mean of x[t]."""
    return gaussian.sensitivity[t] * (
        gaussian.process.log_reproduction[t] - gaussian.point_log_reproduction[t]
    )
