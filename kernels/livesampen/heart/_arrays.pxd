# The memory of NumPy arrays, without NumPy's headers or the cost of a memoryview.

from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer


cdef inline double* doubles(array) except? NULL:
    """The values of a contiguous float64 array that no other code holds."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_SIMPLE)
    cdef double* values = <double*>view.buf
    PyBuffer_Release(&view)
    return values
