"""A Poisson likelihood that is linear in the coefficients, with a cached column for each."""

from libc.math cimport INFINITY
from libc.string cimport memcpy, memmove

from epibnp._kernels.curve cimport (
    Piece,
    allocate_table,
    basis_area,
    basis_pieces,
    partial_area,
    tabulate,
)
from epibnp._kernels.curve_prior cimport Edit
from epibnp._kernels.likelihood cimport Quadratic
from epibnp._kernels.memory cimport take, take_doubles
from epibnp._kernels.response cimport allocate_response, respond, set_response_rate
from epibnp._kernels.rows cimport ROW_PADDING
from epibnp._kernels.survivors cimport log_removal_rate_sum


cdef void allocate_collapsed(
    Collapsed* self, Arena* arena, const Rows* rows, int max_knots, const VectorLoops* loops
) noexcept nogil:
    cdef Py_ssize_t size = rows.capacity + ROW_PADDING
    self.base.prepare = prepare
    self.base.log_ratio = log_ratio
    self.base.commit = commit
    self.base.expand = expand
    self.loops = loops
    self.rows = rows
    allocate_response(&self.response, arena, rows, loops)
    allocate_response(&self.trial_response, arena, rows, loops)
    allocate_table(&self.table, arena, max_knots)
    self.buffers = max_knots + 1 + MAX_REFIT
    self.columns = <Column*> take(arena, max_knots + 1, sizeof(Column))
    self.storage = take_doubles(arena, self.buffers * size)
    self.unused = <double**> take(arena, self.buffers, sizeof(double*))
    self.expected = take_doubles(arena, size)
    self.rest = take_doubles(arena, size)
    self.trial = take_doubles(arena, size)
    self.information = take_doubles(arena, size)
    self.target = take_doubles(arena, size)
    self.scratch = take_doubles(arena, size)


cdef bint attach_rows(Collapsed* self, const Curve* curve, double rate) noexcept nogil:
    cdef Py_ssize_t stride = self.rows.padded + 4
    cdef int j
    set_response_rate(&self.response, rate)
    evaluate(self, &self.response, curve, self.expected)
    for j in range(curve.knots + 1):
        self.columns[j] = Column(self.storage + j * stride, -1, -1)
    self.unused_count = self.buffers - curve.knots - 1
    for j in range(self.unused_count):
        self.unused[j] = self.storage + (self.buffers - 1 - j) * stride
    for j in range(self.rows.count):
        if not 0 < self.expected[j] < INFINITY:
            return False
    return True


cdef void evaluate(
    Collapsed* self, Response* response, const Curve* curve, double* values
) noexcept nogil:
    cdef Column whole = Column(self.scratch, 0, 0)
    tabulate(&self.table, curve)
    respond(response, self.table.pieces, self.table.count, &whole)
    memcpy(values, self.rows.offset, self.rows.padded * sizeof(double))
    self.loops.add_column(values, &whole, 1)


cdef double try_rate(
    Collapsed* self, const Curve* current, const Curve* proposed, double rate
) noexcept nogil:
    set_response_rate(&self.trial_response, rate)
    evaluate(self, &self.trial_response, proposed, self.trial)
    return (
        self.loops.log_ratio_sum(self.rows.weight, self.trial, self.expected, 0, self.rows.padded)
        + partial_area(current, 0, current.knots + 1)
        - partial_area(proposed, 0, proposed.knots + 1)
    )


cdef void commit_rate(Collapsed* self, const Curve* proposed) noexcept nogil:
    cdef int j
    self.response, self.trial_response = self.trial_response, self.response
    self.expected, self.trial = self.trial, self.expected
    for j in range(proposed.knots + 1):
        self.columns[j].begin = -1


cdef double grouping_error(Collapsed* self, const Curve* curve) noexcept nogil:
    cdef const Rows* rows = self.rows
    cdef double rate = self.response.rate
    tabulate(&self.table, curve)
    return (
        log_removal_rate_sum(&self.table, rate, rows.grouped, NULL, rows.grouped_count, self.loops)
        - log_removal_rate_sum(
            &self.table, rate, rows.node_time, rows.node_weight, rows.node_count, self.loops
        )
    )


cdef inline void fill_column(
    Collapsed* self, const Curve* curve, int j, Column* column
) noexcept nogil:
    cdef Piece pieces[3]
    cdef int count = basis_pieces(curve, j, pieces)
    respond(&self.response, pieces, count, column)


cdef inline void widen(Collapsed* self, const Column* column) noexcept nogil:
    self.begin = min(self.begin, column.begin)
    self.end = max(self.end, column.end)


cdef void prepare(
    Likelihood* base, const Curve* current, const Curve* proposed, const Edit* edit
) noexcept nogil:
    cdef Collapsed* self = <Collapsed*> base
    cdef Column* outgoing = self.columns + edit.first
    cdef int j
    self.begin = self.rows.padded
    self.end = 0
    for j in range(edit.removed):
        if outgoing[j].begin < 0:
            fill_column(self, current, edit.first + j, &outgoing[j])
        widen(self, &outgoing[j])
    for j in range(edit.added):
        if j < edit.same_before:
            self.incoming[j] = outgoing[j]
        elif j >= edit.added - edit.same_after:
            self.incoming[j] = outgoing[j + edit.removed - edit.added]
        else:
            self.incoming[j].values = self.unused[self.unused_count - 1 - (j - edit.same_before)]
            fill_column(self, proposed, edit.first + j, &self.incoming[j])
            widen(self, &self.incoming[j])
    copy_changed(self, self.rest, self.expected)
    for j in range(edit.removed):
        self.loops.add_column(self.rest, &outgoing[j], -current.coefficients[edit.first + j])


cdef inline void copy_changed(
    const Collapsed* self, double* to, const double* source
) noexcept nogil:
    memcpy(to + self.begin, source + self.begin, (self.end - self.begin) * sizeof(double))


cdef double log_ratio(
    Likelihood* base, const Curve* current, const Curve* proposed, const Edit* edit
) noexcept nogil:
    cdef Collapsed* self = <Collapsed*> base
    cdef int j
    copy_changed(self, self.trial, self.rest)
    for j in range(edit.added):
        self.loops.add_column(self.trial, &self.incoming[j], proposed.coefficients[edit.first + j])
    return (
        self.loops.log_ratio_sum(self.rows.weight, self.trial, self.expected, self.begin, self.end)
        + partial_area(current, edit.first, edit.removed)
        - partial_area(proposed, edit.first, edit.added)
    )


cdef void commit(Likelihood* base, const Curve* current, const Edit* edit) noexcept nogil:
    cdef Collapsed* self = <Collapsed*> base
    cdef Column* window = self.columns + edit.first
    cdef int j, later = current.knots + 1 - edit.first - edit.removed
    copy_changed(self, self.expected, self.trial)
    self.unused_count -= edit.added - edit.same_before - edit.same_after
    for j in range(edit.same_before, edit.removed - edit.same_after):
        self.unused[self.unused_count] = window[j].values
        self.unused_count += 1
    memmove(window + edit.added, window + edit.removed, later * sizeof(Column))
    memcpy(window, self.incoming, edit.added * sizeof(Column))


cdef void expand(
    Likelihood* base, const Curve* curve, const Edit* edit, bint reverse, Quadratic* quadratic
) noexcept nogil:
    """One step of Fisher scoring: the true gradient, with the expected information."""
    cdef Collapsed* self = <Collapsed*> base
    cdef const Rows* rows = self.rows
    cdef int j
    quadratic.size = edit.removed if reverse else edit.added
    self.loops.score(
        self.information, self.target, rows.weight, rows.exposure, rows.observed,
        self.trial if reverse else self.expected, self.rest, self.begin, self.end,
    )
    self.loops.normal_equations(
        quadratic.precision, MAX_REFIT, quadratic.right,
        self.columns + edit.first if reverse else &self.incoming[0], quadratic.size,
        self.information, self.target, self.scratch,
    )
    for j in range(quadratic.size):
        quadratic.right[j] -= basis_area(curve, edit.first + j)
