# Finding a place in an ascending array.

# A shortcut into such an array: it divides their range into equal buckets.
cdef struct Index:
    const double* ascending
    int* bucket_starts  # room for `buckets` + 1
    int buckets
    double origin
    double buckets_per_unit


cdef inline int count_below(const double* ascending, int size, double value) noexcept nogil:
    """How many entries are less than `value`. It has no branch that the data decide."""
    cdef int base = 0, half
    if size <= 0:
        return 0
    while size > 1:
        half = size >> 1
        base += half & -<int> (ascending[base + half - 1] < value)
        size -= half
    return base + (ascending[base] < value)


cdef inline int bucket_of(const Index* index, double value) noexcept nogil:
    cdef double place = (value - index.origin) * index.buckets_per_unit
    return <int> min(place, index.buckets - 1.0) if place > 0 else 0


cdef inline void build_index(
    Index* index, const double* ascending, int size, int buckets
) noexcept nogil:
    cdef double span = ascending[size - 1] - ascending[0] if size > 0 else 0
    cdef int i, own, bucket = 0
    index.ascending = ascending
    index.buckets = buckets
    index.origin = ascending[0] if size > 0 else 0
    index.buckets_per_unit = buckets / span if span > 1e-200 else 0
    for i in range(size + 1):
        own = bucket_of(index, ascending[i]) if i < size else buckets
        while bucket <= own:
            index.bucket_starts[bucket] = i
            bucket += 1


cdef inline int indexed_below(const Index* index, double value) noexcept nogil:
    """The same as count_below."""
    cdef int bucket = bucket_of(index, value), start = index.bucket_starts[bucket]
    return start + count_below(
        index.ascending + start, index.bucket_starts[bucket + 1] - start, value
    )
