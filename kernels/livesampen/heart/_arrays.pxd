cdef double* doubles(array) except? NULL
cdef object readable(x, str name)
