"""A k-d tree of points or boxes for each group. A part that loses its balance is built anew."""

import cython
from cython.cimports.dynmis._core.structs import LEAF, Branch, Id, IdPtr, Ids, i32, i64, region_free, u64
from cython.cimports.libc.math import INFINITY

if not cython.compiled:
    from ..support.buffers import data_of
    from ..support.memory import clear, discard, grow_region, pop, push, reserve
    from ..support.scramble import next_random
    from .finder import Finder

Doubles = cython.typedef(cython.p_double)


@cython.final
@cython.cclass
class Tree(Finder):
    rows: Doubles
    axes: i64
    upper: i64  # where a row's upper corner starts: 0 for a point
    reach: cython.double  # points conflict if the square of their distance is less
    branches: cython.pointer[Branch]  # numbered from 1
    bounds: Doubles  # of each branch: two corners that enclose its sites
    used: i64
    capacity: i64
    spare: Ids  # branches that can be used again
    roots: IdPtr  # by group
    group_capacity: i64
    leaves: IdPtr  # by site
    loose: Ids  # the sites of the part that is being built
    random: u64

    def __cinit__(self, axes: i64, boxes: cython.bint, reach: cython.double) -> None:
        self.axes, self.upper, self.reach = axes, axes * boxes, reach

    def __dealloc__(self) -> None:
        region_free(self.branches)
        region_free(self.bounds)
        region_free(self.roots)
        region_free(self.leaves)
        discard(cython.address(self.spare))
        discard(cython.address(self.loose))

    def look_at(self, rows: object, groups: object, teams: object) -> None:
        self.rows = cython.cast(Doubles, data_of(rows, 8 * (self.axes + self.upper) * len(rows)))
        self.leaves = cython.cast(IdPtr, grow_region(self.leaves, 4 * len(rows), True))
        Finder.look_at(self, rows, groups, teams)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def find_near(self, x: Id, position: i64, limit: i64) -> cython.int:
        root = root_of(self, x)[0]
        if not root:
            return 0
        if self.upper:  # the compiler unrolls a search whose shape it knows
            return search(self, root, x, limit, 2, 2)
        if self.axes == 2:
            return search(self, root, x, limit, 2, 0)
        if self.axes == 3:
            return search(self, root, x, limit, 3, 0)
        return search(self, root, x, limit, self.axes, 0)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def on_arrival(self, x: Id) -> cython.int:
        b = root_of(self, x)[0]
        if not b:
            b = new_branch(self, 0)
            root_of(self, x)[0] = b
            build(self, b, cython.NULL, 0)
        while True:
            branch = self.branches + b
            if branch.count == LEAF if not branch.low else is_lopsided(self, b):
                return rebuild(self, b, x)
            enclose(self, b, x)
            branch.count += 1
            if not branch.low:
                branch.sites[branch.count - 1], self.leaves[x] = x, b
                return 0
            b = branch.low if centre(self, x, branch.axis) < branch.cut else branch.high

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def on_departure(self, x: Id) -> cython.int:
        b = self.leaves[x]
        leaf = self.branches + b
        for i in range(leaf.count):
            if leaf.sites[i] == x:
                leaf.sites[i] = leaf.sites[leaf.count - 1]
        worst: Id = 0
        while b:
            self.branches[b].count -= 1
            if self.branches[b].low and is_lopsided(self, b):
                worst = b
            b = self.branches[b].parent
        return rebuild(self, worst, 0) if worst else 0


@cython.cfunc
@cython.inline
@cython.nogil
def root_of(t: Tree, x: Id) -> IdPtr:
    if t.groups[x] >= t.group_capacity:
        t.roots = cython.cast(IdPtr, grow_region(t.roots, 8 * (t.groups[x] + cython.cast(i64, 1)), True))
        t.group_capacity = 2 * (t.groups[x] + cython.cast(i64, 1))
    return t.roots + t.groups[x]


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def meets(t: Tree, row: Doubles, low: Doubles, high: Doubles, axes: i64, upper: i64) -> cython.bint:
    """Whether the row conflicts with something between these corners."""
    if upper:
        return (row[0] < high[0]) & (low[0] < row[2]) & (row[1] < high[1]) & (low[1] < row[3])
    square: cython.double = 0
    for k in range(axes):
        gap: cython.double = row[k] - (low[k] if low == high else min(max(row[k], low[k]), high[k]))
        square += gap * gap
    return square < t.reach


@cython.cfunc
@cython.inline
@cython.nogil
def search(t: Tree, root: Id, x: Id, limit: i64, axes: i64, upper: i64) -> cython.int:
    found, row = cython.address(t.found), t.rows + x * (axes + upper)
    stack = cython.declare(Id[128])  # a branch has at most 4/5 of its parent's sites
    stack[0] = root
    depth: i64 = 1
    while depth and found.size < limit:
        depth -= 1
        branch = t.branches + stack[depth]
        if branch.low:
            low, high = t.bounds + 2 * axes * branch.low, t.bounds + 2 * axes * branch.high
            stack[depth] = branch.low
            depth += meets(t, row, low, low + axes, axes, upper)
            stack[depth] = branch.high
            depth += meets(t, row, high, high + axes, axes, upper)
            continue
        reserve(found, LEAF)
        size = found.size
        for y in branch.sites[: branch.count]:
            other = t.rows + y * (axes + upper)
            found.items[size] = y
            size += meets(t, row, other, other + upper, axes, upper) & t.strangers(x, y)
        found.size = size
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def centre(t: Tree, x: Id, axis: i64) -> cython.double:
    """Twice over."""
    row = t.rows + x * (t.axes + t.upper)
    return row[axis] + row[t.upper + axis]


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def enclose(t: Tree, b: Id, x: Id) -> cython.void:
    row, bounds = t.rows + x * (t.axes + t.upper), t.bounds + 2 * t.axes * b
    for k in range(t.axes):
        bounds[k] = min(bounds[k], row[k])
        bounds[t.axes + k] = max(bounds[t.axes + k], row[t.upper + k])


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def is_lopsided(t: Tree, b: Id) -> cython.bint:
    count: i64 = t.branches[b].count
    low: i64 = t.branches[t.branches[b].low].count
    return 5 * min(low, count - low) <= count


@cython.cfunc
@cython.nogil
def new_branch(t: Tree, parent: Id) -> Id:
    if not t.spare.size:
        if t.used + 1 >= t.capacity:
            capacity: i64 = 2 * t.used + 4
            grown = grow_region(t.branches, capacity * cython.sizeof(Branch), True)
            t.branches = cython.cast(cython.pointer[Branch], grown)
            t.bounds = cython.cast(Doubles, grow_region(t.bounds, capacity * 16 * t.axes, True))
            t.capacity = capacity
        t.used += 1
        push(cython.address(t.spare), t.used)
    b = pop(cython.address(t.spare))
    t.branches[b].parent = parent
    return b


@cython.cfunc
@cython.nogil
def take_apart(t: Tree, b: Id) -> cython.int:
    """Make its sites loose, and the branches below it spare."""
    branch = t.branches + b
    if not branch.low:
        for x in branch.sites[: branch.count]:
            push(cython.address(t.loose), x)
        return 0
    push(cython.address(t.spare), branch.low)
    push(cython.address(t.spare), branch.high)
    take_apart(t, branch.low)
    return take_apart(t, branch.high)


@cython.cfunc
@cython.nogil
def rebuild(t: Tree, b: Id, newcomer: Id) -> cython.int:
    loose = cython.address(t.loose)
    take_apart(t, b)
    if newcomer:
        push(loose, newcomer)
    build(t, b, loose.items, loose.size)
    clear(loose)
    return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def halve(t: Tree, sites: IdPtr, count: i64, axis: i64) -> cython.void:
    """Hoare's selection: put the median in the middle, with no greater site before it."""
    first: i64 = 0
    last: i64 = count - 1
    while first < last:
        pivot = centre(t, sites[first + (next_random(cython.address(t.random)) >> 33) % (last - first)], axis)
        i, j = first, last
        while i <= j:
            while centre(t, sites[i], axis) < pivot:
                i += 1
            while centre(t, sites[j], axis) > pivot:
                j -= 1
            if i <= j:
                sites[i], sites[j] = sites[j], sites[i]
                i, j = i + 1, j - 1
        if j < count // 2:
            first = i
        if count // 2 < i:
            last = j


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def widest_axis(t: Tree, sites: IdPtr, count: i64) -> i32:
    widest: i32 = 0
    width: cython.double = 0
    for k in range(t.axes):
        least, most = INFINITY, -INFINITY
        for x in sites[:count]:
            least, most = min(least, centre(t, x, k)), max(most, centre(t, x, k))
        if most - least > width:
            widest, width = k, most - least
    return widest


@cython.cfunc
@cython.nogil
def build(t: Tree, b: Id, sites: IdPtr, count: i64) -> cython.int:
    branch, bounds = t.branches + b, t.bounds + 2 * t.axes * b
    branch.count, branch.low = count, 0
    for k in range(t.axes):
        bounds[k], bounds[t.axes + k] = INFINITY, -INFINITY
    for x in sites[:count]:
        enclose(t, b, x)
    if count <= LEAF:
        for i in range(count):
            branch.sites[i], t.leaves[sites[i]] = sites[i], b
        return 0
    branch.axis = widest_axis(t, sites, count)
    halve(t, sites, count, branch.axis)
    branch.cut = centre(t, sites[count // 2], branch.axis)
    low = new_branch(t, b)  # which may move the branches
    high = new_branch(t, b)
    t.branches[b].low, t.branches[b].high = low, high
    build(t, low, sites, count // 2)
    return build(t, high, sites + count // 2, count - count // 2)
