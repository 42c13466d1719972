"""Eviction: the chain reaction (the paper's section 4), and the early trade that forestalls it."""

import cython
from cython.cimports.dynmis._core.structs import (
    MARKED,
    MEMBER,
    SEEN,
    TAKEN,
    Engine,
    Id,
    Ids,
    IdsPtr,
    Kernel,
    KernelState,
    i32,
    i64,
    unlikely,
)
from cython.cimports.libc.string import memset

if not cython.compiled:
    from ..graph.out_lists import out_list
    from ..sets.membership import in_set
    from ..sets.weights import outweighs, weight_of, weight_of_all
    from ..static.greedy import choose_greedily
    from ..static.kernel import build_kernel, discard_kernel
    from ..support.memory import discard, pop, push
    from .buckets import detach, drain, join, leave, lift, open_level
    from .watchers import first_watch, has_residuals


TRADE_FROM = cython.declare(i32, 16)  # the load from which an evicted vertex tries an early trade


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def enlist(e: Engine, ids: IdsPtr, x: Id, mark: cython.int) -> cython.int:
    """Add x to a list whose vertices carry this mark. Returns whether it is new there."""
    if e.vertices[x].flags & mark:
        return False
    push(ids, x)
    e.vertices[x].flags |= mark
    return True


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def unmark(e: Engine, ids: IdsPtr) -> cython.void:
    for x in ids.items[: ids.size]:
        e.vertices[x].flags &= ~(MARKED | SEEN)


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def exchange(e: Engine) -> cython.int:
    """Replace `leaving` by `joining`. Any residual watcher of the first is in the second or next to it."""
    for w in e.leaving.items[: e.leaving.size]:
        leave(e, w)
    for x in e.joining.items[: e.joining.size]:
        if e.vertices[x].level:
            lift(e, x)  # residual: its owner would have left
    for x in e.joining.items[: e.joining.size]:
        join(e, x)
    return drain(e)


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def list_leaving(e: Engine, root: Id) -> cython.int:
    """Fill `leaving` with the root and the members next to `joining`, whose vertices are unresolved."""
    leaving = cython.address(e.leaving)
    leaving.size = 0
    enlist(e, leaving, root, MARKED)
    for x in e.joining.items[: e.joining.size]:
        e.counts.steps += e.vertices[x].out_degree
        for w in out_list(e.vertices + x)[: e.vertices[x].out_degree]:
            if in_set(e, w):
                enlist(e, leaving, w, MARKED)
    unmark(e, leaving)
    return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def exchange_gains(e: Engine) -> cython.bint:
    return outweighs(weight_of_all(e, cython.address(e.joining)), weight_of_all(e, cython.address(e.leaving)))


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def recruit(e: Engine, x: Id) -> cython.int:
    """Add x to S⁺, and its member out-neighbours to S⁻."""
    vertex = e.vertices + x
    e.counts.steps += 1
    if vertex.cover or not enlist(e, cython.address(e.plus), x, MARKED):
        return 0
    e.extras[x].local = e.plus.size - 1
    e.counts.steps += vertex.out_degree
    for w in out_list(vertex)[: vertex.out_degree]:
        if in_set(e, w) and enlist(e, cython.address(e.minus), w, MARKED) and has_residuals(e, w):
            push(cython.address(e.urgent), w)
    return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def process(e: Engine, w: Id) -> cython.int:
    """The paper's Process(w): recruit the topmost full bucket of w, and everything above it."""
    member = e.vertices + w
    if member.flags & SEEN:
        return 0
    member.flags |= SEEN
    lowest = open_level(e, member) - 1
    x = member.top
    while x and e.vertices[x].level >= lowest:
        recruit(e, x)
        x = e.vertices[x].below
    entry = first_watch(e, w, e.buckets + 1)
    while entry:
        recruit(e, e.watchers.entries[entry].watcher)
        entry = e.watchers.entries[entry].next
    return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def build_sides(e: Engine, root: Id) -> cython.int:
    """Stage 1: grow S⁺ and S⁻ until |S⁺| ≥ 4α|S⁻|, with every residual watcher of S⁻ in S⁺."""
    ratio: i64 = e.tuning.ratio or 4 * (e.out_bound + 1)
    e.plus.size = e.minus.size = e.urgent.size = 0
    enlist(e, cython.address(e.minus), root, MARKED)
    push(cython.address(e.urgent), root)
    done: i64 = 0
    epoch_end: i64 = 0
    epochs: i64 = 1
    while True:
        while e.urgent.size:
            process(e, pop(cython.address(e.urgent)))
        if e.plus.size >= ratio * e.minus.size or done == e.minus.size:
            break
        if done == epoch_end:
            epoch_end = e.minus.size
            epochs += 1
        process(e, e.minus.items[done])
        done += 1
    e.counts.most_epochs = max(e.counts.most_epochs, epochs)
    return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def choose_joining(e: Engine) -> cython.int:
    """Stage 2: a minimum-degree independent set of S⁺ (the paper's M′)."""
    state = cython.declare(KernelState)
    kernel: Kernel = cython.cast(Kernel, memset(cython.address(state), 0, cython.sizeof(state)))
    ends: Ids = Ids(cython.NULL, 0, 0)
    try:
        for x in e.plus.items[: e.plus.size]:
            e.counts.steps += e.vertices[x].out_degree
            for y in out_list(e.vertices + x)[: e.vertices[x].out_degree]:
                if e.vertices[y].flags & (MARKED | MEMBER) == MARKED:
                    push(cython.address(ends), e.extras[x].local)
                    push(cython.address(ends), e.extras[y].local)
        build_kernel(kernel, e.plus.size, ends.items, ends.size // 2)
        for i in range(e.plus.size):
            kernel.nodes[i].weight = weight_of(e, e.plus.items[i])
        choose_greedily(kernel, False)
        e.joining.size = 0
        for i in range(e.plus.size):
            if kernel.nodes[i].state == TAKEN:
                push(cython.address(e.joining), e.plus.items[i])
    finally:
        discard(cython.address(ends))
        discard_kernel(kernel)
    return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def chain_reaction(e: Engine, root: Id) -> cython.int:
    """Take out a member that has residual watchers, for a gain. Returns False if there is none to be had.

    With equal weights and the paper's constants there always is (Lemma "M").
    """
    build_sides(e, root)
    choose_joining(e)
    unmark(e, cython.address(e.plus))
    unmark(e, cython.address(e.minus))
    list_leaving(e, root)
    if not exchange_gains(e):
        e.counts.failed_chains += 1
        return False
    e.counts.chains += 1
    exchange(e)
    return True


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def choose_from_stack(e: Engine, root: Id) -> cython.int:
    """Fill `joining` with a greedy independent set of the unresolved vertices that the root owns."""
    joining, shut_out = cython.address(e.joining), cython.address(e.plus)
    joining.size = shut_out.size = 0
    x = e.vertices[root].top
    while x:
        vertex = e.vertices + x
        e.counts.steps += 1
        if not vertex.cover and not vertex.flags & SEEN:
            e.counts.steps += vertex.out_degree
            for y in out_list(vertex)[: vertex.out_degree]:
                if e.vertices[y].flags & MARKED:
                    break
            else:
                enlist(e, joining, x, MARKED)
                for y in out_list(vertex)[: vertex.out_degree]:
                    enlist(e, shut_out, y, SEEN)
        x = vertex.below
    unmark(e, joining)
    unmark(e, shut_out)
    return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def trade_or_leave(e: Engine, root: Id) -> cython.int:
    """Swap a loaded member for its stack if that doubles the members involved, so that it stays out.

    Otherwise it just leaves, in a way that keeps the same trade from failing at every later eviction.
    """
    choose_from_stack(e, root)
    list_leaving(e, root)
    obstacle: Id = 0
    for w in e.leaving.items[: e.leaving.size]:
        if has_residuals(e, w):
            obstacle = w
    if not obstacle and e.joining.size >= 2 * e.leaving.size and exchange_gains(e):
        e.counts.trades += 1
        return exchange(e)
    e.counts.failed_trades += 1
    leave(e, root)
    e.spread = True
    drain(e)
    e.spread = False
    if obstacle and has_residuals(e, obstacle):
        chain_reaction(e, obstacle)
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-1)
def evict(e: Engine, w: Id) -> cython.int:
    """Take w from the set and mend the set. It returns only if it is left without a member neighbour."""
    if unlikely(has_residuals(e, w)):
        if chain_reaction(e, w):
            return 0
        while has_residuals(e, w):  # the chain would lose weight, so they are placed one by one
            x = e.watchers.entries[first_watch(e, w, e.buckets + 1)].watcher
            detach(e, x)
            push(cython.address(e.pending), x)
    elif unlikely(e.vertices[w].load >= (e.tuning.trade_from or TRADE_FROM)):
        return trade_or_leave(e, w)
    leave(e, w)
    return drain(e)
