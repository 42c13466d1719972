"""What the search may spend. A credit pays for one neighbour visited.

Updates pay a little into a purse and gains pay much, so credits go to the graphs that repay them. The fuller
the purse is, the further an attempt may go. Borrowing (see `paths.py`) has a small purse of its own.
"""

import cython
from cython.cimports.dynmis._native.structs import BORROWING, SEARCHING, i64, unlikely

if not cython.compiled:
    from .engine import PaperEngine


# These count for each unit of effort. They were tuned on the streams of the benchmarks.
INCOME = cython.declare(cython.double, 0.2)  # of an update. It only has to start the search off.
BORROWING_INCOME = cython.declare(cython.double, 0.03)  # borrowing seldom repays its cost on a large graph
SAVINGS_CAP = cython.declare(cython.double, 8192)  # purses start full, which is all that a small graph needs
REWARD = cython.declare(cython.double, 3.7)  # for a gain, in mean degrees: about what it costs in a mesh
REACH = cython.declare(cython.double, 8)  # the most that one attempt may spend, in mean degrees
# With weights, gains are many and small, and lie deeper.
WEIGHTED_INCOME = cython.declare(cython.double, 0.3)
WEIGHTED_SAVINGS_CAP = cython.declare(cython.double, 131072)
WEIGHTED_REWARD = cython.declare(cython.double, 1.45)
WINDOW_INCOME = cython.declare(cython.double, 12)  # a weighted window replaces every edge in turn

LEAST_REACH = cython.declare(cython.double, 16)  # a few deep attempts gain more than many shallow ones
# With a full purse, a trial may start with a move that loses so many times its vertex's weight.
MOST_LOSS = cython.declare(cython.double, 2)
LEAST_LEEWAY = cython.declare(cython.double, 1.6)  # with less, a trial finds too few moves to follow
SPARSEST = cython.declare(cython.double, 6)  # the least mean degree that counts: a step has fixed costs too
DENSEST = cython.declare(cython.double, 48)  # and the greatest: beyond it, a search cannot repay its cost
DENSE_REWARD = cython.declare(cython.double, 0.024)  # the share by which a reward grows with each neighbour
FOREVER = cython.declare(cython.double, 1e30)  # updates that fill any purse
PAY_DAY = cython.declare(i64, 64)  # updates from one payment to the next


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def collect_income(e: PaperEngine, updates: cython.double) -> cython.void:
    """Pay for these updates, and work out how far the next attempts may go."""
    search = cython.address(e.search)
    income, cap = INCOME, SAVINGS_CAP
    if e.weighted:
        income, cap = WINDOW_INCOME if e.has_window else WEIGHTED_INCOME, WEIGHTED_SAVINGS_CAP
    search.paid_until, search.cap = e.clock, cap * e.effort
    search.mean_degree = min(max(2.0 * e.edges / max(e.nodes, 1) + 2, SPARSEST), DENSEST)
    for purse in range(BORROWING + 1):
        earned = (income if purse == SEARCHING else BORROWING_INCOME) * e.effort * updates
        search.purses[purse] = min(search.purses[purse] + earned, search.cap)
        reach = max(REACH * search.purses[purse] / cap, LEAST_REACH)
        search.reach[purse] = cython.cast(i64, reach * search.mean_degree)
    search.tolerance = 1 + MOST_LOSS * max(search.purses[SEARCHING], 0) / max(search.cap, 1)
    search.leeway = max(search.tolerance, LEAST_LEEWAY)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def grant(e: PaperEngine, purse: cython.int, credits: i64, loan: i64) -> cython.void:
    """Let an attempt spend these credits of a purse, and then `loan` more on borrowing."""
    search = cython.address(e.search)
    search.purse, search.granted, search.credits, search.loan = purse, credits, credits, loan


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def begin_attempt(e: PaperEngine, is_likely: cython.bint) -> cython.bint:
    """Grant an attempt its credits, if there are any. An unlikely one leaves half the purse to the others."""
    search = cython.address(e.search)
    if search.paused:
        return False
    if unlikely(e.clock - search.paid_until >= PAY_DAY):
        collect_income(e, e.clock - search.paid_until)
    if not is_likely:
        grant(e, SEARCHING, search.reach[SEARCHING] // 2, 0)
        return 2 * search.purses[SEARCHING] > search.cap
    grant(e, SEARCHING, search.reach[SEARCHING], search.reach[BORROWING] * (search.purses[BORROWING] > 0))
    return search.purses[SEARCHING] > 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def pay(e: PaperEngine) -> cython.void:
    """Pay what the attempt has spent."""
    spent = e.search.granted - e.search.credits
    e.search.purses[e.search.purse] -= spent
    e.counts.steps += spent


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def reward(e: PaperEngine) -> cython.void:
    """Pay for the gain just made, once in an update. A member is worth more in a dense graph."""
    search = cython.address(e.search)
    if search.purse == SEARCHING and search.rewarded_at != e.clock:
        search.rewarded_at = e.clock
        rate = (WEIGHTED_REWARD if e.weighted else REWARD) * (1 + DENSE_REWARD * search.mean_degree)
        search.purses[SEARCHING] += rate * e.effort * search.mean_degree
