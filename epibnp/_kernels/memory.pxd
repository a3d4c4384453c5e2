# Every buffer of a chain is taken from its arena when the chain is made, and freed with it.
# Each is its own allocation, so that a sanitizer sees an overrun.

from libc.stdlib cimport calloc, free

cdef enum:
    ARENA_BLOCKS = 128

cdef struct Arena:
    void* blocks[ARENA_BLOCKS]
    int count
    bint exhausted  # some request failed: check before touching any buffer


cdef inline void* take(Arena* arena, Py_ssize_t count, size_t size) noexcept nogil:
    """Zeroed room for `count` items."""
    cdef void* block = NULL
    if arena.count < ARENA_BLOCKS:
        block = calloc(max(count, 1), size)
    if block == NULL:
        arena.exhausted = True
    else:
        arena.blocks[arena.count] = block
        arena.count += 1
    return block


cdef inline double* take_doubles(Arena* arena, Py_ssize_t count) noexcept nogil:
    return <double*> take(arena, count, sizeof(double))


cdef inline int* take_ints(Arena* arena, Py_ssize_t count) noexcept nogil:
    return <int*> take(arena, count, sizeof(int))


cdef inline void release(Arena* arena) noexcept nogil:
    while arena.count > 0:
        arena.count -= 1
        free(arena.blocks[arena.count])
