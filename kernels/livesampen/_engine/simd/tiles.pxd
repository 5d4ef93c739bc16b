from libc.stdint cimport int32_t, uint8_t, uint32_t, uint64_t

from .dispatch cimport Counts, Pair, loops
from .series cimport RankWord


cdef extern from "tiles.h" nogil:
    enum:
        SEGMENT
        SPARE_PAIRS

    ctypedef struct MatchTable:
        uint32_t* firsts
        uint32_t* ends
        RankWord* borders
        uint64_t* rows

    ctypedef struct Stretch:
        const double* x
        Py_ssize_t samples, present, m, delay
        uint32_t* ranks
        uint8_t* whole
        int32_t* since
        int32_t* until
        uint64_t* below
        MatchTable low, high

    ctypedef struct Tile:
        int32_t first, end

    ctypedef struct Matches:
        uint32_t a, b

    ctypedef struct Reaches:
        const double* sorted
        uint32_t* guesses
        uint32_t count, cells
        double scale

    uint32_t cell_of_reach(const Reaches* reaches, double reach)

    ctypedef struct TileLoops:
        Py_ssize_t lanes
        void (*index_tile)(const Stretch*, const MatchTable*, Tile) noexcept nogil
        void (*count_tile)(const Stretch*, Tile, int, Matches*) noexcept nogil
        size_t (*list_tile)(const Stretch*, Tile, Pair*, size_t, size_t) noexcept nogil
        void (*rank_pairs)(
            const Stretch*, const Reaches*, const Pair*, size_t, Matches*
        ) noexcept nogil
        Counts (*add_up)(const Matches*, size_t) noexcept nogil


cdef inline const TileLoops* tile_loops() noexcept nogil:
    return <const TileLoops*>loops.tiles
