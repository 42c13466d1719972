"""Changes a set only where that gains, by the merits that users gave."""

import cython
from cython.cimports.dynmis._native.structs import TIERS, BytePtr, Id, Kernel, i64

if not cython.compiled:
    from ..support.memory import pop, push
    from ..support.rounding import outweighs
    from .kernel import note_all_changed, note_changed


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def outranks(gained: cython.p_double, lost: cython.p_double) -> cython.bint:
    """Return whether `gained` is better than `lost`, in the first tier in which they differ."""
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
    waiting = cython.address(k.waiting)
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
    part = cython.address(k.waiting)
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
def climb(k: Kernel, chosen: BytePtr, weights: cython.p_double) -> cython.int:
    """Take each node that outweighs its chosen neighbours, until there is none. That makes a set maximal."""
    note_all_changed(k)
    while k.changed.size:
        x = pop(cython.address(k.changed))
        node = k.nodes + x
        node.queued = 0
        if chosen[x]:
            continue
        lost: cython.double = 0
        for y in node.neighbors[: node.length]:
            lost += chosen[y] * weights[y]
        if outweighs(weights[x], lost):
            chosen[x] = True
            for y in node.neighbors[: node.length]:
                if chosen[y]:
                    chosen[y] = False
                    for z in k.nodes[y].neighbors[: k.nodes[y].length]:
                        note_changed(k, z)
    return 0
