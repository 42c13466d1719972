"""The work that ends an update: granting wishes, chains and trades at crowded members, and big moves.

A *big move* puts one vertex on the other side, however many neighbours it has, and searches before it is
judged. It waits until the *fund* can afford it. Every update pays into the fund, which has no cap.
"""

import cython
from cython.cimports.dynmis._native.structs import (
    COUNTED,
    CROWDED,
    DEFERRED,
    FAILED,
    MEMBER,
    PREPAID,
    Id,
    i64,
    u64,
    unlikely,
)
from cython.cimports.libc.stdint import INT64_MAX

if not cython.compiled:
    from ..sets.weights import weight_of
    from ..support.heap import heap_pop, heap_push
    from ..support.memory import pop
    from .chain import chain_reaction
    from .credits import grant
    from .engine import PaperEngine
    from .hints import count_rival, has_rivals_below, note_opening
    from .moves import BIG_BELOW, DEPTH, try_moving
    from .paths import walk_beside
    from .rules import grant_wishes, may_leave
    from .search import follow_up
    from .trade import TRADE_FROM, trade
    from .watchers import has_residuals


FUND_INCOME = cython.declare(i64, 4)  # credits for each update
# With weights it counts for each unit of effort. A window replaces every edge in turn, so it needs far more.
WEIGHTED_FUND_INCOME = cython.declare(i64, 2)
WINDOW_FUND_INCOME = cython.declare(i64, 30)
BURDEN_FROM = cython.declare(i64, 8)  # the degree from which a weighted vertex is worth a big move
LATER = cython.declare(u64, cython.cast(u64, 1) << 62)  # in the key of a vertex that has FAILED


@cython.cfunc
@cython.nogil
def defer(e: PaperEngine, x: Id) -> cython.int:
    """Queue x for a big move."""
    vertex = e.vertices + x
    if not vertex.flags & DEFERRED:
        heap_push(cython.address(e.fund.queue), e.clock + (LATER if vertex.flags & FAILED else 0), x)
        vertex.flags |= DEFERRED
        e.due = 0
    return 0


@cython.cfunc
@cython.nogil
def note_burden(e: PaperEngine, x: Id, y: Id) -> cython.int:
    """Note, in a graph with weights, that x has the new neighbour y.

    The vertices that only a hub keeps out may come to outweigh it together. No single move shows that, so
    the hub is queued for a big move.
    """
    is_hub: cython.bint = e.vertices[x].flags & MEMBER != 0 and e.vertices[x].degree >= BURDEN_FROM
    if is_hub and e.weights[y].rivals - weight_of(e, x) < weight_of(e, y):
        defer(e, x)
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
def note_relief(e: PaperEngine, x: Id, y: Id) -> cython.int:
    """Note, in a graph with weights, that x has lost the neighbour y. If that was a rival, x may gain."""
    if e.vertices[y].flags & ~e.vertices[x].flags & MEMBER:
        note_opening(e, x)
        if e.vertices[x].degree >= 2 * BURDEN_FROM and has_rivals_below(e, x, BIG_BELOW):
            defer(e, x)
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def fund_income(e: PaperEngine) -> i64:
    if not e.weighted:
        return FUND_INCOME
    return 2 + e.effort * (WINDOW_FUND_INCOME if e.has_window else WEIGHTED_FUND_INCOME)


@cython.cfunc
@cython.nogil
def try_big_move(e: PaperEngine, x: Id) -> cython.int:
    """Try x on the other side, at the fund's expense. Without weights, that is a walk from a hub."""
    vertex, steps = e.vertices + x, e.counts.steps
    gained: cython.bint = False
    if e.weighted:
        grant(e, PREPAID, INT64_MAX // 2, 0)
        gained = try_moving(e, x, True)
    elif vertex.flags & MEMBER and may_leave(e, x):
        if not vertex.flags & COUNTED:
            count_rival(e, x, 1)
        grant(e, PREPAID, DEPTH * (vertex.degree + 1), 0)
        gained = walk_beside(e, x)
    vertex.flags = vertex.flags & ~FAILED | (0 if gained else FAILED)
    e.fund.spent += e.counts.steps - steps + 1
    return follow_up(e)


@cython.cfunc
@cython.nogil
def make_big_moves(e: PaperEngine) -> i64:
    """Make as many big moves as the fund allows. Returns the clock at which it allows the next.

    Those that failed last time come last, and leave enough in the fund for any one that did not.
    """
    queue = cython.address(e.fund.queue)
    while queue.size and not e.crowded.size:
        first = queue.entries[0]
        vertex = e.vertices + first.item
        price: i64 = vertex.degree + (2 * e.edges if first.key >= LATER else 0)
        affordable = (e.fund.spent + price) // fund_income(e)
        if affordable > e.clock:
            return affordable
        heap_pop(queue)
        if vertex.flags & DEFERRED:  # or else its slot has been vacated
            try_big_move(e, first.item)
            vertex.flags &= ~DEFERRED
    return INT64_MAX


@cython.cfunc
@cython.nogil
def relieve(e: PaperEngine, u: Id) -> cython.int:
    """Start a chain at a crowded member if it has residual watchers, and otherwise try a trade.

    One that fails is not tried again, anywhere, until updates have paid for it. A chain fails only with
    unequal weights or preferences.
    """
    overflows: cython.bint = has_residuals(e, u)
    if not overflows and e.vertices[u].load < TRADE_FROM:
        return 0
    allowed_from = cython.address(e.fund.chains_from) if overflows else cython.address(e.fund.trades_from)
    if e.clock < allowed_from[0]:
        return defer(e, u)
    steps, was_stale = e.counts.steps, e.stale
    e.stale = True  # if this fails in a call that has nothing to roll back, it leaves marks on vertices
    has_gained = chain_reaction(e, u) if overflows else trade(e, u)
    e.stale = was_stale
    if not has_gained:
        allowed_from[0] = e.clock + (e.counts.steps - steps) // FUND_INCOME
    return 0


@cython.cfunc
@cython.nogil
def catch_up(e: PaperEngine) -> cython.int:
    while e.search.openings.size or e.clock >= e.due:
        grant_wishes(e)
        follow_up(e)
        while e.crowded.size:
            u = pop(cython.address(e.crowded))
            e.vertices[u].flags &= ~CROWDED
            if e.vertices[u].flags & MEMBER:
                relieve(e, u)
        if e.clock >= e.due:
            due = INT64_MAX if e.search.paused else make_big_moves(e)
            e.due = 0 if e.crowded.size or e.wishes.size else due
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
def attend(e: PaperEngine) -> cython.int:
    """End an update with the searches, wishes and big moves that are due."""
    return catch_up(e) if unlikely(e.search.openings.size or e.clock >= e.due) else 0
