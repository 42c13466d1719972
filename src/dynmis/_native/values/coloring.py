"""A proper colouring. A vertex's value is its colour counted from 1, or 0 while it has none.

The vertices of each colour are linked in a ring, through `above` and `below`. The highest ring's head is a
witness that its colour is needed: it has neighbours of all others. Only when that may have ceased to be so
does a removal look for another witness, and if there is none the colour goes.
"""

import cython
from cython.cimports.dynmis._native.structs import MARKED, Color, Id, IdsPtr, Tally, i32, i64, unlikely

if not cython.compiled:
    from ..graph.graph import adjacent, list_neighbors, unmark
    from ..graph.in_lists import entries_of, exact_in_list, need_in_lists
    from ..graph.out_lists import out_list
    from ..graph.undo import unlink_pair
    from ..sets.batch import run_row
    from ..support.memory import push
    from .engine import ValueEngine, assign, connect


# A search runs up a debt of one credit for each neighbour visited, and the clock pays it off.
COLOR_INCOME = cython.declare(i64, 8)  # for each update; for moving neighbours aside, times the effort
COLOR_SAVINGS = cython.declare(i64, 16384)  # updates whose income can be kept for later, beyond one a vertex
MOST_MOVED = cython.declare(i32, 24)  # vertices that may change to save opening a colour
SETTLED = cython.declare(i64, 1 << 40)  # the cost of evicting a vertex that has just moved


@cython.final
@cython.cclass
class ColoringEngine(ValueEngine):
    colors: cython.pointer[Color]  # by value
    top: i32  # the highest value; between calls, all up to it are in use
    used: i32
    stamp: i64  # of the last look at a vertex's neighbours
    witness_in_doubt: cython.bint
    aside_from: i64  # the clock at which the debt for moving neighbours aside is paid
    lowering_from: i64  # the same for looking for witnesses

    def __cinit__(self) -> None:
        self.out_bound = 0  # a colouring reads whole neighbourhoods, so flips would gain it nothing
        self.aside_from = self.lowering_from = -COLOR_SAVINGS

    @cython.cfunc
    def on_growth(self, capacity: i64) -> cython.void:
        self.fit(cython.address(self.colors), (capacity + 2) * cython.sizeof(Color), False)
        ValueEngine.on_growth(self, capacity)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def on_birth(self, x: Id) -> cython.int:
        return recolor(self, x, 1)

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
        if connect(self, u, w) and self.values[u] == self.values[w] and self.values[u]:
            find_color(self, u if self.vertices[u].degree <= self.vertices[w].degree else w)
        return 0

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(-1)
    def delete_edge(self, u: Id, w: Id) -> cython.int:
        if not unlink_pair(self, u, w):
            return False
        witness = self.colors[self.top].head
        self.witness_in_doubt |= (u == witness) | (w == witness)
        if unlikely(self.witness_in_doubt):
            drop_colors(self)
        return True

    @cython.cfunc
    def shut_out(self, x: Id) -> cython.void:
        recolor(self, x, 0)

    @cython.cfunc
    def fill_in(self) -> cython.void:
        while self.used < self.top:
            close_gap(self)
        drop_colors(self)

    @cython.cfunc
    def admit(self, newcomers: IdsPtr) -> cython.int:
        for x in newcomers.items[: newcomers.size]:
            find_color(self, x)
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def rebuild(self) -> cython.int:
        for value in range(1, self.top + 1):
            self.colors[value].head = 0
        self.top = self.used = 0
        for x in range(1, self.slots):
            join_ring(self, x)
        need_in_lists(self)
        self.witness_in_doubt, self.stale = True, False
        return 0

    @cython.cfunc
    def audit_structure(self, x: Id, tally: Tally) -> object:
        vertex, value = self.vertices + x, self.values[x]
        if not 0 < value <= self.top == self.used:
            return "{} has no colour, or a colour is skipped", x, x
        if self.values[vertex.above] != value or self.vertices[vertex.above].below != x:
            return "{} is not linked to the others of its colour", x, x
        for y in out_list(vertex)[: vertex.out_degree]:
            if self.values[y] == value:
                return "{} and {} have one colour, and are neighbours", x, y
        return None


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def join_ring(e: ColoringEngine, x: Id) -> cython.void:
    vertices, value = e.vertices, e.values[x]
    head = e.colors[value].head
    if unlikely(not value):
        return
    if unlikely(not head):
        e.colors[value].head = vertices[x].above = vertices[x].below = x
        e.top = max(e.top, value)
        e.used += 1
        return
    last = vertices[head].below
    vertices[x].above, vertices[x].below = head, last
    vertices[last].above = vertices[head].below = x


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def leave_ring(e: ColoringEngine, x: Id, value: i32) -> cython.void:
    vertices, color = e.vertices, e.colors + value
    above, below = vertices[x].above, vertices[x].below
    vertices[above].below, vertices[below].above = below, above
    if color.head == x:
        color.head = 0 if above == x else above
        e.used -= above == x


@cython.cfunc
@cython.nogil
def recolor(e: ColoringEngine, x: Id, value: i32) -> cython.int:
    before = e.values[x]
    assign(e, x, value)
    if before:
        witness = e.colors[e.top].head
        e.witness_in_doubt |= x == witness or adjacent(e, x, witness)
        leave_ring(e, x, before)
    join_ring(e, x)
    return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def lowest_free(e: ColoringEngine, x: Id) -> i32:
    """Return the lowest value that no neighbour of x has."""
    vertex, colors, values = e.vertices + x, e.colors, e.values
    e.stamp += 1
    stamp = e.stamp
    for y in out_list(vertex)[: vertex.out_degree]:
        colors[values[y]].seen = stamp
    for y in entries_of(exact_in_list(e, x))[: vertex.degree - vertex.out_degree]:
        colors[values[y]].seen = stamp
    e.counts.steps += vertex.degree + 1
    value: i32 = 1
    while colors[value].seen == stamp:
        value += 1
    return value


@cython.cfunc
@cython.nogil
def find_color(e: ColoringEngine, x: Id) -> cython.int:
    """Give x a colour in use if that can be done, and else a new one."""
    value = lowest_free(e, x)
    if value <= e.top or not make_way(e, x):
        recolor(e, x, value)
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def paid_by(e: ColoringEngine, debt_until: i64, steps: i64, income: i64) -> i64:
    return max(debt_until, e.clock - COLOR_SAVINGS - e.nodes) + (steps + income - 1) // income


@cython.cfunc
@cython.nogil
def make_way(e: ColoringEngine, x: Id) -> cython.int:
    """Give x a colour in use, by evicting neighbours, which may evict theirs. Returns whether that worked."""
    if not e.effort or not e.top or e.clock < e.aside_from:
        return False
    steps, first_edit, waiting = e.counts.steps, e.edit_count, cython.address(e.pending)
    push(waiting, x)
    recolor(e, x, 0)
    done: i64 = 0
    while done < waiting.size <= MOST_MOVED and take_color(e, waiting.items[done]):
        done += 1
    has_worked: cython.bint = done == waiting.size
    waiting.size = 0
    if not has_worked:
        for i in range(e.edit_count - 1, first_edit - 1, -1):
            recolor(e, e.edits[i].u, e.edits[i].v)
    e.aside_from = paid_by(e, e.aside_from, e.counts.steps - steps, COLOR_INCOME * e.effort)
    return has_worked


@cython.cfunc
@cython.nogil
def take_color(e: ColoringEngine, x: Id) -> cython.int:
    """Give x a free colour, or else evict the neighbours of the one that is cheapest. They then wait."""
    colors, values = e.colors, e.values
    waiting, neighbors = cython.address(e.pending), cython.address(e.neighbors)
    wanted = lowest_free(e, x)
    if wanted <= e.top:
        recolor(e, x, wanted)
        return True
    list_neighbors(e, x, neighbors)
    for value in range(e.top + 1):
        colors[value].cost = 0
    for y in waiting.items[: waiting.size]:
        e.vertices[y].flags |= MARKED
    for y in neighbors.items[: neighbors.size]:
        colors[values[y]].cost += SETTLED if e.vertices[y].flags & MARKED else e.vertices[y].degree
    unmark(e, waiting)
    wanted = 1
    for value in range(2, e.top + 1):
        wanted = value if colors[value].cost < colors[wanted].cost else wanted
    if colors[wanted].cost >= SETTLED:
        return False
    for y in neighbors.items[: neighbors.size]:
        if values[y] == wanted:
            push(waiting, y)
            recolor(e, y, 0)
    recolor(e, x, wanted)
    return True


@cython.cfunc
def close_gap(e: ColoringEngine) -> cython.void:
    """Give the highest colour the number of the one that has lost its last vertex."""
    gap: i32 = e.top
    while e.colors[gap].head:
        gap -= 1
    while e.colors[e.top].head:
        recolor(e, e.colors[e.top].head, gap)
        e.counts.steps += 1
    e.top -= 1


@cython.cfunc
@cython.nogil
def drop_colors(e: ColoringEngine) -> cython.int:
    """While every vertex of the highest colour can take a lower one, let them."""
    while e.witness_in_doubt and e.top > 1 and e.clock >= e.lowering_from:
        steps, color = e.counts.steps, e.colors + e.top
        start = color.head
        is_needed: cython.bint
        while True:
            is_needed = lowest_free(e, color.head) == e.top
            if is_needed:
                break
            color.head = e.vertices[color.head].above
            if color.head == start:
                break
        if not is_needed:
            while color.head:
                recolor(e, color.head, lowest_free(e, color.head))
            e.top -= 1
        e.witness_in_doubt = not is_needed
        e.lowering_from = paid_by(e, e.lowering_from, e.counts.steps - steps, COLOR_INCOME)
    return 0
