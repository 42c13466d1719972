"""Where an item that is in no index stays: in the list of its witness, or under a copy of itself.

A *witness* is a kept item, or an obstacle, that conflicts with it. While the witness stays, the item needs no
further thought. Copies form a pairing heap under one that ranks higher, so that they count as one item.
"""

import cython
from cython.cimports.dynmis._native.structs import (
    COPY,
    HELD,
    LOOSE,
    ORIGINAL,
    PINNED,
    WAITING,
    Id,
    IdPtr,
    ItemPtr,
)

if not cython.compiled:
    from ..support.hashmap import map_erase, map_get, map_put
    from .bundles import rules_out_bundle
    from .keeper import Keeper


@cython.cfunc
@cython.inline
def is_better(k: Keeper, x: Id, y: Id) -> cython.bint:
    """Return whether x outranks y: by a pin, then by weight and score if they count, then by arrival."""
    verdict = compare_merits(k, k.items + x, k.items + y)
    return verdict > 0 if verdict else k.items[x].arrival < k.items[y].arrival


@cython.cfunc
@cython.inline
def compare_merits(k: Keeper, a: ItemPtr, b: ItemPtr) -> cython.int:
    if (a.rule ^ b.rule) & PINNED:
        return 1 if a.rule & PINNED else -1
    if k.by_weight and a.weight != b.weight:
        return 1 if a.weight > b.weight else -1
    if k.by_score and a.score != b.score:
        return 1 if a.score > b.score else -1
    if k.by_score and a.score_rest != b.score_rest:
        return 1 if a.score_rest > b.score_rest else -1
    return 0


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def put_first(items: ItemPtr, x: Id, owner: Id, first: IdPtr) -> cython.void:
    items[x].next, items[x].previous = first[0], owner
    items[first[0]].previous = x
    first[0] = x


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def put_in_list(k: Keeper, x: Id, owner: Id) -> cython.void:
    """Put x first in the list of its owner, which is a witness or the anchor of a bundle."""
    put_first(k.items, x, owner, cython.address(k.items[owner].waiter))
    k.items[x].witness, k.items[x].place = owner, WAITING


@cython.cfunc
@cython.inline
def wait_for(k: Keeper, x: Id, witness: Id) -> cython.int:
    put_in_list(k, x, witness)
    return check_bundle(k, x)


@cython.cfunc
@cython.inline
def check_bundle(k: Keeper, x: Id) -> cython.int:
    """If a waiting item is an anchor, open its bundle unless its witness rules out all of it."""
    if k.items[x].waiter and not rules_out_bundle(k, k.items[x].witness, x):
        k.dismiss_waiters(x)
    return 0


@cython.cfunc
@cython.inline
def is_in_bundle(k: Keeper, x: Id) -> cython.bint:
    """Return whether x is in the list of an anchor."""
    return k.items[x].place == WAITING and k.items[k.items[x].witness].place != HELD


@cython.cfunc
@cython.exceptval(check=False)
def take_from_list(k: Keeper, x: Id) -> cython.void:
    """Take a WAITING item or a COPY from its list. The items under it stay with it."""
    item = k.items + x
    before = k.items + item.previous
    if before.waiter == x:
        before.waiter = item.next
    elif before.copy == x:
        before.copy = item.next
    else:
        before.next = item.next
    k.items[item.next].previous = item.previous
    item.place = LOOSE


@cython.cfunc
@cython.exceptval(check=False)
def put_under(k: Keeper, x: Id, original: Id) -> cython.void:
    put_first(k.items, x, original, cython.address(k.items[original].copy))
    k.items[x].place = COPY


@cython.cfunc
def meld(k: Keeper, x: Id, y: Id) -> Id:
    if not x or not y:
        return x | y
    if is_better(k, y, x):
        x, y = y, x
    put_under(k, y, x)
    return x


@cython.cfunc
def take_best_copy(k: Keeper, original: Id) -> Id:
    """Take the copies from under an item. Returns the best one, with all the others under it, or 0."""
    items = k.items
    x, items[original].copy = items[original].copy, 0
    paired: Id = 0
    while x:  # meld them in pairs from the first, and then those from the last
        y = items[x].next
        rest: Id = items[y].next if y else 0
        x = meld(k, x, y)
        items[x].next = paired
        paired, x = x, rest
    while paired:
        rest = items[paired].next
        x, paired = meld(k, x, paired), rest
    return x


@cython.cfunc
@cython.exceptval(check=False)
def forget_original(k: Keeper, x: Id) -> cython.void:
    """Stop copies from finding x. It must be called before the row of x changes."""
    if k.items[x].marks & ORIGINAL:
        map_erase(cython.address(k.originals), k.table.digest(x))
        k.items[x].marks &= ~ORIGINAL


@cython.cfunc
def shelter(k: Keeper, x: Id) -> cython.int:
    """Put a loose item under a better copy, and return True; or else let later copies find it."""
    if k.items[x].marks & ORIGINAL:
        return False
    digest = k.table.digest(x)
    y: Id = map_get(cython.address(k.originals), digest)
    if y:
        if not (k.table.are_copies(x, y) and k.index.conflict(x, y)):
            return False
        if is_better(k, y, x):
            item = k.items + x
            may_go_under: cython.bint = item.place == LOOSE and item.rule != PINNED and not item.waiter
            if may_go_under:
                put_under(k, x, y)
            return may_go_under
        k.items[y].marks &= ~ORIGINAL
    map_put(cython.address(k.originals), digest, x)
    k.items[x].marks |= ORIGINAL
    return False
