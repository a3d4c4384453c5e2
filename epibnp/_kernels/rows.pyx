"""Lay out exact times or counts as rows."""

from libc.math cimport sqrt

from epibnp._kernels.memory cimport take, take_doubles, take_ints
from epibnp._kernels.witnesses cimport IS_WITNESS, NO_FLOOR

cdef enum:
    MOST_CACHED_VALUES = 1 << 24  # rows times basis functions
    # A row's tag is PLAIN, 2 * anchor for an anchor, or 2 * anchor + 1 for a case above it.
    PLAIN = -1


cdef void allocate_rows(
    Rows* self, Arena* arena, const History* history, int max_knots
) noexcept nogil:
    cdef int size
    self.counted = history.intervals > 0
    self.capacity = min(history.size + history.intervals, MOST_CACHED_VALUES // (max_knots + 16))
    size = self.capacity + ROW_PADDING
    self.time = take_doubles(arena, size)
    self.weight = take_doubles(arena, size)
    self.offset = take_doubles(arena, size)
    self.exposure = take_doubles(arena, size)
    self.observed = take_doubles(arena, size)
    self.tag = take_ints(arena, size)
    self.anchor_row = take_ints(arena, size)
    self.first_exclusion = take_ints(arena, size)
    self.exclusions = <Exclusion*> take(arena, 3 * size, sizeof(Exclusion))
    self.grouped = take_doubles(arena, 0 if self.counted else history.size)
    self.node_time = take_doubles(arena, size)
    self.node_weight = take_doubles(arena, size)


cdef bint build_rows(
    Rows* self, const History* history, const Witnesses* witnesses, double group_width
) noexcept nogil:
    cdef int g
    self.count = self.exclusion_count = self.grouped_count = self.node_count = 0
    self.anchors = witnesses.end - witnesses.begin - 1
    self.anchor_time = witnesses.infection + witnesses.begin + 1
    if self.anchors > self.capacity:
        return False
    for g in range(self.anchors):
        self.first_exclusion[g] = -1
    if self.counted:
        add_intervals(self, history, witnesses)
    else:
        add_exact_times(self, history, witnesses, group_width)
    if self.count > self.capacity:
        return False
    self.points = self.count + self.counted
    self.padded = (self.count + 3) & ~3
    for g in range(self.count, self.padded):
        self.weight[g] = self.exposure[g] = self.observed[g] = 0
        self.tag[g] = PLAIN
    for g in range(self.padded):
        self.offset[g] = 0.5 if self.weight[g] == 0 else 0
        if self.tag[g] == PLAIN:
            self.observed[g] = 0
        else:
            self.observed[g] = 1
            if self.tag[g] & 1:
                exclude(self, g, self.tag[g] >> 1, self.time[g], self.time[g])
            else:
                self.anchor_row[self.tag[g] >> 1] = g
    return True


cdef void add_row(Rows* self, double time, double weight, double exposure, int tag) noexcept nogil:
    """Insert in order of time. Past the capacity, only note the overflow."""
    cdef int g = self.count
    if g > self.capacity:
        return
    self.count += 1
    while g > 0 and self.time[g - 1] > time:
        self.time[g] = self.time[g - 1]
        self.weight[g] = self.weight[g - 1]
        self.exposure[g] = self.exposure[g - 1]
        self.tag[g] = self.tag[g - 1]
        g -= 1
    self.time[g] = time
    self.weight[g] = weight
    self.exposure[g] = exposure
    self.tag[g] = tag


cdef void exclude(Rows* self, int row, int anchor, double start, double end) noexcept nogil:
    self.exclusions[self.exclusion_count] = Exclusion(
        row, self.first_exclusion[anchor], start - self.anchor_time[anchor], end - start
    )
    self.first_exclusion[anchor] = self.exclusion_count
    self.exclusion_count += 1


cdef void add_intervals(Rows* self, const History* history, const Witnesses* witnesses) noexcept nogil:
    cdef const double* stretch_start = witnesses.stretch_start
    cdef double start, end, last_removal = history.removal[history.size - 1]
    cdef int i, j, others, s = 0, anchor = 0
    for j in range(history.intervals):
        start = history.edges[j]
        end = min(history.edges[j + 1], last_removal)
        while anchor < self.anchors and self.anchor_time[anchor] < history.edges[j + 1]:
            add_row(self, start, 1, 0, 2 * anchor)
            anchor += 1
        others = 0
        for i in range(history.offsets[j], history.offsets[j + 1]):
            others += witnesses.role[i] != IS_WITNESS
        add_row(self, start, others, 1, PLAIN)
        if self.count > self.capacity:
            return
        while True:
            if others > 0 and witnesses.stretch_floor[s] != NO_FLOOR:
                exclude(
                    self, self.count - 1, witnesses.stretch_floor[s] - witnesses.begin - 1,
                    max(start, stretch_start[s]), min(end, stretch_start[s + 1]),
                )
            if s + 1 == witnesses.stretches or stretch_start[s + 1] > end:
                break
            s += 1
    self.time[self.count] = last_removal


cdef void add_exact_times(
    Rows* self, const History* history, const Witnesses* witnesses, double group_width
) noexcept nogil:
    cdef const double* removal = history.removal
    cdef int i = 0, anchor = 0, role, size
    cdef double opened, before
    cdef double* group
    while i < history.size and self.count <= self.capacity:
        opened = removal[i]
        before = 0.5 * (removal[max(i - 1, 0)] + opened)
        group = self.grouped + self.grouped_count
        size = 0
        while i < history.size and removal[i] - opened <= group_width:
            role = witnesses.role[i]
            if role == NO_FLOOR:
                group[size] = removal[i]
                size += 1
            elif role != IS_WITNESS:
                add_row(self, removal[i], 1, 0, 2 * (role - witnesses.begin - 1) + 1)
            i += 1
        add_group(
            self, group, size, 0.5 * (removal[i - 1] + removal[min(i, history.size - 1)]) - before
        )
        while anchor < self.anchors and self.anchor_time[anchor] <= removal[i - 1]:
            add_row(self, self.anchor_time[anchor], 1, 0, 2 * anchor)
            anchor += 1


cdef void add_group(Rows* self, const double* times, int size, double exposure) noexcept nogil:
    """Stand two weighted nodes in for a group, matching its size and first three moments.

    This is Gauss quadrature on the group's own times, so the error is of fourth order in the
    width wherever the removal rate is smooth.
    """
    cdef double mean = 0, variance = 0, third = 0, u, skew, spread, share
    cdef int i
    if size <= 2:
        for i in range(size):
            add_row(self, times[i], 1, exposure / size, PLAIN)
        return
    if times[0] == times[size - 1]:
        add_row(self, times[0], size, exposure, PLAIN)
        return
    # In units of the group's width, and about its middle case, so that nothing cancels.
    cdef double centre = times[size // 2], width = times[size - 1] - times[0], unit = 1 / width
    for i in range(size):
        u = (times[i] - centre) * unit
        mean += u
        variance += u * u
        third += u * u * u
    mean /= size
    variance = variance / size - mean * mean
    skew = (third / size - mean * (3 * variance + mean * mean)) / (2 * variance)
    spread = sqrt(skew * skew + variance)
    self.grouped_count += size
    for i in range(-1, 2, 2):
        share = 0.5 * (1 - i * skew / spread)
        u = centre + width * (mean + skew + i * spread)
        self.node_time[self.node_count] = min(max(u, times[0]), times[size - 1])
        self.node_weight[self.node_count] = size * share
        add_row(self, self.node_time[self.node_count], size * share, exposure * share, PLAIN)
        self.node_count += 1
