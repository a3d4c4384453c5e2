"""Warp the infection times to suit an edit of beta, and weigh the result exactly."""

from libc.math cimport INFINITY, NAN, log
from libc.string cimport memcpy

from epibnp._kernels.curve cimport Piece, is_empty_end, piece_area, piece_of, value_along
from epibnp._kernels.memory cimport take_doubles, take_ints
from epibnp._kernels.rng cimport below
from epibnp._kernels.search cimport count_below
from epibnp._outbreak.kernels.augmented cimport allocate_augmented
from epibnp._outbreak.kernels.period cimport period_density

from .timeline cimport INFECTION

cdef enum:
    CASES_PER_SEGMENT = 20  # of the warp
    LEAST_SEGMENTS = 4
    MOST_NEWTON_STEPS = 60

# How far a walk along a curve, by equal areas, has got.
cdef struct Walk:
    const Curve* curve
    int interval  # the one that it is in
    int last  # the last that it may enter
    Piece piece  # the curve there
    double left  # the area from the start of that piece to where the walk stands
    double along  # the same place, as a share of the piece's width


cdef void allocate_carried(
    Carried* self, Arena* arena, const Timeline* timeline, const Period* period, int max_knots,
    const VectorLoops* loops,
) noexcept nogil:
    allocate_augmented(&self.augmented, arena, max_knots + 2, loops)
    self.inherited = self.augmented.base
    self.augmented.base.prepare = prepare
    self.augmented.base.log_ratio = log_ratio
    self.augmented.base.commit = commit
    self.mixing, self.period, self.size = timeline.mixing, period, timeline.size
    self.unlabelled = period.law == NULL and self.mixing.infectious_after == 0
    self.infections = take_doubles(arena, self.size + 1)
    self.trial = take_doubles(arena, self.size + 1)
    self.recorded = take_doubles(arena, self.size)
    self.removals = take_doubles(arena, self.size + 1)
    self.infected_cases = take_ints(arena, self.size + 1)
    self.removed_cases = take_ints(arena, self.size + 1)


cdef void pick_up(Carried* self, const Timeline* timeline, const Curve* curve) noexcept nogil:
    cdef int k, infected = 0, removed = 0
    for k in range(timeline.count):
        self.infections[infected] = self.removals[removed] = timeline.times[k]
        self.infected_cases[infected] = self.removed_cases[removed] = timeline.events[k].case
        infected += timeline.events[k].kind == INFECTION
        removed = k + 1 - infected
    self.removals[self.size] = INFINITY
    for k in range(self.size):
        self.recorded[k] = timeline.courses[self.infected_cases[k]].recorded
    weigh(self, curve, 0, curve.knots + 1, self.infections, 1, self.size, self.augmented.log_rates)


cdef bint put_down(Carried* self, Timeline* timeline, Rng* rng) noexcept nogil:
    cdef double* waiting = self.trial  # the infection times that no removal has yet claimed
    cdef int k, chosen, case, count = 0, infected = 0
    cdef double time
    for k in range(self.size):
        case, time = self.infected_cases[k], self.infections[k]
        if self.unlabelled:
            # The period has no memory, so each infective is as likely to be the next removed.
            while infected < self.size and self.infections[infected] < self.removals[k]:
                waiting[count] = self.infections[infected]
                count += 1
                infected += 1
            if count == 0:
                return False
            chosen = below(rng, count)
            case, time = self.removed_cases[k], waiting[chosen]
            count -= 1
            waiting[chosen] = waiting[count]
        timeline.courses[case].infected = timeline.courses[case].infectious = time
    return True


cdef double weigh(
    const Carried* self, const Curve* curve, int first, int count, double* times, int begin,
    int end, double* terms,
) noexcept nogil:
    """Write the log density on each of `count` intervals, which hold times[begin:end]; sum it."""
    cdef int j, stop, removed = count_below(self.removals, self.size, curve.edges[first])
    cdef double total = 0
    cdef Piece piece
    for j in range(count):
        terms[j] = 0
        if is_empty_end(curve, first + j):
            continue
        piece = piece_of(curve, first + j)
        stop = end if j + 1 == count else begin + count_below(times + begin, end - begin, piece.end)
        terms[j] = log_events(self, &piece, times, begin, stop, &removed)
        if curve.spline:
            terms[j] += self.augmented.loops.log_bernstein_sum(
                times + begin, stop - begin,
                piece.start, piece.end, piece.left, piece.middle, piece.right,
            )
        else:
            terms[j] += (stop - begin) * log(piece.middle)
        terms[j] += log_periods(self, times, begin, stop)
        total += terms[j]
        begin = stop
    return total


cdef double log_events(
    const Carried* self, const Piece* piece, double* times, int begin, int end, int* removed
) noexcept nogil:
    """Merge a piece's infections and removals, for the terms in which Y appears.

    Those are log Y at each infection, and at each removal too if the labels are summed over, less
    the integral of beta X Y. `removed` counts the removals before the piece, and is moved past it.
    """
    cdef const double* removals = self.removals
    cdef Py_ssize_t i = begin, r = removed[0], infection
    cdef Py_ssize_t last = self.size if piece.end >= self.mixing.end else (
        r + count_below(removals + r, self.size - r, piece.end)
    )
    cdef double inverse = 1 / (piece.end - piece.start), rise = piece.middle - piece.left
    cdef double linear = rise * inverse
    cdef double square = (piece.right - piece.middle - rise) * inverse * inverse / 3
    cdef double total = 0, escape = 0, product = 1, before = 0, after, length, infectious
    cdef double population = self.mixing.population, kept = times[end]
    cdef double counted[2]
    counted[0], counted[1] = self.unlabelled, 1
    times[end] = INFINITY  # so that the merge needs no test for the end of either list
    for _ in range(end - begin + last - r):
        infection = times[i] <= removals[r]
        length = min(times[i], removals[r]) - piece.start
        after = length * (piece.left + length * (linear + length * square))
        infectious = i - r
        escape += (after - before) * ((population - i) * infectious)
        before = after
        product *= 1 + counted[infection] * (infectious - 1)
        if not 0 < product < 1e200:
            total += log(product)
            product = 1
        i += infection
        r += 1 - infection
    times[end] = kept
    removed[0] = <int> r
    escape += (piece_area(piece) - before) * ((population - i) * (i - r))
    return total + log(product) - escape


cdef double log_periods(
    const Carried* self, const double* times, int begin, int end
) noexcept nogil:
    """Return the log density of these infections' periods, up to a constant."""
    cdef double total = 0, product = 1
    cdef int i
    if self.unlabelled:
        for i in range(begin, end):
            total += times[i]
        return self.period.rate * total
    for i in range(begin, end):
        if not times[i] < self.recorded[i]:
            return NAN
        product *= period_density(self.period, self.recorded[i] - times[i])
        if not 1e-100 < product < 1e100:
            total += log(product)
            product = 1
    return total + log(product)


cdef double start_walk(Walk* walk, const Curve* curve, int first, int count) noexcept nogil:
    """Stand at the start of `count` intervals, and return the curve's area over them."""
    cdef double area = 0
    cdef int j
    walk.curve = curve
    walk.interval = max(first, curve.free_ends)
    walk.last = min(first + count - 1, curve.knots - curve.free_ends)
    walk.left = walk.along = 0
    for j in range(walk.last, walk.interval - 1, -1):
        walk.piece = piece_of(curve, j)
        area += piece_area(&walk.piece)
    return area


cdef double walk_on(Walk* walk, double area) noexcept nogil:
    """Go on until the curve has had this much more area, and return the time.

    The result depends on the curve and the steps alone, so the edit back finds the very same times
    and they need not be exact.
    """
    cdef Piece* piece = &walk.piece
    cdef double low, high = 1, u, excess, step
    walk.left += area
    while walk.interval < walk.last and walk.left >= piece_area(piece):
        walk.left -= piece_area(piece)
        walk.interval += 1
        walk.piece = piece_of(walk.curve, walk.interval)
        walk.along = 0
    cdef double wanted = walk.left / (piece.end - piece.start), rise = piece.middle - piece.left
    cdef double bend = (piece.right - piece.middle - rise) * (1.0 / 3)
    low = u = walk.along
    for _ in range(MOST_NEWTON_STEPS):
        excess = u * (piece.left + u * (rise + u * bend)) - wanted
        if excess > 0:
            high = u
        else:
            low = u
        step = excess / value_along(piece, u)
        u = u - step if low <= u - step <= high else 0.5 * (low + high)
        if abs(step) <= 0.1 * (u - walk.along):
            break
    walk.along = u
    return piece.start + u * (piece.end - piece.start)


cdef double warp(Carried* self) noexcept nogil:
    """Write the prepared proposal's infection times, and return the map's log Jacobian."""
    cdef const Augmented* span = &self.augmented
    cdef Walk old, new
    cdef int s, i = self.begin, passed
    cdef int segments = LEAST_SEGMENTS + (self.end - self.begin) // CASES_PER_SEGMENT
    cdef double old_step = start_walk(&old, self.current, span.first_changed, span.removed)
    cdef double new_step = start_walk(&new, self.proposed, span.first_changed, span.added)
    cdef double finish = self.current.edges[span.first_changed + span.removed]
    cdef double old_start = old.piece.start, new_start = old_start, old_end, new_end, slope
    cdef double log_jacobian = 0
    old_step /= segments
    new_step /= segments
    for s in range(segments):
        old_end = walk_on(&old, old_step) if s + 1 < segments else finish
        new_end = walk_on(&new, new_step) if s + 1 < segments else finish
        if not (old_start < old_end <= finish and new_start < new_end <= finish):
            return NAN
        slope = (new_end - new_start) / (old_end - old_start)
        passed = i
        while i < self.end and self.infections[i] < old_end:
            self.trial[i] = new_start + slope * (self.infections[i] - old_start)
            i += 1
        log_jacobian += (i - passed) * log(slope)
        old_start, new_start = old_end, new_end
    if i > self.begin and not self.infections[0] < self.trial[self.begin] <= self.trial[i - 1] < (
        finish
    ):
        return NAN
    return 0 if self.drop_jacobian else log_jacobian


cdef void prepare(
    Likelihood* base, const Curve* current, const Curve* proposed, const Edit* edit
) noexcept nogil:
    """Find the intervals on which beta changes, and the infections in them."""
    cdef Carried* self = <Carried*> base
    cdef const double* edges
    self.inherited.prepare(base, current, proposed, edit)
    self.current, self.proposed = current, proposed
    edges = current.edges + self.augmented.first_changed
    self.begin = 1 + count_below(self.infections + 1, self.size - 1, edges[0])
    self.end = 1 + count_below(self.infections + 1, self.size - 1, edges[self.augmented.removed])


cdef double log_ratio(
    Likelihood* base, const Curve* current, const Curve* proposed, const Edit* edit
) noexcept nogil:
    """Carry the infections, and return the log ratio of the densities times the Jacobian."""
    cdef Carried* self = <Carried*> base
    cdef Augmented* cache = &self.augmented
    cdef double ratio = warp(self)
    cdef int j
    if ratio != ratio:
        return NAN
    for j in range(cache.removed):
        ratio -= cache.log_rates[cache.first_changed + j]
    return ratio + weigh(
        self, proposed, cache.first_changed, cache.added, self.trial, self.begin, self.end,
        cache.proposed_log_rates,
    )


cdef void commit(Likelihood* base, const Curve* current, const Edit* edit) noexcept nogil:
    """Keep the proposal's terms and its infection times."""
    cdef Carried* self = <Carried*> base
    self.inherited.commit(base, current, edit)
    memcpy(
        self.infections + self.begin, self.trial + self.begin,
        (self.end - self.begin) * sizeof(double),
    )
