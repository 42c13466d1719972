"""The oriented graph: slots for vertices, and arcs. Each change here happens whole or not at all."""

import cython
from cython.cimports.dynmis._native.structs import (
    BLOCK,
    MARKED,
    MAX_VERTICES,
    SEEN,
    SPILLED,
    Counts,
    Edit,
    Id,
    Ids,
    IdsPtr,
    InList,
    InListPtr,
    Vertex,
    VertexPtr,
    either_matches,
    i32,
    i64,
    lowest_bit,
    u64,
    unlikely,
)
from cython.cimports.libc.stdlib import free
from cython.cimports.libc.string import memset

if not cython.compiled:
    from ..support.memory import discard, grow_region, push, push_if, reserve
    from ..support.owner import Owner
    from .in_lists import append_in, discard_in_lists, entries_of, exact_in_list, need_in_lists, remove_in
    from .out_lists import append_out, out_list, position, remove_out, reserve_out
    from .undo import reserve_edits


@cython.cclass
class OrientedGraph(Owner):
    """A subclass keeps something on the graph, and hears of what concerns it through the hooks below."""

    vertices: VertexPtr
    in_lists: InListPtr  # NULL until something needs them
    slots: Id  # vertices ever used, the unused number 0 included
    capacity: Id
    vacant: Id  # the first slot that can be used again
    claimed: cython.pointer[u64]  # a bitset of the slots in use, so that a walk can skip the others
    nodes: i64
    edges: i64
    clock: i64  # updates so far
    stale: cython.bint  # what a subclass derives must be rebuilt before it is used
    counts: Counts

    # The orientation
    out_bound: i32  # the paper's D, or 0 for no bound
    bound_since: i64  # the clock when D last changed
    flip_limit: i64  # how far the flip count may go without further updates
    overfull: Ids  # vertices with more than D out-edges
    sample: Ids  # vertices whose density is to be tested
    skip_density_tests: cython.bint  # only tests ask for that

    # The undo log of the update that is under way
    edits: cython.pointer[Edit]
    edit_count: i64
    edit_capacity: i64

    def __cinit__(self) -> None:
        self.slots, self.out_bound, self.stale = 1, BLOCK, True
        reserve_edits(self, 1)

    def __dealloc__(self) -> None:
        discard_in_lists(self)
        for x in range(1, self.slots):
            if self.vertices[x].flags & SPILLED:
                free(self.vertices[x].spill)
        discard(cython.address(self.overfull))
        discard(cython.address(self.sample))
        free(self.edits)

    @cython.cfunc
    def on_growth(self, capacity: i64) -> cython.void:
        """Make room for this many slots."""

    @cython.cfunc
    def on_vacancy(self, x: Id) -> cython.void:
        """Forget what was kept for this slot."""

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def before_flip(self, u: Id, w: Id) -> cython.int:
        """Hear that u → w is about to be turned round."""
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def after_flip(self, u: Id, w: Id) -> cython.int:
        """Hear that u → w has become w → u."""
        return 0

    @cython.cfunc
    def on_undo(self, edit: Edit) -> cython.void:
        """Take back an edit of the subclass's own."""


@cython.cfunc
def reserve_slots(g: OrientedGraph, more: i64) -> cython.void:
    needed: i64 = g.slots + more
    if needed <= g.capacity:
        return
    if needed - 1 > MAX_VERTICES:
        raise ValueError(f"a graph can have at most {cython.cast(i64, MAX_VERTICES):,} vertices")
    n: i64 = min(max(needed, g.capacity + cython.cast(i64, g.capacity) // 2, 16), MAX_VERTICES + 1)
    g.fit(cython.address(g.vertices), n * cython.sizeof(Vertex))
    if g.in_lists:
        g.in_lists = cython.cast(InListPtr, grow_region(g.in_lists, n * cython.sizeof(InList), True))
    g.fit(cython.address(g.claimed), 8 * (n // 64 + 1))
    g.on_growth(n)
    g.capacity = n


@cython.cfunc
def claim_slot(g: OrientedGraph) -> Id:
    """Return a blank slot. It becomes a vertex when an update first uses it."""
    x = g.vacant
    if x:
        g.vacant = g.vertices[x].below
    else:
        reserve_slots(g, 1)
        x = g.slots
        g.slots += 1
    g.vertices[x].below = 0
    g.claimed[x >> 6] |= cython.cast(u64, 1) << (x & 63)
    if g.in_lists:
        g.in_lists[x].length = 0  # it is, but the page is better faulted in now, in order
    return x


@cython.cfunc
def vacate_slot(g: OrientedGraph, x: Id) -> cython.void:
    """Give back a slot that has no edges."""
    vertex = g.vertices + x
    if vertex.flags & SPILLED:
        free(vertex.spill)
    memset(vertex, 0, cython.sizeof(Vertex))
    if g.in_lists:
        if g.in_lists[x].capacity:
            free(g.in_lists[x].spill)
        memset(g.in_lists + x, 0, cython.sizeof(InList))
    g.on_vacancy(x)
    g.claimed[x >> 6] ^= cython.cast(u64, 1) << (x & 63)
    vertex.below = g.vacant
    g.vacant = x


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def next_vertex(g: OrientedGraph, x: Id) -> Id:
    """Return the first slot in use after x, or 0. Between calls, each such slot is a vertex."""
    word: i64 = x >> 6
    bits: u64 = g.claimed[word] & ~cython.cast(u64, 1) << (x & 63)
    while not bits:
        word += 1
        if 64 * word >= g.slots:
            return 0
        bits = g.claimed[word]
    return 64 * word + lowest_bit(bits)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def adjacent(g: OrientedGraph, u: Id, w: Id) -> cython.bint:
    a, b = g.vertices + u, g.vertices + w
    if unlikely((a.flags | b.flags) & SPILLED):
        return (position(a, w) | position(b, u)) != 0
    return either_matches(a.near, w, b.near, u)


@cython.cfunc
@cython.inline
@cython.nogil
def add_arc(g: OrientedGraph, u: Id, w: Id) -> cython.int:
    """Add the edge u → w."""
    tail, head = g.vertices + u, g.vertices + w
    reserve_out(tail)
    if g.in_lists:
        append_in(g.in_lists + w, u)
    append_out(tail, w)
    tail.degree += 1
    head.degree += 1
    g.edges += 1
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def remove_arc(g: OrientedGraph, u: Id, w: Id, at: i32) -> cython.void:
    """Remove the edge u → w, which is at this position of u's out-list."""
    remove_out(g.vertices + u, w, at)
    g.vertices[u].degree -= 1
    g.vertices[w].degree -= 1
    g.edges -= 1
    if g.in_lists:
        remove_in(g, w, u)


@cython.cfunc
@cython.nogil
def reverse_arc(g: OrientedGraph, u: Id, w: Id) -> cython.int:
    add_arc(g, w, u)
    remove_arc(g, u, w, position(g.vertices + u, w))
    return 0


@cython.cfunc
@cython.nogil
def list_neighbors(g: OrientedGraph, x: Id, found: IdsPtr) -> cython.int:
    """Fill `found` with the out-neighbours of x, then its in-neighbours."""
    vertex = g.vertices + x
    found.size = 0
    reserve(found, vertex.degree)
    for y in out_list(vertex)[: vertex.out_degree]:
        push(found, y)
    if vertex.degree > vertex.out_degree:
        need_in_lists(g)
        in_list = exact_in_list(g, x)
        for y in entries_of(in_list)[: in_list.length]:
            push(found, y)
    g.counts.steps += vertex.degree
    return 0


@cython.cfunc
def cut_off(g: OrientedGraph, x: Id) -> cython.void:
    """Remove every edge of x, which needs no memory. If any point at x, there must be in-lists."""
    vertex = g.vertices + x
    g.clock += vertex.degree
    while vertex.out_degree:
        remove_arc(g, x, out_list(vertex)[vertex.out_degree - 1], vertex.out_degree)
    if vertex.degree:
        in_list = exact_in_list(g, x)
        for u in entries_of(in_list)[: in_list.length]:
            remove_out(g.vertices + u, x, position(g.vertices + u, x))
            g.vertices[u].degree -= 1
        g.edges -= vertex.degree
        in_list.length = vertex.degree = 0


@cython.cfunc
@cython.nogil
def enlist(g: OrientedGraph, ids: IdsPtr, x: Id, mark: cython.int) -> cython.int:
    """Add x to a list whose vertices carry this mark. Returns whether it is new there."""
    if g.vertices[x].flags & mark:
        return False
    push(ids, x)
    g.vertices[x].flags |= mark
    return True


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def unmark(g: OrientedGraph, ids: IdsPtr) -> cython.void:
    for x in ids.items[: ids.size]:
        g.vertices[x].flags &= ~(MARKED | SEEN)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def drop_repeats(g: OrientedGraph, ids: IdsPtr) -> cython.void:
    count, ids.size = ids.size, 0
    for x in ids.items[:count]:
        push_if(ids, x, not g.vertices[x].flags & MARKED)
        g.vertices[x].flags |= MARKED
    unmark(g, ids)


@cython.cfunc
def list_vertices(g: OrientedGraph, after: Id, mask: i32, wanted: i32, most: i64, found: IdsPtr) -> Id:
    """Fill `found` with vertices beyond a slot whose flags match. Returns the last, or 0 at the end."""
    found.size = 0
    while found.size < most:
        after = next_vertex(g, after)
        if not after:
            break
        if g.vertices[after].flags & mask == wanted:
            push(found, after)
    return after
