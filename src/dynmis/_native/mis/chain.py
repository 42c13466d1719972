"""The chain reaction (the paper's section 4)."""

import cython
from cython.cimports.dynmis._native.structs import (
    MARKED,
    MEMBER,
    PREFERRED,
    SEEN,
    TAKEN,
    Id,
    Ids,
    IdsPtr,
    Kernel,
    KernelState,
    i64,
    unlikely,
)
from cython.cimports.libc.string import memset

if not cython.compiled:
    from ..graph.graph import enlist, unmark
    from ..graph.out_lists import out_list
    from ..sets.membership import in_set
    from ..sets.weights import weight_of, weight_of_all
    from ..static.greedy import take_cheapest
    from ..static.kernel import build_kernel, discard_kernel, note_all_changed
    from ..support.memory import discard, pop, push
    from ..support.rounding import outweighs
    from .buckets import drain, join, leave, lift, open_level
    from .engine import PaperEngine
    from .watchers import first_watch, has_residuals


@cython.cfunc
@cython.nogil
def exchange(e: PaperEngine) -> cython.int:
    """Replace `leaving` by `joining`. A leaver's residual watchers must join, or be next to one that does."""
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
def list_leaving(e: PaperEngine, root: Id) -> cython.int:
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
def count_preferred(e: PaperEngine, ids: IdsPtr) -> i64:
    count: i64 = 0
    for x in ids.items[: ids.size]:
        count += (e.vertices[x].flags & PREFERRED) != 0
    return count


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def exchange_gains(e: PaperEngine) -> cython.bint:
    """Return whether `joining` has more preferred vertices than `leaving`, or as many and more weight."""
    joining, leaving = cython.address(e.joining), cython.address(e.leaving)
    if unlikely(e.preferring):
        balance = count_preferred(e, joining) - count_preferred(e, leaving)
        if balance:
            return balance > 0
    return outweighs(weight_of_all(e, joining), weight_of_all(e, leaving))


@cython.cfunc
@cython.nogil
def recruit(e: PaperEngine, x: Id) -> cython.int:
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
def process(e: PaperEngine, w: Id) -> cython.int:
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
def build_sides(e: PaperEngine, root: Id) -> cython.int:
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
def choose_joining(e: PaperEngine) -> cython.int:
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
        total = weight_of_all(e, cython.address(e.plus))
        for i in range(e.plus.size):
            kernel.nodes[i].weight = 1 + cython.cast(i64, weight_of(e, e.plus.items[i]) / total * 2.0**60)
        note_all_changed(kernel)
        while kernel.open:
            take_cheapest(kernel, cython.address(kernel.changed))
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
def chain_reaction(e: PaperEngine, root: Id) -> cython.int:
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
