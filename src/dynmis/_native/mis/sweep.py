"""The search of a batch that is applied at once: its updates note their vertices, and one sweep follows."""

import cython
import numpy as np
from cython.cimports.cpython.exc import PyErr_CheckSignals
from cython.cimports.dynmis._native.structs import ALIVE, LOSING, Bits, Id, i64, prefetch, u64
from cython.cimports.libc.math import log2

if not cython.compiled:
    from ..graph.in_lists import discard_in_lists
    from ..sets.changes import commit_row
    from ..sets.membership import change_sides, in_set, list_member_neighbors, shift_covers, tightness
    from ..sets.weights import weight_of
    from ..support.buffers import data_of, ids_in
    from ..support.memory import clear, grow_region, pop, push
    from .credits import mean_degree, purse_cap
    from .engine import PaperEngine
    from .fund import attend, make_big_move
    from .search import advance, begin_trial, end_trial, explore, fetch_around, survey


# The sweep goes over its members twice. Without weights, the first turn makes only moves that lose nothing.
STEPS = cython.declare(
    cython.double[2], [3, 1]
)  # for each update and unit of effort, by the end of each turn
REACH = cython.declare(cython.double[2], [11, 30])  # the credits of one attempt, in mean degrees
LEAST_STEPS = cython.declare(i64, 16)  # that any batch gets, likewise
# A batch with fewer updates than this share of the edges does better to search after each of them.
LEAST_SHARE = cython.declare(cython.double, 0.125)
DENSE = cython.declare(cython.double, 20)  # the mean degree from which the second turn gets all its steps


@cython.cfunc
def pause_search(e: PaperEngine, updates: i64) -> cython.int:
    """For a large batch, building the in-lists anew afterwards is quicker than keeping them."""
    e.search.is_noted = cython.cast(Bits, grow_region(e.search.is_noted, e.capacity // 8 + 8, True))
    e.search.paused = True
    if updates > e.edges + e.slots:
        discard_in_lists(e)
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-1)
def note_for_sweep(e: PaperEngine, x: Id) -> cython.int:
    bit: u64 = cython.cast(u64, 1) << (x & 63)
    if not e.search.is_noted[x >> 6] & bit:
        push(cython.address(e.search.noted), x)
        e.search.is_noted[x >> 6] |= bit
    return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def forget_notes(e: PaperEngine) -> cython.void:
    for x in e.search.noted.items[: e.search.noted.size]:
        e.search.is_noted[x >> 6] = 0
    clear(cython.address(e.search.noted))


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def note_members(e: PaperEngine) -> cython.int:
    """Note the rivals of noted outsiders that have few. If most are noted, take all, in order."""
    noted, rivals = cython.address(e.search.noted), cython.address(e.search.rivals)
    if 2 * noted.size > e.slots:
        forget_notes(e)
        for x in range(1, e.slots):
            if e.vertices[x].flags & ALIVE:
                note_for_sweep(e, x)
        return 0
    for i in range(noted.size):
        x = noted.items[i]
        prefetch(e.vertices + noted.items[min(i + 8, noted.size - 1)])
        if not in_set(e, x) and tightness(e, e.vertices + x) <= 2:
            list_member_neighbors(e, x, rivals)
            for y in rivals.items[: rivals.size]:
                note_for_sweep(e, y)
    return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def try_beside(e: PaperEngine, w: Id, credits: i64, is_deep: cython.bint) -> cython.int:
    """Look for a gain that starts next to w, and then round the members that it removed."""
    search = cython.address(e.search)
    search.holes.size = 0
    while w:
        allowed: i64 = credits + min(e.vertices[w].degree, 4 * credits)
        if e.vertices[w].degree <= allowed:
            begin_trial(e, allowed)
            search.purses[LOSING] = purse_cap(e) if is_deep else 0
            search.loose = is_deep
            survey(e, w)
            ahead: cython.bint = advance(e, False) or (is_deep and explore(e, 0, 0))
            e.counts.steps += allowed - search.credits
            end_trial(e, ahead)
        w = pop(cython.address(search.holes)) if search.holes.size else 0
    return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def sweep_part(e: PaperEngine, start: i64, stop: i64, turn: i64, last_step: i64) -> cython.int:
    noted = cython.address(e.search.noted)
    credits = cython.cast(i64, REACH[turn] * mean_degree(e))
    for i in range(start, stop):
        prefetch(e.vertices + noted.items[min(i + 8, noted.size - 1)])
        prefetch(e.in_lists + noted.items[min(i + 8, noted.size - 1)])
        coming, x = noted.items[min(i + 3, noted.size - 1)], noted.items[i]
        if in_set(e, coming) and e.vertices[coming].degree < 64:
            fetch_around(e, coming)
        if not in_set(e, x) or e.counts.steps + e.vertices[x].degree > last_step:
            continue
        if e.weighted:
            make_big_move(e, x)
        else:
            try_beside(e, x, credits, turn)
        attend(e)
        commit_row(e, 0)
    return 0


@cython.cfunc
def sweep(e: PaperEngine, updates: i64) -> cython.int:
    """Each update pays for a fixed number of steps. Every gain is final, so Ctrl-C leaves a valid set."""
    first_step, purse, spent = e.counts.steps, e.search.purses[LOSING], e.fund.spent
    if not updates or not e.search.noted.size:
        return 0
    note_members(e)
    for turn in range(2):
        steps = STEPS[0] if e.weighted or not turn else STEPS[1] * min(mean_degree(e) / DENSE, 1)
        last_step = first_step + cython.cast(i64, (steps * updates + LEAST_STEPS) * e.search.effort)
        for start in range(0, e.search.noted.size, 1024):
            PyErr_CheckSignals()
            if e.counts.steps < last_step:
                with cython.nogil:
                    sweep_part(e, start, min(start + 1024, e.search.noted.size), turn, last_step)
    e.search.purses[LOSING], e.fund.spent = purse, spent  # the batch has paid
    return 0


@cython.cfunc
def choose_by_degree(e: PaperEngine) -> cython.int:
    """A first set for a new graph. Those that shut out the fewest for their weight go first."""
    ranks = np.zeros(e.slots, np.int16)
    rank = cython.cast(cython.p_short, data_of(ranks, 2 * e.slots))
    for x in range(1, e.slots):
        rank[x] = cython.cast(cython.short, 16 * (log2(e.vertices[x].degree + 1) - log2(weight_of(e, x))))
    order = np.argsort(ranks, kind="stable").astype(np.int32)
    slots = ids_in(order).items
    for i in range(e.slots):
        prefetch(e.vertices + slots[min(i + 12, e.slots - 1)])
        vertex = e.vertices + slots[i]
        if vertex.flags & ALIVE and not tightness(e, vertex):
            change_sides(e, slots[i])
            shift_covers(e, slots[i], 1)
    return 0
