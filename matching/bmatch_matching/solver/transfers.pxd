cimport cython

from bmatch_matching.solver.frontier cimport Frontier
from bmatch_matching.solver.sides cimport MarketSide
from bmatch_matching.solver.workspace cimport Workspace, whole

cdef whole DECREASING_ASPIRATION, AUGMENTING_PATH, COPIES_EXCHANGE, ASPIRATION_TRANSFER, VISIT


@cython.final
cdef class PathsTransfers(Workspace):
    cdef MarketSide robots, tasks
    cdef Frontier frontier
    cdef whole drop, end, turn
    cdef (whole*) via_copy, via_robot, via_value, counts, roots

    @cython.locals(run=whole, start=whole, left=whole, middle=whole, right=whole, end=whole, k=whole)
    cdef order_roots(self)
    @cython.locals(root=whole)
    cpdef bint advance(self, whole work)
    @cython.locals(level=whole, node=whole)
    cdef void search(self, whole root) noexcept nogil
    cdef void visit_task(self, whole task) noexcept nogil
    @cython.locals(distance=whole)
    cdef void visit_shortlist(self, whole robot, whole rest) noexcept nogil
    @cython.locals(start=whole, place=whole, task=whole, distance=whole)
    cdef void visit_row(self, whole robot) noexcept nogil
    cdef void reach_task(self, whole robot, whole task, whole value, whole distance) noexcept nogil
    @cython.locals(amount=whole)
    cdef void transfer(self) noexcept nogil
    @cython.locals(robot=whole, task=whole, earlier=whole)
    cdef void shift(self, whole root) noexcept nogil
    cdef whole release(self, whole robot) noexcept nogil
