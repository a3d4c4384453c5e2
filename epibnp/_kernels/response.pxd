# The linear map from an infection rate to the rows' values, at one removal rate.

from epibnp._kernels.curve cimport Piece
from epibnp._kernels.memory cimport Arena
from epibnp._kernels.rows cimport Rows
from epibnp._kernels.vector cimport Column, VectorLoops

cdef struct Response:
    const Rows* rows
    const VectorLoops* loops
    double rate
    # decay[g] = exp(-rate * (time[g] - reference[g])). A run of rows shares one reference, and
    # is short enough that this neither underflows nor loses digits.
    double* decay
    double* reference
    int* run_end
    double* anchor_decay  # from the anchor before
    double* excluded_share  # of the survivors at its floor, by exclusion
    double* survivors  # scratch, by anchor
    double* heights

cdef void allocate_response(
    Response* self, Arena* arena, const Rows* rows, const VectorLoops* loops
) noexcept nogil
# Call after the rows or the rate change.
cdef void set_response_rate(Response* self, double rate) noexcept nogil
# The values, without offsets, that adjoining pieces give. Sets the column's range.
cdef void respond(Response* self, const Piece* pieces, int count, Column* column) noexcept nogil
