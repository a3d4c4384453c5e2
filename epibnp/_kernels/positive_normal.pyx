"""Draw from, and evaluate, a normal that is cut off at zero one coordinate at a time."""

from libc.math cimport INFINITY, NAN, erfc, log, sqrt

from .rng cimport normal_above

cdef enum:
    DESCENTS = 3  # passes of coordinate descent towards the mode


cdef inline void approach_mode(const Quadratic* quadratic, double* values) noexcept nogil:
    """Improve a guess at the highest point that has no negative coordinate."""
    cdef double inverse[MAX_REFIT]
    cdef double slope[MAX_REFIT]
    cdef double step
    cdef const double* row
    cdef int i, j, size = quadratic.size
    for i in range(size):
        row = quadratic.precision + i * MAX_REFIT
        inverse[i] = 1 / row[i]
        slope[i] = quadratic.right[i]
        for j in range(size):
            slope[i] -= row[j] * values[j]
    for _ in range(DESCENTS):
        for i in range(size):
            step = max(slope[i] * inverse[i], -values[i])
            values[i] += step
            for j in range(size):
                slope[j] -= quadratic.precision[i * MAX_REFIT + j] * step


cdef inline double mills_ratio(double z) noexcept nogil:
    """Return roughly the slope of log Phi at z. With r for it, r (r + z) lies in [0, 1)."""
    if z < 0:
        return 2 / (sqrt(z * z + 6.283) - z) - z
    z = max(1 - z * (1 / 3.4), 0)
    return 0.798 * z * z * z


cdef bint factorise(PositiveNormal* self, const Quadratic* quadratic, double* guess) noexcept nogil:
    """Integrate out one coordinate at a time, from the one that is furthest from zero.

    Integrating over positive values alone leaves a factor Phi(z), where z is the coordinate's
    conditional mean in standard deviations. Its log is expanded to second order about the mode, so
    what is left stays normal. A coordinate that is pressed against zero is thus in effect held
    there, and one that is far from it is integrated out as usual.
    """
    cdef double clearance[MAX_REFIT]
    cdef double right[MAX_REFIT]
    cdef double column[MAX_REFIT]
    cdef double value, inverse, others, z, slope, bend
    cdef double* lower = self.lower
    cdef int i, j, m, size = quadratic.size
    self.size = size
    approach_mode(quadratic, guess)
    for i in range(size):
        value = guess[i] * guess[i] * quadratic.precision[i * MAX_REFIT + i]
        j = i
        while j > 0 and clearance[j - 1] < value:
            clearance[j] = clearance[j - 1]
            self.order[j] = self.order[j - 1]
            j -= 1
        clearance[j] = value
        self.order[j] = i
    for i in range(size):
        right[i] = quadratic.right[self.order[i]]
        for j in range(i + 1):
            m = self.order[i] * MAX_REFIT + self.order[j]
            lower[i * MAX_REFIT + j] = quadratic.precision[m]
    for i in range(size):
        value = lower[i * MAX_REFIT + i]
        if not 0 < value < INFINITY:
            return False
        inverse = 1 / value
        self.root[i] = sqrt(value)
        self.centre[i] = right[i] * inverse
        others = 0
        for j in range(i + 1, size):
            column[j] = lower[j * MAX_REFIT + i]
            lower[j * MAX_REFIT + i] *= inverse
            others += lower[j * MAX_REFIT + i] * guess[self.order[j]]
        z = (self.centre[i] - others) * self.root[i]
        slope = mills_ratio(z)
        bend = slope * (slope + z)
        value = right[i] + slope * self.root[i] - bend * value * others
        for j in range(i + 1, size):
            right[j] -= lower[j * MAX_REFIT + i] * value
            for m in range(i + 1, j + 1):
                lower[j * MAX_REFIT + m] -= (1 - bend) * lower[j * MAX_REFIT + i] * column[m]
    return True


cdef double log_density(const PositiveNormal* self, double* values, Rng* rng) noexcept nogil:
    cdef double drawn[MAX_REFIT]
    cdef double total = 0, scale = 1, mean, root, least, z
    cdef int i, j
    for i in range(self.size - 1, -1, -1):
        mean = self.centre[i]
        for j in range(self.size - 1, i, -1):
            mean -= self.lower[j * MAX_REFIT + i] * drawn[j]
        root = self.root[i]
        least = -mean * root
        if not -INFINITY < least < 1e5:
            return NAN
        if rng != NULL:
            values[self.order[i]] = (normal_above(rng, least) - least) / root
        drawn[i] = values[self.order[i]]
        z = drawn[i] * root + least
        total -= 0.5 * z * z
        scale *= root * 0.3989422804014327
        # Divide by the mass above `least`: 1 far below zero, an asymptotic series far above.
        if least > 20:
            z = 1 / (least * least)
            total += 0.5 * least * least
            scale *= least * 2.5066282746310002
            scale /= 1 - z * (1 - 3 * z * (1 - 5 * z * (1 - 7 * z)))
        elif least > -7.5:
            scale /= 0.5 * erfc(least * 0.7071067811865476)
        if not 1e-100 < scale < 1e100:
            total += log(scale)
            scale = 1
    return total + log(scale)
