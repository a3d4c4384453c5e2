"""The reproduction number's path, and its hyperparameters."""

from libc.math cimport sqrt
from libc.string cimport memcpy

from epibnp._kernels.memory cimport take_doubles
from epibnp._kernels.rng cimport gamma
from epibnp._kernels.surveillance.algebra cimport dot


cdef void allocate_changes(Changes* changes, Arena* arena) noexcept nogil:
    changes.bends.times = take_doubles(arena, changes.capacity)
    changes.bends.values = take_doubles(arena, changes.capacity)
    changes.jumps.times = take_doubles(arena, changes.capacity)
    changes.jumps.values = take_doubles(arena, changes.capacity)


cdef void evaluate_changes(const Changes* changes, double* log_reproduction) noexcept nogil:
    cdef const Knots* bends = &changes.bends
    cdef const Knots* jumps = &changes.jumps
    cdef double height = changes.level, since = changes.start, slope = changes.first_slope
    cdef int cell, bend = 0, jump = 0
    for cell in range(changes.end):
        while bend < bends.count and bends.times[bend] < cell + 0.5:
            height += slope * (bends.times[bend] - since)
            since = bends.times[bend]
            slope = bends.values[bend]
            bend += 1
        log_reproduction[cell] = height + slope * max(cell + 0.5 - since, 0.0)
        while jump < jumps.count and jumps.times[jump] < cell + 1:
            log_reproduction[cell] += jumps.values[jump] * jump_seen(jumps.times[jump], cell)
            height += jumps.values[jump]
            jump += 1


cdef void draw_scale(
    Knots* knots, double firmness, int others, double squares, Rng* rng
) noexcept nogil:
    squares += dot(knots.values, knots.values, knots.count)
    knots.scale = sqrt(
        (firmness * knots.typical * knots.typical + squares / 2)
        / gamma(rng, firmness + 0.5 * (knots.count + others))
    )


cdef void draw_scales(Changes* changes, Rng* rng) noexcept nogil:
    draw_scale(&changes.jumps, changes.firmness, 0, 0, rng)
    draw_scale(&changes.bends, changes.firmness, 1, changes.first_slope * changes.first_slope, rng)


cdef bint postpone_knots(Knots* knots, double shift, double start, double end) noexcept nogil:
    cdef int j
    for j in range(knots.count):
        knots.times[j] += shift
    return knots.count == 0 or (start < knots.times[0] and knots.times[knots.count - 1] < end)


cdef bint postpone(Changes* changes, double shift) noexcept nogil:
    changes.level -= changes.first_slope * shift
    return (
        postpone_knots(&changes.bends, shift, changes.start, changes.end)
        and postpone_knots(&changes.jumps, shift, changes.start, changes.end)
    )


cdef void copy_knots(Knots* to, const Knots* source) noexcept nogil:
    to.count = source.count
    memcpy(to.times, source.times, source.count * sizeof(double))
    memcpy(to.values, source.values, source.count * sizeof(double))


cdef void copy_changes(Changes* to, const Changes* source) noexcept nogil:
    """Only the path: the settings and the scales stay."""
    to.level = source.level
    to.first_slope = source.first_slope
    copy_knots(&to.bends, &source.bends)
    copy_knots(&to.jumps, &source.jumps)
