"""When the search runs, where it starts, and which purse pays."""

import cython
from cython.cimports.dynmis._native.structs import INDEX_FROM, LIKELY, LOSING, THOROUGH, Id, unlikely

if not cython.compiled:
    from ..sets.membership import in_set, tightness
    from ..support.memory import pop, push
    from .credits import allowance, can_afford, collect_income, is_spent, pay, reward
    from .engine import PaperEngine
    from .search import advance, begin_trial, end_trial, explore, move, slack, survey


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def begin_attempt(e: PaperEngine, purse: cython.int) -> cython.void:
    collect_income(e)
    begin_trial(e, allowance(e, purse))


@cython.cfunc
@cython.nogil
def end_attempt(e: PaperEngine, purse: cython.int, started: cython.bint) -> cython.int:
    """Go on from the opening moves, if they could be made. Returns whether the real set gained."""
    search = cython.address(e.search)
    ahead: cython.bint = started and advance(e, False)
    pay(e, purse)
    if started and not ahead and search.even.size and can_afford(e, THOROUGH):
        purse = THOROUGH
        search.credits, search.loose = allowance(e, purse), True
        ahead = advance(e, False)
        search.loose = False
        pay(e, purse)
    if started and not ahead and search.losing.size and can_afford(e, LOSING):
        purse = LOSING
        search.credits = allowance(e, purse)
        ahead = explore(e, 0, 0)
        pay(e, purse)
    if not end_trial(e, ahead):
        return False
    reward(e, purse)
    return True


@cython.cfunc
@cython.nogil
def search_beside(e: PaperEngine, purse: cython.int, w: Id) -> cython.int:
    """Look for a gain that starts at a neighbour of w."""
    begin_attempt(e, purse)
    if e.vertices[w].degree > e.search.credits:
        return False
    survey(e, w)
    if not end_attempt(e, purse, True):
        return False
    push(cython.address(e.search.holes), w)
    return True


@cython.cfunc
@cython.nogil
def follow_up(e: PaperEngine) -> cython.int:
    """A gain may open another, next to the members that it removed."""
    holes = cython.address(e.search.holes)
    while holes.size and can_afford(e, THOROUGH):
        search_beside(e, THOROUGH, pop(holes))
    holes.size = 0
    return 0


@cython.cfunc
@cython.nogil
def search_around(e: PaperEngine, x: Id) -> cython.int:
    """Search after x has left, arrived or changed: first without x, then with it."""
    if not e.search.effort or is_spent(e):
        return 0
    if not search_beside(e, LIKELY, x):
        purse: cython.int = LIKELY if e.weighted or tightness(e, e.vertices + x) <= 1 else LOSING
        if purse == LIKELY or can_afford(e, LOSING):
            begin_attempt(e, purse)
            end_attempt(e, purse, move(e, x, -slack(e, x)))
    return follow_up(e)


@cython.cfunc
@cython.nogil
def search_across(e: PaperEngine, u: Id, w: Id) -> cython.int:
    """Search after the edge (u, w) has gone. Any set that is newly better holds both ends."""
    if is_spent(e):
        return 0
    if in_set(e, w):
        u, w = w, u
    purse: cython.int = LIKELY
    if unlikely((e.vertices[u].out_degree | e.vertices[w].out_degree) >= INDEX_FROM):
        collect_income(e)  # merely counting their member neighbours is worth paying for
        if not can_afford(e, LIKELY):
            return 0
        e.search.purses[LIKELY] -= (e.vertices[u].out_degree + e.vertices[w].out_degree) // 8
    if not e.weighted:
        rivals = tightness(e, e.vertices + w)
        if rivals > 2 or rivals + tightness(e, e.vertices + u) > 2:
            return 0
        if rivals == 2:
            purse = LOSING
            if not can_afford(e, LOSING):
                return 0
    begin_attempt(e, purse)
    e.search.kept = u
    end_attempt(e, purse, (in_set(e, u) or move(e, u, -slack(e, u))) and move(e, w, -slack(e, w)))
    return follow_up(e)
