"""The engine with its labels, and the frame that makes each call happen alone, and whole or not at all."""

from time import sleep

import cython
from cython.cimports.cpython.pythread import PyThread_get_thread_ident
from cython.cimports.dynmis._core.structs import ALIVE, Engine, EngineState, Id, Ids, i64, prefetch, unlikely

if not cython.compiled:
    from .._core.mis.lifecycle import rebuild, start_engine, stop_engine
    from .._core.sets.changes import commit, net_log, roll_back
    from .._core.support.memory import clear, discard, pop, push_if, reserve
    from .change import NO_CHANGE, Batch, Change, describe
    from .labels import NO_NUMBER, Labels, number_of, plain


@cython.cclass
class Guarded:
    """Each call runs between `enter` and `exit`, and keeps what it did only by reaching `finish`."""

    state: EngineState
    e: Engine
    labels: Labels
    claimed: Ids  # slots given to new labels in this call
    holder: cython.long  # the thread that is inside a call, or 0
    batches: list
    started_at: i64  # the clock when the constructor was done
    _version = cython.declare(i64, visibility="readonly")  # rises with every change to the graph or the set

    def __cinit__(self) -> None:
        self.e = cython.address(self.state)
        self.labels, self.batches = Labels(), []
        self.labels.e = self.e
        start_engine(self.e)

    def __dealloc__(self) -> None:
        stop_engine(cython.address(self.state))
        discard(cython.address(self.claimed))

    @cython.cfunc
    @cython.final
    @cython.inline
    @cython.exceptval(-1)
    def enter(self) -> cython.int:
        thread = PyThread_get_thread_ident()
        while unlikely(self.holder):
            if self.holder == thread:
                raise RuntimeError("the set cannot be used from inside one of its own calls")
            sleep(0.0001)
        self.holder = thread
        return 0

    @cython.cfunc
    @cython.final
    @cython.inline
    @cython.exceptval(-1)
    def refresh(self) -> cython.int:
        """Needed before anything but the graph and the flags is read."""
        if unlikely(self.e.stale):
            rebuild(self.e)
        return 0

    @cython.cfunc
    @cython.final
    @cython.inline
    @cython.exceptval(-1)
    def exit(self) -> cython.int:
        e = self.e
        if unlikely(e.edit_count | e.log.size | e.pending.size | self.claimed.size):
            return self.clean_up()
        self.holder = 0
        return 0

    @cython.cfunc
    @cython.final
    @cython.exceptval(-1)
    def clean_up(self) -> cython.int:
        e = self.e
        try:
            roll_back(e)
            while self.claimed.size:
                x = pop(cython.address(self.claimed))
                if not e.vertices[x].flags & ALIVE:
                    self.labels.forget(x)
                    self.drop_slot(x)
        finally:
            clear(cython.address(self.claimed))
            self.holder = 0
        return 0

    @cython.cfunc
    @cython.final
    @cython.inline
    def finish(self, updates: i64) -> Change:
        """Commit. `updates` counts the call itself, where the clock has not."""
        return self.seal(self.outcome(), updates)

    @cython.cfunc
    @cython.final
    @cython.inline
    def outcome(self) -> Change:
        net_log(self.e)
        return describe(self.labels, cython.address(self.e.log))

    @cython.cfunc
    @cython.final
    @cython.inline
    def seal(self, change: Change, updates: i64) -> Change:
        e = self.e
        if e.edit_count or e.log.size:
            self._version += 1
            e.clock += updates
            commit(e)
        return change

    @cython.cfunc
    @cython.final
    @cython.inline
    def announce(self, change: Change) -> Change:
        if unlikely(len(self.batches)) and change is not NO_CHANGE:
            for batch in self.batches:
                cython.cast(Batch, batch).include(change)
        return change

    @cython.cfunc
    @cython.final
    @cython.inline
    @cython.exceptval(-1)
    def locate(self, label: object) -> Id:
        """The label's slot or 0, with its memory on the way, so that the misses of two ends overlap."""
        x = self.labels.find(label)
        prefetch(self.e.vertices + x)
        if self.e.in_lists:
            prefetch(self.e.in_lists + x)
        return x

    @cython.cfunc
    @cython.final
    @cython.inline
    @cython.exceptval(-1)
    def find(self, label: object) -> Id:
        """The vertex with this label, or 0."""
        x = self.locate(label)
        return x if self.e.vertices[x].flags & ALIVE else 0

    @cython.cfunc
    @cython.final
    @cython.inline
    @cython.exceptval(-1)
    def need(self, label: object) -> Id:
        x = self.find(label)
        if not x:
            raise KeyError(label)
        return x

    @cython.cfunc
    @cython.final
    @cython.inline
    @cython.exceptval(-1)
    def claim(self, label: object) -> Id:
        """The label's slot. A new one is given back by `exit` unless it has become a vertex."""
        x = self.locate(label)
        if x:
            return x
        label = plain(label)
        number = number_of(label)
        return self.claim_new(number, label, number == NO_NUMBER or type(label) is not int)

    @cython.cfunc
    @cython.final
    @cython.inline
    @cython.exceptval(-1)
    def claim_number(self, number: i64) -> Id:
        if unlikely(number == NO_NUMBER):
            return self.claim(number)
        return self.labels.find_number(number) or self.claim_new(number, None, False)

    @cython.cfunc
    @cython.final
    @cython.exceptval(-1)
    def claim_new(self, number: i64, label: object, as_object: cython.bint) -> Id:
        reserve(cython.address(self.claimed), 1)
        x = self.labels.add(number, label, as_object)
        push_if(cython.address(self.claimed), x, True)
        self.prepare_slot(x)
        return x

    @cython.cfunc
    @cython.exceptval(-1)
    def prepare_slot(self, x: Id) -> cython.int:
        """For a subclass that keeps something for each vertex."""
        return 0

    @cython.cfunc
    @cython.exceptval(-1)
    def drop_slot(self, x: Id) -> cython.int:
        return self.labels.release(x)

    def batch(self) -> Batch:
        """batch($self)
        --

        Gather the net change of all calls in a `with` block.

        Each call takes effect at once. The `Change` is filled in when the block ends, in whatever way.
        """
        batch: Batch = Batch.__new__(Batch)
        batch.listeners = self.batches
        return batch
