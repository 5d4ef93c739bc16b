"""Checked allocation. All of the engine's arrays come from an arena, and are freed with it."""

cimport cython
from libc.math cimport NAN
from libc.stdint cimport uintptr_t
from libc.stdlib cimport free, malloc
from libc.string cimport memset

from .tuning cimport tuning


cdef extern from *:
    """
    #ifdef LIVESAMPEN_SANITIZE
    #define EXACT_CHUNKS 1
    #else
    #define EXACT_CHUNKS 0
    #endif

    #include <sys/mman.h>
    static void ask_for_huge_pages(void *chunk, size_t size) {
    #ifdef MADV_HUGEPAGE
        uintptr_t skipped = -(uintptr_t)chunk % 4096;
        madvise((char *)chunk + skipped, size - skipped, MADV_HUGEPAGE);
    #endif
    }
    """
    # The address sanitizer sees an overrun only at the edge of a malloc.
    const bint EXACT_CHUNKS
    void ask_for_huge_pages(void* chunk, size_t size) nogil

cdef enum:
    WORTH_HUGE_PAGES = 4 << 20


@cython.final
cdef class Arena:
    def __dealloc__(self):
        self.release()

    cdef int reserve(self, size_t size) except -1 nogil:
        """Start a new chunk. One large chunk is reused by malloc, where many would be paged in."""
        cdef size_t whole = size + (sizeof(void*) if EXACT_CHUNKS else CACHE_LINE)
        cdef void** chunk = NULL if made_to_fail() else <void**>malloc(whole)
        if chunk == NULL:
            with gil:
                raise MemoryError(f"livesampen could not allocate {size:,} bytes")
        if size >= WORTH_HUGE_PAGES:
            ask_for_huge_pages(chunk, size)
        chunk[0] = self.newest_chunk
        self.newest_chunk = chunk
        self.free = <char*>(chunk + 1)
        if not EXACT_CHUNKS:
            self.free += -<uintptr_t>self.free % CACHE_LINE
        self.room = size
        self.nbytes += whole
        return 0

    cdef void* take(self, size_t count, size_t item_size) except NULL nogil:
        cdef size_t size = count * item_size
        if not EXACT_CHUNKS:
            size += -size % CACHE_LINE
        if EXACT_CHUNKS or size >= self.room:
            self.reserve(size)
        self.free += size
        self.room -= size
        return self.free - size

    cdef void* take_zeros(self, size_t count, size_t item_size) except NULL nogil:
        return memset(self.take(count, item_size), 0, count * item_size)

    cdef double* take_nans(self, size_t count) except NULL nogil:
        cdef double* values = <double*>self.take(count, sizeof(double))
        cdef size_t i
        for i in range(count):
            values[i] = NAN
        return values

    cdef void release(self) noexcept nogil:
        cdef void** chunk
        while self.newest_chunk:
            chunk = <void**>self.newest_chunk
            self.newest_chunk = chunk[0]
            free(chunk)
        self.room = self.nbytes = 0


cdef bint made_to_fail() noexcept nogil:
    if tuning.failing_allocation == 0:
        return False
    tuning.failing_allocation -= 1
    return tuning.failing_allocation == 0
