# A step function or a quadratic B-spline on the window [A, T].
#
# With k knots there are k + 1 intervals and k + 1 coefficients. For steps, coefficient j is the
# height on interval j. For the spline it multiplies the B-spline on intervals j - 1 to j + 1;
# the two B-splines that would be positive at A and at T are left out.
#
# A spline with free ends has those two as well. It is held as one with two more knots, at A and
# at T, so that its first and last intervals are empty.

from epibnp._kernels.memory cimport Arena

cdef struct Curve:
    bint spline
    int knots
    double* edges  # A, the knots, T: strictly rising
    double* coefficients  # all positive
    int free_ends  # 0 or 1

# A quadratic on [start, end) in Bernstein form, whose terms are all positive, so that it keeps
# its relative precision however small it gets. A step has left = middle = right.
cdef struct Piece:
    double start
    double end
    double left
    double middle
    double right

# A whole curve laid out for evaluation at many times.
cdef struct RateTable:
    Piece* pieces
    double* inverse_widths
    int count
    int* guide  # for each of `buckets` equal parts of the window, a piece at or before it
    int buckets
    double buckets_per_time

cdef void allocate_curve(Curve* curve, Arena* arena, bint spline, int max_knots) noexcept nogil
cdef void copy_curve(Curve* to, const Curve* source) noexcept nogil
cdef int basis_pieces(const Curve* curve, int j, Piece* pieces) noexcept nogil
cdef double rate_at(const Curve* curve, double time) noexcept nogil
cdef double partial_area(const Curve* curve, int first, int count) noexcept nogil
cdef void allocate_table(RateTable* table, Arena* arena, int max_knots) noexcept nogil
cdef void lay_out_pieces(RateTable* table, const Curve* curve) noexcept nogil  # without the guide
cdef void tabulate(RateTable* table, const Curve* curve) noexcept nogil
cdef double highest_rate(const RateTable* table, double start, double end) noexcept nogil


cdef inline double window_end(const Curve* curve) noexcept nogil:
    return curve.edges[curve.knots + 1]


cdef inline int inner_knots(const Curve* curve) noexcept nogil:
    """The k of the prior."""
    return curve.knots - 2 * curve.free_ends


cdef inline bint is_empty_end(const Curve* curve, int interval) noexcept nogil:
    return curve.free_ends and (interval == 0 or interval == curve.knots)


cdef inline double basis_area(const Curve* curve, int j) noexcept nogil:
    if curve.spline:
        return (curve.edges[min(j + 2, curve.knots + 1)] - curve.edges[max(j - 1, 0)]) / 3
    return curve.edges[j + 1] - curve.edges[j]


cdef inline double value_at_knot(const Curve* curve, int edge) noexcept nogil:
    """The spline at an edge: a weighted mean of the two coefficients beside it."""
    cdef const double* t = curve.edges
    cdef const double* c = curve.coefficients
    if edge == 0 or edge > curve.knots:
        return 0
    return (
        c[edge - 1] * (t[edge + 1] - t[edge]) + c[edge] * (t[edge] - t[edge - 1])
    ) / (t[edge + 1] - t[edge - 1])


cdef inline Piece piece_of(const Curve* curve, int j) noexcept nogil:
    cdef Piece piece
    piece.start = curve.edges[j]
    piece.end = curve.edges[j + 1]
    piece.middle = curve.coefficients[j]
    piece.left = value_at_knot(curve, j) if curve.spline else piece.middle
    piece.right = value_at_knot(curve, j + 1) if curve.spline else piece.middle
    return piece


cdef inline double piece_area(const Piece* piece) noexcept nogil:
    return (piece.left + piece.middle + piece.right) * (piece.end - piece.start) / 3


cdef inline double value_along(const Piece* piece, double share) noexcept nogil:
    cdef double rest = 1 - share
    return rest * (piece.left * rest + 2 * piece.middle * share) + piece.right * share * share


cdef inline double piece_value(const Piece* piece, double time) noexcept nogil:
    return value_along(piece, (time - piece.start) / (piece.end - piece.start))


cdef inline double highest_time(const Piece* piece, double low, double high) noexcept nogil:
    """Where on [low, high] the piece is highest. A constant is highest midway."""
    cdef double bend = 2 * piece.middle - piece.left - piece.right, vertex
    if piece.middle > piece.left and piece.middle > piece.right:
        vertex = piece.start + (piece.end - piece.start) * (piece.middle - piece.left) / bend
        return min(max(vertex, low), high)
    if piece.left == piece.middle == piece.right:
        return 0.5 * (low + high)
    return low if piece_value(piece, low) > piece_value(piece, high) else high


cdef inline int piece_index(const RateTable* table, double time) noexcept nogil:
    """The piece that holds `time`, which must lie in the window."""
    cdef int bucket = <int> ((time - table.pieces[0].start) * table.buckets_per_time)
    cdef int j = table.guide[max(0, min(bucket, table.buckets - 1))]
    while j + 1 < table.count and table.pieces[j].end <= time:
        j += 1
    return j


cdef inline double tabulated_rate(const RateTable* table, double time) noexcept nogil:
    cdef int j = piece_index(table, time)
    return value_along(&table.pieces[j], (time - table.pieces[j].start) * table.inverse_widths[j])
