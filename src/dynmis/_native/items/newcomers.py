"""keep="steady": chooses among the newcomers of one call as "most" would.

The call has first kept them greedily. Those that conflict only with other newcomers are then chosen anew,
which disturbs nothing that was kept before.
"""

import cython
from cython.cimports.dynmis._native.structs import FLAGGED, NO_LIMIT, WAITING, BytePtr, Id, IdsPtr

if not cython.compiled:
    from ..sets.membership import in_set
    from ..support.buffers import as_array, data_of
    from ..support.memory import push, push_if
    from ..support.owner import Owner
    from ..support.pulse import pulse
    from .in_order import InOrder
    from .most import SURELY_MORE


@cython.cfunc
def reconsider_newcomers(k: InOrder) -> cython.void:
    """Exchange kept newcomers for others if that gains weight. It leaves some items pending."""
    scratch: Owner = Owner()
    slots = scratch.new_list()
    if not list_contest(k, slots):
        return
    mask = k.bulk.chosen_as_most(k.table, as_array(slots), k.values_of(slots, 3))
    is_chosen = cython.cast(BytePtr, data_of(mask, slots.size))
    gained: cython.double = 0
    lost: cython.double = 0
    for i in range(slots.size):
        x = slots.items[i]
        gained += k.items[x].weight if is_chosen[i] and not in_set(k.e, x) else 0
        lost += k.items[x].weight if in_set(k.e, x) and not is_chosen[i] else 0
    if gained > lost * SURELY_MORE:
        exchange_newcomers(k, slots, is_chosen)


@cython.cfunc
@cython.inline
def is_newcomer(k: InOrder, x: Id) -> cython.bint:
    return k.items[x].arrival >= k.arrivals


@cython.cfunc
def list_contest(k: InOrder, slots: IdsPtr) -> cython.int:
    """List the newcomers that only other newcomers keep out, and those others.

    Returns whether any kept one rules out two. If none does, the greedy choice is the best.
    """
    items, index = k.items, k.index
    for x in k.born.items[: k.born.size]:
        if items[x].place == WAITING and is_newcomer(k, items[x].witness):
            push(slots, x)
    if slots.size < 2:
        return False
    k.expect(slots)
    rivals, may_gain = k.line, False
    count, slots.size = slots.size, 0
    for i in range(count):
        pulse(k.progress, i, count)
        x = slots.items[i]
        index.find(x, NO_LIMIT, cython.NULL)
        is_free: cython.bint = not k.obstacle_to(x)
        for y in index.found.items[: index.found.size]:
            is_free &= is_newcomer(k, y)
        push_if(slots, x, is_free)
        for y in index.found.items[: index.found.size if is_free else 0]:
            if items[y].marks & FLAGGED:
                may_gain = True
            else:
                push(rivals, y)
                items[y].marks |= FLAGGED
    for y in rivals.items[: rivals.size]:
        items[y].marks &= ~FLAGGED
        push(slots, y)
    return may_gain


@cython.cfunc
def exchange_newcomers(k: InOrder, slots: IdsPtr, is_chosen: BytePtr) -> cython.void:
    count, slots.size = slots.size, 0
    for i in range(count):
        x = slots.items[i]
        if is_chosen[i] != in_set(k.e, x):
            k.loosen(x, 0)
            push(k.pending, x)
            push_if(slots, x, is_chosen[i])
    k.expect(slots)
    for i in range(slots.size):
        pulse(None, i, slots.size)
        k.ask(slots.items[i], 0)
