"""In-lists. The paper's algorithm never reads them; the search and the queries do.

An entry is removed at once from a short list. A long list keeps it, until the list is twice as long as it
should be or somebody reads it. An edge that comes and goes meanwhile leaves duplicates.
"""

import cython
from cython.cimports.dynmis._native.structs import (
    INDEX_FROM,
    LISTED,
    NEAR_IN,
    Id,
    IdPtr,
    InList,
    InListPtr,
    Neighbors,
    i32,
    lowest_bit,
    matches,
    prefetch,
    region_free,
    u32,
    unlikely,
)
from cython.cimports.libc.stdlib import free
from cython.cimports.libc.string import memcpy

if not cython.compiled:
    from ..support.memory import grow_region, out_of_memory, try_resize
    from ..support.scramble import scramble
    from .graph import OrientedGraph
    from .out_lists import out_list, position, scan_for

HUGE_LIST = cython.declare(i32, 1 << 15)  # entries, from which tidying all at once would make one call slow
WEEDING = cython.declare(i32, 4)  # entries looked at in each removal, which leaves about a quarter stale
# A list of eight times HUGE_LIST gets room for this many. `malloc` maps such a block, and never copies it.
MAPPED_LIST = cython.declare(i32, 6_000_000)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def entries_of(in_list: InListPtr) -> IdPtr:
    return in_list.spill if in_list.capacity else cython.address(in_list.near[0])


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def move_in_list(in_list: InListPtr, capacity: i32) -> cython.bint:
    """Move the list to a block of this capacity, or inline for 0. False if there is no memory."""
    old = entries_of(in_list)
    if capacity:
        items = try_resize(old if in_list.capacity else cython.NULL, capacity * cython.sizeof(Id))
        if not items:
            return False
        if not in_list.capacity:
            memcpy(items, old, in_list.length * cython.sizeof(Id))
        in_list.spill = cython.cast(IdPtr, items)
    else:
        memcpy(in_list.near, old, in_list.length * cython.sizeof(Id))
        free(old)
    in_list.capacity = capacity
    return True


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def matches_inline(in_list: InListPtr, u: Id) -> u32:
    """Return a mask of the entries that equal u, in a list that has not spilled. Stale entries count too."""
    items = cython.address(in_list.near[0])
    return matches(items, u) | matches(items + NEAR_IN - 8, u) << (NEAR_IN - 8)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def room_for(length: i32) -> i32:
    """Return the capacity for a list of this length: half as much again, in whole blocks."""
    if length > 8 * HUGE_LIST:
        length = max(length, MAPPED_LIST)
    return min(length + length // 2 + 10, 0x7FFFFFFF) & ~7


@cython.cfunc
@cython.inline
@cython.nogil
def append_in(in_list: InListPtr, u: Id) -> cython.int:
    full: cython.bint = in_list.length == max(in_list.capacity, NEAR_IN)
    if unlikely(full) and not move_in_list(in_list, room_for(in_list.length)):
        out_of_memory()
    entries_of(in_list)[in_list.length] = u
    in_list.length += 1
    return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def tidy_in_list(g: OrientedGraph, w: Id) -> cython.void:
    """Keep one entry for each edge that points at w."""
    in_list = g.in_lists + w
    items = entries_of(in_list)
    kept: i32 = 0
    for u in items[: in_list.length]:
        source = g.vertices + u
        if not source.flags & LISTED and position(source, w):
            source.flags |= LISTED
            items[kept] = u
            kept += 1
    for u in items[:kept]:
        g.vertices[u].flags &= ~LISTED
    g.counts.steps += in_list.length
    in_list.length = kept


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def weed_in_list(g: OrientedGraph, w: Id) -> cython.void:
    """Look at a few entries of a huge list at each removal, so that no one removal has to tidy all of it."""
    in_list = g.in_lists + w
    items = entries_of(in_list)
    for turn in range(WEEDING):
        at = scramble(WEEDING * g.clock + turn) % in_list.length
        if not position(g.vertices + items[at], w):
            in_list.length -= 1
            items[at] = items[in_list.length]


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def remove_in(g: OrientedGraph, w: Id, u: Id) -> cython.void:
    """Note that u no longer points at w. Their out-lists and degrees must say so already."""
    in_list = g.in_lists + w
    items = entries_of(in_list)
    if not in_list.capacity:
        in_list.length -= 1
        items[lowest_bit(matches_inline(in_list, u))] = items[in_list.length]
        return
    if in_list.length <= INDEX_FROM:
        at = scan_for(items, in_list.length, u)
        in_list.length -= 1
        items[at - 1] = items[in_list.length]
    elif in_list.length // 2 > g.vertices[w].degree - g.vertices[w].out_degree:
        tidy_in_list(g, w)
    elif unlikely(in_list.length > HUGE_LIST):
        weed_in_list(g, w)
    is_roomy: cython.bint = in_list.length <= in_list.capacity // 4
    if unlikely(is_roomy) and (in_list.length <= NEAR_IN or room_for(in_list.length) < in_list.capacity):
        move_in_list(in_list, room_for(in_list.length) if in_list.length > NEAR_IN else 0)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def exact_in_list(g: OrientedGraph, w: Id) -> InListPtr:
    """Return the in-list of w, with every in-neighbour once, and nothing else."""
    if unlikely(g.in_lists[w].length != g.vertices[w].degree - g.vertices[w].out_degree):
        tidy_in_list(g, w)
    return g.in_lists + w


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def neighbors_of(g: OrientedGraph, x: Id) -> Neighbors:
    vertex = g.vertices + x
    return Neighbors(out_list(vertex), entries_of(exact_in_list(g, x)), vertex.out_degree, vertex.degree)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def neighbor(around: Neighbors, i: i32) -> Id:
    """Return entry i of both lists together. One loop costs half as many mispredicted branches as two."""
    outs = cython.cast(cython.size_t, around.outs)
    gap = cython.cast(cython.size_t, around.ins) - cython.cast(cython.size_t, around.outs + around.out_degree)
    beyond: cython.size_t = cython.cast(cython.Py_ssize_t, around.out_degree - 1 - i) >> 31  # all ones, or 0
    return cython.cast(IdPtr, outs + cython.sizeof(Id) * i + (gap & beyond))[0]


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def is_neighbor(g: OrientedGraph, x: Id, y: Id) -> cython.bint:
    """Return whether x and y are adjacent. It reads the record of y only if the in-list of x is long."""
    in_list = g.in_lists + x
    points_here: cython.bint
    if not in_list.capacity:
        points_here = matches_inline(in_list, y) & ((1 << in_list.length) - 1) != 0
    elif in_list.length <= INDEX_FROM:
        points_here = 0 < scan_for(in_list.spill, in_list.length, y) <= in_list.length
    else:
        points_here = position(g.vertices + y, x) != 0
    return points_here | (position(g.vertices + x, y) != 0)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def fetch_record(g: OrientedGraph, x: Id) -> cython.void:
    prefetch(g.vertices + x)
    prefetch(g.in_lists + x)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def discard_in_lists(g: OrientedGraph) -> cython.void:
    if g.in_lists:
        for w in range(1, g.slots):
            if g.in_lists[w].capacity:
                free(g.in_lists[w].spill)
        region_free(g.in_lists)
        g.in_lists = cython.NULL


@cython.cfunc
@cython.nogil
def need_in_lists(g: OrientedGraph) -> cython.int:
    """Build the in-lists if there are none. From then on every update keeps them."""
    if g.in_lists:
        return 0
    g.in_lists = cython.cast(InListPtr, grow_region(cython.NULL, g.capacity * cython.sizeof(InList), True))
    for w in range(1, g.slots):
        in_degree = g.vertices[w].degree - g.vertices[w].out_degree
        if in_degree > NEAR_IN and not move_in_list(g.in_lists + w, (in_degree + 15) & ~7):
            discard_in_lists(g)
            out_of_memory()
    for u in range(1, g.slots):
        for w in out_list(g.vertices + u)[: g.vertices[u].out_degree]:
            append_in(g.in_lists + w, u)
    return 0
