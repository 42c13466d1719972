"""Augmenting paths, by a breadth-first search that ignores blossoms. A credit pays for one neighbour visited.

The search marks a vertex by complementing its value, so one load tells whether a neighbour is free, seen or
new. Its tree holds two entries for each outer vertex: the vertex, and where its parent is in the tree.
"""

import cython
from cython.cimports.dynmis._native.structs import ALIVE, Id, IdPtr, i32, i64, unlikely

if not cython.compiled:
    from ..graph.in_lists import entries_of, exact_in_list
    from ..graph.out_lists import out_list
    from ..support.memory import reserve
    from .matching import MatchingEngine, match_neighbor, wed


# The first three count for each unit of effort.
PATH_INCOME = cython.declare(i64, 3)  # for each update
PATH_REWARD = cython.declare(i64, 8)  # for each path found
PATH_SAVINGS = cython.declare(i64, 16384)  # the most that can be saved, and what there is at the start
PATH_SHARE = cython.declare(i64, 16)  # one search may spend this many times less than the savings
PATH_LONG_SHOT = cython.declare(i64, 16)  # times less again, if both ends of a new edge have a mate
FIRST_CREDITS = cython.declare(i64, 16)  # of the first searches in a new graph, where most paths are short

Reach = cython.struct(free=Id, parent=i32)  # a free vertex, or 0, and the outer vertex next to it


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def top_up(e: MatchingEngine) -> cython.void:
    earned = min(e.clock - e.paid_until, PATH_SAVINGS) * PATH_INCOME * e.effort
    e.savings, e.paid_until = min(e.savings + earned, PATH_SAVINGS * e.effort), e.clock


@cython.cfunc
@cython.inline
@cython.nogil
def start_tree(e: MatchingEngine, credits: i64) -> cython.int:
    """Reserve room for a search, since nothing may fail while values serve as marks."""
    e.tree.size = 0
    return reserve(cython.address(e.tree), 2 * min(credits, e.nodes) + 8)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def toggle_pair(values: IdPtr, x: Id) -> cython.void:
    """Mark x and its mate, if it has one, or take the marks off."""
    mate = max(values[x], ~values[x])
    values[x] = ~values[x]
    values[mate] = ~values[mate] if mate else 0


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def grow_tree(e: MatchingEngine, root: Id, credits: i64) -> Reach:
    """Search from a marked root until a free vertex is in reach. The savings pay for it."""
    values, tree = e.values, e.tree.items
    at: i64 = e.tree.size
    tree[at], tree[at + 1] = root, -1
    size, left, found = at + 2, credits, Reach(0, 0)
    while at < size and left > 0 and not found.free:
        x = tree[at]
        vertex = e.vertices + x
        if vertex.degree > left:
            at += 2
            continue
        left -= vertex.degree
        items, count = out_list(vertex), vertex.out_degree
        for _ in range(2):
            for y in items[:count]:
                mate = values[y]
                if unlikely(mate == 0):
                    found = Reach(y, at)
                is_new: Id = ~(mate - 1) >> 31  # all ones or none: a branch here could not be predicted
                values[y] = mate ^ is_new
                values[mate & is_new] = ~y
                tree[size], tree[size + 1] = mate, at
                size -= 2 * is_new
            items, count = entries_of(exact_in_list(e, x)), vertex.degree - vertex.out_degree
        at += 2
    values[0], e.tree.size = 0, size
    e.savings -= credits - left
    e.counts.steps += credits - left
    return found


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def unmark_tree(e: MatchingEngine) -> cython.void:
    for i in range(0, e.tree.size, 2):
        toggle_pair(e.values, e.tree.items[i])


@cython.cfunc
@cython.nogil
def shift_pairs(e: MatchingEngine, found: Reach) -> cython.int:
    """Swap the pairs on the path from the free vertex back to the root, which gives up its mate."""
    y, at = found.free, found.parent
    while at >= 0:
        x = e.tree.items[at]
        inner = e.values[x]
        wed(e, x, y)
        y, at = inner, e.tree.items[at + 1]
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def gain(e: MatchingEngine) -> cython.void:
    e.pairs += 1
    e.savings += PATH_REWARD * e.effort


@cython.cfunc
@cython.nogil
def augment_within(e: MatchingEngine, x: Id, credits: i64) -> cython.int:
    """Seek an augmenting path from the free vertex x. Returns whether x is matched now."""
    start_tree(e, credits)
    toggle_pair(e.values, x)
    found = grow_tree(e, x, credits)
    unmark_tree(e)
    if found.free:
        shift_pairs(e, found)
        gain(e)
    return found.free != 0


@cython.cfunc
@cython.nogil
def augment_from(e: MatchingEngine, x: Id) -> cython.int:
    top_up(e)
    return augment_within(e, x, e.savings // PATH_SHARE)


@cython.cfunc
@cython.nogil
def augment_through(e: MatchingEngine, u: Id, w: Id) -> cython.int:
    """Look for a path that has the new edge between u and w in it. At least one of them is matched."""
    values = e.values
    top_up(e)
    credits = e.savings // PATH_SHARE
    both_matched: cython.bint = values[u] != 0 and values[w] != 0
    if both_matched and 8 * e.savings < 7 * PATH_SAVINGS * e.effort:
        return 0  # such a path is seldom there, so only spare credits go to it
    if not values[u] or (values[w] and e.vertices[values[w]].degree < e.vertices[values[u]].degree):
        u, w = w, u  # the side that is likelier to fail goes first
    start_tree(e, 2 * credits)
    first_root, second_root = values[u], values[w]
    toggle_pair(values, u)
    toggle_pair(values, w)
    first = grow_tree(e, first_root, credits // PATH_LONG_SHOT if both_matched else credits)
    second = Reach(w, -1)
    if first.free and both_matched:
        values[first.free] = ~0
        second = grow_tree(e, second_root, credits)
        values[first.free] = 0
    else:
        toggle_pair(values, w)
    unmark_tree(e)
    if first.free and second.free:
        shift_pairs(e, first)
        shift_pairs(e, second)
        wed(e, u, w)
        gain(e)
    return 0


@cython.cfunc
@cython.nogil
def match_all(e: MatchingEngine) -> cython.int:
    """Find a first matching: a greedy one, and then ever longer searches while the graph's size pays."""
    for x in range(1, e.slots):
        if e.vertices[x].flags & ALIVE and not e.values[x]:
            match_neighbor(e, x)
            e.edit_count = 0
    e.savings = 4 * min(e.effort, 64) * (e.nodes + e.edges + 1024)
    credits: i64 = FIRST_CREDITS
    while e.savings > 0 and credits < 8 * e.edges + 64:
        for x in range(1, e.slots):
            if not e.values[x] and e.vertices[x].degree and e.savings > 0:
                augment_within(e, x, credits)
                e.edit_count = 0
        credits *= 4
    return 0
