"""Checks of the buckets and the hints from scratch, with faults as in `sets/audit.py`."""

import cython
from cython.cimports.dynmis._native.structs import BLOCKED, COUNTED, MEMBER, PREFERRED, Hint, Id, i64

if not cython.compiled:
    from ..graph.graph import drop_repeats
    from ..graph.in_lists import entries_of
    from ..graph.out_lists import out_list, position
    from ..sets.membership import in_set
    from ..sets.weights import weight_of
    from ..support.memory import push
    from .buckets import open_level
    from .engine import PaperEngine
    from .watchers import first_watch, highest_watched_level


@cython.cfunc
def audit_stack(e: PaperEngine, u: Id) -> object:
    member = e.vertices + u
    x, height = member.top, member.load
    while x and height:
        if e.vertices[x].owner != u or e.vertices[x].level != (height - 1) // e.bucket_size + 1:
            return "the stack of {} has {} in the wrong bucket", u, x
        x, height = e.vertices[x].below, height - 1
    if x or height or member.level or highest_watched_level(e, u) > open_level(e, member):
        return "the buckets of {} are not filled from the bottom", u, u
    return None


@cython.cfunc
def audit_place(e: PaperEngine, x: Id) -> object:
    vertex = e.vertices + x
    if vertex.level > 1 if vertex.cover else vertex.level == 0:
        return "the level of {} does not fit its cover", x, x
    if 0 < vertex.level <= e.buckets and not (in_set(e, vertex.owner) and position(vertex, vertex.owner)):
        return "the owner of {} is no member out-neighbour", x, x
    if vertex.level > 1:
        entry = e.extras[x].watch
        for u in out_list(vertex)[: vertex.out_degree]:
            listed = e.watchers.entries[entry]
            reached = (
                e.watchers.entries[listed.previous].next
                if listed.previous
                else first_watch(e, u, vertex.level)
            )
            if listed.watcher != x or reached != entry or highest_watched_level(e, u) < vertex.level:
                return "{} is not among the watchers of {}", x, u
            entry = listed.sibling
    return None


@cython.cfunc
def list_rivals_as_they_stand(e: PaperEngine, x: Id) -> cython.int:
    """List the members next to x without tidying its in-list, as a check must not alter later choices."""
    vertex, rivals = e.vertices + x, cython.address(e.search.rivals)
    rivals.size = 0
    for y in out_list(vertex)[: vertex.out_degree]:
        if in_set(e, y):
            push(rivals, y)
    for y in entries_of(e.in_lists + x)[: e.in_lists[x].length]:
        if in_set(e, y) and position(e.vertices + y, x):
            push(rivals, y)
    drop_repeats(e, rivals)
    return 0


@cython.cfunc
def audit_rivals(e: PaperEngine, x: Id) -> object:
    vertex, rivals = e.vertices + x, cython.address(e.search.rivals)
    hint: Hint = Hint(0, 0)
    weight: cython.double = 0
    preferred: i64 = 0
    list_rivals_as_they_stand(e, x)
    for y in rivals.items[: rivals.size]:
        weight += weight_of(e, y)
        preferred += e.vertices[y].flags & PREFERRED
        if e.vertices[y].flags & COUNTED:
            hint = Hint(hint.rivals ^ y, hint.count + 1)
    if not e.weighted:
        is_right: cython.bint = e.hints[x].rivals == hint.rivals and e.hints[x].count == hint.count
        return None if is_right else ("the hint at {} is wrong", x, x)
    if e.weights[x].rivals > weight * (1 + 1e-6):  # this sum is rounded too
        return "the rivals of {} are thought to weigh more than they do", x, x
    is_allowed: cython.bint = vertex.cover < BLOCKED and preferred <= vertex.flags & PREFERRED
    if is_allowed and not vertex.flags & MEMBER and weight_of(e, x) > 2 * weight and not e.search.has_heavy:
        return "{} is left out, and weighs more than twice its member neighbours together", x, x
    return None
