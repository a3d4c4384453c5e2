"""A case infected at t and removed at x has density h(t) f(x - t), above its floor.

Cases removed at about the same time share an envelope: the period's range is cut into bands of
known probability, and h is bounded over the infection times that each band can lead to.
"""

from libc.math cimport INFINITY, log

from epibnp._kernels.curve cimport highest_rate, tabulated_rate
from epibnp._kernels.history cimport sort_removals
from epibnp._kernels.period cimport draw_period
from epibnp._kernels.rng cimport uniform
from epibnp._kernels.search cimport count_below
from epibnp._kernels.survivors cimport removal_mass
from epibnp._kernels.witnesses cimport IS_WITNESS, NO_FLOOR

cdef enum:
    BANDS = 8
    MOST_SHARING = 512

# Band b holds the periods whose survival probability is between entries b and b + 1.
cdef double[BANDS + 1] SURVIVAL = [1, 0.65, 0.36, 0.16, 0.05, 0.01, 5e-4, 1e-6, 0]
cdef double[BANDS + 1] MEAN_PERIODS = [
    0, -log(0.65), -log(0.36), -log(0.16), -log(0.05), -log(0.01), -log(5e-4), -log(1e-6), INFINITY
]

cdef struct Envelope:
    double ceiling[BANDS]
    double below[BANDS + 1]  # the mass of the bands before


cdef void impute(const Imputer* self) noexcept nogil:
    if self.history.intervals:
        impute_counted(self)
    else:
        impute_exact(self)


cdef void build_envelope(
    const Imputer* self, Envelope* envelope, double earliest, double latest
) noexcept nogil:
    """For removals between `earliest` and `latest`."""
    cdef double start = self.table.pieces[0].start, mean = 1 / self.period.rate, high
    cdef int b
    envelope.below[0] = 0
    for b in range(BANDS):
        high = latest - MEAN_PERIODS[b] * mean
        envelope.ceiling[b] = 0 if high < start else highest_rate(
            self.table, max(start, earliest - MEAN_PERIODS[b + 1] * mean), high
        )
        envelope.below[b + 1] = (
            envelope.below[b] + envelope.ceiling[b] * (SURVIVAL[b] - SURVIVAL[b + 1])
        )


cdef inline double try_infection(
    const Imputer* self, const Envelope* envelope, double removal, double floor
) noexcept nogil:
    """One round of rejection sampling: an infection time, or infinity."""
    cdef double mass = uniform(self.rng) * envelope.below[BANDS], time
    cdef int b, band = 0
    for b in range(1, BANDS):
        band += envelope.below[b] < mass
    time = removal + log(
        SURVIVAL[band] - (mass - envelope.below[band]) / envelope.ceiling[band]
    ) / self.period.rate
    if floor < time < removal and (
        uniform(self.rng) * envelope.ceiling[band] < tabulated_rate(self.table, time)
    ):
        return time
    return INFINITY


cdef double invert(const Imputer* self, double floor, double start, double end) noexcept nogil:
    """An infection time above `floor`, for a removal in [start, end], by bisection."""
    cdef double low = floor, high = end, middle, rate = self.period.rate
    cdef double mass = uniform(self.rng) * removal_mass(self.table, rate, floor, start, end)
    for _ in range(64):
        middle = 0.5 * (low + high)
        if not low < middle < high:
            break
        if removal_mass(self.table, rate, middle, start, end) > mass:
            low = middle
        else:
            high = middle
    return low if low > floor else high


cdef inline double floor_time(const Imputer* self, int floor) noexcept nogil:
    return self.table.pieces[0].start if floor == NO_FLOOR else self.witnesses.infection[floor]


cdef void impute_exact(const Imputer* self) noexcept nogil:
    cdef History* history = self.history
    cdef const double* removal = history.removal
    cdef const int* role = self.witnesses.role
    cdef Envelope envelope
    cdef int i, tries, end = 0
    cdef double floor, time
    for i in range(history.size):
        if role[i] == IS_WITNESS:
            continue
        if i >= end:
            end = i + 1 + count_below(
                removal + i + 1,
                min(history.size - i - 1, MOST_SHARING),
                removal[i] + 0.5 / self.period.rate,
            )
            build_envelope(self, &envelope, removal[i], removal[end - 1])
        floor = floor_time(self, role[i])
        time = INFINITY
        tries = self.patience
        while time == INFINITY and tries > 0:
            time = try_infection(self, &envelope, removal[i], floor)
            tries -= 1
        if time == INFINITY:
            time = invert(self, floor, removal[i], removal[i])
        history.infection[i] = time


cdef void impute_counted(const Imputer* self) noexcept nogil:
    cdef History* history = self.history
    cdef const Witnesses* witnesses = self.witnesses
    cdef Envelope envelope
    cdef double start, end, time, removal, last_removal = history.removal[history.size - 1]
    cdef int i, j, s, tries, first, last
    cdef bint ready
    for j in range(history.intervals):
        start = history.edges[j]
        end = min(history.edges[j + 1], last_removal)
        ready = False
        for i in range(history.offsets[j], history.offsets[j + 1]):
            if witnesses.role[i] == IS_WITNESS:
                continue
            if not ready:
                build_envelope(self, &envelope, start, end)
                first = count_below(witnesses.stretch_start + 1, witnesses.stretches - 1, start)
                last = count_below(witnesses.stretch_start + 1, witnesses.stretches - 1, end)
                ready = True
            time = INFINITY
            tries = self.patience
            while time == INFINITY and tries > 0:
                removal = start + uniform(self.rng) * (end - start)
                s = first + count_below(witnesses.stretch_start + first + 1, last - first, removal)
                time = try_infection(
                    self, &envelope, removal, floor_time(self, witnesses.stretch_floor[s])
                )
                tries -= 1
            if time == INFINITY:
                invert_counted(self, first, last, start, end, &time, &removal)
            history.infection[i] = time
            history.removal[i] = removal
    sort_removals(history)


cdef void invert_counted(
    const Imputer* self, int first, int last, double start, double end,
    double* infection, double* removal
) noexcept nogil:
    """Pick one of stretches [first, last] by its mass, then the infection, then the removal."""
    cdef const Witnesses* witnesses = self.witnesses
    cdef double total = 0, mass, low, high, floor
    cdef double chosen_low = start, chosen_high = end, chosen_floor = floor_time(self, NO_FLOOR)
    cdef int s
    for s in range(first, last + 1):
        low = max(start, witnesses.stretch_start[s])
        high = min(end, witnesses.stretch_start[s + 1])
        floor = floor_time(self, witnesses.stretch_floor[s])
        if low < high:
            mass = removal_mass(self.table, self.period.rate, floor, low, high)
            total += mass
            if uniform(self.rng) * total < mass:
                chosen_low, chosen_high, chosen_floor = low, high, floor
    infection[0] = invert(self, chosen_floor, chosen_low, chosen_high)
    low = max(chosen_low, infection[0])
    removal[0] = min(low + draw_period(self.period, self.rng, 0, chosen_high - low), chosen_high)
