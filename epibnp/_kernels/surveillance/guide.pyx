"""Linearise the renewal process, and map its path to residuals and back."""

from libc.math cimport exp, log, sqrt
from libc.string cimport memcpy, memset

from epibnp._kernels.memory cimport take_doubles
from epibnp._kernels.surveillance.algebra cimport add_scaled, dot
from epibnp._kernels.surveillance.counts cimport arrivals_in, damping, log_likelihood

cdef struct Normal:
    double mean
    double variance


cdef void allocate_guide(Guide* guide, Arena* arena) noexcept nogil:
    cdef Process* process = guide.process
    cdef Py_ssize_t cells = process.cells, lags = process.lags
    cdef Py_ssize_t reach = guide.reach
    process.generation = take_doubles(arena, lags)
    process.imported = take_doubles(arena, cells)
    process.log_reproduction = take_doubles(arena, cells)
    process.log_infections = take_doubles(arena, cells)
    process.infections = take_doubles(arena, lags + cells)
    guide.reference = take_doubles(arena, cells)
    guide.reference_reproduction = take_doubles(arena, cells)
    guide.misfit = take_doubles(arena, cells)
    guide.parents = take_doubles(arena, cells * lags)
    guide.children = take_doubles(arena, cells * lags)
    guide.sensitivity = take_doubles(arena, cells)
    guide.precision = take_doubles(arena, cells)
    guide.band = take_doubles(arena, cells * (reach + 1))
    guide.gradient = take_doubles(arena, cells)
    guide.factor = take_doubles(arena, cells * (reach + 1))
    guide.transposed = take_doubles(arena, cells * reach)
    guide.inverse_pivots = take_doubles(arena, cells)
    guide.deviation = take_doubles(arena, cells + 2 * reach)
    guide.scratch = take_doubles(arena, cells + reach)
    guide.spare = take_doubles(arena, reach + 1)
    if not arena.exhausted:
        process.infections += lags
        guide.deviation += reach


cdef inline void seed_past(double* infections, int lags) noexcept nogil:
    cdef int lag
    for lag in range(1, lags + 1):
        infections[-lag] = infections[0]


cdef void set_infections(Process* process, int begin, int end) noexcept nogil:
    cdef int t
    for t in range(begin, end):
        process.infections[t] = exp(process.log_infections[t])
    seed_past(process.infections, process.lags)


cdef inline double pressure(const Process* process, const double* path, int t) noexcept nogil:
    return dot(process.generation, path + t - process.lags, process.lags) + process.imported[t]


cdef inline Normal law_around(const Process* process, double mean) noexcept nogil:
    cdef double variance = process.jitter + process.chance / (mean + 1)
    return Normal(log(mean) - variance / 2, variance)


cdef inline Normal transition(const Process* process, int t) noexcept nogil:
    if t == 0:
        return Normal(process.seed_mean, process.seed_variance)
    return law_around(
        process,
        exp(process.log_reproduction[t]) * pressure(process, process.infections, t)
        + process.introductions,
    )


cdef void add_square(
    Guide* guide, const double* row, int first, int length, double weight, double slope
) noexcept nogil:
    """Add slope z - weight z^2 / 2 to the log density, where z = row . d[first:first + length]."""
    cdef int j
    add_scaled(guide.gradient + first, row, slope, length)
    for j in range(length):
        add_scaled(
            guide.band + <Py_ssize_t> (first + j) * (guide.reach + 1) + guide.reach - j,
            row, weight * row[j], j + 1,
        )


cdef void linearise_transition(Guide* guide, const double* typical, int t) noexcept nogil:
    cdef const Process* process = guide.process
    cdef int j, lags = process.lags, unborn = max(lags - t, 0)
    cdef double* parents = guide.parents + <Py_ssize_t> t * lags
    cdef double reproduction = exp(guide.reference_reproduction[t])
    cdef double local = reproduction * pressure(process, typical, t)
    cdef double mean = local + process.introductions
    cdef double slope = 1 / mean + 0.5 * process.chance / ((mean + 1) * (mean + 1))
    cdef Normal law = law_around(process, mean)
    if t == 0:
        law = transition(process, 0)
        slope = 0
    guide.misfit[t] = guide.reference[t] - law.mean
    guide.precision[t] = 1 / law.variance
    guide.sensitivity[t] = slope * local
    for j in range(lags):
        parents[j] = slope * reproduction * process.generation[j] * typical[t - lags + j]
    if t > 0:
        for j in range(unborn):
            parents[unborn] += parents[j]
            parents[j] = 0
    for j in range(unborn, lags):
        guide.children[<Py_ssize_t> (t - lags + j) * lags + lags - 1 - j] = parents[j]
        guide.spare[j - unborn] = -parents[j]
    guide.spare[lags - unborn] = 1
    add_square(
        guide, guide.spare, t - lags + unborn, lags - unborn + 1, guide.precision[t],
        -guide.precision[t] * guide.misfit[t],
    )


cdef void linearise_row(Guide* guide, const double* typical, int i) noexcept nogil:
    cdef const Counts* counts = guide.counts
    cdef const double* weights = counts.weights + <Py_ssize_t> i * counts.width
    cdef double arrivals = arrivals_in(counts, typical, i), mean = arrivals * counts.factor[i]
    cdef double share = damping(counts, mean)
    cdef double trusted = share * mean / (mean + guide.doubt)
    cdef int j, cut = max(counts.length[i] - guide.reach - 1, 0), first = counts.first[i] + cut
    if not arrivals > 0:
        return
    for j in range(counts.length[i] - cut):
        guide.spare[j] = weights[cut + j] * typical[first + j] / arrivals
    guide.spare[0] += dot(weights, typical + counts.first[i], cut) / arrivals
    add_square(
        guide, guide.spare, first, counts.length[i] - cut,
        mean * share * trusted / damping(counts, counts.count[i]),
        (counts.count[i] - mean) * trusted,
    )


cdef void linearise(Guide* guide) noexcept nogil:
    cdef const Process* process = guide.process
    cdef double* typical = guide.scratch + process.lags
    cdef int t
    for t in range(process.cells):
        # A sum over several cells averages their chance, so its log exceeds that at the mean logs.
        typical[t] = exp(guide.reference[t])
        typical[t] *= exp(0.4 * process.chance / (typical[t] + 1))
    seed_past(typical, process.lags)
    memset(guide.band, 0, sizeof(double) * process.cells * (guide.reach + 1))
    memset(guide.gradient, 0, sizeof(double) * process.cells)
    for t in range(process.cells):
        linearise_transition(guide, typical, t)
    for t in range(guide.counts.rows):
        linearise_row(guide, typical, t)


cdef void open_stretch(Guide* guide, int begin, int end) noexcept nogil:
    cdef Py_ssize_t reach = guide.reach, stride = reach + 1, t, j, outside, size = end - begin
    cdef double* row
    cdef double multiplier
    guide.begin = begin
    guide.end = end
    memcpy(guide.factor, guide.band + begin * stride, sizeof(double) * size * stride)
    memset(guide.transposed, 0, sizeof(double) * size * reach)
    for t in range(size - 1, -1, -1):
        row = guide.factor + t * stride
        outside = max(reach - t, 0)
        memset(row, 0, sizeof(double) * outside)
        guide.inverse_pivots[t] = 1 / row[reach]
        for j in range(reach - 1, outside - 1, -1):
            multiplier = row[j] * guide.inverse_pivots[t]
            add_scaled(
                row - (reach - j) * stride + reach - j + outside, row + outside, -multiplier,
                <int> (j - outside + 1),
            )
            row[j] = multiplier
            guide.transposed[(t - reach + j) * reach + reach - 1 - j] = multiplier


cdef void solve(Guide* guide, const double* pulls, int count, double* out) noexcept nogil:
    """Add to `out` the effect of `count` pulls on the innovations, and eliminate backwards."""
    cdef Py_ssize_t t, lags = guide.process.lags, reach = guide.reach
    cdef Py_ssize_t size = guide.end - guide.begin
    cdef const double* children = guide.children + guide.begin * lags
    cdef const double* below
    for t in range(size):
        out[t] += pulls[t] - dot(children + t * lags, pulls + t + 1, <int> min(lags, count - 1 - t))
    # The nearest terms go last and singly, since they wait on the steps just made.
    for t in range(size - 2, -1, -1):
        below = guide.transposed + t * reach
        if size - 1 - t > 2 and reach > 2:
            out[t] = (
                out[t] - dot(below + 2, out + t + 3, <int> min(reach, size - 1 - t) - 2)
                - below[1] * out[t + 2] - below[0] * out[t + 1]
            )
        else:
            out[t] -= dot(below, out + t + 1, <int> min(reach, size - 1 - t))


cdef void take_aim(Guide* guide, double* aim, double* slack) noexcept nogil:
    cdef const Process* process = guide.process
    cdef int t, j, begin = guide.begin, end = guide.end, reach = guide.reach, lags = process.lags
    cdef int last = min(end + reach, process.cells)
    cdef double* deviation = guide.deviation
    cdef const double* row
    cdef double push
    for t in range(max(begin - reach, 0), last):
        deviation[t] = 0 if begin <= t < end else process.log_infections[t] - guide.reference[t]
    for t in range(begin, last):
        row = guide.band + <Py_ssize_t> t * (reach + 1)
        push = guide.sensitivity[t] * (
            process.log_reproduction[t] - guide.reference_reproduction[t]
        )
        guide.scratch[t - begin] = guide.precision[t] * push
        if t < end:
            aim[t - begin] = guide.gradient[t]
            slack[t - begin] = guide.misfit[t] - push
            if t < begin + reach:
                aim[t - begin] -= dot(row, deviation + t - reach, reach)
                slack[t - begin] -= dot(
                    guide.parents + <Py_ssize_t> t * lags, deviation + t - lags, lags
                )
        else:
            for j in range(max(t - reach, begin), end):
                aim[j - begin] -= row[j - t + reach] * deviation[t]
    solve(guide, guide.scratch, last - begin, aim)


cdef void respond(Guide* guide, const double* shape, double* response) noexcept nogil:
    cdef const double* precision = guide.precision + guide.begin
    cdef const double* sensitivity = guide.sensitivity + guide.begin
    cdef Py_ssize_t t, size = guide.end - guide.begin
    for t in range(size):
        guide.scratch[t] = precision[t] * sensitivity[t] * shape[t]
        response[t] = 0
    solve(guide, guide.scratch, <int> size, response)


cdef double travel(Guide* guide, const double* aim, double* residuals, bint forward) noexcept nogil:
    cdef Process* process = guide.process
    cdef int t, i, reach = guide.reach, lags = process.lags
    cdef double* x = process.log_infections
    cdef double* deviation = guide.deviation
    cdef const double* row
    cdef double total = 0, product = 1, predicted, message, own, precision, centre
    cdef Normal law
    for t in range(guide.begin, guide.end):
        i = t - guide.begin
        row = guide.factor + <Py_ssize_t> i * (reach + 1)
        predicted = (
            dot(guide.parents + <Py_ssize_t> t * lags, deviation + t - lags, lags) - guide.misfit[t]
            + guide.sensitivity[t] * (process.log_reproduction[t] - guide.reference_reproduction[t])
        )
        # Take the linearised transition out of d[t]'s conditional, and put the exact one in.
        message = (
            aim[i] - row[reach] * dot(row, deviation + t - reach, reach)
            - guide.precision[t] * predicted
        )
        law = transition(process, t)
        own = 1 / law.variance
        precision = max(row[reach] - guide.precision[t], 0.0) + own
        centre = guide.reference[t] + (message + own * (law.mean - guide.reference[t])) / precision
        if forward:
            x[t] = centre + residuals[i] / sqrt(precision)
            process.infections[t] = exp(x[t])
            if t == 0:
                seed_past(process.infections, lags)
        else:
            residuals[i] = (x[t] - centre) * sqrt(precision)
        deviation[t] = x[t] - guide.reference[t]
        total += residuals[i] * residuals[i] - own * (x[t] - law.mean) * (x[t] - law.mean)
        product *= precision * law.variance
        if not product < 1e100:
            total -= log(product)
            product = 1
    for t in range(guide.end, min(guide.end + lags, process.cells)):
        law = transition(process, t)
        total -= (x[t] - law.mean) * (x[t] - law.mean) / law.variance + log(law.variance)
    return 0.5 * (total - log(product)) + log_likelihood(
        guide.counts, process.infections, guide.begin, guide.end
    )
