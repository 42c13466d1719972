"""The state of the paper's algorithm, and its answers to the calls that every engine takes."""

import cython
from cython.cimports.dynmis._native.structs import (
    EXCLUDED,
    MEMBER,
    WATCHED,
    Fund,
    Heap,
    Id,
    Ids,
    IdsPtr,
    Search,
    Tally,
    Tuning,
    Watchers,
    i32,
    i64,
)

if not cython.compiled:
    from ..graph.graph import cut_off, list_neighbors
    from ..sets.batch import run_row
    from ..sets.changes import commit_row
    from ..sets.engine import Engine
    from ..sets.membership import shift_cover
    from ..support.memory import discard, push
    from .audit import audit_place, audit_rivals, audit_stack
    from .buckets import detach, drain, join, loosen, needs_place, note_resolved
    from .credits import FOREVER, collect_income
    from .fund import attend
    from .hints import derive_hints, forget_rivals
    from .lifecycle import discard_scratch, rebuild, resize_buckets
    from .rules import admit, set_rule
    from .search import follow_up
    from .sweep import (
        FIRST_SWEEP_BONUS,
        choose_by_degree,
        forget_notes,
        note_for_sweep,
        pause_search,
        repays_a_sweep,
        sweep,
    )
    from .updates import delete_edge, insert_edge
    from .watchers import discard_watchers


@cython.final
@cython.cclass
class PaperEngine(Engine):
    bucket_size: i32  # s
    buckets: i32  # b
    watchers: Watchers
    spread: cython.bint  # place pending vertices by load, not merely by level
    plus: Ids  # S⁺
    minus: Ids  # S⁻
    urgent: Ids  # members of S⁻ with residual watchers
    joining: Ids  # the two sides of an exchange
    leaving: Ids
    arrivals: Heap  # newcomers, in the order in which they are let in
    preferring: cython.bint  # some vertex may be preferred
    wishes: Ids  # vertices at or beside which a preferred one may now come in
    latest: Id  # the vertex that joined last
    crowded: Ids  # members whose stacks have doubled or overflowed
    due: i64  # the clock at which `attend` next has something to do
    search: Search
    fund: Fund
    tuning: Tuning

    def __cinit__(self) -> None:
        collect_income(self, 0)

    def __dealloc__(self) -> None:
        discard_scratch(self)
        discard_watchers(self)
        discard(cython.address(self.search.noted))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def before_flip(self, u: Id, w: Id) -> cython.int:
        if not self.stale:
            loosen(self, u, w)
            loosen(self, w, -1)
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def after_flip(self, u: Id, w: Id) -> cython.int:
        """The paper's phase 4. The ends may be left pending."""
        if not self.stale:
            shift_cover(self, u, w, -1)
            shift_cover(self, w, u, 1)
            note_resolved(self, u)
            if needs_place(self.vertices + w):
                push(cython.address(self.pending), w)
        return 0

    @cython.cfunc
    def start_counting(self) -> cython.void:
        Engine.start_counting(self)
        collect_income(self, FOREVER)  # the first updates count too

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def on_birth(self, x: Id) -> cython.int:
        join(self, x)
        return resize_buckets(self)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def update(self, ask: cython.int, u: Id, w: Id) -> cython.int:
        return run_row(self, ask, u, w)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(-1)
    def insert_edge(self, u: Id, w: Id) -> cython.int:
        return insert_edge(self, u, w)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(-1)
    def delete_edge(self, u: Id, w: Id) -> cython.int:
        return delete_edge(self, u, w)

    @cython.cfunc
    def shut_out(self, x: Id) -> cython.void:
        set_rule(self, x, EXCLUDED)
        attend(self)

    @cython.cfunc
    def admit(self, newcomers: IdsPtr) -> cython.int:
        return admit(self, newcomers)

    @cython.cfunc
    def remove_edges(self, x: Id) -> cython.void:
        if self.vertices[x].level:
            detach(self, x)
        if self.vertices[x].flags & WATCHED:
            list_neighbors(self, x, cython.address(self.neighbors))
            for y in self.neighbors.items[self.vertices[x].out_degree : self.neighbors.size]:
                loosen(self, y, -1)
        cut_off(self, x)
        forget_rivals(self, x)
        drain(self)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def rebuild(self) -> cython.int:
        return rebuild(self)

    @cython.cfunc
    def before_batch(self, updates: i64) -> cython.void:
        if self.effort and repays_a_sweep(self, updates):
            pause_search(self, updates)

    @cython.cfunc
    def after_batch(self, updates: i64) -> cython.void:
        if not self.search.paused:
            return
        try:
            if not self.stale:
                if not self.search.has_hints:
                    derive_hints(self)
                follow_up(self)  # no heavy vertex stays out, even if the batch was interrupted
                commit_row(self, 0)
                sweep(self, updates)
        except MemoryError:
            self.stale = True
            raise
        finally:
            self.search.paused, self.due = False, 0
            forget_notes(self)
            collect_income(self, self.clock - self.search.paid_until)

    @cython.cfunc
    def choose_first(self) -> cython.void:
        choose_by_degree(self)

    @cython.cfunc
    def search_everywhere(self) -> cython.void:
        if not self.effort:
            return
        pause_search(self, 0)
        for x in range(1, self.slots):
            note_for_sweep(self, x)
        self.after_batch(self.edges + min(self.edges, FIRST_SWEEP_BONUS))

    @cython.cfunc
    def audit_structure(self, x: Id, tally: Tally) -> object:
        if self.vertices[x].out_degree > self.out_bound:
            return "{} has too many out-edges", x, x
        fault = audit_stack(self, x) if self.vertices[x].flags & MEMBER else audit_place(self, x)
        return fault or audit_rivals(self, x, tally)
