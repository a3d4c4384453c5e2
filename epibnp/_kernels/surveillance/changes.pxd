# log R(t): a level, plus a slope that is redrawn at each bend, plus the jumps so far.
#
# Bends and jumps fall uniformly on (start, end), in negative binomial numbers. Slopes and
# jumps are independent and normal. Before `start`, R is constant.

from epibnp._kernels.memory cimport Arena
from epibnp._kernels.rng cimport Rng

cdef struct Knots:
    int count
    double* times  # rising
    double* values  # a jump's size, or the slope after a bend
    double odds  # P(k + 1) / P(k) = odds (k + count_shape) / (k + 1)
    double scale  # the values' standard deviation
    double typical  # 1 / scale^2 is Gamma(firmness, firmness typical^2)

cdef struct Changes:
    double start
    int end
    int capacity  # of each kind of knot
    double level
    double level_sd
    double first_slope
    double count_shape
    double firmness
    double tether  # the prior has a further factor exp(-tether log(R)^2 / 2) for each cell
    Knots bends
    Knots jumps

cdef void allocate_changes(Changes* changes, Arena* arena) noexcept nogil
# A cell takes the slopes' sum at its middle, and the part of each jump that it has seen.
cdef void evaluate_changes(const Changes* changes, double* log_reproduction) noexcept nogil
cdef void draw_scales(Changes* changes, Rng* rng) noexcept nogil
# Make everything happen later, unless that takes a knot out of bounds. Its Jacobian is 1.
cdef bint postpone(Changes* changes, double shift) noexcept nogil
cdef void copy_changes(Changes* to, const Changes* source) noexcept nogil


cdef inline double jump_seen(double time, int cell) noexcept nogil:
    return min(max(cell + 1 - time, 0.0), 1.0)
