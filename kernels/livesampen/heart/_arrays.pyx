"""The memory of NumPy arrays, without NumPy's headers or the cost of a memoryview."""

from cpython.buffer cimport PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport INFINITY, fabs

from numpy import dtype, ndarray

from livesampen._checks import as_samples

cdef object FLOAT64 = dtype("float64")


cdef double* doubles(array) except? NULL:
    """The values of a float64 array, or NULL if they are not packed. The array must be held."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_STRIDES)
    cdef bint packed = view.ndim == 1 and view.strides[0] == 8 and <size_t>view.buf % 8 == 0
    cdef double* values = <double*>view.buf if packed else NULL
    PyBuffer_Release(&view)
    return values


cpdef object readable(x, str name):
    """Like `as_samples`, but with no copy if none is needed. Read it with the GIL held."""
    cdef const double* values
    cdef Py_ssize_t i
    if type(x) is ndarray and x.dtype is FLOAT64:
        values = doubles(x)
        if values:
            for i in range(len(x)):
                if fabs(values[i]) == INFINITY:
                    break
            else:
                return x
    return as_samples(x, name)
