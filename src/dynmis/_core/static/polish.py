"""Work on a choice of nodes in a kernel that has not been reduced: improve it, merge two, bound them all."""

import cython
from cython.cimports.dynmis._core.structs import TIERS, BytePtr, Id, Kernel, i32, i64, u64
from cython.cimports.libc.math import exp

if not cython.compiled:
    from ..sets.weights import outweighs
    from ..support.memory import pop, push
    from ..support.scramble import scramble
    from .kernel import note_changed
    from .reductions import requeue_all


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def press(k: Kernel, pressure: cython.p_double, x: Id, weight: cython.double) -> cython.void:
    for y in k.nodes[x].neighbors[: k.nodes[x].length]:
        pressure[y] += weight


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def anneal(
    k: Kernel, chosen: BytePtr, pressure: cython.p_double, heat: cython.double, sweeps: i64, seed: u64
) -> cython.void:
    """Metropolis sweeps: each node in turn may push its chosen neighbours out. `pressure` starts at zero."""
    state: u64 = scramble(seed + 1)
    for x in range(k.count):
        if chosen[x]:
            press(k, pressure, x, k.nodes[x].weight)
    for _ in range(sweeps):
        for x in range(k.count):
            node = k.nodes + x
            loss = (pressure[x] - node.weight) / heat
            if cython.cast(cython.bint, chosen[x] | (loss > 12)):
                continue
            state = state * cython.cast(u64, 6364136223846793005) + 1
            if loss > 0 and (state >> 11) / 9007199254740992.0 >= exp(-loss):
                continue
            for y in node.neighbors[: node.length]:
                if chosen[y]:
                    chosen[y] = False
                    press(k, pressure, y, -k.nodes[y].weight)
            chosen[x] = True
            press(k, pressure, x, node.weight)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def outranks(gained: cython.p_double, lost: cython.p_double) -> cython.bint:
    """The first tier that differs decides."""
    for tier in range(TIERS):
        a, b = gained[tier], lost[tier]
        shift = 2 * min(a, b, 0)  # scores may be negative
        if outweighs(a - shift, b - shift) or outweighs(b - shift, a - shift):
            return a > b
    return False


@cython.cfunc
@cython.nogil
def undo_idle_swaps(k: Kernel, old: BytePtr, new: BytePtr, merits: cython.p_double) -> cython.int:
    """Put back in `new` each node of `old` that it lost to a single node no better, or to none."""
    waiting = cython.address(k.dense)
    waiting.size = 0
    for x in range(k.count):
        if old[x] and not new[x]:
            k.nodes[x].degree = 0  # counts its neighbours in `new`, for the time being
            for y in k.nodes[x].neighbors[: k.nodes[x].length]:
                k.nodes[x].degree += new[y]
            if k.nodes[x].degree <= 1:
                push(waiting, x)
    while waiting.size:
        x = pop(waiting)
        rival: Id = -1
        for y in k.nodes[x].neighbors[: k.nodes[x].length]:
            rival = y if new[y] else rival
        if rival >= 0:
            if outranks(merits + TIERS * cython.cast(i64, rival), merits + TIERS * cython.cast(i64, x)):
                continue
            new[rival] = False
            for y in k.nodes[rival].neighbors[: k.nodes[rival].length]:
                k.nodes[y].degree -= old[y]
                if old[y] and k.nodes[y].degree == 1:
                    push(waiting, y)
        new[x] = True
    for x in range(k.count):
        k.nodes[x].degree = k.nodes[x].length
    return 0


@cython.cfunc
@cython.nogil
def merge_gains(k: Kernel, old: BytePtr, new: BytePtr, merits: cython.p_double) -> cython.int:
    """Change `old` to `new` in each connected part of their difference where that gains. Spoils `new`."""
    undo_idle_swaps(k, old, new, merits)
    part = cython.address(k.dense)
    gained = cython.declare(cython.double[TIERS])
    lost = cython.declare(cython.double[TIERS])
    for start in range(k.count):
        if old[start] == new[start]:
            continue
        for tier in range(TIERS):
            gained[tier] = lost[tier] = 0
        part.size = 0
        push(part, start)
        new[start] = old[start]
        done: i64 = 0
        while done < part.size:
            x = part.items[done]
            done += 1
            for tier in range(TIERS):
                merit = merits[TIERS * cython.cast(i64, x) + tier]
                lost[tier] += merit * old[x]
                gained[tier] += merit * (1 - old[x])
            for y in k.nodes[x].neighbors[: k.nodes[x].length]:
                if old[y] != new[y]:
                    push(part, y)
                    new[y] = old[y]
        if outranks(gained, lost):
            for x in part.items[: part.size]:
                old[x] = new[x] = not old[x]
    return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def cover_by_cliques(k: Kernel, shared: cython.pointer[i32], worth: cython.p_double) -> cython.void:
    """Split the nodes into cliques, and note each one's largest weight at its first node.

    An independent set has at most one node of a clique, so the sum is an upper bound. `shared` starts at
    zero, and counts a node's neighbours in the clique being grown, or is negative once it is in one.
    """
    for x in range(k.count):
        if shared[x] < 0:
            continue
        first = k.nodes + x
        shared[x], worth[x] = -1, first.weight
        size: i32 = 1
        for y in first.neighbors[: first.length]:
            shared[y] = 1 if shared[y] >= 0 else -1
        for y in first.neighbors[: first.length]:
            if shared[y] == size:
                shared[y], worth[x] = -1, max(worth[x], k.nodes[y].weight)
                for z in k.nodes[y].neighbors[: k.nodes[y].length]:
                    shared[z] += shared[z] == size
                size += 1
        for y in first.neighbors[: first.length]:
            shared[y] = min(shared[y], 0)


@cython.cfunc
@cython.nogil
def climb(k: Kernel, chosen: BytePtr) -> cython.int:
    """Take each node that outweighs its chosen neighbours, until there is none. That makes a set maximal."""
    requeue_all(k)
    while k.changed.size:
        x = pop(cython.address(k.changed))
        node = k.nodes + x
        node.queued = 0
        if chosen[x]:
            continue
        lost: cython.double = 0
        for y in node.neighbors[: node.length]:
            lost += chosen[y] * k.nodes[y].weight
        if outweighs(node.weight, lost):
            chosen[x] = True
            for y in node.neighbors[: node.length]:
                if chosen[y]:
                    chosen[y] = False
                    for z in k.nodes[y].neighbors[: k.nodes[y].length]:
                        note_changed(k, z)
    return 0
