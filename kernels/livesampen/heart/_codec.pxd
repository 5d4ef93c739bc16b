# Saved state as bytes: little-endian fields without padding.
#
# Each part of a stream has one `transfer` function that names its fields in order, and serves for
# both writing and reading. Reading checks every field, and leaves an allowed value in one that
# fails, so that a later field may use it as a length.

from libc.math cimport isfinite
from libc.stdint cimport int64_t, uint8_t, uint16_t
from libc.string cimport memcpy


cdef struct Codec:
    uint8_t* at
    uint8_t* end
    bint reading
    bint damaged


cdef inline void transfer_raw(Codec* codec, void* field, int size, int count) noexcept nogil:
    """`count` numbers of `size` bytes each."""
    cdef uint16_t one = 1
    cdef int total = size * count, i
    cdef uint8_t* source = codec.at if codec.reading else <uint8_t*>field
    cdef uint8_t* target = <uint8_t*>field if codec.reading else codec.at
    if codec.end - codec.at < total:
        codec.damaged = True
        return
    if (<uint8_t*>&one)[0]:
        memcpy(target, source, total)
    else:
        for i in range(total):
            target[i] = source[i ^ (size - 1)]
    codec.at += total


cdef inline void require(Codec* codec, bint condition) noexcept nogil:
    if not condition:
        codec.damaged = True


cdef inline void transfer_doubles(Codec* codec, double* field, int count) noexcept nogil:
    cdef int i
    transfer_raw(codec, field, 8, count)
    if codec.reading:
        for i in range(count):
            require(codec, isfinite(field[i]))


cdef inline void transfer_floats(Codec* codec, float* field, int count) noexcept nogil:
    cdef int i
    transfer_raw(codec, field, 4, count)
    if codec.reading:
        for i in range(count):
            require(codec, isfinite(field[i]))


cdef inline void transfer_count(Codec* codec, int64_t* field, int64_t most) noexcept nogil:
    transfer_raw(codec, field, 8, 1)
    if not 0 <= field[0] <= most:
        codec.damaged = True
        field[0] = 0


cdef inline void transfer_byte(Codec* codec, int* field, int most) noexcept nogil:
    cdef uint8_t byte = <uint8_t>field[0]
    transfer_raw(codec, &byte, 1, 1)
    require(codec, byte <= most)
    field[0] = byte if byte <= most else 0
