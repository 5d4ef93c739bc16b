"""Counts the matches of short templates in a long series, in about N log² N.

The sorted samples are cut into cells, in which all match each other. A sample can then match only
its own cell, the start of the next and the end of the one before. Templates are grouped by their
samples' cells. All pairs within a group match, and those between two adjacent groups are a
dominance count in the coordinates where their cells differ.
"""

from libc.stdint cimport UINT32_MAX, uint64_t
from libc.string cimport memset

from ..base.memory cimport prefetch
from ..base.progress cimport spend
from ..simd.series cimport CHUNK, Points, series_loops
from .dominance cimport Tally, count_dominated, lay_out, scratch_for

cdef enum:
    NO_CELL = 0
    AHEAD = 24
    # Progress is reported after so many samples.
    STRETCH = 1 << 16

cdef uint32_t NO_GROUP = UINT32_MAX


cdef int make_grid(Grid* grid, const Ranked* ranked, Shape shape, Arena arena) except -1 nogil:
    """Cut the cells, and make room for templates of up to m + 1 samples."""
    cdef Py_ssize_t present = ranked.order.count, first = 0, end, rank, k
    cdef uint32_t cell = NO_CELL + 2
    grid.ranked, grid.delay = ranked[0], shape.delay
    grid.cells = <uint32_t*>arena.take_zeros(ranked.n + shape.span, sizeof(uint32_t))
    cdef double cell_count = 0, most_groups = 1
    while first < present:
        end = ranked.ends[first]
        for rank in range(first, end):
            grid.cells[ranked.order.positions[rank]] = cell
        # Cells that share no match are not adjacent.
        cell += 1 if ranked.ends[end - 1] > end else 2
        cell_count += 1
        first = end

    for k in range(shape.m + 1):
        most_groups = min(most_groups * cell_count, <double>present)
        grid.columns[k].ranks = <uint32_t*>arena.take(present + CHUNK, sizeof(uint32_t))
        grid.columns[k].ends = <uint32_t*>arena.take(present + CHUNK, sizeof(uint32_t))
        grid.columns[k].links = <uint32_t*>arena.take(present, sizeof(uint32_t))
    grid.bucket_bits = 1
    while <uint64_t>1 << grid.bucket_bits < 2 * most_groups:
        grid.bucket_bits += 1
    grid.buckets = <uint32_t*>arena.take(<size_t>1 << grid.bucket_bits, sizeof(uint32_t))
    grid.groups = <Group*>arena.take(<size_t>most_groups, sizeof(Group))
    grid.members = <Member*>arena.take(ranked.n, sizeof(Member))
    return 0


cdef int group_templates(
    Grid* grid, Py_ssize_t length, Py_ssize_t whole_length, Progress* progress
) except -1 nogil:
    """Take the first `length` samples of the templates that are whole at `whole_length`."""
    cdef Py_ssize_t i, k
    cdef Group group
    cdef uint32_t* bucket
    cdef bint whole
    memset(&group, 0, sizeof(Group))
    memset(grid.buckets, 255, sizeof(uint32_t) << grid.bucket_bits)
    grid.length = length
    grid.count = grid.group_count = 0
    for i in range(grid.ranked.n):
        whole = True
        for k in range(whole_length):
            whole &= grid.cells[i + k * grid.delay] != NO_CELL
        grid.members[i] = Member(NO_GROUP, i)
        if whole:
            bucket = bucket_of(grid, grid.cells + i, grid.delay)
            if bucket[0] == NO_GROUP:
                for k in range(length):
                    group.cells[k] = grid.cells[i + k * grid.delay]
                bucket[0] = grid.group_count
                grid.groups[grid.group_count] = group
                grid.group_count += 1
            grid.members[i].group = bucket[0]
            grid.groups[bucket[0]].size += 1
        if i % STRETCH == 0:
            spend(progress, 10.0 * min(i, STRETCH), 0)
    for i in range(grid.group_count):
        grid.groups[i].first = grid.count
        grid.count += grid.groups[i].size
    for k in range(length - 1, -1, -1):
        fill_column(grid, k)
        spend(progress, 10.0 * grid.count, 0)
    return 0


cdef inline uint32_t* bucket_of(
    const Grid* grid, const uint32_t* cells, Py_ssize_t step
) noexcept nogil:
    """The bucket of the group with these cells, or the empty one where it belongs."""
    cdef uint64_t mixed = 0, last = (<uint64_t>1 << grid.bucket_bits) - 1
    cdef uint32_t differs
    cdef Py_ssize_t k
    for k in range(grid.length):
        mixed = (mixed + cells[k * step]) * 0x9E3779B97F4A7C15ULL
    cdef uint64_t place = mixed >> (64 - grid.bucket_bits)
    while grid.buckets[place] != NO_GROUP:
        differs = 0
        for k in range(grid.length):
            differs |= grid.groups[grid.buckets[place]].cells[k] ^ cells[k * step]
        if not differs:
            break
        place = (place + 1) & last
    return grid.buckets + place


cdef void fill_column(Grid* grid, Py_ssize_t k) noexcept nogil:
    """Deal the sorted samples out to the groups of the templates whose sample k they are."""
    cdef const uint32_t* positions = grid.ranked.order.positions
    cdef const uint32_t* ends = grid.ranked.ends
    cdef Py_ssize_t present = grid.ranked.order.count, offset = k * grid.delay, rank, slot
    cdef Column column = grid.columns[k]
    cdef Member* member
    cdef Group* group
    for slot in range(grid.group_count):
        grid.groups[slot].size = 0
    for rank in range(present):
        slot = positions[min(rank + AHEAD, present - 1)] - offset
        prefetch(grid.members + max(slot, 0), 1)
        if positions[rank] < offset:
            continue
        member = grid.members + (positions[rank] - offset)
        if member.group != NO_GROUP:
            group = grid.groups + member.group
            slot = group.first + group.size
            column.ranks[slot], column.ends[slot] = rank, ends[rank]
            column.links[slot], member.link = member.link, group.size
            group.size += 1


cdef uint32_t* new_scratch(const Grid* grid, Arena arena) except NULL nogil:
    """Enough if one group holds all templates. The smaller the groups, the less is touched."""
    cdef size_t count = grid.ranked.order.count, columns = (2 * grid.length + 2) * (count + CHUNK)
    return <uint32_t*>arena.take(columns + scratch_for(grid.length, count), sizeof(uint32_t))


cdef int64_t count_groups(
    const Grid* grid, uint32_t* neighbours, Py_ssize_t part, Py_ssize_t parts, uint32_t* scratch,
    Progress* progress
) except -1 nogil:
    """One part of the matching pairs; or, added to `neighbours` by last slot, of each one's."""
    cdef Tally tally = Tally(0, NULL, progress, 0)
    cdef Py_ssize_t directions = 1, turn = 0, number, direction, rest, k, _
    for _ in range(grid.length):
        directions *= 3
    cdef uint32_t cells[MOST_DIMENSIONS]
    cdef uint32_t other
    cdef const Group* own
    for number in range(grid.group_count):
        own = grid.groups + number
        tally.each = neighbours + own.first if neighbours else NULL
        # The middle direction is the group itself, and those after it mirror those before.
        for direction in range(0 if neighbours else directions // 2, directions):
            turn = turn + 1 if turn + 1 < parts else 0
            if turn != part:
                continue
            rest = direction
            for k in range(grid.length - 1, -1, -1):
                cells[k] = own.cells[k] + rest % 3 - 1
                rest //= 3
            other = bucket_of(grid, cells, 1)[0]
            tally.fraction = (own.first + <double>own.size * direction / directions) / grid.count
            if other == number:
                count_within(&tally, own.size)
            elif other != NO_GROUP:
                count_between(&tally, grid, own, grid.groups + other, scratch)
        spend(progress, 20.0 * directions, tally.fraction)
    return tally.total


cdef void count_within(Tally* tally, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t i
    tally.total += <int64_t>size * (size - 1) // 2
    if tally.each:
        for i in range(size):
            tally.each[i] += size


cdef int count_between(
    Tally* tally, const Grid* grid, const Group* own, const Group* other, uint32_t* scratch
) except -1 nogil:
    """The other's templates are the points. Each of one's own matches those below a corner.

    Where the other's cell is the lower one, places are counted from the top.
    """
    cdef size_t dimensions = 0, made = 0
    cdef Py_ssize_t k
    for k in range(grid.length):
        dimensions += own.cells[k] != other.cells[k]
    cdef Points points, corners
    scratch = lay_out(&points, 1, dimensions, other.size, True, scratch)
    scratch = lay_out(&corners, 0, dimensions, own.size, True, scratch)
    cdef uint32_t* lower = scratch
    cdef const Column* column
    cdef bint down
    # `owners` follows each template from column to column, in the order of the first that differs.
    for k in range(grid.length):
        column = grid.columns + k
        if own.cells[k] != other.cells[k]:
            down = other.cells[k] < own.cells[k]
            if not made:
                enumerate_places(corners.owners, own.size, down)
                enumerate_places(points.owners, other.size if dimensions > 1 else 0, down)
            else:
                orient(points.at[made], points.owners, NULL, other.size, other.size - 1, down)
            series_loops().count_lower(
                lower, (column.ranks if down else column.ends) + own.first, own.size,
                (column.ends if down else column.ranks) + other.first, other.size, down
            )
            orient(corners.at[made], corners.owners, lower, own.size, other.size, down)
            made += 1
        if 0 < made < dimensions:
            follow(points.owners, column.links + other.first, other.size)
        if 0 < made < dimensions or made and tally.each and k + 1 < grid.length:
            follow(corners.owners, column.links + own.first, own.size)
    return count_dominated(tally, dimensions, &points, &corners, scratch)


cdef inline void enumerate_places(uint32_t* places, size_t count, bint down) noexcept nogil:
    cdef uint32_t i, last = count - 1
    for i in range(<uint32_t>count):
        places[i] = last - i if down else i


cdef inline void follow(uint32_t* places, const uint32_t* links, size_t count) noexcept nogil:
    cdef size_t i
    for i in range(count):
        places[i] = links[places[i]]


cdef inline void orient(
    uint32_t* into, const uint32_t* places, const uint32_t* values, size_t count, uint32_t top,
    bint down
) noexcept nogil:
    """The values at the places, or else the places themselves; taken from `top` if `down`."""
    cdef uint32_t value
    cdef size_t i
    for i in range(count):
        value = values[places[i]] if values else places[i]
        into[i] = top - value if down else value
