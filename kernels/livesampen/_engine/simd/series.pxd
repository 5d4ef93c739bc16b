from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t

from .dispatch cimport Counts, Range, loops


cdef extern from "series.h" nogil:
    enum:
        ABSENT
        AHEAD
        LARGEST_BLOCK
        MOST_DIMENSIONS
        CHUNK
        LARGEST_SPACE

    ctypedef struct Query:
        uint32_t first, end, weight, start

    ctypedef struct RankWord:
        pass

    ctypedef struct Table:
        RankWord* ranks
        uint64_t* rows

    ctypedef struct Block:
        uint32_t first, words
        size_t m, delay, range_step, rank_words, lengths
        Table* tables

    ctypedef struct Fuzzy:
        const double* x
        const double* firsts
        size_t m, delay
        double scale, power

    ctypedef struct Similarities:
        double a, b

    ctypedef struct Points:
        size_t count
        uint32_t* at[MOST_DIMENSIONS]
        uint32_t* owners

    ctypedef struct SeriesLoops:
        uint32_t fewest_block_words
        void (*index_block)(Block*, const uint32_t*, size_t, const int32_t*) noexcept nogil
        void (*count_pairs)(
            const Block*, const Query*, size_t, const Range*, Counts*
        ) noexcept nogil
        void (*count_orders)(
            const Block*, const Query*, size_t, const Range*, Counts*
        ) noexcept nogil
        void (*count_neighbours)(
            const Block*, const Query*, size_t, const Range*, uint32_t*
        ) noexcept nogil
        void (*count_lower)(
            uint32_t*, const uint32_t*, size_t, const uint32_t*, size_t, int
        ) noexcept nogil
        int64_t (*sweep_plane)(const Points*, const Points*, uint32_t*, uint32_t*) noexcept nogil
        int64_t (*count_space)(size_t, const Points*, const Points*, uint32_t*) noexcept nogil
        Counts (*count_euclidean)(
            const double*, size_t, size_t, size_t, double, double
        ) noexcept nogil
        Similarities (*sum_similarities)(const Fuzzy*, size_t, size_t) noexcept nogil


cdef inline const SeriesLoops* series_loops() noexcept nogil:
    return <const SeriesLoops*>loops.series
