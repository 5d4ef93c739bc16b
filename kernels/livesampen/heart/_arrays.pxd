cdef double* doubles(array) except? NULL
cpdef object readable(x, str name)
