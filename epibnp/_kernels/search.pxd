# Binary search, written so that compilers need no unpredictable branch.


cdef inline int count_below(const double* ascending, int size, double value) noexcept nogil:
    """How many entries are less than `value`."""
    cdef int base = 0, half
    if size <= 0:
        return 0
    while size > 1:
        half = size >> 1
        base += half * (ascending[base + half - 1] < value)
        size -= half
    return base + (ascending[base] < value)
