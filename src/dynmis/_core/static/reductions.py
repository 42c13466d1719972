"""Rules that shrink a kernel and keep at least one of its heaviest independent sets."""

import cython
from cython.cimports.dynmis._core.structs import OPEN, Id, Kernel, i64

if not cython.compiled:
    from ..support.memory import pop, push
    from .kernel import add_neighbor, drop, note_changed, open_neighbors, take


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def are_neighbors(k: Kernel, x: Id, y: Id) -> cython.bint:
    if k.nodes[x].length > k.nodes[y].length:
        x, y = y, x
    k.budget -= k.nodes[x].length
    for z in k.nodes[x].neighbors[: k.nodes[x].length]:  # noqa: SIM110 (a generator would not compile to C)
        if z == y:
            return True
    return False


@cython.cfunc
@cython.nogil
def fold(k: Kernel, x: Id, kept: Id, merged: Id) -> cython.int:
    """A best set holds either x or all its neighbours, of which it has one or two. `kept` stands for them."""
    push(cython.address(k.folds), x)
    push(cython.address(k.folds), kept)
    push(cython.address(k.folds), merged)
    k.secured += k.nodes[x].weight
    drop(k, x)
    if merged != kept:
        k.nodes[kept].weight += k.nodes[merged].weight
        for y in open_neighbors(k, merged)[: k.nodes[merged].degree]:
            if not are_neighbors(k, kept, y):
                add_neighbor(k, kept, y)
                add_neighbor(k, y, kept)
        drop(k, merged)
    k.nodes[kept].weight -= k.nodes[x].weight
    return 0


@cython.cfunc
@cython.nogil
def reduce_sparse(k: Kernel, x: Id) -> cython.int:
    """The rules for degrees up to 2. Returns whether one applied."""
    node = k.nodes + x
    items = open_neighbors(k, x)
    if not node.degree:
        take(k, x)
        return True
    a, b = items[0], items[node.degree - 1]
    if k.nodes[a].degree < k.nodes[b].degree:
        a, b = b, a
    heavier = max(k.nodes[a].weight, k.nodes[b].weight)
    if a == b and node.weight < heavier:
        fold(k, x, a, a)
    elif a == b or node.weight >= k.nodes[a].weight + k.nodes[b].weight:
        take(k, x)
    elif node.weight < heavier or k.budget <= 0:
        return False
    elif are_neighbors(k, a, b):
        take(k, x)
    else:
        fold(k, x, a, b)
    return True


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def can_replace(k: Kernel, y: Id, x: Id) -> cython.bint:
    """Whether y outweighs x together with those of its own neighbours that x, whose are marked, lacks."""
    spare = k.nodes[y].weight - k.nodes[x].weight
    for z in k.nodes[y].neighbors[: k.nodes[y].length]:
        if spare < 0:
            break
        k.budget -= 1
        if k.nodes[z].state == OPEN and not k.nodes[z].marked and z != x:
            spare -= k.nodes[z].weight
    return spare >= 0


@cython.cfunc
@cython.nogil
def reduce_dense(k: Kernel, x: Id) -> cython.int:
    """Take x if it outweighs all its neighbours; drop it if one of them can always replace it."""
    node = k.nodes + x
    items = open_neighbors(k, x)
    around: cython.double = 0
    replaceable: cython.bint = False
    k.budget -= node.degree + 1
    for y in items[: node.degree]:
        k.nodes[y].marked = True
        around += k.nodes[y].weight
    for y in items[: node.degree]:
        if (k.nodes[y].degree <= node.degree or k.nodes[y].weight > node.weight) and can_replace(k, y, x):
            replaceable = True
            break
    for y in items[: node.degree]:
        k.nodes[y].marked = False
    if node.weight >= around:
        return take(k, x)
    return drop(k, x) if replaceable else 0


@cython.cfunc
@cython.nogil
def reduce_changed(k: Kernel) -> cython.int:
    """Apply the cheap rules until none is left. Nodes that changed and stay open move on to `dense`."""
    while k.changed.size:
        x = pop(cython.address(k.changed))
        node = k.nodes + x
        node.queued &= ~1
        if node.state == OPEN and not (node.degree <= 2 and reduce_sparse(k, x)) and not node.queued & 2:
            push(cython.address(k.dense), x)
            node.queued |= 2
    return 0


@cython.cfunc
@cython.nogil
def reduce_kernel(k: Kernel, budget: i64) -> cython.int:
    """Apply all rules, for about `budget` steps. Returns whether they ran out before the budget did."""
    k.budget = budget
    reduce_changed(k)
    while k.dense.size and k.budget > 0:
        x = pop(cython.address(k.dense))
        k.nodes[x].queued &= ~2
        if k.nodes[x].state == OPEN:
            reduce_dense(k, x)
            reduce_changed(k)
    return k.budget > 0


@cython.cfunc
@cython.nogil
def requeue_all(k: Kernel) -> cython.int:
    """A node can become replaceable through a change two steps away, which does not queue it."""
    for x in range(k.count):
        if k.nodes[x].state == OPEN:
            note_changed(k, x)
    return 0
