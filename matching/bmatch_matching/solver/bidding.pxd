cimport cython

from bmatch_matching.solver.sides cimport MarketSide
from bmatch_matching.solver.workspace cimport Workspace, whole

cdef whole BID


@cython.final
cdef class BiddingTurn(Workspace):
    cdef MarketSide robots, tasks
    cdef public whole epsilon
    cdef readonly whole bids
    cdef whole front, waiting
    cdef (whole*) ring, queued

    cpdef bint advance(self, whole work)
    cdef void enqueue(self, whole robot) noexcept nogil
    @cython.locals(best=whole, second=whole, chosen=whole, slot=whole, gain=whole, kept=whole)
    cdef bint bid(self, whole robot) noexcept nogil
    @cython.locals(child=whole)
    cdef void sink(self, whole task, whole place) noexcept nogil
    cdef void lift(self, whole task, whole place) noexcept nogil
    cdef void reprice(self, whole task) noexcept nogil
    cdef void price_robots(self) noexcept nogil
