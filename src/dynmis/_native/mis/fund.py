"""What ends every update above effort 0: chains and trades at crowded members, and big moves.

A big move puts one vertex on the other side, however many neighbours it has, and searches before it is
judged. It waits until a fund can afford it, which has no cap and into which every update pays.
"""

import cython
from cython.cimports.dynmis._native.structs import (
    CROWDED,
    DEFERRED,
    FAILED,
    MEMBER,
    THOROUGH,
    Id,
    i64,
    u64,
    unlikely,
)
from cython.cimports.libc.stdint import INT64_MAX

if not cython.compiled:
    from ..sets.membership import in_set
    from ..sets.weights import weight_of
    from ..support.heap import heap_pop, heap_push
    from ..support.memory import pop, push
    from .attempts import follow_up
    from .chain import chain_reaction
    from .engine import PaperEngine
    from .rules import force_in_for_a_gain
    from .search import advance, begin_trial, end_trial, may_leave, move, retreat, slack, survey, try_toggle
    from .trade import TRADE_FROM, trade
    from .watchers import has_residuals


FUND_INCOME = cython.declare(i64, 4)  # credits for each update
# With weights it follows the effort. A window replaces every edge in turn, so its hubs need many more tries.
WINDOW_FUND_INCOME = cython.declare(i64, 40)
BIG_FROM = cython.declare(i64, 16)  # the cost from which a move that was refused is remembered
BURDEN_FROM = cython.declare(i64, 4)  # the degree from which a weighted member is tried as it gains edges
DEPTH = cython.declare(i64, 4)  # a big move's search may cost this many openings
LATER = cython.declare(u64, cython.cast(u64, 1) << 62)  # in the key of a vertex that has FAILED


@cython.cfunc
@cython.nogil
def defer(e: PaperEngine, x: Id) -> cython.int:
    vertex = e.vertices + x
    if not vertex.flags & DEFERRED:
        heap_push(cython.address(e.fund.queue), e.clock + (LATER if vertex.flags & FAILED else 0), x)
        vertex.flags |= DEFERRED
        e.due = 0
    return 0


@cython.cfunc
@cython.nogil
def note_burden(e: PaperEngine, x: Id) -> cython.int:
    """A heavy hub can stay a member against each single neighbour, long after they outweigh it together."""
    if e.vertices[x].flags & MEMBER and e.vertices[x].degree >= BURDEN_FROM:
        defer(e, x)
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-1)
def note_relief(e: PaperEngine, x: Id, former_rival: Id) -> cython.int:
    """Likewise a heavy hub can stay out long after its rivals have gone, if no loss can pay for a look."""
    vertex = e.vertices + x
    if (
        vertex.degree >= BIG_FROM
        and 4 * weight_of(e, former_rival) >= weight_of(e, x)
        and e.search.purses[THOROUGH] > 0
    ):
        e.search.purses[THOROUGH] -= vertex.degree // 4
        force_in_for_a_gain(e, x)
    if not vertex.flags & MEMBER and vertex.degree >= 2 * BURDEN_FROM:
        defer(e, x)
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def fund_income(e: PaperEngine) -> i64:
    if not e.weighted:
        return FUND_INCOME
    return 2 + e.search.effort * (WINDOW_FUND_INCOME if e.has_window else 1)


@cython.cfunc
@cython.nogil
def open_big_move(e: PaperEngine, x: Id) -> cython.int:
    """Put x on the other side in the trial. Returns whether that is allowed."""
    if not in_set(e, x):
        return move(e, x, -weight_of(e, x) / 4)
    if not may_leave(e, x):
        return False
    push(cython.address(e.search.trail), x)
    try_toggle(e, x)
    e.search.gain = -weight_of(e, x)
    e.search.barred = x
    survey(e, x)
    return True


@cython.cfunc
@cython.nogil
def deepen(e: PaperEngine) -> cython.int:
    """Try each losing move that the trial has come upon, and keep those that the next moves make good."""
    search = cython.address(e.search)
    done: i64 = 0
    while done < search.losing.size and search.credits > 0:
        x = search.losing.items[done]
        done += 1
        end, length, gain = search.losing.size, search.trail.size, search.gain
        search.even.size = 0
        if move(e, x, -slack(e, x)):
            advance(e, True)
            if search.gain <= gain:
                retreat(e, length)
                search.losing.size, search.gain = end, gain
    return 0


@cython.cfunc
@cython.nogil
def make_big_move(e: PaperEngine, x: Id) -> cython.int:
    search = cython.address(e.search)
    unlimited: i64 = INT64_MAX // 2
    begin_trial(e, unlimited)
    opened = open_big_move(e, x)
    opening = unlimited - search.credits + 1
    budget = search.credits = DEPTH * opening
    if opened:
        search.loose = e.weighted
        advance(e, True)
        if e.weighted:
            deepen(e)
    ahead: cython.bint = opened and search.gain > 0
    spent = opening + budget - search.credits
    e.counts.steps += spent
    e.fund.spent += spent
    if end_trial(e, ahead):
        e.vertices[x].flags &= ~FAILED
        return follow_up(e)
    e.vertices[x].flags |= FAILED
    return 0


@cython.cfunc
@cython.nogil
def make_big_moves(e: PaperEngine) -> i64:
    """As many as the fund allows. Returns the clock at which it allows the next.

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
            make_big_move(e, first.item)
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
    steps = e.counts.steps
    if not (chain_reaction(e, u) if overflows else trade(e, u)):
        allowed_from[0] = e.clock + (e.counts.steps - steps) // FUND_INCOME
    return 0


@cython.cfunc
@cython.nogil
def catch_up(e: PaperEngine) -> cython.int:
    while True:
        while e.crowded.size:
            u = pop(cython.address(e.crowded))
            e.vertices[u].flags &= ~CROWDED
            if e.vertices[u].flags & MEMBER:
                relieve(e, u)
        e.due = INT64_MAX if e.search.paused else make_big_moves(e)
        if not e.crowded.size:
            return 0


@cython.cfunc
@cython.inline
@cython.nogil
def attend(e: PaperEngine) -> cython.int:
    return catch_up(e) if unlikely(e.clock >= e.due) else 0
