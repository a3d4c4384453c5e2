"""The likelihood of counts, and the updates of their noise."""

from libc.math cimport NAN, ceil, exp, floor, lgamma, sqrt

from epibnp._kernels.memory cimport take_doubles, take_ints
from epibnp._kernels.metropolis cimport NOISE, WEEKDAY, accept, impossible
from epibnp._kernels.rng cimport below, normal, uniform

# Below this the noise is Poisson for any count we take, and lgamma(size) loses its precision.
cdef double LEAST_DISPERSION = 1e-5


cdef void allocate_counts(Counts* counts, Arena* arena) noexcept nogil:
    counts.lower = take_doubles(arena, counts.rows)
    counts.upper = take_doubles(arena, counts.rows)
    counts.count = take_doubles(arena, counts.rows)
    counts.completeness = take_doubles(arena, counts.rows)
    counts.day_shares = take_doubles(arena, <Py_ssize_t> counts.rows * WEEK)
    counts.delay.excess = take_doubles(arena, counts.delay.size)
    counts.weights = take_doubles(arena, <Py_ssize_t> counts.rows * counts.width)
    counts.first = take_ints(arena, counts.rows)
    counts.length = take_ints(arena, counts.rows)
    counts.rows_before = take_ints(arena, counts.cells + 1)
    counts.rows_begun = take_ints(arena, counts.cells + 1)
    counts.factor = take_doubles(arena, counts.rows)
    counts.arrivals = take_doubles(arena, counts.rows)


cdef inline double excess_over(const Delay* delay, double time) noexcept nogil:
    """E max(D - time, 0), which is the integral of the survival function from `time` on."""
    cdef double place = time / (delay.step * delay.scale)
    if not place < delay.size - 1:
        return 0
    if place <= 0:
        return delay.scale * delay.excess[0] - time
    cdef int j = <int> place
    return delay.scale * (delay.excess[j] + (place - j) * (delay.excess[j + 1] - delay.excess[j]))


cdef inline double later_arrivals(const Counts* counts, int i, int cell) noexcept nogil:
    """What row i would expect from one infection in every cell before `cell`."""
    return (
        excess_over(&counts.delay, counts.lower[i] - cell)
        - excess_over(&counts.delay, counts.upper[i] - cell)
    )


cdef inline int clamped(double value, int least, int most) noexcept nogil:
    return <int> min(value, most) if value > least else least


cdef void weigh_cells(Counts* counts) noexcept nogil:
    cdef double reach = (counts.delay.size - 1) * counts.delay.step * counts.delay.scale
    cdef double before, after
    cdef double* weights
    cdef int i, j, end, ended = 0, begun = 0
    for i in range(counts.rows):
        end = clamped(ceil(counts.upper[i]), 0, counts.cells)
        counts.first[i] = clamped(floor(counts.lower[i] - reach), max(end - counts.width, 0), end)
        counts.length[i] = end - counts.first[i]
        weights = counts.weights + <Py_ssize_t> i * counts.width
        before = later_arrivals(counts, i, counts.first[i])
        for j in range(counts.length[i]):
            after = later_arrivals(counts, i, counts.first[i] + j + 1)
            weights[j] = after - before if after - before > 1e-12 else 0
            before = after
    for j in range(counts.cells + 1):
        while ended < counts.rows and counts.first[ended] + counts.length[ended] <= j:
            ended += 1
        while begun < counts.rows and counts.first[begun] < j:
            begun += 1
        counts.rows_before[j] = ended
        counts.rows_begun[j] = begun


cdef void set_factors(Counts* counts) noexcept nogil:
    cdef int i
    for i in range(counts.rows):
        counts.factor[i] = counts.completeness[i]
        if counts.weekday_firmness > 0:
            counts.factor[i] *= dot(counts.day_shares + i * WEEK, counts.weekday, WEEK)


cdef void find_arrivals(Counts* counts, const double* infections) noexcept nogil:
    cdef int i
    for i in range(counts.rows):
        counts.arrivals[i] = arrivals_in(counts, infections, i)


cdef double log_likelihood(
    const Counts* counts, const double* infections, int begin, int end
) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(counts.rows_before[begin], counts.rows_begun[end]):
        total += row_log_likelihood(
            counts, i, counts.factor[i] * arrivals_in(counts, infections, i)
        )
    return total


cdef double log_dispersion_density(const Counts* counts) noexcept nogil:
    """Of the log of the dispersion, given everything else."""
    cdef double size = 1 / (counts.dispersion * counts.dispersion)
    cdef double log_size = log(size), normaliser = lgamma(size)
    cdef double total = log(counts.dispersion) - counts.dispersion / counts.mean_dispersion
    cdef int i
    for i in range(counts.rows):
        total += row_log_likelihood(counts, i, counts.factor[i] * counts.arrivals[i])
        if counts.count[i] > 0:
            total += lgamma(counts.count[i] + size) - normaliser - counts.count[i] * log_size
    return total


cdef void update_dispersion(Counts* counts, Rng* rng, Tally* tally) noexcept nogil:
    """The short step suits clear overdispersion, and the long one counts that may be Poisson."""
    cdef double kept, proposed, density = log_dispersion_density(counts)
    cdef int attempt
    for attempt in range(6):
        kept = counts.dispersion
        counts.dispersion *= exp(normal(rng) * (1.5 if attempt % 2 else 2 / sqrt(counts.rows)))
        proposed = log_dispersion_density(counts) if counts.dispersion > LEAST_DISPERSION else NAN
        if accept(rng, tally, NOISE, proposed - density):
            density = proposed
        else:
            counts.dispersion = kept


cdef void trade_weekdays(Counts* counts, int gainer, Rng* rng, Tally* tally) noexcept nogil:
    """Move some of one day's factor to another, by a step that suits what the rows can tell."""
    cdef int i, loser = (gainer + 1 + below(rng, WEEK - 1)) % WEEK
    cdef double* factors = counts.weekday
    cdef double lean, step, ratio, mean, information = 2 * counts.weekday_firmness
    for i in range(counts.rows):
        lean = counts.day_shares[i * WEEK + gainer] - counts.day_shares[i * WEEK + loser]
        if lean != 0:
            mean = counts.completeness[i] * counts.arrivals[i]
            information += lean * lean * mean * damping(counts, mean)
    step = 2 * normal(rng) / sqrt(information)
    if not -factors[gainer] < step < factors[loser]:
        impossible(tally, WEEKDAY)
        return
    ratio = (counts.weekday_firmness - 1) * log(
        (1 + step / factors[gainer]) * (1 - step / factors[loser])
    )
    for i in range(counts.rows):
        lean = counts.day_shares[i * WEEK + gainer] - counts.day_shares[i * WEEK + loser]
        if lean != 0:
            mean = counts.factor[i] * counts.arrivals[i]
            ratio += row_log_likelihood(
                counts, i, mean + step * lean * counts.completeness[i] * counts.arrivals[i]
            ) - row_log_likelihood(counts, i, mean)
    if accept(rng, tally, WEEKDAY, ratio):
        factors[gainer] += step
        factors[loser] -= step
        set_factors(counts)


cdef void update_noise(
    Counts* counts, const double* infections, Rng* rng, Tally* tally
) noexcept nogil:
    cdef int day
    find_arrivals(counts, infections)
    if counts.mean_dispersion > 0:
        update_dispersion(counts, rng, tally)
    if counts.weekday_firmness > 0:
        for day in range(2 * WEEK):
            trade_weekdays(counts, day % WEEK, rng, tally)


cdef double propose_scale(const Delay* delay, Rng* rng, double* scale) noexcept nogil:
    cdef double step = 3 * normal(rng) * exp(-3 * uniform(rng)) / sqrt(delay.firmness)
    scale[0] = delay.scale * exp(step)
    if not 1 / delay.most_scale <= scale[0] <= delay.most_scale:
        return NAN
    return -delay.firmness * (step + 1 / scale[0] - 1 / delay.scale)
