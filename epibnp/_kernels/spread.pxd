# A distribution of times, given by evenly spaced quantiles with straight lines between them.

from epibnp._kernels.search cimport count_below

cdef enum:
    SPREAD_CELLS = 64

cdef struct Spread:
    double quantiles[SPREAD_CELLS + 1]


cdef inline double time_at(const Spread* spread, double share) noexcept nogil:
    """`share` must not be negative. Past 1, the last cell goes on."""
    cdef double place = share * <int> SPREAD_CELLS
    cdef int cell = <int> min(place, <int> SPREAD_CELLS - 1.0)
    cdef const double* ends = spread.quantiles + cell
    return ends[0] + (place - cell) * (ends[1] - ends[0])


cdef inline double share_before(const Spread* spread, double time) noexcept nogil:
    cdef int cell = count_below(spread.quantiles + 1, <int> SPREAD_CELLS - 1, time)
    cdef const double* ends = spread.quantiles + cell
    cdef double along = (time - ends[0]) / (ends[1] - ends[0]) if ends[0] < time < ends[1] else (
        time >= ends[1]
    )
    return (cell + along) / <int> SPREAD_CELLS
