"""Breadth-first walks."""

import cython
from cython.cimports.dynmis._native.structs import OPEN, BytePtr, Id, IdPtr, IdsPtr, Kernel, i32

if not cython.compiled:
    from ..support.memory import push, push_if


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def walk_all(k: Kernel, order: IdPtr, depths: cython.pointer[i32]) -> cython.void:
    """List the open nodes, component by component. Depths start as 0, and count from 1."""
    count: Id = 0
    done: Id = 0
    for start in range(k.count):
        if not depths[start] and k.nodes[start].state == OPEN:
            depths[start], order[count] = 1, start
            count += 1
        while done < count:
            x = order[done]
            done += 1
            for y in k.nodes[x].neighbors[: k.nodes[x].length]:
                if not depths[y] and k.nodes[y].state == OPEN:
                    depths[y], order[count] = depths[x] + 1, y
                    count += 1


@cython.cfunc
@cython.nogil
def grow_patch(k: Kernel, patch: IdsPtr, most: Id, chosen: BytePtr, positions: IdPtr) -> cython.int:
    """Extend the patch to about `most` nodes, and keep those that no chosen node outside it rules out.

    `positions` is -1 throughout. Afterwards it numbers the nodes that were kept.
    """
    for x in patch.items[: patch.size]:
        positions[x] = 0
    done: Id = 0
    while done < patch.size < most:
        node = k.nodes + patch.items[done]
        done += 1
        for y in node.neighbors[: min(node.length, most)]:
            if positions[y] < 0:
                positions[y] = 0
                push(patch, y)
    count, patch.size = patch.size, 0
    for x in patch.items[:count]:
        positions[x] = patch.size
        for y in k.nodes[x].neighbors[: k.nodes[x].length]:
            if chosen[y] and positions[y] < 0:
                positions[x] = -1
                break
        push_if(patch, x, positions[x] >= 0)
    return 0
