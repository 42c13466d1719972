"""Items with their ids: each call turns ids into slots, lets the keeper work, and gives the Change.

A call runs under `with self`, and calls `begin` before it uses an index. If anything is raised after that,
the items and the set are put back, and the next `begin` throws the indexes away and derives new ones. So no
index, join or list has to be safe against an error or Ctrl-C. `add` and `remove` spell that frame out, since
`with` would add a few percent to a call on one item.
"""

import cython
import numpy as np
from cython.cimports.dynmis._native.structs import (
    EXCLUDED,
    FLAGGED,
    IN_INDEX,
    OBSTACLE,
    PINNED,
    UNPLACED,
    VACANT,
    BytePtr,
    Id,
    IdPtr,
    Ids,
    IdsPtr,
    Item,
    ItemPtr,
    i64,
)

from dynmis._support.words import RowError

if not cython.compiled:
    from ..graph.graph import claim_slot, drop_repeats, reserve_slots, vacate_slot
    from ..items.in_order import InOrder
    from ..items.keeper import Clash, Keeper
    from ..items.most import Most
    from ..items.restore import hint_for, restore
    from ..items.table import Given, Table
    from ..mis.engine import PaperEngine
    from ..sets.changes import roll_back
    from ..sets.engine import Engine
    from ..sets.membership import in_set
    from ..support.buffers import as_array, data_of, ids_in
    from ..support.memory import clear, pop, push, push_if, reserve
    from ..support.owner import Owner
    from ..support.pulse import look_for_signal
    from .change import NO_CHANGE, Change, describe
    from .members import SetCore
    from .rows import Ends
    from .transfer import export_edges

IS_OBSTACLE, IS_HELD, NO_HINT = OBSTACLE, IN_INDEX, UNPLACED
ITEM = np.dtype(  # the parts of the struct Item that are state
    {
        "names": ["weight", "score", "score_rest", "arrival", "since", "rule", "place"],
        "formats": ["f8", "f8", "f8", "i8", "i8", "u1", "u1"],
        "offsets": [0, 8, 16, 24, 32, 60, 61],
        "itemsize": cython.sizeof(Item),
    }
)
TOUCHED = cython.declare(cython.int, 1)  # in ItemCore.news
GONE = cython.declare(cython.int, 2)


@cython.final
@cython.cclass
class ItemCore(SetCore):
    """`ids` of None stand for new items with no labels, which get the next slots. They give no Change."""

    keeper: Keeper
    is_under_way: cython.bint  # a call has begun, and a failure would have to take it back
    is_torn: cython.bint  # a call failed, perhaps in the middle of a change to an index
    is_journaling: cython.bint
    memory: Owner  # of the next two
    news: BytePtr  # by slot, what the journal has yet to hear
    newsworthy: IdsPtr  # the slots that have any

    def __cinit__(self, keep: str, effort: i64, bulk: object) -> None:
        if keep == "most":
            paper: PaperEngine = PaperEngine()
            paper.effort = effort
            self.keeper = Most(paper, bulk)
        else:
            self.keeper = InOrder(Engine(), keep, bulk)
        self.install(self.keeper.e)
        self.memory = Owner()
        self.newsworthy = self.memory.new_list()

    @property
    def table(self) -> Table:
        return self.keeper.table

    def use(self, table: Table, form: object, slots: object = None, rows: object = None) -> None:
        """Take this table, with this form. A table that has items may get their rows again, in that form."""
        k = self.keeper
        with self:
            hints, edges = self.hints()
            self.is_under_way = self.is_torn = True
            if rows is not None:
                table.replace_rows(slots, rows)
            k.table, table.form, self.is_journaling = table, form, False
            self.derive(hints, edges, False)
            self.conclude(0, False)

    # The frame of a call

    def __enter__(self) -> None:
        self.enter()

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        self.is_under_way &= error is not None
        try:
            if kind is Clash:
                raise self.refused(error) from None
        finally:
            self.end()

    @cython.cfunc
    def end(self) -> cython.void:
        if self.is_under_way:
            self.is_torn = True
            self.take_back()
        clear(cython.address(self.found))
        self.exit()

    @cython.cfunc
    def begin(self, progress: object) -> cython.void:
        """Make the indexes ready. Call it after the call's labels have their slots."""
        k = self.keeper
        if k.is_stale or self.is_torn:
            hints, edges = self.hints()
            self.is_under_way = True
            self.derive(hints, edges, False)
            self.conclude(0, False)
        self.is_under_way = True
        k.make_room()
        k.progress = progress
        k.obstacles.expect(cython.NULL, 0)
        k.index.expect(cython.NULL, 0)

    @cython.cfunc
    @cython.exceptval(check=False)
    def take_back(self) -> cython.void:
        roll_back(self.e)
        self.keeper.take_back()
        self.is_under_way = False

    @cython.cfunc
    def derive(self, hints: object, edges: object, is_ambitious: cython.bint) -> cython.void:
        k = self.keeper
        indexes = k.bulk.new_indexes(k.table)
        ends: Ids = Ids(cython.NULL, 0, 0) if edges is None else ids_in(edges.ravel())
        known: IdPtr = cython.NULL if hints is None else ids_in(hints).items
        restore(k, indexes, known, ends, is_ambitious)

    @cython.cfunc
    def outcome_of_call(self, is_wanted: cython.bint) -> Change:
        """Return the Change, and reserve the room that `publish_call` needs. Nothing later can fail."""
        k = self.keeper
        k.obstacles.expect(cython.NULL, 0)
        k.index.expect(cython.NULL, 0)
        look_for_signal()
        k.list_net_changes()
        if self.is_journaling:
            self.memory.fit(cython.address(self.news), self.e.capacity)
            reserve(self.newsworthy, k.born.size + k.former_count + k.changed.size + self.found.size + 1)
        return describe(self.e, self.labels, k.changed) if is_wanted else NO_CHANGE

    @cython.cfunc
    @cython.exceptval(check=False)
    def publish_call(self, arrivals: i64) -> cython.void:
        k = self.keeper
        self._version += k.born.size + k.former_count + k.changed.size > 0
        if self.is_journaling:
            for x in k.born.items[: k.born.size]:
                self.tell(x, TOUCHED)
            for x in k.changed.items[: k.changed.size]:
                self.tell(x, TOUCHED)
            for i in range(k.former_count):
                self.tell(k.formers[i].slot, TOUCHED)
        k.publish(arrivals)
        self.is_under_way = self.is_torn = False

    @cython.cfunc
    def conclude(self, arrivals: i64, is_wanted: cython.bint) -> Change:
        change = self.outcome_of_call(is_wanted)
        self.publish_call(arrivals)
        return change

    @cython.cfunc
    @cython.exceptval(check=False)
    def tell(self, x: Id, what: cython.int) -> cython.void:
        push_if(self.newsworthy, x, not self.news[x])
        self.news[x] |= what

    @cython.cfunc
    def refused(self, clash: object) -> object:
        """Take back a call that met a Clash, which harms no index, and return the error for the user."""
        x: Id = clash.args[0]
        y: Id = clash.args[1]
        u, v = self.labels.label(x), self.labels.label(y)
        is_obstacle: cython.bint = self.keeper.items[y].rule == OBSTACLE
        self.take_back()
        if is_obstacle:
            return ValueError(f"{u!r} cannot be both pinned and in conflict with the obstacle {v!r}")
        return ValueError(f"{u!r} and {v!r} cannot be both pinned and in conflict")

    # Updates

    def add(self, ids: Ends | None, batch: object, are_obstacles: cython.bint, progress: object) -> Change:
        k, slots = self.keeper, cython.address(self.found)
        self.enter()
        try:
            given: Given = Given(batch, k.table.stride)
            self.claim_slots(ids, given.count)
            self.begin(progress)
            self.check_newcomers(given, are_obstacles)
            k.add(slots, given, OBSTACLE if are_obstacles else 0)
            return self.conclude(given.count, ids is not None)
        except Clash as clash:
            raise self.refused(clash) from None
        finally:
            self.end()

    @cython.cfunc
    def claim_slots(self, ids: Ends | None, count: i64) -> cython.void:
        slots = cython.address(self.found)
        if ids is not None:
            ids.list_slots(self, True, slots)
            return
        slots.size = 0
        reserve_slots(self.e, count)
        for _ in range(count):
            push(slots, claim_slot(self.e))

    @cython.cfunc
    def check_newcomers(self, given: Given, are_obstacles: cython.bint) -> cython.void:
        items, slots = self.keeper.items, self.found.items
        row: i64 = 0
        try:
            for row in range(given.count):
                item = items + slots[row]
                if item.marks & FLAGGED:
                    raise RowError(row, "its id is that of an earlier row")
                if item.place != VACANT and (item.rule == OBSTACLE) != are_obstacles:
                    raise RowError(row, f"its id is that of an {'item' if are_obstacles else 'obstacle'}")
                if item.place == VACANT and self.keeper.table.span and not given.times:
                    raise RowError(row, "it is new, so it needs a time; give `times=`")
                item.marks |= FLAGGED
        except RowError:
            self.take_back()  # bad input harms no index
            raise
        finally:
            for x in slots[: min(row + 1, given.count)]:
                items[x].marks &= ~FLAGGED

    def remove(self, ids: Ends) -> Change:
        k, slots = self.keeper, cython.address(self.found)
        forgotten: i64 = 0
        self.enter()
        try:
            ids.list_known(self, slots)
            if not slots.size:
                return NO_CHANGE
            drop_repeats(self.e, slots)
            self.begin(None)
            k.set_rules(slots, EXCLUDED)  # it may clash: what an obstacle shared may now tell of a leak
            change = self.outcome_of_call(True)
            try:
                for x in slots.items[: slots.size]:
                    self.labels.forget(x)  # which a label's own methods can make fail
                    forgotten += 1
            except BaseException:
                for x in slots.items[:forgotten]:
                    self.labels.remember(x)
                raise
            self.publish_call(0)
            self._version += 1
            for x in slots.items[: slots.size]:
                if self.is_journaling:
                    self.tell(x, GONE)
                k.vacate(x)
                self.drop_slot(x)
            return change
        except Clash as clash:
            raise self.refused(clash) from None
        finally:
            self.end()

    def set_rule(self, v: object, rule: cython.int) -> Change:
        k, slots = self.keeper, cython.address(self.found)
        with self:
            x = self.need(v)
            if k.items[x].rule == OBSTACLE:
                raise ValueError(f"{v!r} is an obstacle, so it can only be moved or removed")
            slots.size = 0
            push(slots, x)
            self.begin(None)
            if rule == PINNED:
                k.refuse_clash(x)
            k.set_rules(slots, rule)
            return self.conclude(0, True)

    def adopt(self, members: object) -> Change:
        """Take this independent set, which is a mask by slot, and make it maximal."""
        k = self.keeper
        with self:
            wanted = cython.cast(BytePtr, data_of(members, self.e.slots))
            self.begin(None)
            hints, edges = self.hints()
            for x in range(1, self.e.slots):
                if wanted[x] != in_set(self.e, x):
                    k.note_change(x)
                    k.toggle(x)
            if k.changed.size:
                self.derive(hints, edges, not k.is_steady)  # or those that were kept would come back
            return self.conclude(0, True)

    def load(self, ids: Ends, batch: object, records: object, hints: object, edges: object) -> None:
        """Fill an empty set. `records` have the rules, the arrivals and `since`. See also `hints`."""
        k = self.keeper
        with self:
            given: Given = Given(batch, k.table.stride)
            saved = cython.cast(ItemPtr, data_of(records, given.count * cython.sizeof(Item)))
            self.claim_slots(ids, given.count)
            if self.e.slots != given.count + 1:
                raise ValueError("a label occurs twice")
            self.begin(None)
            for i in range(given.count):
                k.create(i + 1, saved[i].arrival, saved[i].rule)
                k.write(i + 1, given, i)
                k.items[i + 1].since = saved[i].since
                k.arrivals, k.calls = max(k.arrivals, saved[i].arrival + 1), max(k.calls, saved[i].since)
                if saved[i].since:
                    k.toggle(i + 1)
            self.derive(hints, edges, False)
            self.conclude(0, False)

    # Questions

    def nearest(self, ids: Ends) -> tuple:
        """Return for each id its slot if it is kept, or else its nearest kept rival or 0, and how near."""
        k = self.keeper
        with self:
            ids.list_known(self, cython.address(self.found))
            slots = as_array(cython.address(self.found))
            if not len(slots):
                return slots, np.empty(0)
            self.begin(None)
            is_out = self.records(slots)["since"] == 0
            leaders, nearness = slots.copy(), np.full(len(slots), 0.0 if k.index.is_distance else 1.0)
            leaders[is_out], nearness[is_out] = k.index.nearest_among(slots[is_out], self.e.members)
            return leaders, nearness

    def query(self, batch: object) -> tuple:
        """Do as `nearest` for rows that are no items. They borrow slots, which go back in their old order."""
        k, slots = self.keeper, cython.address(self.found)
        with self:
            given: Given = Given(batch, k.table.stride)
            self.begin(None)
            slots.size = 0
            reserve(slots, given.count)
            reserve_slots(self.e, given.count)
            k.make_room()
            self.claim_slots(None, given.count)
            try:
                for i in range(slots.size):
                    k.table.write(slots.items[i], given, i)
                return k.index.nearest_among(as_array(slots), self.e.members)
            finally:
                while slots.size:
                    x = pop(slots)
                    k.table.erase(x)
                    vacate_slot(self.e, x)

    def try_admitting(self, slots: object, room: i64) -> tuple:
        """Return what `Index.admit` gives for these items, which are not held, and which stay so."""
        k = self.keeper
        with self:
            self.begin(None)
            admitted, pairs = k.index.admit(slots, room=room)
            leavers = slots[admitted]
            for x in ids_in(leavers).items[: len(leavers)]:
                k.index.let_go(x)
            return admitted, pairs

    def labels_of(self, slots: object) -> object:
        """Return the label in each slot. Slot 0 gives None."""
        return self.labels.array_of(ids_in(slots).items, len(slots))

    def records(self, slots: object = None) -> object:
        """Return a copy of the items in these slots, or in all slots from 0, as an array of ITEM."""
        ids: Ids = Ids(cython.NULL, self.e.slots, 0) if slots is None else ids_in(slots)
        array = np.zeros(ids.size, ITEM)
        records = cython.cast(ItemPtr, data_of(array, ids.size * cython.sizeof(Item)))
        for i in range(ids.size):
            x: Id = ids.items[i] if ids.items else i
            if x and x < self.keeper.capacity:
                records[i] = self.keeper.items[x]
        return array

    def hints(self) -> tuple:
        """Return what spares a later `derive` its searches: an int32 for each slot, and the graph's edges."""
        slots, hints = np.arange(self.e.slots, dtype=np.int32), np.full(self.e.slots, UNPLACED, np.int32)
        hint = ids_in(hints).items
        for x in range(1, min(self.e.slots, self.keeper.capacity)):
            hint[x] = hint_for(self.keeper, x)
        return hints, export_edges(self.e, ids_in(slots).items)

    def mend(self) -> None:
        """Derive anew what a failed call has left stale."""
        with self:
            self.begin(None)

    def verify_graph(self) -> None:
        if self.keeper.has_graph:
            self.verify()

    @property
    def work(self) -> dict:
        """Return counts of the work done, on which tests assert."""
        k = self.keeper
        return {
            "edges": self.e.edges,
            "held": k.index.count,
            "steps": k.index.steps,
            "dismissals": k.dismissals,
        }

    # The journal

    def take_news(self) -> object:
        """Return the slots that were touched since the last call and those that went, or None if unknown."""
        slots, was_journaling = as_array(self.newsworthy), self.is_journaling
        what = np.array([self.news[x] for x in self.newsworthy.items[: self.newsworthy.size]], np.uint8)
        for x in self.newsworthy.items[: self.newsworthy.size]:
            self.news[x] = 0
        clear(self.newsworthy)
        self.is_journaling = True
        if not was_journaling:
            return None
        return slots[self.records(slots)["place"] != VACANT], slots[what & GONE != 0]

    def end_news(self) -> None:
        self.is_journaling = False
