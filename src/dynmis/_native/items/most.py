"""keep="most": the paper's engine chooses among the items in the index, whose conflicts are its edges.

The engine needs a sparse graph. So an item with many neighbours in the graph is *crowded*, and waits outside
it, unless it has no witness or would gain by displacing its kept rivals. To the engine it is an excluded
vertex with no edges.
"""

import cython
from cython.cimports.dynmis._native.structs import (
    BLOCKED,
    EXCLUDED,
    FLAGGED,
    HELD,
    LOOSE,
    NO_LIMIT,
    ORIGINAL,
    PINNED,
    PREFERRED,
    QUIET,
    RULES,
    WAITING,
    BytePtr,
    Id,
    Ids,
    IdsPtr,
    i64,
    prefetch,
)
from cython.cimports.libc.string import memcpy

if not cython.compiled:
    from ..graph.graph import adjacent, list_neighbors
    from ..graph.in_lists import discard_in_lists
    from ..mis.engine import PaperEngine
    from ..mis.fund import fund_income
    from ..mis.lifecycle import resize_buckets
    from ..mis.rules import admit, release, set_rule
    from ..mis.updates import change_weight
    from ..sets.changes import commit, net_log
    from ..sets.membership import in_set, list_member_neighbors, tightness
    from ..sets.weights import store_weight, weight_of
    from ..support.buffers import as_array, data_of, ids_in
    from ..support.memory import discard, pop, push, push_if, reserve
    from ..support.pulse import pulse
    from .in_order import sort_by_rank
    from .keeper import Clash, Keeper
    from .lists import (
        check_bundle,
        compare_merits,
        is_better,
        is_in_bundle,
        shelter,
        take_from_list,
        wait_for,
    )
    from .table import LOOK_AHEAD, Given

MANY = cython.declare(i64, 256)  # items, from which it pays to call Python for their order
PATIENCE = cython.declare(i64, 4096)  # items that any call may place again, in its pursuit of gains
OVERCROWDING = cython.declare(i64, 4)  # crowds that an item may gather in the graph, so few go in and out
AFRESH_SHARE = cython.declare(i64, 8)  # newcomers pay for a pass over all slots if they fill 1/8 of them
SORTING_SHARE = cython.declare(i64, 4)  # movers pay for being sorted by place if they are 1/4 of the index
SURELY_MORE = cython.declare(cython.double, 1 + 1e-12)  # a factor beyond the rounding of a sum of weights


@cython.final
@cython.cclass
class Most(Keeper):
    paper: PaperEngine
    crowd: i64  # the number of neighbours from which a newcomer is crowded
    movers: IdsPtr  # items that have a new row, and still their old place
    round: IdsPtr  # the pending items that are being placed
    newcomers: IdsPtr  # those of them that enter the graph
    ends: IdsPtr  # of their edges, in pairs
    crowded: IdsPtr
    displaced: IdsPtr  # items that have left the set, and may be crowded
    contenders: IdsPtr  # items round which a tie of weights may have gone against the scores
    around: IdsPtr

    def __init__(self, paper: PaperEngine, bulk: object) -> None:
        self.e = self.paper = paper
        self.bulk, self.by_weight, self.by_score, self.has_graph = bulk, True, True, True
        self.movers, self.round, self.newcomers = self.new_list(), self.new_list(), self.new_list()
        self.ends, self.crowded, self.displaced = self.new_list(), self.new_list(), self.new_list()
        self.contenders, self.around = self.new_list(), self.new_list()

    # The engine

    @cython.cfunc
    @cython.exceptval(-1)
    def follow_engine(self) -> cython.int:
        """Make the engine's last step final. The waiters of each item that left the set become pending."""
        e = self.paper
        if e.log.size:
            reserve(self.changed, e.log.size)
            net_log(e)
            for x in e.log.items[: e.log.size]:
                if in_set(e, x):
                    self.contend(x)
                else:
                    self.dismiss_waiters(x)
                    push(self.displaced, x)
            for x in e.log.items[: e.log.size]:
                self.note_change(x)
        commit(e)
        return 0

    @cython.cfunc
    @cython.inline
    @cython.exceptval(-1)
    def contend(self, x: Id) -> cython.int:
        return push(self.contenders, x) if self.is_scored else 0

    @cython.cfunc
    @cython.exceptval(-1)
    def on_birth(self, x: Id) -> cython.int:
        set_rule(self.paper, x, EXCLUDED)
        return self.follow_engine()

    @cython.cfunc
    @cython.exceptval(-1)
    def take_out(self, x: Id) -> cython.int:
        set_rule(self.paper, x, EXCLUDED)
        self.paper.remove_edges(x)
        vertex = self.paper.vertices + x  # whose counts still include its former neighbours
        vertex.cover, vertex.coverers, self.paper.extras[x].blocks = BLOCKED, 0, 1
        self.index.let_go(x)
        self.items[x].place = LOOSE
        return self.follow_engine()

    @cython.cfunc
    @cython.exceptval(-1)
    def connect(self, x: Id, y: Id) -> cython.int:
        if self.items[x].rule & self.items[y].rule & PINNED:
            raise Clash(x, y)
        self.paper.insert_edge(x, y)
        return self.follow_engine()

    @cython.cfunc
    def force_in(self, x: Id) -> cython.void:
        """Put an item of the graph into the set, and evict its neighbours, of which none may be pinned."""
        set_rule(self.paper, x, PINNED)
        set_rule(self.paper, x, self.items[x].rule)
        self.follow_engine()

    # Changes to known items

    @cython.cfunc
    @cython.exceptval(-1)
    def rewrite(self, x: Id, given: Given, i: i64, has_moved: cython.bint) -> cython.int:
        item = self.items + x
        has_new_values = self.values_differ(x, given, i)
        self.part_from_copies(x, 0 if has_new_values else QUIET)
        if has_new_values:
            self.dismiss_waiters(x)
            if item.place == WAITING:
                take_from_list(self, x)
        elif item.place != HELD:
            self.leave_bundle(x)
        self.write(x, given, i)
        if item.place == LOOSE:
            return push(self.pending, x)
        if has_moved:
            push(self.movers, x)
        if item.place == HELD and has_moved and (given.groups or given.teams or not self.index.shift(x)):
            self.index.let_go(x)
            self.index.hold(x)
        if item.place == HELD and has_new_values:
            self.contend(x)
        return 0

    @cython.cfunc
    @cython.exceptval(-1)
    def leave_bundle(self, x: Id) -> cython.int:
        """Part an item that is about to move from its anchor, and from those whose anchor it is."""
        if is_in_bundle(self, x):
            take_from_list(self, x)
            self.items[x].marks |= QUIET
        y = self.items[x].waiter
        while y:
            self.items[y].marks |= QUIET
            y = self.items[y].next
        return self.dismiss_waiters(x)

    @cython.cfunc
    def change_rule(self, x: Id, rule: cython.int) -> cython.void:
        if self.items[x].place != HELD or (rule | self.items[x].rule) & EXCLUDED:
            Keeper.change_rule(self, x, rule)
            return
        self.part_from_copies(x, 0)
        self.dismiss_waiters(x)
        self.items[x].rule = rule
        self.contend(x)
        if rule:
            set_rule(self.paper, x, rule)
        else:
            release(self.paper, x)
        self.follow_engine()

    @cython.cfunc
    def follow_weights(self) -> cython.void:
        for i in range(self.former_count if self.is_weighted else 0):
            x = self.formers[i].slot
            if self.items[x].place == HELD:
                change_weight(self.paper, x, self.items[x].weight)
                self.follow_engine()

    @cython.cfunc
    def follow_movers(self) -> cython.void:
        """Update the edges and the witnesses of the movers. A move that alters no conflict has no effect."""
        movers = self.movers
        if SORTING_SHARE * movers.size > self.index.count:
            self.index.put_neighbors_together(movers)
        self.expect(movers)
        for i in range(movers.size):
            pulse(self.progress, i, movers.size)
            x = movers.items[i]
            if self.items[x].place == WAITING:
                self.check_witness(x)
            elif self.items[x].place == HELD:
                self.follow_edges(x)
            y = self.items[x].waiter
            while y:
                following = self.items[y].next
                self.check_witness(y)
                y = following

    @cython.cfunc
    @cython.exceptval(-1)
    def check_witness(self, x: Id) -> cython.int:
        """Make a waiting item pending if it no longer conflicts with its witness."""
        witness = self.items[x].witness
        index = self.obstacles if self.items[witness].rule & EXCLUDED else self.index
        if index.conflict(x, witness):
            return check_bundle(self, x)
        take_from_list(self, x)
        return push(self.pending, x)

    @cython.cfunc
    @cython.exceptval(-1)
    def follow_edges(self, x: Id) -> cython.int:
        """Delete the edges that a held item has lost by its move, and insert those that it has gained."""
        e, items = self.paper, self.items
        found, around = self.index.found, self.around
        limit: i64 = max(OVERCROWDING * self.crowd, e.vertices[x].degree + 1)
        if self.obstacle_to(x) or self.index.find(x, limit, cython.NULL) >= limit:
            self.take_out(x)
            return push(self.pending, x)
        list_neighbors(e, x, around)
        for y in found.items[: found.size]:
            items[y].marks |= FLAGGED
        count, around.size = around.size, 0
        for y in around.items[:count]:
            push_if(around, y, not items[y].marks & FLAGGED)
            items[y].marks &= ~FLAGGED
        count, found.size = found.size, 0
        for y in found.items[:count]:
            push_if(found, y, (items[y].marks & FLAGGED) != 0)
            items[y].marks &= ~FLAGGED
        for y in around.items[: around.size]:
            e.delete_edge(x, y)
            self.follow_engine()
            self.contend(y)
        for y in found.items[: found.size]:
            self.connect(x, y)
        return self.contend(x) if around.size + found.size else 0

    # Pending items

    @cython.cfunc
    def settle(self) -> cython.void:
        self.crowd = self.bulk.crowd_among(self.paper.nodes)
        if self.movers.size:
            self.follow_movers()
        self.follow_weights()
        patience: i64 = 2 * self.pending.size + PATIENCE
        while self.pending.size or self.displaced.size or self.contenders.size:
            self.break_ties()
            self.send_out_the_crowded(0, OVERCROWDING * self.crowd)
            self.round, self.pending = self.pending, self.round
            self.pending.size = 0
            if self.round.size:
                patience -= self.round.size
                self.line_up()
                self.try_the_graph()
                self.let_in_newcomers()
                self.seat_the_crowded(patience > 0)

    @cython.cfunc
    def line_up(self) -> cython.void:
        """Leave in `round` each item that needs a place of its own, once, in a good order."""
        slots, items = self.round, self.items
        count, slots.size = slots.size, 0
        for i in range(count):
            pulse(None, i, count)
            x = slots.items[i]
            if items[x].place == LOOSE and not items[x].rule & EXCLUDED and not items[x].marks & FLAGGED:
                is_sheltered = shelter(self, x)
                items[x].marks |= 0 if is_sheltered else FLAGGED
                push_if(slots, x, not is_sheltered)
        count, slots.size = slots.size, 0
        for x in slots.items[:count]:  # a better copy may have come later in the round
            items[x].marks &= ~FLAGGED
            push_if(slots, x, items[x].marks & ORIGINAL != 0 or not shelter(self, x))
        self.arrange(slots)

    @cython.cfunc
    def arrange(self, slots: IdsPtr) -> cython.void:
        if slots.size >= MANY:
            order = self.bulk.arranged(self.table, as_array(slots), self.values_of(slots, 1)[0])
            memcpy(slots.items, ids_in(order).items, 4 * slots.size)
        self.expect(slots)

    @cython.cfunc
    def try_the_graph(self) -> cython.void:
        """Sort the round into those that wait, those that enter the graph, and those that are crowded."""
        slots = self.round
        self.newcomers.size = self.ends.size = self.crowded.size = 0
        for i in range(slots.size):
            pulse(self.progress, i, slots.size)
            x = slots.items[i]
            ahead = slots.items[min(i + LOOK_AHEAD, slots.size - 1)]
            prefetch(self.items + ahead)
            self.table.fetch(ahead)
            is_quiet = self.items[x].marks & QUIET
            self.items[x].marks &= ~QUIET
            witness: Id = self.obstacle_to(x) or (self.find_witness(x, False) if is_quiet else 0)
            if witness:
                wait_for(self, x, witness)
            elif self.items[x].rule != PINNED and self.index.find(x, self.crowd, cython.NULL) < self.crowd:
                self.enter(x)
            else:
                push(self.crowded, x)

    @cython.cfunc
    @cython.exceptval(-1)
    def enter(self, x: Id) -> cython.int:
        """Hold x, whose conflicts have just been found. The engine hears of them in `let_in_newcomers`."""
        for y in self.index.found.items[: self.index.found.size if self.round.size < MANY else 0]:
            prefetch(self.paper.vertices + y)
            prefetch(self.paper.in_lists + y)
            prefetch(self.items + y)
        self.index.pair_with_found(x, self.ends)
        if self.items[x].waiter:
            self.dismiss_waiters(x)
        self.index.hold(x)
        self.items[x].place = HELD
        push(self.newcomers, x)
        return self.contend(x)

    @cython.cfunc
    def let_in_newcomers(self) -> cython.void:
        """Give the engine the items that have entered the index, with their edges."""
        e, newcomers, ends = self.paper, self.newcomers, self.ends
        if ends.size and not e.size and AFRESH_SHARE * newcomers.size > e.slots:
            self.start_afresh()
            return
        for x in newcomers.items[: newcomers.size]:
            change_weight(e, x, self.items[x].weight)
            self.follow_engine()
        for i in range(ends.size // 2):
            pulse(None, i, ends.size // 2)
            self.connect(ends.items[2 * i], ends.items[2 * i + 1])
        if ends.size:
            admit(e, newcomers)
        else:  # no search, which might take up an exchange that it had put off
            for x in newcomers.items[: newcomers.size]:
                set_rule(e, x, 0)
            resize_buckets(e)
        self.follow_engine()

    @cython.cfunc
    def start_afresh(self) -> cython.void:
        """Let the static solver choose among the newcomers to an empty graph. It beats updates there."""
        e, newcomers = self.paper, self.newcomers
        edges = as_array(self.ends).reshape(-1, 2)
        discard(self.ends)
        chosen = self.bulk.first_members(as_array(newcomers), self.values_of(newcomers, 1)[0], edges)
        is_chosen = cython.cast(BytePtr, data_of(chosen, newcomers.size))
        discard_in_lists(e)
        e.stale = True
        self.load_edges(ids_in(edges.ravel()))
        for i in range(newcomers.size):
            if is_chosen[i]:
                self.note_change(newcomers.items[i])
                self.toggle(newcomers.items[i])
        self.start_engine()

    @cython.cfunc
    def load_edges(self, ends: Ids) -> cython.void:
        """Load edges into a stale engine, except those with an end that is not HELD."""
        e, items = self.paper, self.items
        for i in range(0, ends.size, 2):
            pulse(None, i // 2, ends.size // 2)
            for ahead in ends.items[min(i + 32, ends.size) : min(i + 34, ends.size)]:
                prefetch(e.vertices + ahead)
                prefetch(items + ahead)
            x, y = ends.items[i], ends.items[i + 1]
            is_wanted: cython.bint = (
                items[x].place == items[y].place == HELD and not (items[x].rule | items[y].rule) & EXCLUDED
            )
            if is_wanted and not (in_set(e, x) and in_set(e, y)) and not adjacent(e, x, y):
                e.load_edge(x, y)
                e.clock += 1

    @cython.cfunc
    def start_engine(self) -> cython.void:
        """Copy the rules and the weights into a stale engine, and let it derive the rest."""
        e = self.paper
        for x in range(1, e.slots):
            item, vertex = self.items + x, e.vertices + x
            if item.place:
                rule: cython.int = item.rule & ~PREFERRED if item.place == HELD else EXCLUDED
                vertex.flags = vertex.flags & ~RULES | rule
                if item.weight != weight_of(e, x):
                    store_weight(e, x, item.weight, in_set(e, x))
        with cython.nogil:
            e.rebuild()
        e.start_counting()
        e.fund.spent = e.clock * fund_income(e)  # the edges that were loaded pay for no search
        self.follow_engine()

    @cython.cfunc
    def seat_the_crowded(self, is_ambitious: cython.bint) -> cython.void:
        """Find each crowded item a witness. Those that have none break in, the best first, so that few do.

        Each that displaces another for a small gain can open the way for the next, as along a track of rising
        weights. So they stop being ambitious once a call has gone on for long.
        """
        slots = self.crowded
        for may_enter in range(2):
            self.expect(slots)
            count, slots.size = slots.size, 0
            for i in range(count):
                pulse(self.progress, i, count)
                x = slots.items[i]
                if witness := self.find_witness(x, is_ambitious):
                    wait_for(self, x, witness)
                elif may_enter:
                    self.break_in(x)
                else:
                    push_if(slots, x, True)
            sort_by_rank(self, slots)

    @cython.cfunc
    def break_in(self, x: Id) -> cython.void:
        """Keep a crowded item. The crowded ones that it displaces leave the graph at once."""
        self.ends.size, start = 0, self.displaced.size
        self.index.find(x, NO_LIMIT, cython.NULL)
        self.enter(x)
        change_weight(self.paper, x, self.items[x].weight)
        self.follow_engine()
        for i in range(1, self.ends.size, 2):
            self.connect(x, self.ends.items[i])
        self.force_in(x)
        self.send_out_the_crowded(start, self.crowd)

    @cython.cfunc
    def find_witness(self, x: Id, is_ambitious: cython.bint) -> Id:
        item = self.items + x
        limit: i64 = 1
        while item.rule != PINNED:
            count = self.index.find(x, limit, self.paper.members)
            weight: cython.double = 0
            for y in self.index.found.items[:count]:
                weight += self.items[y].weight
                if not is_ambitious or self.items[y].rule == PINNED:
                    return y
            if not count:
                break
            rival = self.index.found.items[0]
            wins_alone: cython.bint = count == 1 and compare_merits(self, item, self.items + rival) > 0
            if not wins_alone and item.weight <= weight * SURELY_MORE:
                return rival
            if count < limit:
                break
            limit = 4 * count
        return 0

    @cython.cfunc
    def send_out_the_crowded(self, start: i64, most_neighbors: i64) -> cython.void:
        """Take from the graph the displaced items, from this position on, that have too many neighbours.

        Otherwise a crowd whose kept items keep changing would become a clique in the graph.
        """
        while self.displaced.size > start:
            x = pop(self.displaced)
            is_outsider: cython.bint = self.items[x].place == HELD and not in_set(self.paper, x)
            if is_outsider and self.paper.vertices[x].degree > most_neighbors:
                self.take_out(x)
                push(self.pending, x)

    @cython.cfunc
    def break_ties(self) -> cython.void:
        """Exchange a kept item for a neighbour of its weight that scores more and has no other rival."""
        e, around, rivals = self.paper, self.around, self.ends
        steps: i64 = 0
        while self.contenders.size:
            pulse(None, steps, 0)
            steps += 1
            x = pop(self.contenders)
            if self.items[x].place != HELD or self.items[x].rule:
                continue
            if in_set(e, x):
                list_neighbors(e, x, around)
            else:
                around.size = 0
                push(around, x)
            best: Id = 0
            for y in around.items[: around.size]:
                if tightness(e, e.vertices + y) == 1 and (not best or is_better(self, y, best)):
                    list_member_neighbors(e, y, rivals)
                    a, b = self.items + y, self.items + rivals.items[0]
                    best = y if a.weight == b.weight and compare_merits(self, a, b) > 0 else best
            if best:
                self.force_in(best)

    @cython.cfunc
    def restore_index(self, unplaced: IdsPtr, edges: Ids) -> cython.void:
        """Hold the kept items, and those that are not crowded and have a kept neighbour."""
        e, index, slots = self.paper, self.index, self.round
        self.crowd = self.bulk.crowd_among(e.nodes)
        for x in range(1, e.slots):
            pulse(None, x, e.slots)
            if self.items[x].place == HELD and not self.items[x].rule & EXCLUDED:
                index.hold(x)
        self.load_edges(edges)
        for is_kept in range(1, -1, -1):
            slots.size = self.ends.size = self.newcomers.size = 0
            for x in unplaced.items[: unplaced.size]:
                if in_set(e, x) == is_kept and (is_kept or not shelter(self, x)):
                    push(slots, x)
            self.arrange(slots)
            limit: i64 = NO_LIMIT if is_kept else self.crowd
            for i in range(slots.size):
                pulse(None, i, slots.size)
                x = slots.items[i]
                if (not is_kept and self.obstacle_to(x)) or index.find(x, limit, cython.NULL) >= limit:
                    continue
                is_covered: cython.bint = is_kept
                for y in index.found.items[: index.found.size]:
                    is_covered |= in_set(e, y)
                if is_covered:
                    self.enter(x)
            self.load_edges(self.ends[0])
        self.contenders.size = 0
        self.start_engine()
