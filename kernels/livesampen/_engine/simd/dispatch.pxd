from libc.stdint cimport int16_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t


cdef extern from "loops.h" nogil:
    enum:
        WIDEST
        KEYS_AT_ONCE
        KEY_PADDING
        MOST_LEVELS
        NO_LEVEL
        MISSING_CLASS
        LONGEST_PACKET_SPAN

    ctypedef struct Counts:
        int64_t a, b

    ctypedef struct Pair:
        uint32_t one, other

    ctypedef struct Crossing:
        const double* x
        Py_ssize_t filled, m, delay
        double low, high

    ctypedef struct Columns:
        double* own
        Py_ssize_t stride
        const uint32_t* ends
        int rises

    ctypedef struct LevelColumns:
        int16_t* own
        Py_ssize_t stride, low, high
        uint32_t* ends

    ctypedef struct Strips:
        size_t count, m, delay
        uint64_t whole[WIDEST]
        uint64_t* matches

    ctypedef struct Range:
        uint32_t first, end

    ctypedef struct Loops:
        const char* name
        const void* series
        const void* tiles
        size_t (*count_below)(const double*, size_t, double, double) noexcept nogil
        size_t (*count_upto)(const double*, size_t, double, double) noexcept nogil
        void (*scan)(uint64_t*, const double*, size_t, double, double) noexcept nogil
        void (*difference)(uint64_t*, const uint64_t*, const uint64_t*, size_t) noexcept nogil
        Counts (*count_common)(const uint64_t*, const uint64_t**, size_t, size_t) noexcept nogil
        void (*count_strips)(const Strips*, const uint16_t*, size_t, Counts*) noexcept nogil
        size_t (*find_keys)(const uint8_t*, size_t, uint8_t, uint8_t, uint16_t*) noexcept nogil
        Counts (*credit)(const Crossing*, const Pair*, size_t) noexcept nogil
        void (*fill_columns)(
            const Crossing*, const Columns*, const double*, const uint32_t*, size_t
        ) noexcept nogil
        Counts (*credit_runs)(const Crossing*, const Columns*, size_t, size_t) noexcept nogil
        int (*to_levels)(int16_t*, const double*, size_t, double) noexcept nogil
        Range (*lower_levels)(int16_t*, size_t) noexcept nogil
        void (*place_levels)(const Crossing*, const LevelColumns*, const int16_t*) noexcept nogil
        Counts (*credit_levels)(
            const Crossing*, const LevelColumns*, size_t, size_t
        ) noexcept nogil


cdef const Loops* loops


cdef inline Py_ssize_t padded(Py_ssize_t count) noexcept nogil:
    return (count + WIDEST - 1) // WIDEST * WIDEST
