# Short vector operations, in a fixed order, so that every platform gives the same bits.

cdef inline double dot(const double* a, const double* b, int size) noexcept nogil:
    cdef double s0 = 0, s1 = 0, s2 = 0, s3 = 0
    cdef const double* last = a + size
    cdef int _
    for _ in range(size >> 2):
        s0 += a[0] * b[0]
        s1 += a[1] * b[1]
        s2 += a[2] * b[2]
        s3 += a[3] * b[3]
        a += 4
        b += 4
    while a < last:
        s0 += a[0] * b[0]
        a += 1
        b += 1
    return (s0 + s2) + (s1 + s3)


cdef inline void add_scaled(double* to, const double* a, double factor, int size) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(size):
        to[i] += factor * a[i]
