# The likelihood of a curve given only the witnesses, with every other case integrated out.
# rows.pxd gives its form. With grouped exact times it is an approximation, whose error
# grouping_error measures.

from epibnp._kernels.curve cimport Curve, RateTable
from epibnp._kernels.likelihood cimport MAX_REFIT, Likelihood
from epibnp._kernels.memory cimport Arena
from epibnp._kernels.response cimport Response
from epibnp._kernels.rows cimport Rows
from epibnp._kernels.vector cimport Column, VectorLoops

cdef struct Collapsed:
    Likelihood base
    const VectorLoops* loops
    const Rows* rows
    Response response
    Response trial_response  # at a proposed removal rate
    RateTable table

    double* expected  # the rows' values under the current curve
    Column* columns  # the values of each basis function; begin < 0 until first needed
    double* storage
    int buffers
    double** unused  # buffers that no column holds
    int unused_count

    # The prepared proposal, which changes rows [begin, end) only.
    Column incoming[MAX_REFIT]
    int begin
    int end
    double* rest  # the values without the coefficients that the edit replaces
    double* trial  # the values under the proposal

    double* information
    double* target
    double* scratch

cdef void allocate_collapsed(
    Collapsed* self, Arena* arena, const Rows* rows, int max_knots, const VectorLoops* loops
) noexcept nogil
# Call whenever the rows, the rate or the curve have changed by other means. False if rounding
# leaves a value that is not positive.
cdef bint attach_rows(Collapsed* self, const Curve* curve, double rate) noexcept nogil
# The log likelihood ratio of another removal rate together with another curve, and its commit.
cdef double try_rate(
    Collapsed* self, const Curve* current, const Curve* proposed, double rate
) noexcept nogil
cdef void commit_rate(Collapsed* self, const Curve* proposed) noexcept nogil
# The exact log likelihood less the grouped one, at the attached rate.
cdef double grouping_error(Collapsed* self, const Curve* curve) noexcept nogil
