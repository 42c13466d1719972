"""Lets many waiting items change their witness in one step.

Where scores rise with time at one place, each newcomer displaces the kept item, and all that waited for it
need a new witness. So items that have often lost their witness are tied into a *bundle*: a tree in which each
item is the *anchor* of the ones in its list. An anchor outranks all the items below it, and knows how far
apart from it they are. Only the top anchor looks for a witness. If that is not sure to rule out the whole
bundle, the anchor's list is dismissed, and each smaller bundle in it looks for itself.
"""

import cython
from cython.cimports.dynmis._native.structs import LOOSE, OBSTACLE, Id, IdPtr, Spot, highest_bit, i32, i64
from cython.cimports.libc.math import INFINITY

if not cython.compiled:
    from ..support.memory import push, push_if
    from ..support.owner import Owner
    from ..support.pulse import pulse
    from .index.shapes import SAFETY
    from .index.tree import SpotPtr, halve
    from .keeper import Keeper
    from .lists import compare_merits, is_better, put_in_list

Bundle = cython.struct(
    space=cython.double,  # no item below the anchor is farther `apart` from it
    time=cython.double,  # likewise in time
    team=Id,  # the team of all its items, or 0
    size=i32,
    rebuffs=i32,  # how often the anchor has lost its witness since it was last tied
)

WORTH_TYING = cython.declare(i64, 32)  # waiters of one witness; fewer are quickly asked one by one
TYING_COST = cython.declare(i64, 8)  # tying an item takes about as long as so many searches for a witness
TYING_COST_IN_MOST = cython.declare(i64, 2)  # there each search also has to find a crowd
FAR = cython.declare(cython.double, 1e9)  # the greatest `separation`


@cython.cfunc
def rules_out_bundle(k: Keeper, witness: Id, anchor: Id) -> cython.bint:
    """Return whether the witness of an anchor is surely a witness of every item below it."""
    bundle, table = k.bundles + anchor, k.table
    if k.items[witness].rule == OBSTACLE:
        return False
    if k.has_graph and compare_merits(k, k.items + anchor, k.items + witness) > 0:
        return False  # an item below might gain by displacing it
    if bundle.team and bundle.team == table.tags[witness].team:
        return True
    if table.span and table.time_between(anchor, witness) + bundle.time >= table.span * (1 - SAFETY):
        return False
    is_in_group: cython.bint = table.tags[anchor].group == table.tags[witness].group
    return is_in_group and bundle.space < k.index.leeway(anchor, witness)


@cython.cfunc
@cython.inline
def size_of_bundle(k: Keeper, x: Id) -> i64:
    """Return the number of items in the bundle of x. Those that have left since it was tied still count."""
    return k.bundles[x].size if k.items[x].waiter else 1


@cython.cfunc
@cython.inline
def size_class(k: Keeper, x: Id) -> i64:
    return highest_bit(size_of_bundle(k, x)) // 2


@cython.cfunc
def ripe_class(k: Keeper, slots: IdPtr, count: i64) -> i64:
    """Count a rebuff for each of these, and return the class of size up to which they have paid for tying.

    Tying the small bundles more often than the large ones keeps both their number and the work logarithmic.
    """
    cost: i64 = TYING_COST_IN_MOST if k.has_graph else TYING_COST
    balances = cython.declare(i64[16])
    for size in range(16):
        balances[size] = 0
    for x in slots[:count]:
        k.bundles[x].rebuffs += 1
        balances[size_class(k, x)] += k.bundles[x].rebuffs - cost * size_of_bundle(k, x)
    ripe: i64 = -1
    balance: i64 = 0
    for size in range(16):
        balance += balances[size]
        ripe = size if balance > 0 else ripe
    return ripe


@cython.cfunc
def tie_dismissed(k: Keeper, start: i64) -> cython.int:
    """Replace those of the pending items from this position on that are ripe by one anchor."""
    pending, items = k.pending, k.items
    ripe = ripe_class(k, pending.items + start, pending.size - start)
    if ripe < 0:
        return 0
    scratch: Owner = Owner()
    members = scratch.new_list()
    end, pending.size = pending.size, start
    for x in pending.items[start:end]:
        if size_class(k, x) <= ripe and not items[x].since:
            push(members, x)
        else:
            push_if(pending, x, True)
    done: i64 = 0
    while done < members.size:  # take the old bundles apart
        x = members.items[done]
        y, items[x].waiter = items[x].waiter, 0
        while y:
            push(members, y)
            y = items[y].next
        done += 1
    if not members.size:
        return 0
    spots: SpotPtr = cython.NULL
    scratch.fit(cython.address(spots), members.size * cython.sizeof(Spot))
    for i in range(members.size):
        spots[i].slot = members.items[i]
    anchor: Id = tie(k, spots, members.size)
    items[anchor].place = LOOSE
    return push(pending, anchor)


@cython.cfunc
def tie(k: Keeper, spots: SpotPtr, count: i64) -> Id:
    """Tie these items into a bundle of two compact halves, and return its anchor."""
    table = k.table
    if count == 1:
        k.bundles[spots.slot] = Bundle(0, 0, table.tags[spots.slot].team, 1, 0)
        return spots.slot
    halve_by_separation(k, spots, count)
    half: i64 = count // 2
    anchor, other = tie(k, spots, half), tie(k, spots + half, count - half)
    others, other_count = spots + half, count - half
    if is_better(k, other, anchor):
        anchor, other, others, other_count = other, anchor, spots, half
    bundle = k.bundles + anchor
    for i in range(other_count):
        x = others[i].slot
        is_in_group: cython.bint = table.tags[x].group == table.tags[anchor].group
        bundle.space = max(bundle.space, k.index.apart(anchor, x) if is_in_group else INFINITY)
        bundle.time = max(bundle.time, table.time_between(anchor, x) if table.span else 0)
    bundle.team = bundle.team if bundle.team == k.bundles[other].team else 0
    bundle.size = count
    put_in_list(k, other, anchor)
    return anchor


@cython.cfunc
def halve_by_separation(k: Keeper, spots: SpotPtr, count: i64) -> cython.void:
    """Put first the half that is nearer to the first item than to the one farthest from that."""
    near: Id = spots[0].slot
    unit = k.index.leeway(near, near)
    farthest: i64 = 0
    for i in range(count):
        pulse(None, i, count)
        spots[i].centre = separation(k, near, spots[i].slot, unit)
        farthest = i if spots[i].centre > spots[farthest].centre else farthest
    far: Id = spots[farthest].slot
    for i in range(count):
        spots[i].centre -= separation(k, far, spots[i].slot, unit)
    halve(spots, count, cython.address(k.random))


@cython.cfunc
def separation(k: Keeper, x: Id, y: Id, unit: cython.double) -> cython.double:
    """Return how far apart two items are in space and time together. It only guides the halving."""
    table = k.table
    if table.tags[x].group != table.tags[y].group:
        return FAR
    space: cython.double = k.index.apart(x, y) / (unit if unit > 0 else 1)
    return min(space + (table.time_between(x, y) / table.span if table.span else 0), FAR)
