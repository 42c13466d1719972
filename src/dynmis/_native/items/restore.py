"""Derives the indexes, the graph and the lists anew: after a load, a search or a failure."""

import cython
from cython.cimports.dynmis._native.structs import (
    CHANGED,
    EXCLUDED,
    HELD,
    IN_INDEX,
    LOOSE,
    OBSTACLE,
    UNPLACED,
    VACANT,
    WAITING,
    Id,
    IdPtr,
    Ids,
    IdsPtr,
)

if not cython.compiled:
    from ..graph.graph import remove_arc
    from ..graph.in_lists import discard_in_lists
    from ..graph.out_lists import out_list
    from ..sets.engine import Engine
    from ..sets.membership import in_set
    from ..support.hashmap import map_discard
    from ..support.memory import push, push_if
    from ..support.owner import Owner
    from ..support.pulse import pulse
    from .keeper import Keeper
    from .lists import is_in_bundle, shelter, wait_for


@cython.cfunc
@cython.exceptval(check=False)
def wipe_graph(e: Engine) -> cython.void:
    discard_in_lists(e)
    e.stale = True
    for x in range(1, e.slots):
        vertex = e.vertices + x
        while vertex.out_degree:
            remove_arc(e, x, out_list(vertex)[vertex.out_degree - 1], vertex.out_degree)


@cython.cfunc
def hint_for(k: Keeper, x: Id) -> Id:
    """Return what spares `restore` the search for the place of x: its witness, IN_INDEX or UNPLACED."""
    if k.is_stale:
        return UNPLACED
    while is_in_bundle(k, x):
        x = k.items[x].witness
    if k.items[x].place == WAITING:
        return k.items[x].witness
    return IN_INDEX if k.items[x].place == HELD else UNPLACED


@cython.cfunc
def follow_hints(k: Keeper, hints: IdPtr, unplaced: IdsPtr) -> cython.void:
    """Put each item where its hint says, and list those whose hint is missing or has become wrong."""
    items = k.items
    for x in range(1, k.e.slots):
        items[x].waiter = items[x].copy = items[x].witness = 0
        items[x].marks &= CHANGED
        items[x].place = LOOSE if items[x].place != VACANT else VACANT
    for x in range(1, k.e.slots):
        pulse(None, x, k.e.slots)
        hint: Id = hints[x] if hints else UNPLACED
        if items[x].rule == OBSTACLE:
            items[x].place = HELD
            k.obstacles.hold(x)
        if items[x].place == VACANT or items[x].rule & EXCLUDED:
            continue
        is_witnessed: cython.bint = hint > 0 and (in_set(k.e, hint) or items[hint].rule == OBSTACLE)
        if hint == IN_INDEX and (k.has_graph or in_set(k.e, x)):
            items[x].place = HELD
        elif is_witnessed and not in_set(k.e, x) and hints[hint] != UNPLACED:
            wait_for(k, x, hint)
        else:
            push(unplaced, x)
            continue
        shelter(k, x)


@cython.cfunc
def seat_the_rest(k: Keeper, unplaced: IdsPtr, is_ambitious: cython.bint) -> cython.void:
    """Find each a witness, and leave in the list those that have none."""
    k.expect(unplaced)
    count, unplaced.size = unplaced.size, 0
    for i in range(count):
        pulse(None, i, count)
        x = unplaced.items[i]
        if k.items[x].place != LOOSE or shelter(k, x):
            continue
        witness: Id = k.obstacle_to(x) or k.find_witness(x, is_ambitious)
        if witness:
            wait_for(k, x, witness)
        push_if(unplaced, x, not witness)


@cython.cfunc
def restore(k: Keeper, indexes: tuple, hints: IdPtr, edges: Ids, is_ambitious: cython.bint) -> cython.void:
    """Give every item a place in these two empty indexes, or in a list. A maximal set does not change.

    `hints` has what `hint_for` gave for each slot, or is NULL.
    """
    scratch: Owner = Owner()
    unplaced = scratch.new_list()
    k.is_stale = True
    k.index, k.obstacles = indexes
    k.make_room()
    map_discard(cython.address(k.originals))
    wipe_graph(k.e)
    follow_hints(k, hints, unplaced)
    k.restore_index(unplaced, edges)
    seat_the_rest(k, unplaced, is_ambitious)
    if not is_ambitious:
        k.index.must_not_miss = k.obstacles.must_not_miss = True
        seat_the_rest(k, unplaced, False)
    for x in unplaced.items[: unplaced.size]:
        push(k.pending, x)
    k.settle()
    k.index.must_not_miss = k.obstacles.must_not_miss = False
    k.is_stale = False
