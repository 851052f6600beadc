cimport cython
from libc.stdint cimport int32_t, int64_t

ctypedef const int64_t[::1] Wholes
ctypedef const int32_t[::1] Indices
ctypedef int64_t[::1] Tally

cdef int64_t BEYOND


@cython.locals(
    starts=Wholes, columns=Indices, weights=Wholes, robot_limit=Wholes, task_limit=Wholes, matched=Wholes,
    task_share=Wholes, tally=Tally, robots=int64_t, tasks=int64_t, matches=int64_t, robot=int64_t,
    task=int64_t, k=int64_t, pair=int64_t, first=int64_t, end=int64_t, low=int64_t, value=int64_t,
    complete=bint,
)
cpdef bint is_core(rows, int64_t sign, int64_t offset, robot_capacity, task_capacity, pairs, shares)
