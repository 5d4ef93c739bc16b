cimport cython


cdef extern from * nogil:
    void __builtin_prefetch(const void* address, int for_writing, int nearness)

cdef enum:
    CACHE_LINE = 64


cdef inline void prefetch(const void* start, size_t size) noexcept nogil:
    cdef size_t line
    for line in range((size + CACHE_LINE - 1) // CACHE_LINE):
        __builtin_prefetch(<const char*>start + line * CACHE_LINE, 0, 2)


@cython.final
cdef class Arena:
    cdef void* newest_chunk
    cdef char* free
    cdef size_t room
    cdef readonly size_t nbytes

    cdef int reserve(self, size_t size) except -1 nogil
    cdef void* take(self, size_t count, size_t item_size) except NULL nogil
    cdef void* take_zeros(self, size_t count, size_t item_size) except NULL nogil
    cdef double* take_nans(self, size_t count) except NULL nogil
    cdef void release(self) noexcept nogil
