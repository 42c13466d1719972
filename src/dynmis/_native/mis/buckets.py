"""Active sets and their buckets (the paper's sections 3.2, 3.3 and 6).

A non-member that no member points at is *unresolved*. It is either on the stack of a member
out-neighbour, its owner, where the k-th from the bottom has level ⌈k/s⌉, or it is residual. One invariant
stands for the Full and Main Invariants: every member out-neighbour of x has an open level of at least
level(x). A vertex at level 1 that becomes resolved stays where it is, since no lemma counts on level 1.
"""

import cython
from cython.cimports.dynmis._native.structs import (
    CROWDED,
    INDEX_FROM,
    MEMBER,
    PREFERRED,
    WATCHED,
    Id,
    VertexPtr,
    i32,
    i64,
    lowest_bit,
    prefetch,
    unlikely,
)

if not cython.compiled:
    from ..graph.graph import enlist
    from ..graph.out_lists import out_list, position
    from ..sets.membership import change_sides, members_in
    from ..support.memory import push, push_if, reserve
    from .engine import PaperEngine
    from .hints import hint_at_joining, hint_at_leaving
    from .trade import TRADE_FROM
    from .watchers import first_watch, highest_watched_level, set_level


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def open_level(e: PaperEngine, member: VertexPtr) -> i32:
    """Return the level that the next vertex on this stack would have."""
    return member.load // e.bucket_size + 1 if unlikely(member.load >= e.bucket_size) else 1


@cython.cfunc
@cython.nogil
def note_crowded(e: PaperEngine, u: Id) -> cython.int:
    if e.effort:
        enlist(e, cython.address(e.crowded), u, CROWDED)
        e.due = 0
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
def attach(e: PaperEngine, x: Id, u: Id) -> cython.int:
    """Put x on top of u's stack, or make it residual if that is full (Lemma "add")."""
    vertex, owner = e.vertices + x, e.vertices + u
    level = open_level(e, owner)
    set_level(e, x, level)
    if unlikely(level > e.buckets):
        vertex.owner = 0
        e.counts.residuals += 1
        return note_crowded(e, u)
    vertex.owner, vertex.above, vertex.below = u, 0, owner.top
    e.vertices[owner.top].above = x
    owner.top = x
    owner.load += 1
    if unlikely(owner.load >= TRADE_FROM) and owner.load & (owner.load - 1) == 0:
        note_crowded(e, u)
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def join_up(e: PaperEngine, owner: VertexPtr, above: Id, below: Id) -> cython.void:
    """Make two vertices neighbours on a stack; 0 stands for its ends."""
    e.vertices[below].above = above
    (e.vertices + above if above else owner).below = below  # a member's `top` is its `below`


@cython.cfunc
@cython.inline
@cython.nogil
def lift(e: PaperEngine, x: Id) -> Id:
    """Take x from its place, which the top of the stack fills. Returns the owner, or 0 if x was residual."""
    vertex = e.vertices + x
    level, u = vertex.level, vertex.owner
    set_level(e, x, 0)
    vertex.owner = 0
    if u:
        owner = e.vertices + u
        top = owner.top
        if unlikely(owner.load > e.bucket_size) and e.vertices[top].level > level:
            join_up(e, owner, 0, e.vertices[top].below)
            join_up(e, owner, vertex.above, top)
            join_up(e, owner, top, vertex.below)
            set_level(e, top, level)
        else:
            join_up(e, owner, vertex.above, vertex.below)
        owner.load -= 1
    return u


@cython.cfunc
@cython.nogil
def refill(e: PaperEngine, u: Id) -> cython.int:
    """Run the replacement chain (Lemma "rem"): u takes its highest watcher, whose owner does the same.

    The level rises with each step, so there are at most b. Returns whether anything moved.
    """
    moved: cython.bint = False
    while u and highest_watched_level(e, u) > open_level(e, e.vertices + u):
        x = e.watchers.entries[first_watch(e, u, highest_watched_level(e, u))].watcher
        previous_owner = lift(e, x)
        attach(e, x, u)
        u, moved = previous_owner, True
    return moved


@cython.cfunc
@cython.inline
@cython.nogil
def detach(e: PaperEngine, x: Id) -> cython.int:
    u = lift(e, x)
    if unlikely(e.vertices[u].flags & WATCHED):
        refill(e, u)
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
def note_resolved(e: PaperEngine, x: Id) -> cython.int:
    if unlikely(e.vertices[x].level > 1) and e.vertices[x].cover:
        detach(e, x)
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
def loosen(e: PaperEngine, x: Id, losing: Id) -> cython.int:
    """Unplace x if a change to its out-list may spoil its place. `losing` is the entry that goes, or -1."""
    vertex = e.vertices + x
    if vertex.level > 1 or (vertex.level and vertex.owner == losing):
        push(cython.address(e.pending), x)  # first, so that a failure from here on is seen and rolled back
        detach(e, x)
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def needs_place(vertex: VertexPtr) -> cython.bint:
    return (vertex.cover | vertex.level | vertex.flags & MEMBER) == 0


@cython.cfunc
@cython.nogil
def join(e: PaperEngine, x: Id) -> cython.int:
    """Add x, which has no place and no member neighbour, to the set."""
    vertices = e.vertices
    vertex = vertices + x
    change_sides(e, x)
    vertex.load = vertex.top = 0
    e.latest = x
    e.counts.steps += vertex.out_degree + 1
    for y in out_list(vertex)[: vertex.out_degree]:
        vertices[y].cover += 1
        vertices[y].coverers ^= x
        note_resolved(e, y)
    while unlikely(vertex.flags & WATCHED) and refill(e, x):
        pass
    return hint_at_joining(e, x) if e.search.has_hints else 0


@cython.cfunc
@cython.nogil
def note_wish(e: PaperEngine, x: Id) -> cython.int:
    """Have the preferred vertices among x and its neighbours tried before the update ends."""
    e.due = 0
    return push(cython.address(e.wishes), x)


@cython.cfunc
@cython.nogil
def leave(e: PaperEngine, w: Id) -> cython.int:
    """Take w from the set. The caller must deal with its residual watchers, if it has any."""
    vertices, pending = e.vertices, cython.address(e.pending)
    vertex = vertices + w
    if unlikely(vertex.flags & PREFERRED):
        note_wish(e, w)
    change_sides(e, w)
    reserve(pending, cython.cast(i64, vertex.load) + vertex.out_degree + 1)
    e.counts.steps += vertex.load + vertex.out_degree + 1
    x = vertex.top
    prefetch(vertices + x)
    for y in out_list(vertex)[: vertex.out_degree]:
        vertices[y].cover -= 1
        vertices[y].coverers ^= w
        push_if(pending, y, (vertices[y].cover | vertices[y].level | vertices[y].flags & MEMBER) == 0)
    while x:
        set_level(e, x, 0)
        vertices[x].owner = 0
        push_if(pending, x, vertices[x].cover == 0)
        x = vertices[x].below
    vertex.owner = 0
    push_if(pending, w, vertex.cover == 0)
    return hint_at_leaving(e, w) if e.search.has_hints else 0


@cython.cfunc
@cython.inline
@cython.nogil
def place(e: PaperEngine, x: Id) -> cython.int:
    """Attach x to a member out-neighbour with the lowest open level. If there is none, x joins."""
    vertex = e.vertices + x
    if unlikely(vertex.out_degree > INDEX_FROM):  # in a clique, the scans would be quadratic together
        latest = e.vertices + e.latest
        if latest.flags & MEMBER and latest.load < e.bucket_size and position(vertex, e.latest):
            e.counts.steps += 1
            return attach(e, x, e.latest)
    items = out_list(vertex)
    good_enough: i32 = 1 if e.spread else e.bucket_size
    best: Id = 0
    for start in range(0, vertex.out_degree, 8):
        mask = members_in(e, items + start)
        e.counts.steps += min(vertex.out_degree - start, 8)
        while mask:
            u = items[start + lowest_bit(mask)]
            if e.vertices[u].load < good_enough:
                return attach(e, x, u)
            if not best or e.vertices[u].load < e.vertices[best].load:
                best = u
            mask &= mask - 1
    return attach(e, x, best) if best else join(e, x)


@cython.cfunc
@cython.nogil
def drain(e: PaperEngine) -> cython.int:
    """Place everything pending. Placing makes nothing else pending."""
    for x in e.pending.items[: e.pending.size]:
        if needs_place(e.vertices + x):
            place(e, x)
    e.pending.size = 0
    return 0
