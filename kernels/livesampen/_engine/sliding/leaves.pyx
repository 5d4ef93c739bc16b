"""The window's samples in order of value, in sorted arrays of about the root of its size.

Each leaf has a bitset, `upto`, of the cells of all samples in it and in lower leaves. The samples
within reach of a value are then the XOR of two bitsets, corrected in the two boundary leaves.

A sample that leaves keeps its bits until its cell is used again, as whoever counts masks them
anyway. Such a bit is still set from some leaf upward, so the new sample only moves that border.
"""

cimport cython
from libc.math cimport NAN, sqrt
from libc.string cimport memcpy, memmove, memset

from ..base.bitsets cimport flip
from ..base.memory cimport prefetch
from ..base.tuning cimport tuning
from ..simd.dispatch cimport WIDEST, loops, padded


@cython.final
cdef class Leaves:
    """leaves[0 .. count) are in use, the rest spare, and leaves[-1] has the empty bitset.

    A leaf's values, and `tops`, the highest value of each leaf, are padded with NaN. Equal samples
    stand oldest first. No leaf is empty, unless it is the only one.
    """

    cdef int allocate(self, Py_ssize_t window, Py_ssize_t words, Arena arena) except -1 nogil:
        self.words = padded(words)
        # In a huge window, more leaves would cost memory for their bitsets and gain no time.
        self.capacity = tuning.leaf_capacity or padded(
            max(<Py_ssize_t>(2.5 * sqrt(window)), window // 200)
        )
        # With this many, the two smallest neighbours fill at most eight ninths of one leaf.
        self.limit = 9 * window // (4 * self.capacity) + 4
        self.tops = arena.take_nans(padded(self.limit))
        self.leaves = <Leaf*>arena.take(self.limit + 1, sizeof(Leaf)) + 1
        cdef Py_ssize_t room = padded(self.capacity), i
        # An odd number of cache lines apart, the same word of each bitset falls in another set.
        cdef Py_ssize_t stride = self.words | WIDEST
        cdef double* values = <double*>arena.take(self.limit * room, sizeof(double))
        cdef uint32_t* cells = <uint32_t*>arena.take(self.limit * room, sizeof(uint32_t))
        cdef uint64_t* bits = <uint64_t*>arena.take((self.limit + 1) * stride, sizeof(uint64_t))
        (self.leaves - 1).upto = <uint64_t*>memset(bits, 0, self.words * sizeof(uint64_t))
        for i in range(self.limit):
            self.leaves[i] = Leaf(0, values + i * room, cells + i * room, bits + (i + 1) * stride)
        return 0

    cdef void load(self, const Sorted* order) noexcept nogil:
        """Start again from sorted samples, whose `positions` are their cells."""
        cdef Py_ssize_t share = (self.capacity + 1) // 2, first, i
        cdef Leaf* leaf
        self.count = max(1, (order.count + share - 1) // share)
        for i in range(self.count):
            leaf, first = &self.leaves[i], i * share
            refill(
                leaf, order.values + first, order.positions + first,
                min(share, order.count - first), self.capacity
            )
            memcpy(leaf.upto, self.leaves[i - 1].upto, self.words * sizeof(uint64_t))
            flip_all(leaf.upto, leaf.cells, leaf.size)
            self.tops[i] = top_of(leaf)
        for i in range(self.count, self.limit):
            self.tops[i] = NAN

    cdef Py_ssize_t unload(self, double* values, uint32_t* cells) noexcept nogil:
        """Copy the samples out, in order, and give their number."""
        cdef Py_ssize_t count = 0, i
        for i in range(self.count):
            memcpy(values + count, self.leaves[i].values, self.leaves[i].size * sizeof(double))
            memcpy(cells + count, self.leaves[i].cells, self.leaves[i].size * sizeof(uint32_t))
            count += self.leaves[i].size
        return count

    cdef void warm(self) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.count):
            prefetch(self.leaves[i].values, self.capacity * sizeof(double))
            prefetch(self.leaves[i].cells, self.leaves[i].size * sizeof(uint32_t))
            prefetch(self.leaves[i].upto, self.words * sizeof(uint64_t))

    cdef inline Place first_beyond(self, double origin, double bound) noexcept nogil:
        """The first sample with sample - origin > bound, or the end of the last leaf."""
        cdef Py_ssize_t leaf = loops.count_upto(self.tops, padded(self.count), origin, bound)
        leaf = min(leaf, self.count - 1)
        return Place(
            leaf, loops.count_upto(self.leaves[leaf].values, padded(self.capacity), origin, bound)
        )

    cdef inline Place first_from(self, double origin, double bound) noexcept nogil:
        """The first sample with sample - origin >= bound, or the end of the last leaf."""
        cdef Py_ssize_t leaf = loops.count_below(self.tops, padded(self.count), origin, bound)
        leaf = min(leaf, self.count - 1)
        return Place(
            leaf, loops.count_below(self.leaves[leaf].values, padded(self.capacity), origin, bound)
        )

    cdef void match(self, uint64_t* bits, double sample, double reach) noexcept nogil:
        """The cells of the samples within reach. A cell that holds no sample may have any bit."""
        cdef Place low = self.first_from(sample, -reach), high = self.first_beyond(sample, reach)
        cdef const Leaf* lower = &self.leaves[low.leaf]
        cdef const Leaf* upper = &self.leaves[high.leaf]
        cdef bint from_top_of_lower = 2 * low.offset > lower.size
        cdef bint from_top_of_upper = 2 * high.offset > upper.size
        loops.difference(
            bits, lower[from_top_of_lower - 1].upto, upper[from_top_of_upper - 1].upto, self.words
        )
        flip_to_edge(bits, lower, low.offset, from_top_of_lower)
        flip_to_edge(bits, upper, high.offset, from_top_of_upper)

    cdef void insert(self, Place place, double sample, uint32_t cell) noexcept nogil:
        """`place` is the first beyond the sample."""
        if self.leaves[place.leaf].size == self.capacity:
            if self.count == self.limit:
                self._merge_smallest()
            self._split(self.first_beyond(sample, 0).leaf)
            place = self.first_beyond(sample, 0)
        cdef Leaf* leaf = &self.leaves[place.leaf]
        move_tail(leaf, place.offset, place.offset + 1)
        leaf.values[place.offset], leaf.cells[place.offset] = sample, cell
        self.tops[place.leaf] = top_of(leaf)
        move_border(leaf, self.leaves + self.count, cell)

    cdef void remove(self, Place place) noexcept nogil:
        cdef Leaf* leaf = &self.leaves[place.leaf]
        move_tail(leaf, place.offset + 1, place.offset)
        leaf.values[leaf.size] = NAN
        self.tops[place.leaf] = top_of(leaf)
        if leaf.size == 0 and self.count > 1:
            self._drop(place.leaf)

    cdef void _split(self, Py_ssize_t index) noexcept nogil:
        cdef Leaf spare = self.leaves[self.count]
        cdef Py_ssize_t later = self.count - index
        memmove(self.leaves + index + 1, self.leaves + index, later * sizeof(Leaf))
        memmove(self.tops + index + 1, self.tops + index, later * sizeof(double))
        self.count += 1
        cdef Leaf* lower = &self.leaves[index]
        cdef Leaf* upper = lower + 1
        cdef Py_ssize_t kept = lower.size // 2, i
        upper[0] = spare
        refill(upper, lower.values + kept, lower.cells + kept, lower.size - kept, self.capacity)
        memcpy(upper.upto, lower.upto, self.words * sizeof(uint64_t))
        flip_all(lower.upto, upper.cells, upper.size)
        for i in range(kept, lower.size):
            lower.values[i] = NAN
        lower.size = kept
        self.tops[index] = top_of(lower)

    cdef void _merge_smallest(self) noexcept nogil:
        cdef Leaf* leaves = self.leaves
        cdef Py_ssize_t best = 0, i
        for i in range(1, self.count - 1):
            if leaves[i].size + leaves[i + 1].size < leaves[best].size + leaves[best + 1].size:
                best = i
        cdef Leaf* lower = &leaves[best]
        cdef Leaf* upper = lower + 1
        move_tail(upper, 0, lower.size)
        memcpy(upper.values, lower.values, lower.size * sizeof(double))
        memcpy(upper.cells, lower.cells, lower.size * sizeof(uint32_t))
        self._drop(best)

    cdef void _drop(self, Py_ssize_t index) noexcept nogil:
        cdef Leaf spare = self.leaves[index]
        self.count -= 1
        memmove(self.leaves + index, self.leaves + index + 1, (self.count - index) * sizeof(Leaf))
        memmove(self.tops + index, self.tops + index + 1, (self.count - index) * sizeof(double))
        self.leaves[self.count], self.tops[self.count] = spare, NAN

    def contents(self):
        """For tests of the invariants: each leaf's top, padded values, cells and bitset."""
        return [
            (
                self.tops[i],
                [value for value in self.leaves[i].values[:padded(self.capacity)]],
                [cell for cell in self.leaves[i].cells[:self.leaves[i].size]],
                int.from_bytes((<char*>self.leaves[i].upto)[:8 * self.words], "little"),
            )
            for i in range(self.count)
        ]


cdef inline double top_of(const Leaf* leaf) noexcept nogil:
    return leaf.values[leaf.size - 1] if leaf.size else NAN


cdef void refill(
    Leaf* leaf, const double* values, const uint32_t* cells, Py_ssize_t size, Py_ssize_t capacity
) noexcept nogil:
    cdef Py_ssize_t i
    memcpy(leaf.values, values, size * sizeof(double))
    memcpy(leaf.cells, cells, size * sizeof(uint32_t))
    for i in range(size, padded(capacity)):
        leaf.values[i] = NAN
    leaf.size = size


cdef inline void move_tail(Leaf* leaf, Py_ssize_t source, Py_ssize_t target) noexcept nogil:
    cdef Py_ssize_t count = leaf.size - source
    memmove(leaf.values + target, leaf.values + source, count * sizeof(double))
    memmove(leaf.cells + target, leaf.cells + source, count * sizeof(uint32_t))
    leaf.size = target + count


cdef inline void flip_all(uint64_t* bits, const uint32_t* cells, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        flip(bits, cells[i])


cdef inline void flip_to_edge(
    uint64_t* bits, const Leaf* leaf, Py_ssize_t offset, bint to_top
) noexcept nogil:
    flip_all(bits, leaf.cells + to_top * offset, offset + to_top * (leaf.size - 2 * offset))


cdef inline void move_border(Leaf* own, const Leaf* end, uint32_t cell) noexcept nogil:
    """Make the cell's bit set from its own leaf upward, and clear below."""
    cdef size_t word = cell >> 6
    cdef uint64_t bit = <uint64_t>1 << (cell & 63)
    cdef Leaf* leaf = own
    while leaf < end and not leaf.upto[word] & bit:
        leaf.upto[word] ^= bit
        leaf += 1
    leaf = own - 1
    while leaf.upto[word] & bit:
        leaf.upto[word] ^= bit
        leaf -= 1
