# One chain on Surveillance with a Renewal rate.

from epibnp._kernels.memory cimport Arena
from epibnp._kernels.metropolis cimport Tally
from epibnp._kernels.rng cimport Rng
from epibnp._kernels.surveillance.changes cimport Changes
from epibnp._kernels.surveillance.counts cimport Counts
from epibnp._kernels.surveillance.guide cimport Guide, Process
from epibnp._kernels.surveillance.layout_moves cimport Walk
from epibnp._kernels.surveillance.stretch cimport Stretch

cdef struct Renewal:
    Process process
    Changes changes
    Changes spare_changes
    Guide guide
    Stretch stretch
    Walk walk
    double generation_mean
    bint approximate  # accept what the guide proposes, within reason: early in warm-up
    double* aim
    double* residuals
    double* proposed_residuals
    double* kept_path

# The settings of the process, the changes and the counts must be set first.
cdef void allocate_renewal(
    Renewal* renewal, Arena* arena, Counts* counts, Rng* rng, Tally* tally
) noexcept nogil
# It reads only the changes, the log infections, the counts' parameters and the reference.
cdef void renewal_iteration(Renewal* renewal) noexcept nogil
