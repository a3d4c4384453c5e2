# The renewal process, and a change of variables that frees its path from R.
#
# x[t], the log of the infections in cell t, is normal given the past, such that exp(x[t]) has mean
#     R[t] (sum over u of g[u] exp(x[t - u]) + imported pressure[t]) + introductions.
# Linearised about a reference path, x and the counts are jointly normal, with a banded precision.
# Eliminating a stretch of cells from last to first gives what everything later says about each
# x[t]. That message, times the exact law of x[t] given its past, is a normal law, and x[t]'s
# residual is its standard score under it. The residuals are nearly independent of R, so a move
# can change R, hold them, and get a path that still fits the counts and still joins the cells
# beyond the stretch. The reference affects only how often such moves are accepted.

from epibnp._kernels.memory cimport Arena
from epibnp._kernels.surveillance.counts cimport Counts

cdef struct Process:
    int cells
    int lags
    double* generation  # g[lags], ..., g[1]
    double* imported  # pressure
    double introductions
    # x[t] has variance jitter + chance / (mean + 1), but x[0] has a prior of its own.
    double jitter
    double chance
    double seed_mean
    double seed_variance
    double* log_reproduction
    double* log_infections
    double* infections  # with `lags` entries before cell 0, each equal to it

cdef struct Guide:
    Process* process
    Counts* counts
    double doubt  # rows that expect fewer cases than this count for less
    double* reference  # x
    double* reference_reproduction  # log R
    # With d = x - reference, cell t's innovation is about misfit[t] + d[t]
    # - parents[t] . d[t - lags:t] - sensitivity[t] (log R[t] - reference_reproduction[t]).
    double* misfit
    double* parents
    double* children  # parents, transposed: d[t]'s weight in each of the next `lags` cells
    double* sensitivity
    double* precision
    # The log density of d at the reference's R is about gradient . d - d' band d / 2.
    # Row t of a band holds the columns t - reach to t.
    int reach  # a row of counts is cut short to fit
    double* band
    double* gradient
    # The open stretch. Its arrays start at cell `begin`.
    int begin
    int end
    double* factor  # unit triangular, with the pivots on the diagonal
    double* transposed  # `reach` to a row: the factor's entries in the rows below
    double* inverse_pivots
    double* deviation  # d, by cell, with `reach` entries on either side
    double* scratch
    double* spare

# The reach must be set, to at least the lags.
cdef void allocate_guide(Guide* guide, Arena* arena) noexcept nogil
cdef void set_infections(Process* process, int begin, int end) noexcept nogil
# Call after any change to the reference or to the counts' parameters.
cdef void linearise(Guide* guide) noexcept nogil
cdef void open_stretch(Guide* guide, int begin, int end) noexcept nogil
# Add shape . c to the stretch's log R. With x integrated out, the log likelihood is then about
#     sum of (aim + response . c)^2 / (2 pivot) - precision (slack - sensitivity shape . c)^2 / 2.
cdef void take_aim(Guide* guide, double* aim, double* slack) noexcept nogil
cdef void respond(Guide* guide, const double* shape, double* response) noexcept nogil
# Find the stretch's path from its residuals, or the reverse. Returns the exact log density of
# path and counts, in terms of the residuals and relative to their standard normal density.
cdef double travel(Guide* guide, const double* aim, double* residuals, bint forward) noexcept nogil
