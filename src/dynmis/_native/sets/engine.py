"""An independent set on the oriented graph. A subclass is the algorithm that chooses it."""

import cython
from cython.cimports.dynmis._native.structs import (
    ALIVE,
    MEMBER,
    RANK_CHANGED,
    RULE_CHANGED,
    RULES,
    SCORE_CHANGED,
    SUM_LIMBS,
    WEIGHT_CHANGED,
    Edit,
    Extra,
    Hint,
    Id,
    Ids,
    IdsPtr,
    Tally,
    Traced,
    Weight,
    i64,
    u64,
)
from cython.cimports.libc.stdlib import free
from cython.cimports.libc.string import memset

if not cython.compiled:
    from ..graph.graph import OrientedGraph
    from ..graph.orientation import load_arc
    from ..graph.undo import give_birth
    from ..support.heap import double_of
    from ..support.memory import discard
    from .weights import store_weight


@cython.cclass
class Engine(OrientedGraph):
    """The caller of an update commits it, or rolls it back."""

    members: cython.pointer[u64]  # a bitset; during a search it holds the trial set
    size: i64
    extras: cython.pointer[Extra]
    pins: i64
    effort: i64  # how much it searches, if it does; 0 for not at all
    holds_values: cython.bint  # it keeps a matching or a colouring, and no set
    pending: Ids  # vertices that the update has yet to look at
    neighbors: Ids  # of the vertex that the update is about

    weighted: cython.bint
    scored: cython.bint
    has_window: cython.bint
    weights: cython.pointer[Weight]  # NULL until it is weighted
    hints: cython.pointer[Hint]  # NULL unless a search needs them
    surplus: i64[SUM_LIMBS]  # the members' weight less their number, exactly

    log: Ids  # vertices that changed sides in this update
    moved: cython.pointer[u64]  # a bitset of those that are on the other side than when this batch began
    moved_words: Ids  # where it has bits; if that would list more words than it has, only the first
    tracing: cython.bint
    trace: cython.pointer[Traced]
    trace_size: i64
    trace_capacity: i64
    trace_time: cython.double  # of the update that is under way, in a window
    journaling: cython.bint
    touched: Ids  # pairs, as `touch` takes them

    def __dealloc__(self) -> None:
        discard(cython.address(self.pending))
        discard(cython.address(self.neighbors))
        discard(cython.address(self.log))
        discard(cython.address(self.moved_words))
        discard(cython.address(self.touched))
        free(self.trace)

    @cython.cfunc
    def on_growth(self, capacity: i64) -> cython.void:
        self.fit(cython.address(self.extras), capacity * cython.sizeof(Extra), False)
        if self.weighted:
            self.fit(cython.address(self.weights), capacity * cython.sizeof(Weight))
        if self.hints:
            self.fit(cython.address(self.hints), capacity * cython.sizeof(Hint))
        self.fit(cython.address(self.members), 8 * (capacity // 64 + 1))
        self.fit(cython.address(self.moved), 8 * (capacity // 64 + 1))

    @cython.cfunc
    def on_vacancy(self, x: Id) -> cython.void:
        extra = self.extras + x
        if extra.blocks or extra.levels or self.scored:  # a write would claim the page
            memset(extra, 0, cython.sizeof(Extra))
        if self.weighted:
            self.weights[x] = Weight(0, 0)

    @cython.cfunc
    def on_undo(self, edit: Edit) -> cython.void:
        vertex = self.vertices + edit.u
        if edit.kind == RULE_CHANGED:
            vertex.flags = vertex.flags & ~RULES | edit.v
        elif edit.kind == WEIGHT_CHANGED:
            store_weight(self, edit.u, double_of(edit.before), vertex.flags & MEMBER)
        elif edit.kind == SCORE_CHANGED:
            self.extras[edit.u].score[edit.v] = double_of(edit.before)
        elif edit.kind == RANK_CHANGED:
            vertex.rank = edit.before

    @cython.cfunc
    def start_counting(self) -> cython.void:
        """Reset the counts, since loading the first graph and set is no update."""
        self.counts.changes = self.counts.steps = self.counts.flips = 0
        self.flip_limit, self.bound_since = 2 * self.edges, self.clock

    @cython.cfunc
    @cython.final
    @cython.nogil
    @cython.exceptval(-1)
    def create(self, x: Id) -> cython.int:
        """Make a claimed slot a vertex without edges. Returns False if it is a vertex already."""
        if self.vertices[x].flags & ALIVE:
            return False
        give_birth(self, x)
        self.on_birth(x)
        return True

    # What an algorithm supplies.

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def on_birth(self, x: Id) -> cython.int:
        """Put a new vertex, which has no edges, in the set, or give it its value."""

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def update(self, ask: cython.int, u: Id, w: Id) -> cython.int:
        """Do what a row asks for. Returns False if that is to remove an edge that is not there.

        An insertion creates the ends if need be. They must not both be pinned.
        """

    @cython.cfunc
    def shut_out(self, x: Id) -> cython.void:
        """Exclude x, and mend the set."""

    @cython.cfunc
    def fill_in(self) -> cython.void:
        """Mend the set, if the algorithm waits with that until all leavers have been shut out."""

    @cython.cfunc
    def admit(self, newcomers: IdsPtr) -> cython.int:
        """Let in vertices that were shut out while their edges came."""

    @cython.cfunc
    def remove_edges(self, x: Id) -> cython.void:
        """Cut off an excluded vertex, if that needs more than `cut_off`. The set must stay the same."""

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def load_edge(self, u: Id, w: Id) -> cython.int:
        """Add an edge while the engine is stale."""
        return load_arc(self, u, w)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def rebuild(self) -> cython.int:
        """Derive everything from the graph and the flags, in O(n + m), and make the set maximal."""

    @cython.cfunc
    def leader_among(self, members: IdsPtr) -> Id:
        """Return the leader of a vertex that has these member neighbours."""
        return members.items[0]

    @cython.cfunc
    def before_batch(self, updates: i64) -> cython.void:
        """Prepare for a batch whose search may wait until its end."""

    @cython.cfunc
    def after_batch(self, updates: i64) -> cython.void:
        """Run the search that was put off, for which so many updates pay."""

    @cython.cfunc
    def choose_first(self) -> cython.void:
        """Choose a first set for a graph that has just been loaded, before `rebuild`."""

    @cython.cfunc
    def search_everywhere(self) -> cython.void:
        """Search round every vertex, after a first set has been chosen."""

    @cython.cfunc
    def audit_structure(self, x: Id, tally: Tally) -> object:
        """Return what is wrong with the algorithm's own structures at x, as in `audit`."""
