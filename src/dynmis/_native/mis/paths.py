"""The search without weights: a breadth-first walk for an augmenting path.

A *step* puts in a vertex that has one rival left, and takes that rival out. A path of steps gains when it
leaves a further vertex without a rival, alone or together with a second path. When no step is left, the walk
may *borrow*: it puts in a vertex that has two rivals, and owes the second until the path has freed a vertex
to pay for it. The walk only reads, so one that fails has nothing to undo.
"""

import cython
from cython.cimports.dynmis._native.structs import (
    BLOCKED,
    BORROWING,
    COUNTED,
    MARKED,
    MOST_STEPS,
    SEARCHING,
    STAMP_BITS,
    Id,
    Step,
    i32,
    i64,
    prefetch,
    u32,
)

if not cython.compiled:
    from ..graph.graph import enlist, unmark
    from ..graph.in_lists import entries_of, fetch_record, is_neighbor, neighbor, neighbors_of
    from ..graph.out_lists import out_list
    from ..sets.membership import in_set, list_member_neighbors, toggle_bit
    from ..support.memory import push, push_if, reserve
    from .chain import exchange
    from .credits import grant, pay, reward
    from .engine import PaperEngine
    from .fund import defer
    from .rules import may_leave

WAYS = cython.declare(i32, 3)  # steps that may take out one member. With fewer, odd cycles hide gains.
ANCESTORS = cython.declare(i32, 3)  # earlier steps of a path with which a candidate is compared
STEP_PRICE = cython.declare(i64, 2)  # in credits, besides the neighbours that it visits


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def add_step(e: PaperEngine, step: Step) -> cython.void:
    """Queue a step, unless it is known, or there are enough ways to take out its member.

    A member has no rivals, so during a walk that field of its hint holds the number of its latest step.
    """
    search = cython.address(e.search)
    earlier = step.earlier = e.hints[step.leaving].rivals
    ways: i32 = 0
    while earlier:
        known = search.steps + earlier
        ways += 1
        if ways == WAYS or (known.entering == step.entering and known.owed == step.owed):
            return
        earlier = known.earlier
    if search.last_step + 1 < MOST_STEPS:
        search.last_step += 1
        search.steps[search.last_step] = step
        e.hints[step.leaving].rivals = search.last_step
        fetch_record(e, step.entering)
        fetch_record(e, step.leaving)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def offer_loan(e: PaperEngine, x: Id, parent: i32) -> cython.void:
    """Remember that x has two rivals left after this step."""
    search = cython.address(e.search)
    if search.loan and search.borrowers < MOST_STEPS:
        search.loans[search.borrowers] = Step(x, 0, parent, 0, 0, 0, 0)
        search.borrowers += 1


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def start_at(e: PaperEngine, x: Id) -> cython.void:
    if e.hints[x].count == 1:
        add_step(e, Step(x, e.hints[x].rivals, 0, 0, 0, 0, 0))
    elif e.hints[x].count == 2:
        offer_loan(e, x, 0)


@cython.cfunc
@cython.nogil
def borrow(e: PaperEngine, x: Id, parent: i32) -> cython.int:
    """Queue a step for x, if the path to `parent` leaves it two rivals at most."""
    search, rivals = cython.address(e.search), cython.address(e.search.rivals)
    if e.vertices[x].degree > search.credits:
        return 0
    search.credits -= e.vertices[x].degree
    list_member_neighbors(e, x, rivals)
    count, rivals.size = rivals.size, 0
    for w in rivals.items[:count]:
        if not e.vertices[w].flags & COUNTED:
            return 0
        at = parent
        while at and search.steps[at].leaving != w:
            at = search.steps[at].parent
        push_if(rivals, w, at == 0)
    if 1 <= rivals.size <= 2:
        add_step(e, Step(x, rivals.items[0], parent, x, rivals.items[1] if rivals.size == 2 else 0, 0, 0))
    return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def toggle_sides(e: PaperEngine) -> cython.void:
    for x in e.joining.items[: e.joining.size]:
        toggle_bit(e, x)
    for x in e.leaving.items[: e.leaving.size]:
        toggle_bit(e, x)


@cython.cfunc
@cython.nogil
def is_gain(e: PaperEngine, first: i32, second: i32, freed: Id) -> cython.int:
    """List `freed`, and the paths that end at two steps, for `exchange`. Returns whether that is sound."""
    search, joining, leaving = cython.address(e.search), cython.address(e.joining), cython.address(e.leaving)
    joining.size = leaving.size = 0
    reserve(joining, 2 * (first + second) + 1)  # so that no failure leaves a mark behind
    reserve(leaving, first + second)
    enlist(e, joining, freed, MARKED)
    for path in range(2):
        at: i32 = second if path else first
        while at:
            step = search.steps + at
            enlist(e, joining, step.entering, MARKED)
            enlist(e, leaving, step.leaving, MARKED)
            if step.payer:
                enlist(e, joining, step.payer, MARKED)
            at = step.parent
    unmark(e, joining)
    unmark(e, leaving)
    faults: i64 = joining.size <= leaving.size
    toggle_sides(e)
    for x in joining.items[: joining.size]:
        faults += e.vertices[x].cover >= BLOCKED or e.vertices[x].degree > search.granted
        if faults:
            break
        around = neighbors_of(e, x)
        search.credits -= around.size
        for i in range(around.size):
            faults += in_set(e, neighbor(around, i))
    toggle_sides(e)
    return not faults


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def stamp_of(e: PaperEngine, x: Id) -> cython.p_ushort:
    """Return the stamp of x. Vertices may share one, which only costs the walk a candidate now and then."""
    spread: u32 = cython.cast(u32, x) * cython.cast(u32, 0x9E3779B1)
    return cython.address(e.search.stamps[spread >> (32 - STAMP_BITS)])


@cython.cfunc
@cython.inline
@cython.nogil
def list_candidates(e: PaperEngine, at: i32) -> cython.int:
    """List the vertices that a step leaves with two rivals at most, and that its path does not shut out."""
    search, hints, candidates = cython.address(e.search), e.hints, cython.address(e.search.rivals)
    x = search.steps[at].entering
    shut_out, around = neighbors_of(e, x), neighbors_of(e, search.steps[at].leaving)
    search.credits -= (shut_out.size + around.size) // 2 + STEP_PRICE
    candidates.size = 0
    reserve(candidates, around.size)
    search.stamp += 1
    items, stamp = candidates.items, search.stamp
    stamp_of(e, x)[0] = stamp
    for i in range(shut_out.size):
        stamp_of(e, neighbor(shut_out, i))[0] = stamp
    at = search.steps[at].parent
    most: i32 = 3 if at or search.loan else 2
    kept: i64 = 0
    for i in range(around.size):
        y = items[kept] = neighbor(around, i)
        kept += (hints[y].count <= most) & (stamp_of(e, y)[0] != stamp)
    for _ in range(ANCESTORS):
        if not (at and kept):
            break
        x, at = search.steps[at].entering, search.steps[at].parent
        count, kept = kept, 0
        for y in items[:count]:
            items[kept] = y
            kept += (y != x) & (not is_neighbor(e, x, y))
    candidates.size = kept
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
def meets_path(e: PaperEngine, at: i32, y: Id, rival: Id) -> cython.int:
    """Return whether an earlier step took out the last rival of y, so that the two paths gain together."""
    other: i32 = e.hints[rival].rivals
    met = e.search.steps + other
    if not 0 < other < at or met.owed or met.entering == y or is_neighbor(e, met.entering, y):
        return False
    return is_gain(e, at, other, y)


@cython.cfunc
@cython.inline
@cython.nogil
def take_step(e: PaperEngine, at: i32) -> cython.int:
    """Queue the steps that this one makes possible. Returns whether it has led to a gain."""
    search, step = cython.address(e.search), e.search.steps[at]
    former: Id = search.steps[step.parent].leaving  # 0 for a first step
    list_candidates(e, at)
    for y in search.rivals.items[: search.rivals.size]:
        left: i32 = e.hints[y].count - 1
        rival: Id = e.hints[y].rivals ^ step.leaving
        if rival == former if left < 2 else is_neighbor(e, former, y):
            left -= former != 0
            rival ^= former
        if left == 1:
            if not step.owed and meets_path(e, at, y, rival):
                return True
            add_step(e, Step(y, rival, at, step.debtor, 0 if rival == step.owed else step.owed, 0, 0))
        elif left == 2:
            if not step.owed:
                offer_loan(e, y, at)
        elif step.owed:
            add_step(e, Step(step.debtor, step.owed, at, 0, 0, y, 0))
        elif y != step.payer and is_gain(e, at, 0, y):
            return True
    return False


@cython.cfunc
@cython.nogil
def find_path(e: PaperEngine) -> cython.int:
    """Take the queued steps in turn, and borrow when there are none. Returns whether it found a gain."""
    search = cython.address(e.search)
    at: i32 = 0
    borrowed: i32 = 0
    while search.credits > 0 and (at < search.last_step or borrowed < search.borrowers):
        if at == search.last_step:
            if not borrowed:
                pay(e)
                grant(e, BORROWING if search.purse == SEARCHING else search.purse, search.loan, search.loan)
            borrow(e, search.loans[borrowed].entering, search.loans[borrowed].parent)
            borrowed += 1
            continue
        at += 1
        step, coming = search.steps + at, search.steps + min(at + 1, search.last_step)
        prefetch(out_list(e.vertices + coming.leaving))
        prefetch(entries_of(e.in_lists + coming.leaving))
        prefetch(out_list(e.vertices + coming.entering))
        prefetch(entries_of(e.in_lists + coming.entering))
        entering = e.vertices + step.entering
        if e.vertices[step.leaving].degree > search.granted:
            defer(e, step.leaving)
        elif entering.degree > search.granted or entering.cover >= BLOCKED or not may_leave(e, step.leaving):
            continue
        elif take_step(e, at):
            return True
    return False


@cython.cfunc
@cython.nogil
def walk(e: PaperEngine) -> cython.int:
    """Go on from the steps that are queued, and make the first gain. Returns whether there was one."""
    search = cython.address(e.search)
    try:
        found = find_path(e)
    finally:
        while search.last_step:
            e.hints[search.steps[search.last_step].leaving].rivals = 0
            search.last_step -= 1
        search.borrowers = 0
    pay(e)
    if found:
        exchange(e)
        reward(e)
        for x in e.leaving.items[: e.leaving.size]:
            push(cython.address(search.openings), x)
    return found


@cython.cfunc
@cython.nogil
def walk_beside(e: PaperEngine, x: Id) -> cython.int:
    """Look for a gain that starts at x or at one of its neighbours."""
    search, candidates = cython.address(e.search), cython.address(e.search.rivals)
    candidates.size = 0
    if e.vertices[x].degree <= search.credits:
        around = neighbors_of(e, x)
        search.credits -= around.size // 2
        reserve(candidates, around.size)
        most: i32 = 2 if search.loan else 1
        for i in range(around.size):
            y = neighbor(around, i)
            push_if(candidates, y, (e.hints[y].count > 0) & (e.hints[y].count <= most))
    start_at(e, x)
    for y in candidates.items[: candidates.size]:
        start_at(e, y)
    return walk(e)
