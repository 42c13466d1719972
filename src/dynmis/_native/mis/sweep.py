"""The search of a batch that is applied at once: its updates note their vertices, and one sweep follows."""

import cython
import numpy as np
from cython.cimports.cpython.exc import PyErr_CheckSignals
from cython.cimports.dynmis._native.structs import ALIVE, CHUNK, PREPAID, Id, i64, prefetch, u64
from cython.cimports.libc.math import log2

if not cython.compiled:
    from ..graph.in_lists import discard_in_lists, fetch_record
    from ..sets.batch import fetch_hints_around
    from ..sets.changes import commit_row
    from ..sets.membership import change_sides, in_set, list_member_neighbors, shift_covers, tightness
    from ..sets.weights import weight_of
    from ..support.buffers import data_of, ids_in
    from ..support.memory import clear, pop, push
    from .credits import collect_income, grant
    from .engine import PaperEngine
    from .fund import attend
    from .hints import has_rivals_below
    from .moves import try_moving
    from .paths import walk_beside


# The sweep goes over its vertices twice. Without weights, only the second turn borrows.
SWEEP_STEPS = cython.declare(cython.double, 3)  # for each update and unit of effort
BORROWING_STEPS = cython.declare(cython.double, 1)  # the lower limit at which the turn that borrows stops
DENSE = cython.declare(cython.double, 20)  # below this mean degree, that limit shrinks in proportion
SMALL_BATCH = cython.declare(i64, 10_000)  # updates that give that turn SWEEP_STEPS, at little cost in time
FIRST_SWEEP_BONUS = cython.declare(i64, 20_000)  # edges of a new graph that pay twice, which costs little
LEAST_STEPS = cython.declare(i64, 16)  # that any batch gets, for each unit of effort
SWEEP_REACH = cython.declare(cython.double[2], [11, 30])  # the credits of one attempt, in mean degrees
SWEEP_LOAN = cython.declare(i64, 12)  # times as many for borrowing, which is what gains in a dense graph
SWEEP_TOLERANCE = cython.declare(cython.double, 1.5)  # as in `Search`. More costs time, and gains little.
SWEEP_LEEWAY = cython.declare(cython.double, 2)
# A smaller batch does better to search after each update. With weights, a sweep costs several times as much.
LEAST_SHARE = cython.declare(cython.double, 0.125)  # of the edges
LEAST_WEIGHTED_SHARE = cython.declare(cython.double, 1)
LEAST_VERTEX_SHARE = cython.declare(cython.double, 0.75)  # of the vertices that may have an edge


@cython.cfunc
def repays_a_sweep(e: PaperEngine, updates: i64) -> cython.bint:
    share = LEAST_WEIGHTED_SHARE if e.weighted else LEAST_SHARE
    return updates >= max(share * e.edges, LEAST_VERTEX_SHARE * min(e.nodes, 2 * e.edges))


@cython.cfunc
def pause_search(e: PaperEngine, updates: i64) -> cython.void:
    """Put the search off. For a large batch, it is quicker to build in-lists and hints anew afterwards."""
    e.fit(cython.address(e.search.is_noted), e.capacity // 8 + 8)
    e.search.paused = True
    if updates > e.edges + e.slots:
        discard_in_lists(e)
        e.search.has_hints, e.search.openings.size = False, 0  # `derive_hints` finds the heavy ones again


@cython.cfunc
@cython.inline
@cython.nogil
def note_for_sweep(e: PaperEngine, x: Id) -> cython.int:
    bit: u64 = cython.cast(u64, 1) << (x & 63)
    if not e.search.is_noted[x >> 6] & bit:
        push(cython.address(e.search.noted), x)
        e.search.is_noted[x >> 6] |= bit
    return 0


@cython.cfunc
def forget_notes(e: PaperEngine) -> cython.void:
    for x in e.search.noted.items[: e.search.noted.size]:
        e.search.is_noted[x >> 6] = 0
    clear(cython.address(e.search.noted))


@cython.cfunc
def note_members(e: PaperEngine) -> cython.void:
    """Note the rivals of each noted non-member that has two at most. If most vertices are noted, note all."""
    noted, rivals = cython.address(e.search.noted), cython.address(e.search.rivals)
    if 2 * noted.size > e.slots:
        forget_notes(e)
        for x in range(1, e.slots):
            if e.vertices[x].flags & ALIVE:
                note_for_sweep(e, x)
        return
    for i in range(noted.size):
        x = noted.items[i]
        prefetch(e.vertices + noted.items[min(i + 8, noted.size - 1)])
        if not in_set(e, x) and tightness(e, e.vertices + x) <= 2:
            list_member_neighbors(e, x, rivals)
            for y in rivals.items[: rivals.size]:
                note_for_sweep(e, y)


@cython.cfunc
@cython.nogil
def sweep_at(e: PaperEngine, x: Id, turn: i64, last_step: i64) -> cython.int:
    openings = cython.address(e.search.openings)
    credits = cython.cast(i64, SWEEP_REACH[turn] * e.search.mean_degree)
    if e.weighted and (in_set(e, x) or has_rivals_below(e, x, SWEEP_TOLERANCE)):
        grant(e, PREPAID, credits, 0)
        try_moving(e, x, in_set(e, x))
    elif in_set(e, x):
        push(openings, x)
        while openings.size and e.counts.steps < last_step:
            x = pop(openings)
            grant(e, PREPAID, credits + min(e.vertices[x].degree, 4 * credits), turn * SWEEP_LOAN * credits)
            walk_beside(e, x)
    attend(e)
    return commit_row(e, 0)


@cython.cfunc
@cython.nogil
def sweep_part(e: PaperEngine, start: i64, stop: i64, turn: i64, last_step: i64) -> cython.int:
    noted = cython.address(e.search.noted)
    for i in range(start, stop):
        fetch_record(e, noted.items[min(i + 8, noted.size - 1)])
        coming, x = noted.items[min(i + 3, noted.size - 1)], noted.items[i]
        if in_set(e, coming):
            fetch_hints_around(e, coming)
        if e.vertices[x].flags & ALIVE and e.counts.steps + e.vertices[x].degree <= last_step:
            sweep_at(e, x, turn, last_step)
    return 0


@cython.cfunc
def sweep(e: PaperEngine, updates: i64) -> cython.void:
    """Search round the noted vertices, as far as the updates pay. Each gain is final, so Ctrl-C is safe."""
    search, first_step = cython.address(e.search), e.counts.steps
    if not updates or not search.noted.size:
        return
    note_members(e)
    collect_income(e, e.clock - search.paid_until)
    search.tolerance, search.leeway = 1, SWEEP_LEEWAY
    for turn in range(2):
        steps: cython.double = SWEEP_STEPS * updates
        if turn and not e.weighted:
            rate = BORROWING_STEPS * min(search.mean_degree / DENSE, 1)
            steps = min(steps, rate * updates + SWEEP_STEPS * SMALL_BATCH)
        last_step = first_step + cython.cast(i64, (steps + LEAST_STEPS) * e.effort)
        for start in range(0, search.noted.size, cython.cast(i64, CHUNK)):
            PyErr_CheckSignals()
            if e.counts.steps < last_step:
                with cython.nogil:
                    sweep_part(e, start, min(start + CHUNK, search.noted.size), turn, last_step)


@cython.cfunc
def choose_by_degree(e: PaperEngine) -> cython.void:
    """Choose a new graph's first set. Vertices that shut out the fewest for their weight go first."""
    ranks = np.zeros(e.slots, np.int16)  # in sixteenths of a doubling, so that NumPy can use a radix sort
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
