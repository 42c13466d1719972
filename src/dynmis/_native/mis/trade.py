"""Eviction, and the early trade that forestalls a chain reaction."""

import cython
from cython.cimports.dynmis._native.structs import INDEX_FROM, MARKED, SEEN, Id, VertexPtr, i32, unlikely

if not cython.compiled:
    from ..graph.graph import enlist, unmark
    from ..graph.out_lists import out_list, position
    from ..support.memory import push
    from .buckets import detach, drain, leave
    from .chain import chain_reaction, exchange, exchange_gains, list_leaving
    from .engine import PaperEngine
    from .watchers import first_watch, has_residuals


TRADE_FROM = cython.declare(i32, 16)  # the load from which a member is worth a trade


@cython.cfunc
@cython.nogil
def points_at_joining(e: PaperEngine, vertex: VertexPtr) -> cython.int:
    """Return whether it has an out-neighbour in `joining`. A long list is asked through its index."""
    if vertex.out_degree > max(INDEX_FROM, e.joining.size):
        e.counts.steps += e.joining.size
        for y in e.joining.items[: e.joining.size]:  # noqa: SIM110 (a generator would not compile to C)
            if position(vertex, y):
                return True
        return False
    e.counts.steps += vertex.out_degree
    for y in out_list(vertex)[: vertex.out_degree]:  # noqa: SIM110
        if e.vertices[y].flags & MARKED:
            return True
    return False


@cython.cfunc
@cython.nogil
def choose_from_stack(e: PaperEngine, root: Id) -> cython.int:
    """Fill `joining` with a greedy independent set of the unresolved vertices that the root owns."""
    joining, shut_out = cython.address(e.joining), cython.address(e.plus)
    joining.size = shut_out.size = 0
    x = e.vertices[root].top
    while x:
        vertex = e.vertices + x
        e.counts.steps += 1
        if not vertex.cover and not vertex.flags & SEEN and not points_at_joining(e, vertex):
            enlist(e, joining, x, MARKED)
            for y in out_list(vertex)[: vertex.out_degree]:
                enlist(e, shut_out, y, SEEN)
        x = vertex.below
    unmark(e, joining)
    unmark(e, shut_out)
    return 0


@cython.cfunc
@cython.nogil
def find_obstacle(e: PaperEngine) -> Id:
    """Return a member of `leaving` that has residual watchers, or 0."""
    for w in e.leaving.items[: e.leaving.size]:
        if has_residuals(e, w):
            return w
    return 0


@cython.cfunc
@cython.nogil
def trade(e: PaperEngine, root: Id) -> cython.int:
    """Swap a member for its stack if that doubles the members involved. Returns whether it did."""
    choose_from_stack(e, root)
    list_leaving(e, root)
    if find_obstacle(e) or e.joining.size < 2 * e.leaving.size or not exchange_gains(e):
        e.counts.failed_trades += 1
        return False
    e.counts.trades += 1
    exchange(e)
    return True


@cython.cfunc
@cython.nogil
def trade_or_leave(e: PaperEngine, root: Id) -> cython.int:
    """Trade the root. If that fails, spread its stack, so that it does not fail again at each eviction."""
    if trade(e, root):
        return 0
    obstacle = find_obstacle(e)
    leave(e, root)
    e.spread = True
    drain(e)
    e.spread = False
    if obstacle and has_residuals(e, obstacle):
        chain_reaction(e, obstacle)
    return 0


@cython.cfunc
@cython.nogil
def unseat_residuals(e: PaperEngine, w: Id) -> cython.int:
    """Let w leave without a chain reaction. Its residual watchers are then placed one by one."""
    while has_residuals(e, w):
        x = e.watchers.entries[first_watch(e, w, e.buckets + 1)].watcher
        push(cython.address(e.pending), x)
        detach(e, x)
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
def evict(e: PaperEngine, w: Id) -> cython.int:
    """Take w from the set and mend the set. If w then has no member neighbour, it joins again."""
    if unlikely(has_residuals(e, w)):
        if chain_reaction(e, w):
            return 0
        unseat_residuals(e, w)  # the chain would lose weight
    elif unlikely(e.vertices[w].load >= (e.tuning.trade_from or TRADE_FROM)):
        return trade_or_leave(e, w)
    leave(e, w)
    return drain(e)
