"""Change a period's rate together with every case's times and the curve's heights.

Given n periods, the rate is known to 1 / sqrt(n), which is far tighter than the data know it. So
the periods are carried along. If infections grow at the rate s(t), then looking back from its end
an exponential period stops at the rate gamma + s(t). A stretch keeps the integral of that over
each period as it was, so that the periods suit the new rate as well as they did the old. The
trend s comes from the data. Any trend gives an exact move, since the Jacobian is in the ratio.
"""

from libc.math cimport NAN, exp, log
from libc.string cimport memcpy

from epibnp._kernels.contacts.households cimport home_log_likelihood
from epibnp._kernels.contacts.mixing cimport Course
from epibnp._kernels.contacts.state cimport (
    FIRST_COURSE,
    LATENT_STRETCH,
    PERIOD_STRETCH,
    TREND_CELLS,
    ContactMove,
    Schedule,
    accepts,
)
from epibnp._kernels.contacts.timeline cimport (
    attach_curve,
    lay_out,
    log_likelihood,
    sum_by_interval,
)
from epibnp._kernels.curve cimport Curve
from epibnp._kernels.curve_prior cimport log_prior_ratio
from epibnp._kernels.knot_moves cimport CurveChain, begin_start_edit
from epibnp._kernels.period cimport Period, mean_period, period_density, period_variation
from epibnp._kernels.rng cimport normal
from epibnp._kernels.search cimport count_below

# The integral of max(gamma + s, gamma / 4). The end cells go on for ever.
cdef struct Clock:
    const double* edges
    double readings[TREND_CELLS]  # at each cell's start
    double speeds[TREND_CELLS]


cdef double log_density(const Contacts* self, const Timeline* timeline) noexcept nogil:
    cdef double total = log_likelihood(timeline) + self.lead_time_rate * timeline.times[0]
    cdef int home
    total += log_periods(&self.period, timeline, False)
    if self.mixing.latent:
        total += log_periods(&self.latent, timeline, True)
    for home in range(self.households.count):
        total += home_log_likelihood(&self.households, timeline, home)
    return total


cdef double log_periods(const Period* period, const Timeline* timeline, bint latent) noexcept nogil:
    """With the prior on the log of their rate."""
    cdef const Course* course
    cdef double total = 0, product = 1, length
    cdef int i
    for i in range(timeline.size):
        course = &timeline.courses[i]
        length = course.infectious - course.infected if latent else (
            course.recorded - course.infectious
        )
        if period.law == NULL:
            total -= period.rate * length
            product *= period.rate
        else:
            product *= period_density(period, length)
        if not 1e-50 < product < 1e50:
            total += log(product)
            product = 1
    if not period.known:
        total += period.prior.shape * log(period.rate) - period.prior.rate * period.rate
    return total + log(product)


cdef void make_joint_moves(Contacts* self) noexcept nogil:
    cdef bint period = not self.period.known, latent = self.mixing.latent and not self.latent.known
    if not (period or self.mixing.latent):
        return
    cdef double density = log_density(self, &self.timeline)
    if self.mixing.latent:
        shift_first_course(self, &density)
    for _ in range(self.schedule.stretches):
        if period:
            stretch(self, False, &density)
        if latent:
            stretch(self, True, &density)


cdef void begin_trial(Contacts* self) noexcept nogil:
    memcpy(self.trial.courses, self.timeline.courses, self.timeline.size * sizeof(Course))
    memcpy(self.trial.at_home, self.timeline.at_home, self.timeline.size * sizeof(int))


cdef void shift_first_course(Contacts* self, double* density) noexcept nogil:
    """The first case keeps its latent period, which may have little room to change."""
    cdef Course* course = &self.trial.courses[self.timeline.events[0].case]
    cdef double shift = (
        normal(&self.rng) * mean_period(&self.period) * period_variation(&self.period)
    )
    begin_trial(self)
    course.infected += shift
    course.infectious += shift
    settle_trial(self, FIRST_COURSE, 0, density)


cdef void stretch(Contacts* self, bint latent, double* density) noexcept nogil:
    """Step the log of one period's rate. The other period keeps its length."""
    cdef Period* period = &self.latent if latent else &self.period
    cdef double rate = period.rate, jacobian = 1, log_jacobian = 0, start
    cdef Course* course
    cdef Clock before, after
    cdef int i
    period.rate *= exp(self.schedule.steps[latent] * normal(&self.rng))
    wind(&before, &self.schedule, rate)
    wind(&after, &self.schedule, period.rate)
    begin_trial(self)
    for i in range(self.trial.size):
        course = &self.trial.courses[i]
        if latent:
            course.infected = carry(&before, &after, course.infected, course.infectious, &jacobian)
        else:
            start = carry(&before, &after, course.infectious, course.recorded, &jacobian)
            course.infected = start - (course.infectious - course.infected)
            course.infectious = start
        if not 1e-50 < jacobian < 1e50:
            log_jacobian += log(jacobian)
            jacobian = 1
    log_jacobian = 0 if self.drop_jacobian else log_jacobian + log(jacobian)
    if not settle_trial(self, LATENT_STRETCH if latent else PERIOD_STRETCH, log_jacobian, density):
        period.rate = rate


cdef void wind(Clock* clock, const Schedule* schedule, double rate) noexcept nogil:
    cdef double reading = 0
    cdef int cell
    clock.edges = &schedule.trend_edges[0]
    for cell in range(<int> TREND_CELLS):
        clock.readings[cell] = reading
        clock.speeds[cell] = max(rate + schedule.trend[cell], 0.25 * rate)
        reading += clock.speeds[cell] * (clock.edges[cell + 1] - clock.edges[cell])


cdef inline double read(const Clock* clock, int cell, double time) noexcept nogil:
    return clock.readings[cell] + clock.speeds[cell] * (time - clock.edges[cell])


cdef inline double carry(
    const Clock* before, const Clock* after, double start, double end, double* jacobian
) noexcept nogil:
    """The start from which `after` takes as long to reach `end` as `before` does from `start`."""
    cdef int last = count_below(before.edges + 1, <int> TREND_CELLS - 1, end)
    cdef int old = count_below(before.edges + 1, <int> TREND_CELLS - 1, start)
    cdef double reading = read(after, last, end) - (
        read(before, last, end) - read(before, old, start)
    )
    cdef int new = count_below(&after.readings[1], <int> TREND_CELLS - 1, reading)
    jacobian[0] *= before.speeds[old] / after.speeds[new]
    return after.edges[new] + (reading - after.readings[new]) / after.speeds[new]


cdef bint settle_trial(
    Contacts* self, ContactMove move, double log_ratio, double* density
) noexcept nogil:
    """Give the trial's courses a curve, and accept or reject the two."""
    cdef CurveChain* chain = &self.curve
    cdef Timeline* trial = &self.trial
    if not (
        lay_out(trial, &self.sorter)
        and trial.times[0] < chain.current.edges[1 + chain.current.free_ends]
        and not trial.at_home[trial.events[0].case]
        # The way back from a shift of the first case is another shift of the first case.
        and (move != FIRST_COURSE or trial.events[0].case == self.timeline.events[0].case)
    ):
        return accepts(self, move, NAN)
    begin_start_edit(chain, trial.times[0], chain.current.knots + 1)
    log_ratio += rescale(self, &self.timeline, &chain.current, -1)
    log_ratio += rescale(self, trial, &chain.proposed, 1)
    log_ratio += log_prior_ratio(&chain.prior, &chain.current, &chain.proposed, &chain.edit)
    attach_curve(trial, &chain.proposed)
    cdef double proposed = log_density(self, trial)
    if not accepts(self, move, log_ratio + proposed - density[0]):
        return False
    density[0] = proposed
    self.timeline, self.trial = self.trial, self.timeline
    chain.current, chain.proposed = chain.proposed, chain.current
    return True


cdef double rescale(
    Contacts* self, const Timeline* timeline, const Curve* curve, int power
) noexcept nogil:
    """Multiply or divide each proposed coefficient by the height that a timeline calls for there.

    That is its infections over its exposure, shrunk towards the same ratio for the whole window.
    It does not depend on the coefficients, so the log Jacobian, which is returned, is simple.
    """
    cdef double count = 1, exposed = 0, log_jacobian = 0, height, near_count, near_exposed
    cdef int j, near
    sum_by_interval(timeline, curve, self.counts, self.exposures)
    for j in range(curve.knots + 1):
        count += self.counts[j]
        exposed += self.exposures[j]
    for j in range(curve.knots + 1):
        near_count, near_exposed = self.counts[j] + 2, self.exposures[j] + 2 * exposed / count
        for near in range(j - 1, j + 2, 2):
            if curve.spline and 0 <= near <= curve.knots:
                near_count += 0.25 * self.counts[near]
                near_exposed += 0.25 * self.exposures[near]
        height = near_count / near_exposed
        self.curve.proposed.coefficients[j] *= height if power > 0 else 1 / height
        log_jacobian += power * log(height)
    return log_jacobian
