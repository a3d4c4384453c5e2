"""A normal linear model for the coefficients of log R in one stretch."""

from libc.math cimport NAN, log, sqrt
from libc.string cimport memcpy, memmove, memset

from epibnp._kernels.memory cimport take_doubles
from epibnp._kernels.search cimport count_below
from epibnp._kernels.surveillance.algebra cimport add_scaled, dot
from epibnp._kernels.surveillance.changes cimport jump_seen
from epibnp._kernels.surveillance.guide cimport open_stretch, respond, take_aim


cdef void allocate_stretch(Stretch* stretch, Arena* arena) noexcept nogil:
    cdef Py_ssize_t cells = stretch.changes.end
    stretch.columns = take_doubles(arena, 2 * cells * <int> SLOTS)
    stretch.offset = take_doubles(arena, cells)
    stretch.aim = take_doubles(arena, cells)
    stretch.target = take_doubles(arena, 2 * cells)
    stretch.weighted = take_doubles(arena, 2 * cells)


cdef void shape_term(Stretch* stretch, int slot, Kind kind, double time) noexcept nogil:
    cdef Term* term = &stretch.terms[slot]
    cdef int i, begin = stretch.guide.begin
    cdef double middle, start = stretch.start, end = stretch.end
    cdef bint ramp = kind == BEND or kind == FIRST_SLOPE
    cdef double tilt = (end - time if ramp else 1) / (end - start) if stretch.tied else 0
    cdef double* shape = stretch.columns + <Py_ssize_t> 2 * slot * stretch.length
    term[0] = Term(kind, time, tilt, 0, shape)
    for i in range(stretch.length):
        middle = min(max(begin + i + 0.5, start), end)
        shape[i] = (
            max(middle - time, 0.0) if ramp else jump_seen(time, begin + i)
        ) - tilt * (middle - start)
    respond(stretch.guide, shape, shape + stretch.length)


cdef void relate_term(Stretch* stretch, int slot, const Layout* layout) noexcept nogil:
    """Find a term's score, and its information with itself and with the layout's terms."""
    cdef const Guide* guide = stretch.guide
    cdef const double* precision = guide.precision + guide.begin
    cdef const double* sensitivity = guide.sensitivity + guide.begin
    cdef const double* column = stretch.terms[slot].column
    cdef double* weighted = stretch.weighted
    cdef double value, tether = stretch.changes.tether
    cdef Py_ssize_t i, length = stretch.length
    cdef int j, other
    for i in range(length):
        weighted[i] = (precision[i] * sensitivity[i] * sensitivity[i] + tether) * column[i]
    for i in range(length):
        weighted[length + i] = -guide.inverse_pivots[i] * column[length + i]
    stretch.terms[slot].score = dot(stretch.target, column, 2 * stretch.length)
    for j in range(layout.size + 1):
        other = layout.slots[j] if j < layout.size else slot
        value = dot(weighted, stretch.terms[other].column, 2 * stretch.length)
        stretch.information[slot * SLOTS + other] = value
        stretch.information[other * SLOTS + slot] = value


cdef void insert(Stretch* stretch, Layout* layout, int slot, double residual) noexcept nogil:
    cdef int j = layout.size
    while j > stretch.fixed and term_at(stretch, layout, j - 1).time > stretch.terms[slot].time:
        layout.slots[j] = layout.slots[j - 1]
        layout.residuals[j] = layout.residuals[j - 1]
        j -= 1
    layout.slots[j] = slot
    layout.residuals[j] = residual
    layout.size += 1
    if stretch.terms[slot].kind == BEND or stretch.terms[slot].kind == JUMP:
        layout.knots[<int> stretch.terms[slot].kind] += 1


cdef void read_term(
    Stretch* stretch, Layout* layout, Kind kind, double time, double coefficient
) noexcept nogil:
    """The layout's residuals carry the coefficients until all are in order."""
    shape_term(stretch, layout.size, kind, time)
    insert(stretch, layout, layout.size, coefficient)


cdef inline double* slope_before(const Stretch* stretch, int bend) noexcept nogil:
    return stretch.changes.bends.values + bend - 1 if bend else &stretch.changes.first_slope


cdef bint open_zone(
    Stretch* stretch, double start, double end, Layout* layout, double* coefficients
) noexcept nogil:
    cdef Changes* changes = stretch.changes
    cdef const Knots* bends = &changes.bends
    cdef const Knots* knots
    cdef int inside[2]
    cdef int kind, j, first, begin
    stretch.zone_start = start
    stretch.zone_end = end
    for kind in range(2):
        knots = knots_of(stretch, kind)
        stretch.first[kind] = count_below(knots.times, knots.count, start)
        inside[kind] = count_below(knots.times, knots.count, end) - stretch.first[kind]
        stretch.elsewhere[kind] = knots.count - inside[kind]
        layout.scales[kind] = knots.scale
        stretch.squares_elsewhere[kind] = 0
        for j in range(knots.count):
            if not stretch.first[kind] - (kind == <int> BEND) <= j < (
                stretch.first[kind] + inside[kind]
            ):
                stretch.squares_elsewhere[kind] += knots.values[j] * knots.values[j]
    first = stretch.first[<int> BEND]
    if first:
        stretch.squares_elsewhere[<int> BEND] += changes.first_slope * changes.first_slope
    stretch.tied = first + inside[<int> BEND] < bends.count
    stretch.fixed = (first == 0) + (not stretch.tied)
    if stretch.fixed + inside[0] + inside[1] > MAX_TERMS:
        return False
    stretch.start = bends.times[first - 1] if first else changes.start
    stretch.end = bends.times[first + inside[<int> BEND]] if stretch.tied else changes.end
    begin = <int> stretch.start if first else 0
    stretch.length = min(<int> stretch.end + 1, changes.end) - begin
    open_stretch(stretch.guide, begin, begin + stretch.length)

    layout.size = layout.knots[0] = layout.knots[1] = 0
    if first == 0:
        read_term(stretch, layout, LEVEL, -1, changes.level)
    if not stretch.tied:
        read_term(stretch, layout, FIRST_SLOPE, stretch.start, slope_before(stretch, first)[0])
    for j in range(first, first + inside[<int> BEND]):
        read_term(
            stretch, layout, BEND, bends.times[j], bends.values[j] - slope_before(stretch, j)[0]
        )
    for j in range(stretch.first[<int> JUMP], stretch.first[<int> JUMP] + inside[<int> JUMP]):
        read_term(stretch, layout, JUMP, changes.jumps.times[j], changes.jumps.values[j])
    memcpy(coefficients, layout.residuals, layout.size * sizeof(double))
    set_offset(stretch, layout, coefficients)
    return True


cdef void set_offset(
    Stretch* stretch, const Layout* layout, const double* coefficients
) noexcept nogil:
    """Take the terms out of the process's log R, and linearise what is left."""
    cdef Guide* guide = stretch.guide
    cdef double* path = guide.process.log_reproduction + guide.begin
    cdef int i, j, length = stretch.length
    cdef Layout earlier = layout[0]
    stretch.base_slope = slope_before(stretch, stretch.first[<int> BEND])[0] if stretch.tied else 0
    for j in range(layout.size):
        add_scaled(path, term_at(stretch, layout, j).column, -coefficients[j], length)
        stretch.base_slope += coefficients[j] * term_at(stretch, layout, j).tilt
    memcpy(stretch.offset, path, length * sizeof(double))
    take_aim(guide, stretch.aim, stretch.target)
    for i in range(length):
        stretch.target[i] = (
            stretch.target[i] * guide.precision[guide.begin + i]
            * guide.sensitivity[guide.begin + i] - stretch.changes.tether * path[i]
        )
        stretch.target[length + i] = stretch.aim[i] * guide.inverse_pivots[i]
    for j in range(layout.size):
        earlier.size = j
        relate_term(stretch, layout.slots[j], &earlier)


cdef void close_zone(
    Stretch* stretch, const Layout* layout, const double* coefficients
) noexcept nogil:
    cdef Knots* knots
    cdef const Term* term
    cdef double slope = stretch.base_slope
    cdef int place[2]
    cdef int j, kind, later, end
    for kind in range(2):
        knots = knots_of(stretch, kind)
        place[kind] = stretch.first[kind]
        later = stretch.elsewhere[kind] - place[kind]
        end = place[kind] + layout.knots[kind]
        memmove(knots.times + end, knots.times + knots.count - later, later * sizeof(double))
        memmove(knots.values + end, knots.values + knots.count - later, later * sizeof(double))
        knots.count = end + later
        knots.scale = layout.scales[kind]
    for j in range(layout.size):
        term = term_at(stretch, layout, j)
        slope += coefficients[j] * ((term.kind == FIRST_SLOPE) - term.tilt)
        if term.kind == LEVEL:
            stretch.changes.level = coefficients[j]
    slope_before(stretch, place[<int> BEND])[0] = slope
    for j in range(stretch.fixed, layout.size):
        term = term_at(stretch, layout, j)
        kind = <int> term.kind
        if term.kind == BEND:
            slope += coefficients[j]
        knots = knots_of(stretch, kind)
        knots.times[place[kind]] = term.time
        knots.values[place[kind]] = slope if term.kind == BEND else coefficients[j]
        place[kind] += 1


cdef inline void mark_slots(char* used, const Layout* layout) noexcept nogil:
    cdef int j
    for j in range(layout.size):
        used[layout.slots[j]] = True


cdef void add_knot(
    Stretch* stretch, Layout* layout, const Layout* kept, const Layout* other, Kind kind,
    double time, double residual,
) noexcept nogil:
    cdef char used[SLOTS]
    cdef int slot = 0
    memset(used, 0, sizeof(used))
    mark_slots(used, layout)
    mark_slots(used, kept)
    mark_slots(used, other)
    while used[slot]:
        slot += 1
    shape_term(stretch, slot, kind, time)
    relate_term(stretch, slot, layout)
    insert(stretch, layout, slot, residual)


cdef void weigh(Stretch* stretch, Layout* layout) noexcept nogil:
    """The slope of piece p is base_slope + the sum over terms j of c[j] ([j lifts p] - tilt[j]).

    A bend lifts the pieces after it, so with n pieces, of which term j lifts n[j], the sum of the
    squared slopes has the cross terms n tilt[i] tilt[j] - tilt[i] n[j] - tilt[j] n[i]
    + min(n[i], n[j]).
    """
    cdef const Changes* changes = stretch.changes
    cdef double lifted[MAX_TERMS]
    cdef double tilts[MAX_TERMS]
    cdef double inverse[MAX_TERMS]
    cdef double pieces = layout.knots[<int> BEND] + 1, left = pieces
    cdef double stiffness = 1 / (layout.scales[<int> BEND] * layout.scales[<int> BEND])
    cdef double value = 0, lean, scale, total = 0
    # Each term brings one normal density, but a tied stretch has one more slope than that.
    cdef double determinant = layout.scales[<int> BEND] if stretch.tied else 1
    cdef const Term* term
    cdef const double* information
    cdef double* row
    cdef int i, j
    for i in range(layout.size):
        term = term_at(stretch, layout, i)
        left -= term.kind == BEND
        lifted[i] = left if term.kind == BEND or term.kind == FIRST_SLOPE else 0
        tilts[i] = term.tilt
        lean = pieces * tilts[i] - lifted[i]
        information = stretch.information + layout.slots[i] * SLOTS
        row = stretch.lower + i * MAX_TERMS
        for j in range(i + 1):
            value = (
                stretch.trust * information[layout.slots[j]]
                + stiffness * (tilts[j] * lean - tilts[i] * lifted[j] + min(lifted[i], lifted[j]))
                - dot(row, stretch.lower + j * MAX_TERMS, j)
            )
            if j < i:
                row[j] = value * inverse[j]
        scale = layout.scales[<int> BEND]
        if term.kind == JUMP or term.kind == LEVEL:
            scale = layout.scales[<int> JUMP] if term.kind == JUMP else changes.level_sd
            value += 1 / (scale * scale)
        if not value > 0:
            layout.log_evidence = NAN
            return
        row[i] = sqrt(value)
        inverse[i] = 1 / row[i]
        stretch.centre[i] = inverse[i] * (
            stretch.trust * term.score + stiffness * stretch.base_slope * lean
            - dot(row, stretch.centre, i)
        )
        total += 0.5 * stretch.centre[i] * stretch.centre[i]
        determinant *= row[i] * scale
        if not 1e-100 < determinant < 1e100:
            total -= log(determinant)
            determinant = 1
    layout.log_evidence = (
        total - log(determinant)
        - 0.5 * pieces * stiffness * stretch.base_slope * stretch.base_slope
    )


cdef void find_residuals(
    const Stretch* stretch, Layout* layout, const double* coefficients
) noexcept nogil:
    cdef int i
    for i in range(layout.size):
        layout.residuals[i] = -stretch.centre[i]
        add_scaled(layout.residuals, stretch.lower + i * MAX_TERMS, coefficients[i], i + 1)


cdef void find_coefficients(
    const Stretch* stretch, const Layout* layout, double* coefficients
) noexcept nogil:
    cdef int i
    for i in range(layout.size):
        coefficients[i] = stretch.centre[i] + layout.residuals[i]
    for i in range(layout.size - 1, -1, -1):
        coefficients[i] /= stretch.lower[i * MAX_TERMS + i]
        add_scaled(coefficients, stretch.lower + i * MAX_TERMS, -coefficients[i], i)


cdef double apply_layout(
    Stretch* stretch, const Layout* layout, const double* coefficients, double* aim
) noexcept nogil:
    cdef double* path = stretch.guide.process.log_reproduction + stretch.guide.begin
    cdef const Term* term
    cdef double slope, approximation = 0
    cdef int i, j, length = stretch.length
    memcpy(path, stretch.offset, length * sizeof(double))
    memcpy(aim, stretch.aim, length * sizeof(double))
    for i in range(layout.size):
        term = term_at(stretch, layout, i)
        add_scaled(path, term.column, coefficients[i], length)
        add_scaled(aim, term.column + length, coefficients[i], length)
        slope = term.score
        for j in range(layout.size):
            slope -= (
                0.5 * stretch.information[layout.slots[i] * SLOTS + layout.slots[j]]
                * coefficients[j]
            )
        approximation += slope * coefficients[i]
    return -0.5 * stretch.changes.tether * dot(path, path, length) - stretch.trust * approximation
