from libc.stdint cimport int32_t, int64_t

ctypedef long long whole
ctypedef int64_t[::1] Wholes
ctypedef int32_t[::1] Indices


cdef class Workspace:
    cdef list blocks

    cdef whole* zeros(self, whole count) except NULL
