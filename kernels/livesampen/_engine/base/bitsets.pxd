# The window is a ring of 64 * words slots. Slot s has bit s // words of word s % words, and that
# bit's number is its cell. Shifting a bitset by a few slots is then only an offset in words.

from libc.stdint cimport uint32_t, uint64_t


cdef inline void flip(uint64_t* bits, uint32_t cell) noexcept nogil:
    bits[cell >> 6] ^= <uint64_t>1 << (cell & 63)


cdef inline bint has(const uint64_t* bits, uint32_t cell) noexcept nogil:
    return bits[cell >> 6] >> (cell & 63) & 1


cdef inline uint32_t cell_of(uint32_t slot, uint32_t words) noexcept nogil:
    return slot % words * 64 + slot // words % 64


cdef inline uint32_t next_cell(uint32_t cell, uint32_t words) noexcept nogil:
    return cell + 64 if cell + 64 < 64 * words else (cell + 1) % 64


cdef inline uint32_t slots_between(uint32_t earlier, uint32_t later, uint32_t words) noexcept nogil:
    cdef int apart = (
        <int>(later >> 6) - <int>(earlier >> 6) + (<int>(later & 63) - <int>(earlier & 63)) * words
    )
    return apart + (64 * words & -<uint32_t>(apart < 0))
