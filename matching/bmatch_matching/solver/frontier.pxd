cimport cython

from bmatch_matching.solver.workspace cimport Workspace, whole

cdef whole FAR


@cython.final
cdef class Frontier(Workspace):
    cdef whole reached, front, back, heaped, level
    cdef (whole*) distance, seen, queue, heap, keys, place

    cdef void clear(self) noexcept nogil
    @cython.locals(unseen=bint)
    cdef void reach(self, whole node, whole distance) noexcept nogil
    @cython.locals(hole=whole, child=whole)
    cdef whole nearest(self, whole limit) noexcept nogil
    cdef void rise(self, whole hole, whole node, whole key) noexcept nogil
