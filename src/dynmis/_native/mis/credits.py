"""What the search may spend. A credit pays for one neighbour visited.

Each kind of attempt has a purse. Updates pay a little into it and its own gains pay much, so credits go to
the graphs, and the attempts, that repay them.
"""

import cython
from cython.cimports.dynmis._native.structs import LIKELY, LOSING, PURSES, i64, unlikely

if not cython.compiled:
    from .engine import PaperEngine


# The first four count for each unit of effort.
UPDATES_PER_CREDIT = cython.declare(i64, 6)
SAVINGS_CAP = cython.declare(i64, 16384)
QUICK_REWARD = cython.declare(cython.double, 0.75)  # for a LIKELY gain, in mean degrees, times rarity squared
SLOW_REWARD = cython.declare(cython.double, 1.125)  # the same for the others
THRIFT = cython.declare(i64, 8)  # the other purses earn this many times less than LIKELY
WEIGHTED_SAVINGS = cython.declare(i64, 16)  # with weights gains lie deeper; a window's income grows too
LEAST_ALLOWANCE = cython.declare(i64, 64)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def purse_cap(e: PaperEngine) -> i64:
    return SAVINGS_CAP * e.search.effort * (WEIGHTED_SAVINGS if e.weighted else 1)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def mean_degree(e: PaperEngine) -> cython.double:
    """One more than that, and at most 48: in denser graphs a search cannot repay what it costs."""
    return min(2.0 * e.edges / e.nodes + 1, 48)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def collect_income(e: PaperEngine) -> cython.void:
    search = cython.address(e.search)
    updates = e.clock - search.paid_until
    if unlikely(updates >= 64):
        search.paid_until = e.clock
        search.reach = search.effort * max(cython.cast(i64, mean_degree(e) * mean_degree(e)) // 8, 10)
        income = search.effort * (WEIGHTED_SAVINGS if e.weighted and e.has_window else 1)
        earned = min(updates, 1 << 24) * income // UPDATES_PER_CREDIT
        for purse in range(PURSES):
            share = earned if purse == LIKELY else earned // THRIFT
            search.purses[purse] = min(search.purses[purse] + share, purse_cap(e))


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def can_afford(e: PaperEngine, purse: cython.int) -> cython.bint:
    """For long shots, of which a few at full depth gain more than many shallow ones."""
    return 8 * e.search.purses[purse] >= purse_cap(e)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def allowance(e: PaperEngine, purse: cython.int) -> i64:
    """What one attempt may spend. The least is enough for a gain, or an empty purse would stay empty."""
    credits = e.search.purses[purse]
    share: i64 = max(credits >> 6, min(credits, LEAST_ALLOWANCE))
    return min(share, e.search.reach) if purse == LIKELY and not e.weighted else share


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def pay(e: PaperEngine, purse: cython.int) -> cython.void:
    spent = allowance(e, purse) - e.search.credits
    e.search.purses[purse] -= spent
    e.counts.steps += spent


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def reward(e: PaperEngine, purse: cython.int) -> cython.void:
    """Pay for the gain just made, once in an update. A member is worth more where members are few."""
    search = cython.address(e.search)
    rarity: cython.double = min(cython.cast(cython.double, e.nodes) / e.size, 6)
    earned = -mean_degree(e) * e.leaving.size
    if search.rewarded_at != e.clock and (purse != LOSING or e.weighted):
        search.rewarded_at = e.clock
        rate = QUICK_REWARD if purse == LIKELY else SLOW_REWARD
        if (
            e.weighted and not e.has_window
        ):  # gains are many and small, and repay the search only where members are rare
            rate *= (rarity / 6) ** 6
        earned += rate * search.effort * mean_degree(e) * rarity * rarity
    search.purses[purse] = min(search.purses[purse] + cython.cast(i64, earned), purse_cap(e))


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def is_spent(e: PaperEngine) -> cython.bint:
    """With weights no quick test rules an attempt out, so even its opening waits for credits."""
    if not e.weighted:
        return False
    collect_income(e)
    return e.search.purses[LIKELY] <= 0
