"""Checks of the buckets and the hints from scratch, with faults as in `sets/audit.py`."""

import cython
from cython.cimports.dynmis._native.structs import BLOCKED, MEMBER, PREFERRED, Id, Tally

if not cython.compiled:
    from ..graph.out_lists import out_list, position
    from ..sets.membership import in_set
    from ..sets.weights import weight_of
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
def audit_rivals(e: PaperEngine, x: Id, tally: Tally) -> object:
    vertex = e.vertices + x
    is_free_outsider: cython.bint = vertex.cover < BLOCKED and not vertex.flags & MEMBER
    if is_free_outsider and vertex.flags & PREFERRED and not tally.preferred and not e.wishes.size:
        return "{} is preferred, and only members that are not preferred keep it out", x, x
    if not e.search.has_hints:
        return None
    if not e.weighted:
        hint = e.hints[x]
        is_right: cython.bint = hint.rivals == tally.hint.rivals and hint.count == tally.hint.count
        return None if is_right else ("the hint at {} is wrong", x, x)
    if e.weights[x].rivals > tally.weight * (1 + 1e-6):  # this sum is rounded too
        return "the rivals of {} are thought to weigh more than they do", x, x
    is_allowed: cython.bint = is_free_outsider and tally.preferred <= (vertex.flags & PREFERRED != 0)
    is_heavy: cython.bint = weight_of(e, x) > 2 * tally.weight
    if is_allowed and is_heavy and not e.search.has_heavy:
        return "{} is left out, and weighs more than twice its member neighbours together", x, x
    return None
