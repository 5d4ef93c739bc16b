"""Counts windows whose reaches differ, from the pairs of templates that cross between them.

A listed pair counts in the windows that hold both of its templates, and whose reach is long enough.
So it is filed by its birth and its death, and by its rank: how many of the reaches are too short.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint32_t

from ..base.progress cimport spend
from ..base.sorting cimport Sorted, sort_present
from ..simd.dispatch cimport Counts, Pair
from ..simd.tiles cimport SPARE_PAIRS, Matches, Reaches, cell_of_reach, tile_loops
from .tiles cimport count_at_reach, set_reach, start_group

cdef enum:
    CELLS_PER_REACH = 4
    SCRATCH_PER_PAIR = 32
    SCRATCH_PER_WINDOW = 72

cdef struct Events:
    # The ranks of the pairs that are born, or that die, by window. Window w's end at ends[w].
    Matches* ranks
    uint32_t* ends


cdef int count_with_crossings(
    Group* group, const Wanted* windows, Py_ssize_t count, double low, double high, Arena arena
) except -1 nogil:
    """Count windows whose reaches run from `low` to `high`. 0 if too many pairs cross."""
    cdef Py_ssize_t room = room_for_crossings(windows[count - 1].end - windows[0].first), i
    cdef size_t scratch = SCRATCH_PER_PAIR * (room + SPARE_PAIRS) + SCRATCH_PER_WINDOW * count
    start_group(group, windows, count, scratch, arena)
    set_reach(group, &group.stretch.low, low)
    set_reach(group, &group.stretch.high, high)
    group.pairs = <Pair*>arena.take(room + SPARE_PAIRS + 1, sizeof(Pair))
    cdef Py_ssize_t listed = count_at_reach(group, windows, count, &room)
    if listed > room:
        return 0
    cdef Reaches reaches
    cdef const uint32_t* own_ranks = rank_reaches(&reaches, windows, count, arena)
    cdef Matches* ranks = <Matches*>arena.take(listed + 1, sizeof(Matches))
    tile_loops().rank_pairs(&group.stretch, &reaches, group.pairs, listed, ranks)
    cdef Pair* lives = group.pairs
    for i in range(listed):
        lives[i] = Pair(group.born[lives[i].other], group.dead[lives[i].one])
    cdef Events births, deaths
    file_by_window(&births, &lives.one, ranks, listed, count, arena)
    file_by_window(&deaths, &lives.other, ranks, listed, count, arena)
    cdef Matches* alive = <Matches*>arena.take_zeros(count + 1, sizeof(Matches))
    add_crossings(windows, count, own_ranks, births, deaths, alive)
    spend(group.progress, tuning.crossing_cost * listed, group.fraction)
    return 1


cdef const uint32_t* rank_reaches(
    Reaches* reaches, const Wanted* windows, Py_ssize_t count, Arena arena
) except NULL nogil:
    """Fill in `reaches`, and give each window's place among them."""
    cdef double* own = <double*>arena.take(count, sizeof(double))
    cdef uint32_t* places = <uint32_t*>arena.take(count, sizeof(uint32_t))
    cdef uint32_t cells = CELLS_PER_REACH * count, below = 0
    cdef uint32_t* guesses = <uint32_t*>arena.take_zeros(cells + 2, sizeof(uint32_t))
    cdef Sorted order
    cdef Py_ssize_t i
    for i in range(count):
        own[i] = windows[i].reach
    sort_present(&order, own, count, arena)
    order.values[count] = INFINITY
    reaches[0] = Reaches(
        order.values, guesses, count, cells, cells / (order.values[count - 1] - order.values[0])
    )
    for i in range(count):
        places[order.positions[i]] = i
        guesses[cell_of_reach(reaches, order.values[i]) + 1] = i + 1
    for i in range(cells + 2):
        guesses[i] = below = max(below, guesses[i])
    return places


cdef int file_by_window(
    Events* events, const uint32_t* windows, const Matches* ranks, Py_ssize_t listed,
    Py_ssize_t count, Arena arena
) except -1 nogil:
    """`windows` is one field of an array of pairs."""
    cdef Matches* filed = <Matches*>arena.take(listed + 1, sizeof(Matches))
    cdef uint32_t* ends = <uint32_t*>arena.take_zeros(count + 1, sizeof(uint32_t))
    cdef uint32_t before = 0, place
    cdef Py_ssize_t i
    for i in range(listed):
        ends[windows[2 * i]] += 1
    for i in range(count + 1):
        ends[i], before = before, before + ends[i]
    for i in range(listed):
        place = ends[windows[2 * i]]
        ends[windows[2 * i]], filed[place] = place + 1, ranks[i]
    events[0] = Events(filed, ends)
    return 0


cdef void add_crossings(
    const Wanted* windows, Py_ssize_t count, const uint32_t* own_ranks, Events births,
    Events deaths, Matches* alive
) noexcept nogil:
    """`alive` has the number of living pairs of each rank, and `within` of ranks 1 to `rank`.

    Rank 0 is counted at the low reach already.
    """
    cdef Counts within = Counts(0, 0), passed
    cdef uint32_t rank = 0, goal
    cdef Py_ssize_t w
    cdef int64_t sign
    for w in range(count):
        apply_events(births, w, 1, rank, alive, &within)
        apply_events(deaths, w, -1, rank, alive, &within)
        goal = own_ranks[w]
        passed = tile_loops().add_up(alive + min(rank, goal) + 1, max(rank, goal) - min(rank, goal))
        sign, rank = 1 if goal > rank else -1, goal
        within.a += sign * passed.a
        within.b += sign * passed.b
        windows[w].counts.a += within.a
        windows[w].counts.b += within.b


cdef inline void apply_events(
    Events events, Py_ssize_t window, int32_t sign, uint32_t rank, Matches* alive, Counts* within
) noexcept nogil:
    cdef Matches own
    cdef uint32_t i
    cdef int64_t a = 0, b = 0
    for i in range(events.ends[window - 1] if window else 0, events.ends[window]):
        own = events.ranks[i]
        alive[own.a].a += sign
        alive[own.b].b += sign
        a += <uint32_t>(own.a - 1) < rank
        b += <uint32_t>(own.b - 1) < rank
    within.a += sign * a
    within.b += sign * b
