# The state of one chain on the Outbreak model, and the paper's sampler for it (section 3.4).
#
# Between iterations the state is the history, the current curve, the removal rate, mu and the
# generator. Every cache is rebuilt from those, so where a run is split changes nothing.

from epibnp._kernels.curve cimport RateTable
from epibnp._kernels.knot_moves cimport CurveChain
from epibnp._kernels.memory cimport Arena
from epibnp._kernels.metropolis cimport Tally
from epibnp._kernels.rng cimport Rng
from epibnp._kernels.vector cimport VectorLoops

from .augmented cimport Augmented
from .history cimport History
from .period cimport Period

# One chain: its state, and the caches of the paper's sampler.
cdef struct Outbreak:
    History history  # every case's times
    Period period  # the time from infection to removal
    CurveChain curve  # the infection rate h, with its prior
    Rng rng
    Tally tally  # the moves made since it was last read
    RateTable table  # h, laid out for the updates of the cases
    Augmented augmented  # the likelihood of h given every infection time
    const VectorLoops* loops  # the inner loops for this CPU
    # If it is not NULL and gets set, update_cases may stop half way. The caller must then undo it.
    volatile bint* halted
    bint always_relabel  # the paper's error, as a control for the tests

# Take the buffers for `size` cases, counted in `intervals` intervals or 0 for exact times. The
# curve's prior and `loops` must be set first.
cdef void allocate_outbreak(
    Outbreak* self, Arena* arena, int size, int intervals, bint spline
) noexcept nogil
# Update the cases' times, the first case's label and the removal rate, given the curve. `crowd` and
# `inflation` are as in Sweep. The paper's sampler passes the number of cases, and 1.
cdef void update_cases(Outbreak* self, int crowd, double inflation) noexcept nogil
# Make `moves` of the paper's moves on the curve given the infections, with updates of mu and of the
# first infection among them.
cdef void update_curve(Outbreak* self, int moves) noexcept nogil
