"""The ways to keep that go by an order: "first", "best" and "steady". They need no graph.

The index holds the kept items. Pending items ask it in order of rank. One that no kept rival precedes is
kept, and evicts its rivals; any other waits. Since an eviction concerns only later items, each asks once.
"""

import cython
from cython.cimports.dynmis._native.structs import (
    EXCLUDED,
    FLAGGED,
    HELD,
    LOOSE,
    PINNED,
    Id,
    Ids,
    IdsPtr,
    i64,
    u64,
)

if not cython.compiled:
    from ..sets.engine import Engine
    from ..sets.membership import in_set
    from ..support.heap import heap_pop, heap_push, rank_of_number
    from ..support.memory import clear, push
    from ..support.pulse import pulse
    from .keeper import Clash, Keeper
    from .lists import compare_merits, shelter, wait_for
    from .newcomers import reconsider_newcomers
    from .table import Given


@cython.cfunc
@cython.inline
def is_earlier(k: Keeper, x: Id, y: Id) -> cython.bint:
    """Return whether x comes before y in the order of this way to keep.

    Among equals in a steady set, the slower item comes first, since it will meet fewer others.
    """
    a, b = k.items + x, k.items + y
    if k.is_steady and not (a.rule ^ b.rule) & PINNED and (a.since == 0) != (b.since == 0):
        return a.since != 0
    verdict = compare_merits(k, a, b)
    if verdict:
        return verdict > 0
    if k.is_steady and a.since != b.since:
        return a.since < b.since
    if k.is_steady and k.paces[x] != k.paces[y]:
        return k.paces[x] < k.paces[y]
    return a.arrival < b.arrival


@cython.cfunc
@cython.nogil
@cython.exceptval(-1, check=True)
def by_order(context: cython.p_void, x: Id, y: Id) -> cython.int:
    with cython.gil:
        return is_earlier(cython.cast(Keeper, context), x, y)


@cython.cfunc
def rank_key(k: Keeper, x: Id) -> u64:
    """Return the start of the order as a number, which spares a heap most looks at the items."""
    item = k.items + x
    if item.rule == PINNED:
        return 0
    pace: i64 = k.paces[x] if k.is_steady else 0
    key: u64 = (pace + 1 << 53) + item.arrival  # arrivals and calls are below 2⁵²
    if k.is_steady and item.since:
        key = item.since << 8 | pace
    if k.by_weight and k.is_weighted:
        key = rank_of_number(-item.weight) >> 2
    elif k.by_score and k.is_scored:
        key = rank_of_number(-item.score) >> 2
    return key + 1 + (cython.cast(u64, k.is_steady and not item.since) << 63)


@cython.cfunc
def sort_by_rank(k: Keeper, slots: IdsPtr) -> cython.void:
    """Sort the items, and leave only those that are loose and may be kept, once each."""
    queue = cython.address(k.queue)
    queue.before, queue.context, queue.size = by_order, cython.cast(cython.p_void, k), 0
    for x in slots.items[: slots.size]:
        item = k.items + x
        if item.place == LOOSE and not item.rule & EXCLUDED and not item.marks & FLAGGED:
            heap_push(queue, rank_key(k, x), x)
            item.marks |= FLAGGED
    slots.size = queue.size
    for i in range(slots.size):
        slots.items[i] = heap_pop(queue)
        k.items[slots.items[i]].marks &= ~FLAGGED


@cython.final
@cython.cclass
class InOrder(Keeper):
    line: IdsPtr  # the items that were pending at first, in order; those that join them go into `queue`
    victor: Id  # the item that was kept last, which is a likely witness for those that it set loose

    def __init__(self, e: Engine, keep: str, bulk: object) -> None:
        self.e, self.bulk, self.is_steady = e, bulk, keep == "steady"
        self.by_weight, self.by_score = keep == "steady", keep != "first"
        self.line = self.new_list()

    @cython.cfunc
    @cython.exceptval(-1)
    def take_out(self, x: Id) -> cython.int:
        self.note_change(x)
        self.toggle(x)
        self.index.let_go(x)
        return self.dismiss_waiters(x)

    @cython.cfunc
    @cython.exceptval(-1)
    def rewrite(self, x: Id, given: Given, i: i64, has_moved: cython.bint) -> cython.int:
        if self.is_steady and given.rows:
            self.paces[x] = self.index.pace(x, given.rows + i * self.table.stride)
        return Keeper.rewrite(self, x, given, i, has_moved)

    @cython.cfunc
    @cython.exceptval(check=False)
    def end_call(self) -> cython.void:
        for i in range(self.former_count if self.is_steady else 0):
            self.paces[self.formers[i].slot] = 0
        Keeper.end_call(self)

    @cython.cfunc
    def settle(self) -> cython.void:
        if self.is_steady:
            self.ask_the_kept()
            self.keep_good_witnesses()
        self.ask_in_order()
        if self.is_steady and self.born.size > 2 and not self.is_stale:  # a set that is loaded stays as it is
            reconsider_newcomers(self)
            self.ask_in_order()

    @cython.cfunc
    def ask_the_kept(self) -> cython.void:
        """Let the pinned items and those that were kept ask first, since in a steady set they go first."""
        line, pending = self.line, self.pending
        line.size = 0
        for x in pending.items[: pending.size]:
            if self.items[x].since or self.items[x].rule == PINNED:
                push(line, x)
        sort_by_rank(self, line)
        self.expect(line)
        for i in range(line.size):
            pulse(None, i, line.size)
            self.ask(line.items[i], 0)

    @cython.cfunc
    def keep_good_witnesses(self) -> cython.void:
        """Let items wait for their last witness, unsorted. After `ask_the_kept`, no kept item gives way."""
        for i in range(self.pending.size):
            pulse(None, i, self.pending.size)
            x = self.pending.items[i]
            item = self.items + x
            if item.place == LOOSE and not item.rule and self.is_witness(item.witness, x):
                wait_for(self, x, item.witness)

    @cython.cfunc
    def ask_in_order(self) -> cython.void:
        """Let every pending item ask, and those that this makes pending too."""
        self.line, self.pending = self.pending, self.line
        line, pending, queue = self.line, self.pending, cython.address(self.queue)
        pending.size = 0
        sort_by_rank(self, line)
        self.expect(line)
        turn: i64 = 0
        steps: i64 = 0
        while turn < line.size or queue.size:
            pulse(self.progress, steps, steps + line.size - turn + queue.size)
            steps += 1
            if queue.size and (
                turn == line.size or is_earlier(self, queue.entries[0].item, line.items[turn])
            ):
                self.ask(heap_pop(queue), self.victor)
            else:
                self.ask(line.items[turn], 0)
                turn += 1
            for x in pending.items[: pending.size]:
                heap_push(queue, rank_key(self, x), x)
            pending.size = 0
        clear(line)

    @cython.cfunc
    @cython.exceptval(-1)
    def ask(self, x: Id, guess: Id) -> cython.int:
        """Let x wait for a witness, or else keep it. `guess` is an item to try before the index, or 0."""
        item = self.items + x
        if self.is_witness(item.witness, x):  # the last one is often still good after a move
            return wait_for(self, x, item.witness)
        witness: Id = (
            guess if self.is_witness(guess, x) else self.obstacle_to(x) or self.find_witness(x, True)
        )
        if witness:
            if item.since or not shelter(self, x):
                wait_for(self, x, witness)
            return 0
        if item.waiter:
            self.dismiss_waiters(x)
        for rival in self.index.found.items[: self.index.found.size]:
            self.take_out(rival)
            wait_for(self, rival, x)
        self.note_change(x)
        self.toggle(x)
        item.place, item.witness, self.victor = HELD, 0, x
        return self.index.hold(x)

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def is_witness(self, y: Id, x: Id) -> cython.bint:
        return y != x and in_set(self.e, y) and self.rules_out(y, x) and self.index.conflict(x, y)

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def rules_out(self, kept: Id, x: Id) -> cython.bint:
        if self.items[x].rule == PINNED:
            return False
        return (self.is_steady and not self.items[x].since) or is_earlier(self, kept, x)

    @cython.cfunc
    def find_witness(self, x: Id, is_ambitious: cython.bint) -> Id:
        """Return a kept item that rules x out, or 0. With 0, the index has found all the rivals of x."""
        limit: i64 = 1
        while True:
            count = self.index.find(x, limit, cython.NULL)
            for y in self.index.found.items[:count]:
                if self.items[x].rule & self.items[y].rule & PINNED:
                    raise Clash(x, y)
                if self.rules_out(y, x) or (self.is_steady and not is_ambitious):
                    return y
            if count < limit:
                return 0
            limit = 8 * count

    @cython.cfunc
    def restore_index(self, unplaced: IdsPtr, edges: Ids) -> cython.void:
        for x in range(1, self.e.slots):
            pulse(None, x, self.e.slots)
            if in_set(self.e, x):
                self.items[x].place = HELD
                self.index.hold(x)
