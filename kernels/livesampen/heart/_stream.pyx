"""What the streaming classes share: their checks, their results and their saved state.

A state is a format byte, a byte for the class, the fields, and a CRC-32 of all that. It is a stored
format: a change to any `transfer` function needs a new FORMAT, and must still read the old ones.
"""

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport NAN
from libc.stdint cimport int64_t, uint8_t, uint32_t

from livesampen.heart._arrays cimport doubles, readable
from livesampen.heart._cleaning cimport ABNORMAL, ACCEPTED, Interval
from livesampen.heart._codec cimport Codec, transfer_raw

from numbers import Number
from zlib import crc32

from numpy import empty, ndarray

from livesampen._checks import as_count
from livesampen.heart._intervals import Intervals


cdef enum:
    FORMAT = 1
    LARGEST_STATE = 4096
    KEPT_ROWS = 32

cdef object NONE = empty(0)  # half of all packets end no interval


cdef class Stream:
    def __dealloc__(self):
        PyMem_Free(self.rows)

    def state(self):
        """All that the stream remembers, as bytes that `restore` takes on any machine."""
        cdef uint8_t buffer[LARGEST_STATE]
        cdef Codec codec = Codec(&buffer[2], &buffer[0] + LARGEST_STATE, False, False)
        buffer[0], buffer[1] = FORMAT, self.kind
        self.transfer(&codec)
        cdef uint32_t checksum = crc32(buffer[:codec.at - buffer])
        transfer_raw(&codec, &checksum, 4, 1)
        return buffer[:codec.at - buffer]

    def restore(self, state):
        """Go on from a `state()` of the same class and rate. On an error nothing changes."""
        if not isinstance(state, (bytes, bytearray, memoryview)):
            raise TypeError(f"state must be bytes, not {type(state).__name__}")
        cdef bytes data = bytes(state)
        cdef Py_ssize_t size = len(data) - 4
        if size < 2 or crc32(data[:size]).to_bytes(4, "little") != data[size:]:
            raise ValueError("the state is damaged: its checksum is wrong")
        cdef uint8_t* first = data
        if first[0] != FORMAT:
            raise ValueError(
                f"the state is in format {first[0]}, and this livesampen reads up to {FORMAT}: "
                "upgrade it"
            )
        if first[1] != self.kind:
            raise ValueError(f"the state was not saved by {type(self).__name__}")
        cdef Codec codec = Codec(first + 2, first + size, True, False)
        cdef Stream other = self.blank()
        other.transfer(&codec)
        if codec.damaged or codec.at != codec.end:
            raise ValueError("the state is damaged: it holds impossible values")
        self.adopt(other)

    def __setstate__(self, state):
        self.restore(state)

    cdef Stream blank(self):
        """A new stream of the same class, to read a state into."""
        raise NotImplementedError

    cdef void transfer(self, Codec* codec) noexcept:
        pass

    cdef int adopt(self, Stream other) except -1:
        raise NotImplementedError

    cdef object samples_of(self, samples):
        if type(samples) is not ndarray and (samples is None or isinstance(samples, Number)):
            samples = [samples]
        return readable(samples, "samples")

    cdef int64_t gap_of(self, count, int64_t position) except -1:
        return as_count("count", count, 0, max((<int64_t>1 << 61) - position, 0))

    cdef int reserve(self, Py_ssize_t rows) except -1:
        """Make room for a call's results before it changes anything."""
        cdef Interval* larger
        if rows > self.room:
            larger = <Interval*>PyMem_Malloc(rows * sizeof(Interval))
            if not larger:
                raise MemoryError
            PyMem_Free(self.rows)
            self.rows, self.room = larger, rows
        self.row_count = 0
        return 0

    cdef void release(self) noexcept:
        if self.room > KEPT_ROWS:
            PyMem_Free(self.rows)
            self.rows, self.room = NULL, 0
        self.row_count = 0

    cdef object times(self):
        time = empty(self.row_count)
        cdef double* t = doubles(time)
        cdef Py_ssize_t i
        for i in range(min(len(time), self.row_count)):
            t[i] = self.rows[i].time
        self.release()
        return time

    cdef object intervals(self, bint clean):
        cdef Py_ssize_t i, count = self.row_count
        cdef int worst = ACCEPTED if clean else ABNORMAL
        if not count:
            self.release()
            return Intervals(NONE, NONE, NONE)
        rr, nn = empty(count), empty(count)
        cdef double* measured = doubles(rr)
        cdef double* accepted = doubles(nn)
        for i in range(min(count, self.row_count)):
            measured[i] = self.rows[i].rr
            accepted[i] = self.rows[i].rr if self.rows[i].verdict <= worst else NAN
        return Intervals(rr, nn, self.times())
