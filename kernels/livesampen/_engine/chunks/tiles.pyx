"""Counts many windows at one reach, a tile of consecutive templates at a time.

A tile has a bit for each of its templates. All templates that share a window with them pass by, and
each adds the set that it matches to counters that are kept as bit planes. That gives what each of
the tile's templates adds to A and B at its birth, and takes away at its death.
"""

from libc.math cimport NAN
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from ..base.progress cimport spend
from ..base.rule cimport is_whole
from ..base.sorting cimport find_ends
from ..simd.series cimport RankWord
from ..simd.tiles cimport SEGMENT, Tile, TileLoops, tile_loops

cdef enum:
    SCRATCH_PER_SAMPLE = 68
    SCRATCH_PER_LANE_SQUARED = 2800


cdef int start_group(
    Group* group, const Wanted* windows, Py_ssize_t count, size_t more, Arena arena
) except -1 nogil:
    """Take the windows' samples out of the chunk's order, and reserve their room and `more`."""
    cdef Shape shape = group.shape
    cdef Stretch* stretch = &group.stretch
    cdef Py_ssize_t samples = windows[count - 1].end - windows[0].first, i
    cdef Py_ssize_t lanes = tile_loops().lanes, size = samples + SEGMENT + 64
    arena.release()
    arena.reserve(SCRATCH_PER_SAMPLE * size + SCRATCH_PER_LANE_SQUARED * lanes * lanes + more)
    group.origin = windows[0].first
    narrow(&group.order, &group.whole_order, group.origin, samples, arena)
    stretch.x, stretch.m, stretch.delay = group.x + group.origin, shape.m, shape.delay
    stretch.samples, stretch.present = samples, group.order.count
    cdef uint32_t* ranks = <uint32_t*>arena.take(size, sizeof(uint32_t))
    cdef uint8_t* whole = <uint8_t*>arena.take_zeros(size, sizeof(uint8_t))
    cdef uint32_t present = stretch.present
    for i in range(samples if present == samples else 0, size):
        ranks[i] = present
    for i in range(present):
        ranks[group.order.positions[i]] = i
    if present == samples:
        memset(whole, 1, max(0, samples - shape.span))
    else:
        for i in range(samples - shape.span):
            whole[i] = is_whole(stretch.x + i, shape)
    stretch.ranks, stretch.whole = ranks, whole
    stretch.since = <int32_t*>arena.take_zeros(size, sizeof(int32_t))
    stretch.until = <int32_t*>arena.take_zeros(size, sizeof(int32_t))
    stretch.below = prefixes(lanes, 64 - shape.span, arena)
    allocate(&stretch.low, present, lanes, arena)
    allocate(&stretch.high, present, lanes, arena)
    group.born = <int32_t*>arena.take(samples + 1, sizeof(int32_t))
    group.dead = <int32_t*>arena.take(samples + 1, sizeof(int32_t))
    group.gains = <Matches*>arena.take(samples + 1, sizeof(Matches))
    group.losses = <Matches*>arena.take(samples + 1, sizeof(Matches))
    return 0


cdef int narrow(
    Sorted* part, const Sorted* order, uint32_t first, uint32_t samples, Arena arena
) except -1 nogil:
    cdef double* values = <double*>arena.take(samples + 1, sizeof(double))
    cdef uint32_t* positions = <uint32_t*>arena.take(samples + 1, sizeof(uint32_t))
    cdef Sorted whole = order[0]
    cdef Py_ssize_t kept = 0, i
    cdef uint32_t position
    for i in range(whole.count):
        position = whole.positions[i] - first
        values[kept], positions[kept] = whole.values[i], position
        kept += position < samples
    values[kept] = NAN
    part[0] = Sorted(kept, values, positions)
    return 0


cdef uint64_t* prefixes(Py_ssize_t lanes, Py_ssize_t per_lane, Arena arena) except NULL nogil:
    cdef uint64_t* rows = <uint64_t*>arena.take_zeros((lanes * per_lane + 1) * lanes, 8)
    cdef Py_ssize_t lane, k
    cdef uint64_t bits
    for lane in range(lanes):
        bits = 0
        for k in range(lane * per_lane, lanes * per_lane):
            bits = bits << 1 | 1 if k < (lane + 1) * per_lane else bits
            rows[(k + 1) * lanes + lane] = bits
    return rows


cdef int allocate(
    MatchTable* table, Py_ssize_t present, Py_ssize_t lanes, Arena arena
) except -1 nogil:
    table.firsts = <uint32_t*>arena.take(present + 1, sizeof(uint32_t))
    table.ends = <uint32_t*>arena.take(present + 1, sizeof(uint32_t))
    table.borders = <RankWord*>arena.take(present // 32 + 1, sizeof(RankWord))
    table.rows = <uint64_t*>arena.take((128 * lanes + 2) * lanes, sizeof(uint64_t))
    return 0


cdef void set_reach(const Group* group, MatchTable* table, double reach) noexcept nogil:
    cdef uint32_t* firsts = table.firsts
    cdef uint32_t* ends = table.ends
    cdef uint32_t present = group.order.count, first = 0, rank
    memset(firsts, 0, (present + 1) * sizeof(uint32_t))
    if reach < 0:
        memcpy(ends, firsts, (present + 1) * sizeof(uint32_t))
        return
    find_ends(ends, &group.order, reach)
    # A sample's matches start after the last sample whose own end before it.
    for rank in range(present):
        firsts[ends[rank]] = rank + 1
    for rank in range(present):
        firsts[rank] = first = max(first, firsts[rank])
    firsts[present] = ends[present] = 0


cdef inline Tile templates_of(const Group* group, const Wanted* window) noexcept nogil:
    cdef int32_t first = window.first - group.origin
    return Tile(first, max(first, window.end - group.origin - <int32_t>group.shape.span))


cdef void find_lifetimes(Group* group, const Wanted* windows, Py_ssize_t count) noexcept nogil:
    cdef int32_t arrived = templates_of(group, windows).first, left = arrived, w
    cdef int32_t* since = group.stretch.since
    cdef int32_t* until = group.stretch.until
    cdef Tile own = Tile(left, left), before
    for w in range(count + 1):
        before = own
        own = templates_of(group, windows + w) if w < count else Tile(own.end, own.end)
        while left < own.first:
            group.dead[left], until[left] = w, before.end
            left += 1
        while arrived < own.end:
            group.born[arrived], since[arrived] = w, own.first
            arrived += 1


cdef Py_ssize_t count_at_reach(
    Group* group, const Wanted* windows, Py_ssize_t count, const Py_ssize_t* room
) except -1 nogil:
    """Give the windows their counts at the low reach.

    With `room`, also list the pairs that cross up to the high reach, and give their number. If that
    is more than the room, the work is left unfinished.
    """
    cdef const TileLoops* loops = tile_loops()
    cdef const Stretch* stretch = &group.stretch
    cdef Tile oldest = templates_of(group, windows)
    cdef Tile newest = templates_of(group, windows + count - 1)
    cdef bint known = windows[0].counts == group.known and room == NULL
    cdef int32_t first_gain = oldest.end if known else oldest.first
    cdef int32_t size = loops.lanes * (64 - group.shape.span)
    cdef Tile tile = Tile(0, oldest.first)
    cdef Py_ssize_t listed = 0
    find_lifetimes(group, windows, count)
    while True:
        tile.first = tile.end if tile.end < newest.first else max(tile.end, first_gain)
        tile.end = min(tile.first + size, newest.end)
        if tile.first >= tile.end:
            break
        loops.index_tile(stretch, &stretch.low, tile)
        if room:
            loops.index_tile(stretch, &stretch.high, tile)
            listed = loops.list_tile(stretch, tile, group.pairs, listed, room[0])
            if listed > room[0]:
                return listed
        if tile.end > first_gain:
            loops.count_tile(stretch, tile, True, group.gains)
        if tile.first < newest.first:
            loops.count_tile(stretch, tile, False, group.losses)
        spend(group.progress, 5000 + 5.0 * (newest.end - newest.first), group.fraction)
    add_up(group, windows, count, first_gain, windows[0].counts[0] if known else Counts(0, 0))
    return listed


cdef void add_up(
    const Group* group, const Wanted* windows, Py_ssize_t count, int32_t arrived, Counts counts
) noexcept nogil:
    cdef int32_t left = templates_of(group, windows).first
    cdef int64_t a = counts.a, b = counts.b
    cdef Py_ssize_t w
    cdef Tile own
    for w in range(count):
        own = templates_of(group, windows + w)
        while arrived < own.end:
            a, b = a + group.gains[arrived].a, b + group.gains[arrived].b
            arrived += 1
        while left < own.first:
            a, b = a - group.losses[left].a, b - group.losses[left].b
            left += 1
        windows[w].counts[0] = Counts(a, b)
