cimport cython
from libc.stdint cimport int32_t, int64_t

from bmatch_matching.solver.workspace cimport Indices, Wholes, Workspace, whole

cdef whole SHORTLIST, LANES, CLOSED


@cython.final
cdef class MarketSide(Workspace):
    cdef readonly whole size, copies, work
    cdef readonly bint has_rows, complete
    cdef whole factor, offset
    cdef const int64_t[::1] limits, starts, weights
    cdef const int32_t[::1] columns
    cdef (whole*) price, capacity, first, held, partner, twin, value, share
    cdef (whole*) head, listed, beyond, option, option_value, gains, picks, hidden

    @cython.locals(agent=whole, pair=whole)
    cpdef face(self, MarketSide other, starts, columns, weights)
    cdef make_copies(self)
    cdef take_rows(self, MarketSide other, starts, columns, weights)

    @cython.locals(agent=whole, asked=Wholes)
    cpdef ask(self, prices)
    @cython.locals(starts=Wholes, columns=Indices, weights=Wholes, agent=whole, pair=whole)
    cpdef mirror(self, MarketSide other)
    @cython.locals(agent=whole, pair=whole, best=whole)
    cpdef over_aspire(self)
    cpdef forget(self, whole slack)
    cpdef regrid(self, whole finer, whole coarser)
    cpdef reopen(self, MarketSide other, whole slack)
    @cython.locals(lowest=whole, copy=whole)
    cdef void reopen_one(self, MarketSide other, whole agent, whole slack) noexcept nogil
    @cython.locals(best=whole, slot=whole)
    cdef whole best_listed(self, MarketSide other, whole agent) noexcept nogil
    cdef whole join(self, MarketSide other, whole agent, whole partner, whole value) noexcept nogil
    cdef void part(self, MarketSide other, whole agent, whole copy) noexcept nogil
    cdef void vacate(self, MarketSide other, whole agent, whole copy) noexcept nogil
    cdef void swap(self, MarketSide other, whole a, whole b) noexcept nogil
    cdef void enlist(self, whole agent, whole partner, whole value) noexcept nogil
    cdef whole neighbour(self, whole agent, whole place) noexcept nogil
    @cython.locals(start=whole, degree=whole, k=whole)
    cdef whole weigh_row(self, MarketSide other, whole agent) noexcept nogil
    @cython.locals(bound=whole, count=whole, k=whole)
    cdef void read_row(self, MarketSide other, whole agent) noexcept nogil
    @cython.locals(a=whole, b=whole, c=whole, d=whole, bound=whole, lane=whole, row=whole, k=whole)
    cdef whole lowest_top(self, whole degree) noexcept nogil
    @cython.locals(above=whole, place=whole, k=whole)
    cdef whole cut(self, whole count, whole low, whole least, whole most) noexcept nogil
    @cython.locals(place=whole)
    cdef void enlist_ties(self, MarketSide other, whole agent, whole degree, bint free) noexcept nogil
    @cython.locals(count=whole)
    cpdef whole wanting(self)
    @cython.locals(cells=Wholes, count=whole, agent=whole, partner=whole, copy=whole)
    cpdef tuple matches(self, MarketSide other)
    @cython.locals(low=whole, high=whole, middle=whole)
    cdef whole place_of(self, whole agent, whole partner) noexcept nogil
