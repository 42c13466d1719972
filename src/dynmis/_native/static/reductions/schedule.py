"""The order in which rules are tried: cheap ones at once, and the others in turn."""

import cython
from cython.cimports.dynmis._native.structs import OPEN, Id, Kernel, Rules, i64
from cython.cimports.libc.string import memmove

if not cython.compiled:
    from ...support.memory import pop, push
    from ..greedy import take_cheapest
    from ..kernel import note_all_changed
    from .folding import try_folding
    from .neighborhood import try_neighborhood
    from .struction import try_struction
    from .unconfined import try_unconfined


@cython.cfunc
@cython.nogil
def reduce_cheaply(k: Kernel, rules: Rules) -> cython.int:
    """Try the cheap rules on the nodes that changed. Those that stay open move on to `waiting`."""
    while k.changed.size:
        x = pop(cython.address(k.changed))
        k.nodes[x].queued &= ~1
        if k.nodes[x].state != OPEN or try_folding(k, x):
            continue
        if rules.growth and k.budget > 0 and k.nodes[x].degree <= 64 and try_unconfined(k, x, 1):
            continue  # what a struction leaves dominated must go before the next builds on it
        if not k.nodes[x].queued & 2:
            push(cython.address(k.waiting), x)
            k.nodes[x].queued |= 2
    return 0


@cython.cfunc
@cython.nogil
def reduce_kernel(k: Kernel, rules: Rules, budget: i64) -> cython.int:
    """Apply all rules, for about `budget` steps. Return whether they ran out before the budget did."""
    k.budget = budget
    reduce_cheaply(k, rules)
    while k.served < k.waiting.size and k.budget > 0:
        x = k.waiting.items[k.served]
        k.served += 1
        k.nodes[x].queued &= ~2
        if k.nodes[x].state != OPEN:
            continue
        if try_neighborhood(k, x) or try_unconfined(k, x, rules.confining) or try_struction(k, x, rules):
            reduce_cheaply(k, rules)
    if 2 * k.served >= k.waiting.size > 0:
        k.waiting.size -= k.served
        memmove(k.waiting.items, k.waiting.items + k.served, k.waiting.size * cython.sizeof(Id))
        k.served = 0
    return not k.waiting.size


@cython.cfunc
@cython.nogil
def choose_greedily(k: Kernel, budget: i64) -> cython.int:
    """Decide every open node, folding first whenever that applies."""
    k.budget = budget
    for x in k.waiting.items[: k.waiting.size]:
        k.nodes[x].queued &= ~2
    k.waiting.size = k.served = 0
    note_all_changed(k)
    while k.open:
        reduce_cheaply(k, Rules(0, 0, 0))
        take_cheapest(k, cython.address(k.waiting))
    return 0
