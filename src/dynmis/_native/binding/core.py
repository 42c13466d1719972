"""An engine with its labels: the compiled calls that every class has. `mis.py` documents the public ones."""

import cython
from cython.cimports.cpython.exc import PyErr_CheckSignals
from cython.cimports.dynmis._native.structs import (
    ALIVE,
    CHUNK,
    DELETE,
    INSERT,
    PINNED,
    Id,
    IdPtr,
    Ids,
    i64,
    prefetch,
    unlikely,
)

from dynmis._support.columns import labels_in
from dynmis._support.words import note_applied

if not cython.compiled:
    from ..graph.graph import (
        adjacent,
        drop_repeats,
        list_neighbors,
        list_vertices,
        next_vertex,
        reserve_slots,
    )
    from ..graph.out_lists import out_list
    from ..sets.audit import audit
    from ..sets.batch import load_rows
    from ..sets.changes import collect_moved, commit, net_log, roll_back
    from ..sets.engine import Engine
    from ..sets.updates import delete_retired, insert_vertices, retire
    from ..sets.window import Sightings
    from ..support.buffers import as_array
    from ..support.memory import clear, discard, pop, push, push_if, reserve
    from .batches import check_rows, run_batch
    from .change import NO_CHANGE, Batch, describe
    from .core import Core
    from .guard import Guard
    from .labels import NO_NUMBER, Labels, number_of, plain
    from .news import news_of
    from .rows import Ends, Rows
    from .transfer import export, load_nodes, load_positions, take_flags, window_of


PAGE = cython.declare(i64, 1024)  # items that an iterator fetches at a time
LONG_CALL = cython.declare(cython.const[i64], 500)  # steps, from which a look for Ctrl-C costs little


@cython.final
@cython.freelist(1)
@cython.cclass
class Call:
    """The frame of a call, as a context manager. The quickest calls spell it out, which saves them time."""

    core: Core

    def __cinit__(self, core: Core) -> None:
        self.core = core

    def __enter__(self) -> None:
        self.core.enter()

    def __exit__(self, *exception: object) -> None:
        clear(cython.address(self.core.found))
        clear(cython.address(self.core.ends))
        self.core.exit()


@cython.cclass
class Core:
    """Each call runs between `enter` and `exit`, and keeps what it did only by reaching `finish`."""

    e: Engine
    labels: Labels
    guard: Guard
    window: Sightings  # or None
    claimed: Ids  # slots given to new labels in this call
    found: Ids  # the vertices that the call is about
    ends: Ids  # and its edges
    batches: list
    opened: cython.bint
    started_at: i64  # the clock when the constructor was done
    steps_before: i64  # the count of steps when this call began
    sightings_told: i64  # the number of the first sighting that a journal has not had
    _version = cython.declare(i64, visibility="readonly")  # rises with every change to the graph or the set

    def __cinit__(self) -> None:
        self.labels, self.guard, self.batches = Labels(), Guard(), []

    def __dealloc__(self) -> None:
        discard(cython.address(self.claimed))
        discard(cython.address(self.found))
        discard(cython.address(self.ends))

    @cython.cfunc
    @cython.final
    def install(self, e: Engine) -> cython.void:
        """Take the engine that a subclass has made in its `__cinit__`."""
        self.e = self.labels.g = e
        reserve_slots(e, 1)

    @property
    def _effort(self) -> int:
        return self.e.effort

    @_effort.setter
    def _effort(self, effort: i64) -> None:
        """The effort may be set only before the set is started."""
        self.e.effort = effort

    # The frame of a call

    @cython.cfunc
    @cython.inline
    @cython.exceptval(-1)
    def enter(self) -> cython.int:
        return self.guard.enter()

    @cython.cfunc
    @cython.inline
    @cython.exceptval(-1)
    def refresh(self) -> cython.int:
        """Rebuild a stale engine. Call it before reading anything but the graph and the flags."""
        if unlikely(self.e.stale):
            self.e.rebuild()
        self.steps_before = self.e.counts.steps
        return 0

    @cython.cfunc
    @cython.inline
    @cython.exceptval(-1)
    def exit(self) -> cython.int:
        if unlikely(self.e.edit_count | self.e.log.size | self.e.pending.size | self.claimed.size):
            return self.clean_up()
        return self.guard.leave()

    @cython.cfunc
    @cython.final
    def clean_up(self) -> cython.int:
        try:
            roll_back(self.e)
            while self.claimed.size:
                x = pop(cython.address(self.claimed))
                if not self.e.vertices[x].flags & ALIVE:
                    self.labels.forget(x)
                    self.drop_slot(x)
        finally:
            clear(cython.address(self.claimed))
            self.guard.leave()
        return 0

    @cython.cfunc
    @cython.inline
    def finish(self, updates: i64) -> object:
        """Commit the call and return its change. The clock, which counts edges itself, gains `updates`."""
        change = self.outcome()
        self.seal(updates)
        return self.announce(change)

    @cython.cfunc
    @cython.inline
    def outcome(self) -> object:
        """Return what the call did. A Ctrl-C during a long call is raised here, while it can be undone."""
        change: object
        if unlikely(self.e.holds_values):
            change = self.describe_values()
        else:
            net_log(self.e)
            change = describe(self.e, self.labels, cython.address(self.e.log))
        if unlikely(self.e.counts.steps - self.steps_before + self.e.edit_count > LONG_CALL):
            PyErr_CheckSignals()
        return change

    @cython.cfunc
    def describe_values(self) -> object:
        """Return what the call has done, for a subclass whose vertices hold values."""
        raise NotImplementedError

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def seal(self, updates: i64) -> cython.void:
        if self.e.edit_count or self.e.log.size:
            self._version += 1
            self.e.clock += updates
            commit(self.e)

    @cython.cfunc
    @cython.inline
    def announce(self, change: object) -> object:
        if unlikely(len(self.batches)) and change is not NO_CHANGE:
            for batch in self.batches:
                cython.cast(Batch, batch).include(change)
        return change

    # Labels to slots

    @cython.cfunc
    @cython.inline
    @cython.exceptval(-1)
    def find(self, label: object) -> Id:
        """Return the label's slot or 0, and fetch its record, so that the misses of two ends overlap."""
        x = self.labels.find(label)
        prefetch(self.e.vertices + x)
        if self.e.in_lists:
            prefetch(self.e.in_lists + x)
        return x

    @cython.cfunc
    @cython.inline
    @cython.exceptval(-1)
    def need(self, label: object) -> Id:
        x = self.find(label)
        if not x:
            raise KeyError(label)
        return x

    @cython.cfunc
    @cython.inline
    @cython.exceptval(-1)
    def claim(self, label: object) -> Id:
        """Return the label's slot. A new one is given back by `exit` unless it has become a vertex."""
        x = self.find(label)
        if x:
            return x
        label = plain(label)
        number = number_of(label)
        return self.claim_new(number, label, number == NO_NUMBER or type(label) is not int)

    @cython.cfunc
    @cython.inline
    @cython.exceptval(-1)
    def claim_number(self, number: i64) -> Id:
        if unlikely(number == NO_NUMBER):
            return self.claim(number)
        return self.labels.find_number(number) or self.claim_new(number, None, False)

    @cython.cfunc
    @cython.final
    def claim_new(self, number: i64, label: object, as_object: cython.bint) -> Id:
        reserve(cython.address(self.claimed), 1)
        x = self.labels.add(number, label, as_object)
        push_if(cython.address(self.claimed), x, True)
        self.prepare_slot(x)
        return x

    @cython.cfunc
    def prepare_slot(self, x: Id) -> cython.void:
        """Set up a new slot, in a subclass that keeps something for each vertex."""

    @cython.cfunc
    def drop_slot(self, x: Id) -> cython.void:
        if self.window is not None:
            self.window.forget_slot(x)
        self.labels.release(x)

    @cython.cfunc
    @cython.inline
    @cython.exceptval(-1)
    def check_pins(self, x: Id, y: Id) -> cython.int:
        if unlikely(self.e.vertices[x].flags & self.e.vertices[y].flags & PINNED) and x != y:
            self.refuse_pins(x, y)
        return 0

    @cython.cfunc
    @cython.final
    def refuse_pins(self, x: Id, y: Id) -> cython.void:
        u, v = self.labels.label(x), self.labels.label(y)
        raise ValueError(f"{u!r} and {v!r} cannot be both pinned and neighbours")

    # Updates

    def add_edge(self, u: object, v: object) -> object:
        self.enter()
        try:
            self.refresh()
            x = self.claim(u)
            y = self.claim(v)
            prefetch(self.labels.numbers + x)  # for the Change
            prefetch(self.labels.numbers + y)
            self.check_pins(x, y)
            self.e.update(INSERT, x, y)
            return self.finish(0)
        finally:
            self.exit()

    def remove_edge(self, u: object, v: object) -> object:
        self.enter()
        try:
            self.refresh()
            x, y = self.find(u), self.find(v)
            if not (x and y and self.e.update(DELETE, x, y)):
                raise KeyError((u, v))
            return self.finish(0)
        finally:
            self.exit()

    def add_node(self, v: object, neighbors: object = ()) -> object:
        is_plain = type(neighbors) in (list, tuple) and not (neighbors and type(neighbors[0]) is bool)
        labels = neighbors if is_plain else list(labels_in(neighbors, "neighbors"))
        newcomers, ends = cython.address(self.found), cython.address(self.ends)
        self.enter()
        try:
            self.refresh()
            nodes = self.e.nodes
            newcomers.size = ends.size = 0
            x = self.claim(v)
            push(newcomers, x)
            for label in labels:
                y = self.claim(label)
                self.check_pins(x, y)
                push(ends, x)
                push(ends, y)
            if ends.size:
                insert_vertices(self.e, newcomers, ends)
                self.e.admit(newcomers)
            else:
                self.e.create(x)
            return self.finish(self.e.nodes > nodes)
        finally:
            clear(ends)
            self.exit()

    def _add_nodes(self, nodes: Ends, u: Ends, v: Ends, values: object) -> object:
        """Add vertices with their edges, and pass `values` on to `take_values`."""
        newcomers, ends = cython.address(self.found), cython.address(self.ends)
        others = cython.address(self.e.neighbors)
        with Call(self):
            self.refresh()
            nodes.list_slots(self, True, newcomers)
            ends.size = 0
            reserve(ends, 2 * u.length)
            for side in range(2):
                (v if side else u).list_known(self, others)
                for i in range(u.length):
                    ends.items[2 * i + side] = others.items[i]
            clear(others)
            ends.size = 2 * u.length
            for i in range(0, ends.size, 2):
                self.check_pins(ends.items[i], ends.items[i + 1])
            insert_vertices(self.e, newcomers, ends)
            self.take_values(values)
            self.e.admit(newcomers)
            return self.finish(newcomers.size)

    @cython.cfunc
    def take_values(self, values: object) -> cython.void:
        """Store weights and scores, in a subclass whose vertices have them."""

    def remove_node(self, v: object) -> object:
        self.enter()
        try:
            self.found.size = 0
            push(cython.address(self.found), self.need(v))
            return self.remove_found()
        finally:
            self.exit()

    def _remove_nodes(self, nodes: Ends) -> object:
        with Call(self):
            nodes.list_known(self, cython.address(self.found))
            drop_repeats(self.e, cython.address(self.found))
            return self.remove_found()

    @cython.cfunc
    @cython.final
    def remove_found(self) -> object:
        leavers = cython.address(self.found)
        self.refresh()
        retire(self.e, leavers)
        change = self.outcome()
        for i in range(leavers.size):
            try:
                self.labels.forget(leavers.items[i])
            except BaseException:  # from a label's own methods
                for x in leavers.items[:i]:
                    self.labels.remember(x)
                raise
        self.seal(0)
        self._version += leavers.size > 0
        self.e.clock += leavers.size
        clock = self.e.clock
        for x in leavers.items[: leavers.size]:
            delete_retired(self.e, x)
            self.drop_slot(x)
        self.announce(change)
        try:
            if self.e.clock - clock + leavers.size > LONG_CALL:
                PyErr_CheckSignals()
        except BaseException as error:
            note_applied(error, leavers.size, leavers.size)
            raise
        return change

    def _apply(self, rows: Rows) -> object:
        return run_batch(self, rows, False, True)

    def batch(self) -> Batch:
        batch: Batch = Batch.__new__(Batch)
        batch.listeners = self.batches
        return batch

    # Queries

    def has_edge(self, u: object, v: object) -> bool:
        self.enter()
        try:
            x, y = self.find(u), self.find(v)
            return x != 0 and y != 0 and adjacent(self.e, x, y)
        finally:
            self.exit()

    @cython.cfunc
    @cython.final
    def found_labels(self) -> list:
        labels = [self.labels.label(x) for x in self.found.items[: self.found.size]]
        clear(cython.address(self.found))
        return labels

    def verify(self) -> None:
        with Call(self):
            self.refresh()
            fault = audit(self.e)
            if fault is not None:
                message, x, y = fault
                raise AssertionError(message.format(*[repr(self.labels.label(z)) for z in (x, y) if z]))

    def _record(self, v: object) -> tuple:
        """Return the vertex's flags and degree. Both are 0 if it is unknown."""
        self.enter()
        try:
            x = self.find(v)
            return self.e.vertices[x].flags, self.e.vertices[x].degree
        finally:
            self.exit()

    def _neighbors(self, v: object) -> list:
        self.enter()
        try:
            list_neighbors(self.e, self.need(v), cython.address(self.found))
            return self.found_labels()
        finally:
            self.exit()

    def _totals(self) -> dict:
        with Call(self):
            e = self.e
            totals: dict = e.counts
            totals["updates"] = e.clock - self.started_at
            totals["steps"] += e.clock - self.started_at
            totals["out_degree_bound"] = e.out_bound
            return totals

    def _sizes(self) -> tuple:
        self.enter()
        nodes, edges, size = self.e.nodes, self.e.edges, self.e.size
        self.exit()
        return nodes, edges, size

    def _page_of_vertices(self, after: Id, mask: cython.int, wanted: cython.int) -> tuple:
        """Return a page of labels whose flags match, from beyond this slot, and its last slot or 0."""
        with Call(self):
            after = list_vertices(self.e, after, mask, wanted, PAGE, cython.address(self.found))
            return self.found_labels(), after

    def _page_of_edges(self, after: Id) -> tuple:
        with Call(self):
            page = []
            while len(page) < PAGE:
                after = next_vertex(self.e, after)
                if not after:
                    break
                for y in out_list(self.e.vertices + after)[: self.e.vertices[after].out_degree]:
                    page.append((self.labels.label(min(after, y)), self.labels.label(max(after, y))))
            return page, after

    # The whole graph in and out. A new set is opened, loaded, and then started.

    def _open(self) -> None:
        if self.opened or self._version:
            raise RuntimeError("the set has been set up already")
        self.opened = self.e.stale = True

    def _load_nodes(self, nodes: object) -> None:
        with Call(self):
            load_nodes(self, nodes)

    def _load_edges(self, rows: Rows) -> None:
        with Call(self):
            check_rows(self, rows)
            for start in range(0, rows.length, cython.cast(i64, CHUNK)):
                PyErr_CheckSignals()
                load_rows(self.e, rows.translate(self, start))

    def _load_positions(self, edges: object) -> None:
        """Load distinct edges, given as an (m, 2) int32 array of positions among the loaded vertices."""
        with Call(self):
            load_positions(self.e, edges)

    def _start(self, flags: object, searches: cython.bint = False) -> None:
        """Finish loading, with these members and rules if any are given. A search may follow."""
        with Call(self):
            if flags is not None:
                take_flags(self.e, flags)
            elif searches:
                self.e.choose_first()
            with cython.nogil:
                self.e.rebuild()
            net_log(self.e)
            self.seal(0)  # nobody would read a list of all members
            clear(cython.address(self.e.log))
            if searches:
                self.e.start_counting()
                self.e.search_everywhere()
                collect_moved(self.e, cython.address(self.found))
            self.e.start_counting()
            self.started_at = self.e.clock

    def _export(self, with_labels: cython.bint) -> dict:
        """Return the fields of a snapshot that the core holds, and its `version`."""
        with Call(self):
            return export(self, with_labels)

    def _take_news(self, whole: cython.bint) -> dict:
        """Return what has changed, or with `whole` all. It is None if changes are no longer listed."""
        with Call(self):
            if not (whole or self.e.journaling):
                return None
            fields = export(self, True) if whole else news_of(self)
            fields["slots"] = as_array(cython.address(self.found))
            self._start_journal()
            return fields

    def _start_journal(self) -> None:
        clear(cython.address(self.e.touched))
        self.e.journaling = True
        self.sightings_told = 0 if self.window is None else self.window.first + self.window.tail

    def _end_journal(self) -> None:
        self.e.journaling = False

    @cython.cfunc
    def export_keys(self) -> object:
        """Return the keys of the vertices in `found`, in a subclass that has keys."""
        return None

    @cython.cfunc
    def export_values(self, positions: IdPtr) -> object:
        """Return the mates or colours of the vertices in `found`, in a subclass that has them."""
        raise NotImplementedError

    def _open_window(
        self, span: cython.double, now: cython.double, edges: object, times: object, rests: object = None
    ) -> None:
        """Open a window with these sightings, whose edges are positions as in `_load_positions`."""
        with Call(self):
            self.window = window_of(self.e, span, now, edges, times, rests)
            self.e.has_window = True

    def _window_clock(self) -> object:
        """Return the span and the latest time, or None without a window."""
        return None if self.window is None else (self.window.span, self.window.now)
