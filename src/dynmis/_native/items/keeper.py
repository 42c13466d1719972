"""The items, and what a call does to them in every way to keep.

A call rewrites some items, which makes them and those that depended on them *pending*. The way to keep then
`settle`s those. The call ends in `publish`, or else in `take_back`.
"""

import cython
from cython.cimports.dynmis._native.structs import (
    ALIVE,
    CHANGED,
    COPY,
    EVERY_GROUP,
    HELD,
    LOOSE,
    MEMBER,
    NO_LIMIT,
    OBSTACLE,
    PINNED,
    VACANT,
    WAITING,
    BytePtr,
    Former,
    Heap,
    Id,
    Ids,
    IdsPtr,
    Item,
    ItemPtr,
    Map,
    i64,
    u64,
)
from cython.cimports.libc.string import memcpy, memset

if not cython.compiled:
    from ..sets.engine import Engine
    from ..sets.membership import derive_bitset, in_set, toggle_bit
    from ..support.hashmap import map_discard
    from ..support.heap import discard_heap
    from ..support.memory import clear, push, push_if
    from ..support.owner import Owner
    from ..support.pulse import pulse
    from .bundles import WORTH_TYING, Bundle, tie_dismissed
    from .index.base import Index
    from .lists import forget_original, take_best_copy, take_from_list, wait_for
    from .restore import wipe_graph
    from .table import RAGGED, Given, Table, gathered

VAIN_LOOKS = cython.declare(i64, 4)  # at other groups or times, that take as long as one whole search
FORMERS_AT_ONCE = cython.declare(i64, 16)  # that `remember` makes room for, so that most moves skip that


class Clash(Exception):
    """A pinned item conflicts with another, or with an obstacle. The arguments are their slots."""


@cython.cclass
class Keeper(Owner):
    """The table, the items' values and rules, and the set are the state. All else can be derived anew."""

    e: Engine  # has the slots and the set
    bulk: object  # the steps that are written in Python; see _items/bulk.py
    table: Table
    items: ItemPtr
    capacity: i64
    arrivals: i64
    calls: i64
    has_graph: cython.bint
    is_steady: cython.bint
    by_weight: cython.bint
    by_score: cython.bint
    is_weighted: cython.bint  # some item may have a weight other than 1
    is_scored: cython.bint

    # Derived
    is_stale: cython.bint  # it must be derived anew before it is used
    index: Index
    obstacles: Index
    originals: Map  # from the digest of a row to the item that its copies go under
    bundles: cython.pointer[Bundle]  # by the slot of an anchor
    random: u64
    dismissals: i64  # counted work: the times that an item has lost its witness

    # The call that is under way. Its end empties every list that the keeper owns.
    progress: object
    paces: BytePtr  # by slot, how far the call has moved an item of a steady set; see Index.pace
    pending: IdsPtr
    queue: Heap  # for sorting by rank
    changed: IdsPtr  # items that may have changed sides
    born: IdsPtr
    formers: cython.pointer[Former]
    former_count: i64
    former_rows: BytePtr
    former_blobs: list

    def __cinit__(self, *arguments: object) -> None:
        self.pending, self.changed, self.born = self.new_list(), self.new_list(), self.new_list()
        self.former_blobs = []

    def __dealloc__(self) -> None:
        map_discard(cython.address(self.originals))
        discard_heap(cython.address(self.queue))

    # What a way to keep supplies

    @cython.cfunc
    @cython.exceptval(-1)
    def take_out(self, x: Id) -> cython.int:
        """Take a HELD item from the index, and from the set."""
        raise NotImplementedError

    @cython.cfunc
    @cython.exceptval(-1)
    def rewrite(self, x: Id, given: Given, i: i64, has_moved: cython.bint) -> cython.int:
        """Give a known item that is no obstacle its new row and values."""
        self.loosen(x, 0)
        self.write(x, given, i)
        return push(self.pending, x)

    @cython.cfunc
    def change_rule(self, x: Id, rule: cython.int) -> cython.void:
        self.loosen(x, 0)
        self.items[x].rule = rule
        push(self.pending, x)

    @cython.cfunc
    def settle(self) -> cython.void:
        """Give every pending item a place."""
        raise NotImplementedError

    @cython.cfunc
    def find_witness(self, x: Id, is_ambitious: cython.bint) -> Id:
        """Return a kept item that rules x out, or 0. An ambitious x accepts none that it should evict."""
        raise NotImplementedError

    @cython.cfunc
    def restore_index(self, unplaced: IdsPtr, edges: Ids) -> cython.void:
        """Hold the kept ones among these, beside those that are HELD and have these edges."""
        raise NotImplementedError

    @cython.cfunc
    @cython.exceptval(-1)
    def on_birth(self, x: Id) -> cython.int:
        return 0

    @cython.cfunc
    @cython.exceptval(check=False)
    def end_call(self) -> cython.void:
        for i in range(self.list_count):
            clear(self.own_lists + i)
        self.former_count = 0
        self.former_blobs.clear()
        self.progress = None

    # Steps that the ways share

    @cython.cfunc
    def make_room(self) -> cython.void:
        """Make room for all the slots that the engine has."""
        capacity: i64 = self.e.capacity
        self.table.reserve(capacity)
        if capacity > self.capacity:
            self.fit(cython.address(self.items), capacity * cython.sizeof(Item))
            self.fit(cython.address(self.bundles), capacity * cython.sizeof(Bundle), False)
            self.fit(cython.address(self.paces), capacity, False)
            self.capacity = capacity
        self.index.make_room()
        self.obstacles.make_room()

    @cython.cfunc
    @cython.final
    @cython.exceptval(-1)
    def note_change(self, x: Id) -> cython.int:
        """List x as changed. Call it before x changes sides, or else with room reserved."""
        if not self.items[x].marks & CHANGED:
            push(self.changed, x)
            self.items[x].marks |= CHANGED
        return 0

    @cython.cfunc
    @cython.final
    @cython.exceptval(check=False)
    def toggle(self, x: Id) -> cython.void:
        self.e.vertices[x].flags ^= MEMBER
        self.e.size += 1 if self.e.vertices[x].flags & MEMBER else -1
        toggle_bit(self.e, x)

    @cython.cfunc
    @cython.exceptval(-1)
    def dismiss_waiters(self, witness: Id) -> cython.int:
        """Make the items in the list of a witness, or of an anchor, pending."""
        start = self.pending.size
        x, self.items[witness].waiter = self.items[witness].waiter, 0
        while x:
            push(self.pending, x)
            self.items[x].place = LOOSE
            x = self.items[x].next
        self.dismissals += self.pending.size - start
        if self.pending.size - start >= WORTH_TYING and self.items[witness].rule != OBSTACLE:
            tie_dismissed(self, start)
        return 0

    @cython.cfunc
    @cython.exceptval(-1)
    def part_from_copies(self, x: Id, marks: cython.int) -> cython.int:
        """Give the place of x, which is about to change, to its best copy. The pending one gets the marks."""
        item = self.items + x
        forget_original(self, x)
        heir: Id = take_best_copy(self, x) if item.copy else 0
        if item.place == COPY:
            if heir:
                self.items[heir].next, self.items[heir].previous = item.next, x
                self.items[item.next].previous = item.next = heir
            take_from_list(self, x)
            item.marks |= marks
        elif heir:
            self.items[heir].place = LOOSE
            self.items[heir].marks |= marks
            push(self.pending, heir)
        return 0

    @cython.cfunc
    @cython.exceptval(-1)
    def loosen(self, x: Id, marks: cython.int) -> cython.int:
        """Take x from wherever it is."""
        item = self.items + x
        self.part_from_copies(x, marks)
        if item.place == WAITING:
            take_from_list(self, x)
        elif item.place == HELD and item.rule == OBSTACLE:
            self.obstacles.let_go(x)
        elif item.place == HELD:
            self.take_out(x)
        item.place = LOOSE
        return self.dismiss_waiters(x) if item.waiter else 0

    @cython.cfunc
    @cython.final
    @cython.exceptval(-1)
    def obstacle_to(self, x: Id) -> Id:
        """Return an obstacle that x conflicts with, or 0. Raise Clash if there is one and x is pinned."""
        if not self.obstacles.count or not self.obstacles.find(x, 1, cython.NULL):
            return 0
        if self.items[x].rule == PINNED:
            raise Clash(x, self.obstacles.found.items[0])
        return self.obstacles.found.items[0]

    @cython.cfunc
    def expect(self, slots: IdsPtr) -> cython.void:
        if self.obstacles.count:
            self.obstacles.expect(slots.items, slots.size)
        self.index.expect(slots.items, slots.size)

    @cython.cfunc
    @cython.final
    @cython.exceptval(check=False)
    def write(self, x: Id, given: Given, i: i64) -> cython.void:
        self.table.write(x, given, i)
        item = self.items + x
        if given.weights:
            item.weight = given.weights[i]
            self.is_weighted |= item.weight != 1
        if given.scores:
            item.score, item.score_rest = given.scores[i], given.score_rests[i] if given.score_rests else 0
            self.is_scored = True

    @cython.cfunc
    @cython.final
    @cython.exceptval(check=False)
    def values_differ(self, x: Id, given: Given, i: i64) -> cython.bint:
        item = self.items + x
        if given.weights and given.weights[i] != item.weight:
            return True
        rest: cython.double = given.score_rests[i] if given.score_rests else 0
        return given.scores != cython.NULL and (given.scores[i] != item.score or rest != item.score_rest)

    @cython.cfunc
    def values_of(self, slots: IdsPtr, count: i64) -> object:
        """Return the first `count` of three rows: the weights, the scores and the rests of the scores."""
        return gathered(self.items, cython.sizeof(Item), 8 * count, slots[0]).view(float).T.copy()

    # Calls

    @cython.cfunc
    def create(self, x: Id, arrival: i64, rule: cython.int) -> cython.void:
        """Make a claimed slot a loose item, with no row yet."""
        push(self.born, x)
        self.items[x].weight, self.items[x].arrival = 1, arrival
        self.items[x].rule, self.items[x].place = rule, LOOSE
        self.e.vertices[x].flags |= ALIVE
        self.e.nodes += 1

    @cython.cfunc
    def add(self, slots: IdsPtr, given: Given, rule: cython.int) -> cython.void:
        """Add or move these items, which are distinct. The rule is that of the new ones."""
        for i in range(slots.size):
            pulse(None, i, slots.size)
            x = slots.items[i]
            if self.items[x].place == VACANT:
                self.create(x, self.arrivals + i, rule)
                self.write(x, given, i)
                self.on_birth(x)
                push(self.pending, x)
            elif (has_moved := self.table.differs(x, given, i)) or self.values_differ(x, given, i):
                self.remember(x)
                if rule == OBSTACLE:
                    Keeper.rewrite(self, x, given, i, has_moved)
                else:
                    self.rewrite(x, given, i, has_moved)
        if rule == OBSTACLE:
            self.raise_obstacles(slots)
        self.settle()

    @cython.cfunc
    def raise_obstacles(self, slots: IdsPtr) -> cython.void:
        """Hold these obstacles, and let the held items that conflict with them wait for them.

        Each obstacle searches the items. The items ask the obstacles instead if those depend on each other,
        or if they have no group and their searches have looked at many groups or times in vain.
        """
        most_credit: i64 = self.index.credit + VAIN_LOOKS * self.e.slots
        needs_review: cython.bint = False
        self.index.expect(slots.items, 0 if self.obstacles.is_interdependent else slots.size)
        for i in range(slots.size):
            pulse(self.progress, i, slots.size)
            x = slots.items[i]
            if self.items[x].place == HELD:
                continue
            self.obstacles.hold(x)
            self.items[x].place = HELD
            needs_review |= self.obstacles.is_interdependent or self.index.credit > most_credit
            if needs_review:
                continue
            count = self.index.find_in(self.table.tags[x].group or EVERY_GROUP, x, NO_LIMIT, cython.NULL)
            for y in self.index.found.items[:count]:
                if self.items[y].rule == PINNED:
                    raise Clash(y, x)
                self.take_out(y)
                wait_for(self, y, x)
        if needs_review:
            self.review_obstacles()

    @cython.cfunc
    def review_obstacles(self) -> cython.void:
        """After the obstacles have changed, let every held item ask them."""
        scratch: Owner = Owner()
        held = scratch.new_list()
        for x in range(1, self.e.slots):
            if self.items[x].place == HELD and self.items[x].rule != OBSTACLE:
                push(held, x)
            elif self.items[x].place == HELD and self.obstacles.is_interdependent:
                self.dismiss_waiters(x)
        self.obstacles.expect(held.items, held.size if self.obstacles.count else 0)
        for i in range(held.size):
            pulse(self.progress, i, held.size)
            x = held.items[i]
            if self.items[x].place == HELD and (obstacle := self.obstacle_to(x)):
                self.take_out(x)
                wait_for(self, x, obstacle)

    @cython.cfunc
    def refuse_clash(self, x: Id) -> cython.void:
        """Raise Clash if x cannot be pinned, before there is anything to take back."""
        if self.obstacles.count and self.obstacles.find(x, 1, cython.NULL):
            raise Clash(x, self.obstacles.found.items[0])
        count = self.index.find(x, NO_LIMIT, self.e.members)
        for y in self.index.found.items[:count]:
            if self.items[y].rule == PINNED:
                raise Clash(x, y)

    @cython.cfunc
    def set_rules(self, slots: IdsPtr, rule: cython.int) -> cython.void:
        """Give these items a rule. A removal excludes them in this way, and then calls `vacate`."""
        obstacles = self.obstacles.count
        for side in range(2):  # the kept ones last, or the others would take their places for a moment
            for i in range(slots.size):
                pulse(None, i, slots.size)
                x = slots.items[i]
                if self.items[x].rule != rule and in_set(self.e, x) <= side:
                    self.remember(x)
                    self.change_rule(x, rule)
        if self.obstacles.is_interdependent and self.obstacles.count < obstacles:
            self.review_obstacles()
        self.settle()

    @cython.cfunc
    @cython.exceptval(check=False)
    def vacate(self, x: Id) -> cython.void:
        """Erase an item that has been excluded, and so has no place."""
        self.table.erase(x)
        memset(self.items + x, 0, cython.sizeof(Item))
        self.e.vertices[x].flags &= ~ALIVE
        self.e.nodes -= 1

    # Keeping a call, or taking it back

    @cython.cfunc
    @cython.exceptval(-1)
    def remember(self, x: Id) -> cython.int:
        """Copy an item that is about to change, for `take_back`."""
        table, count = self.table, self.former_count
        if count % FORMERS_AT_ONCE == 0:
            self.fit(cython.address(self.formers), (count + FORMERS_AT_ONCE) * cython.sizeof(Former))
            self.fit(cython.address(self.former_rows), (count + FORMERS_AT_ONCE) * max(table.stride, 0))
        if table.stride == RAGGED:
            self.former_blobs.append(table.blobs[x])
        else:
            memcpy(self.former_rows + count * table.stride, table.row(x), table.stride)
        former = self.formers + count
        former.slot, former.tag, former.item = x, table.tags[x], self.items[x]
        former.extent = table.extents[x if table.has_extents else 0]
        self.former_count += 1
        return 0

    @cython.cfunc
    @cython.exceptval(check=False)
    def list_net_changes(self) -> cython.void:
        """Leave in `changed` the items that are on another side than before the call."""
        changed = self.changed
        count, changed.size = changed.size, 0
        for x in changed.items[:count]:
            self.items[x].marks &= ~CHANGED
            push_if(changed, x, in_set(self.e, x) != cython.cast(cython.uint, self.items[x].since != 0))

    @cython.cfunc
    @cython.exceptval(check=False)
    def publish(self, arrivals: i64) -> cython.void:
        """Make the call final. `list_net_changes` must have run."""
        self.calls += 1
        self.arrivals += arrivals
        for x in self.changed.items[: self.changed.size]:
            self.items[x].since = self.calls * in_set(self.e, x)
        self.end_call()

    @cython.cfunc
    @cython.exceptval(check=False)
    def take_back(self) -> cython.void:
        """Restore the state, after the engine has rolled back its last step. That needs no memory."""
        table = self.table
        self.is_stale |= self.former_count + self.born.size + self.changed.size > 0
        for i in range(self.former_count - 1, -1, -1):
            former = self.formers + i
            x = former.slot
            table.tags[x], self.items[x] = former.tag, former.item
            if table.has_extents:
                table.extents[x] = former.extent
            if table.stride == RAGGED:
                table.blobs[x] = self.former_blobs[i]
            else:
                memcpy(table.row(x), self.former_rows + i * table.stride, table.stride)
        if self.is_stale:
            wipe_graph(self.e)
            self.restore_members()
        for x in self.born.items[: self.born.size]:
            self.vacate(x)
        self.end_call()

    @cython.cfunc
    @cython.exceptval(check=False)
    def restore_members(self) -> cython.void:
        """Read the set from `since`, which only `publish` writes, and drop all marks."""
        e = self.e
        e.size = 0
        for x in range(1, min(e.slots, self.capacity)):
            is_kept: cython.bint = self.items[x].since != 0
            self.items[x].marks = 0
            e.vertices[x].flags = e.vertices[x].flags & ~MEMBER | (MEMBER if is_kept else 0)
            e.size += is_kept
        derive_bitset(e)
