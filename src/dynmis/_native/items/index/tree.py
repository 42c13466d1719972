"""A k-d tree of points or boxes for each group. A part that loses its balance is built anew."""

import cython
import numpy as np
from cython.cimports.dynmis._native.structs import (
    EVERY_GROUP,
    LEAF,
    Branch,
    Doubles,
    Id,
    IdPtr,
    Ids,
    IdsPtr,
    Spot,
    i32,
    i64,
    larger,
    smaller,
    u64,
)
from cython.cimports.libc.math import INFINITY, sqrt

if not cython.compiled:
    from ...support.buffers import as_array, ids_in
    from ...support.memory import pop, push, reserve
    from ...support.scramble import next_random
    from ..table import Table
    from .base import Index
    from .shapes import Shapes

SpotPtr = cython.typedef(cython.pointer[Spot])

LEAST_HALF = cython.declare(cython.const[i64], 5)  # a branch is built anew when one half has 1/5 of its items
AXIS_SAMPLE = cython.declare(cython.const[i64], 32)  # items, by which a branch chooses the axis to cut


@cython.final
@cython.cclass
class Tree(Shapes):
    """A leaf has a page with its items and a copy of their boxes, so that a search reads few cache lines."""

    dimensions: i64  # the axes, and time if there is any
    thickness: i64  # 0 if a page holds points, or else `dimensions`, which is where the high corners start
    is_decisive: cython.bint  # the pages alone say which rows conflict
    branches: cython.pointer[Branch]  # made in pairs, from 2 on
    bounds: Doubles  # of each branch: two corners that enclose its items
    branch_count: i64
    spare_branches: IdsPtr
    page_slots: IdPtr  # LEAF for each page
    page_sides: Doubles  # for each page and each side of a box, LEAF numbers
    page_count: i64
    spare_pages: IdsPtr
    roots: IdPtr  # by group
    group_count: i64
    leaves: IdPtr  # by slot; 0 for a void one, which is held but is not in the tree
    spots: SpotPtr  # the items of the part that is being built
    spot_count: i64
    corners: Doubles  # of the box that is searched for
    must_overlap: cython.bint  # that box has no reach, so it conflicts with none that it only touches
    random: u64
    home: Id  # the leaf whose items are searching one after another, or 0
    nearby: IdsPtr  # the leaves that any of them can reach, once two have searched

    def __init__(self, table: Table, axes: i64, **shape: object) -> None:
        super().__init__(table, axes, **shape)
        self.dimensions = axes + (table.span != 0)
        self.thickness = self.dimensions if self.upper or self.has_radii or self.rests else 0
        self.is_decisive = not (self.has_radii or self.rests or table.span or self.share >= 0)
        self.spare_branches, self.spare_pages, self.nearby = self.new_list(), self.new_list(), self.new_list()
        self.fit(cython.address(self.corners), 16 * self.dimensions)
        self.branch_count = 2

    @cython.cfunc
    def on_growth(self, capacity: i64) -> cython.void:
        self.fit(cython.address(self.leaves), 4 * capacity)

    @cython.cfunc
    @cython.exceptval(-1)
    def search(self, x: Id) -> cython.int:
        if self.is_void(x):
            return 0
        reach = self.frame(x, self.corners, self.corners + self.dimensions)
        self.must_overlap = self.upper or (self.has_radii and not self.gap and not self.radius(x))
        is_at_home: cython.bint = (
            self.is_decisive and not self.upper and self.held[x] and self.group != EVERY_GROUP
        )
        if is_at_home and self.leaves[x] == self.home and not self.has_obstacles:
            return search_from_home(self)
        self.home, self.nearby.size = self.leaves[x] if is_at_home else 0, 0
        if self.group == EVERY_GROUP:
            self.credit += max(self.group_count - 2, 0)  # group 0 and one other
            for group in range(self.group_count):
                search_group(self, group, reach)
            return 0
        if self.has_obstacles and self.group:
            search_group(self, 0, reach)
        return search_group(self, self.group, reach)

    @cython.cfunc
    @cython.exceptval(check=False)
    def shift(self, x: Id) -> cython.bint:
        b = self.leaves[x]
        if not b or self.is_void(x):
            return False
        low = self.bounds + 2 * self.dimensions * b
        for k in range(self.dimensions):
            if self.side(x, k, False) < low[k] or self.side(x, k, True) > low[self.dimensions + k]:
                return False
        take_off_page(self, b, x)
        put_on_page(self, b, x)
        return True

    @cython.cfunc
    def put_neighbors_together(self, slots: IdsPtr) -> cython.void:
        """Sort the slots by their leaves, with a counting sort."""
        ends, given = np.zeros(self.branch_count + 1, np.int32), as_array(slots)
        end, leaves = ids_in(ends).items, self.leaves
        for x in slots.items[: slots.size]:
            end[leaves[x] + 1] += 1
        for b in range(self.branch_count):
            end[b + 1] += end[b]
        for x in ids_in(given).items[: slots.size]:
            slots.items[end[leaves[x]]] = x
            end[leaves[x]] += 1

    @cython.cfunc
    @cython.exceptval(-1)
    def on_arrival(self, x: Id) -> cython.int:
        self.home = self.leaves[x] = 0
        if self.is_void(x):
            return 0
        b: Id = root_for(self, self.table.tags[x].group)
        while True:
            branch = self.branches + b
            if is_lopsided(self, b) if branch.low else branch.count == LEAF:
                return build_anew(self, b, Ids(cython.address(x), 1, 0))
            enclose(self, b, x)
            if not branch.low:
                return put_on_page(self, b, x)
            branch.count += 1
            b = branch.low + (centre_of(self, x, branch.axis) >= branch.cut)

    @cython.cfunc
    def hold_all(self, slots: Ids) -> cython.void:
        """Build a group's tree anew for a run of its slots that more than doubles it."""
        start: i64 = 0
        while start < slots.size:
            group, end = self.table.tags[slots.items[start]].group, start
            while end < slots.size and self.table.tags[slots.items[end]].group == group:
                end += 1
            root: Id = root_for(self, group)
            if end - start > self.branches[root].count:
                for x in slots.items[start:end]:
                    self.enrol(x)
                build_anew(self, root, Ids(slots.items + start, end - start, 0))
            else:
                Index.hold_all(self, Ids(slots.items + start, end - start, 0))
            start, self.home = end, 0

    @cython.cfunc
    @cython.exceptval(-1)
    def on_departure(self, x: Id) -> cython.int:
        b, self.home = self.leaves[x], 0
        if not b:
            return 0
        take_off_page(self, b, x)
        highest_lopsided: Id = 0
        while b := self.branches[b].parent:
            self.branches[b].count -= 1
            if is_lopsided(self, b) or self.branches[b].count <= LEAF // 2:
                highest_lopsided = b
        return build_anew(self, highest_lopsided, Ids(cython.NULL, 0, 0)) if highest_lopsided else 0


# Searching


@cython.cfunc
def search_group(t: Tree, group: Id, reach: cython.double) -> cython.int:
    """Search one group's tree. The common shapes are spelled out, so that the compiler vectorizes them."""
    root: Id = t.roots[group] if group < t.group_count else 0
    if not root:
        return 0
    if t.dimensions == t.axes == 2:
        return descend(t, root, reach, 2, 2, 2) if t.thickness else descend(t, root, reach, 2, 2, 0)
    if t.axes == 3 and not t.thickness:
        return descend(t, root, reach, 3, 4, 0) if t.table.span else descend(t, root, reach, 3, 3, 0)
    return descend(t, root, reach, t.axes, t.dimensions, t.thickness)


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def square_to(
    corners: Doubles, low: Doubles, high: Doubles, step: i64, axes: i64, dimensions: i64
) -> cython.double:
    """Return the square of the distance between two boxes, or infinity if they are apart in time."""
    square: cython.double = 0
    for k in range(axes):
        gap: cython.double = larger(
            larger(low[k * step] - corners[dimensions + k], corners[k] - high[k * step]), 0
        )
        square += gap * gap
    if dimensions > axes:
        late: cython.double = low[axes * step] - corners[dimensions + axes]
        square += INFINITY if larger(late, corners[axes] - high[axes * step]) > 0 else 0
    return square


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def do_overlap(a: Doubles, b: Doubles, dimensions: i64) -> cython.bint:
    """Return whether two boxes overlap. Touching does not count, so a search skips flat ones at its edge."""
    gap: cython.double = -INFINITY
    for k in range(dimensions):
        gap = larger(gap, larger(b[k] - a[dimensions + k], a[k] - b[dimensions + k]))
    return gap < 0


@cython.cfunc
@cython.inline
def descend(
    t: Tree, root: Id, reach: cython.double, axes: i64, dimensions: i64, thickness: i64
) -> cython.int:
    stack = cython.declare(Id[128])  # a branch has at most 4/5 of its parent's items
    stack[0] = root
    depth: i64 = t.found.size < t.limit
    while depth:
        depth -= 1
        t.steps += 1
        branch = t.branches + stack[depth]
        if not branch.low:
            read_page(t, branch, reach, axes, dimensions, thickness)
            if t.found.size >= t.limit:
                break
            continue
        for half in range(2):
            low = t.bounds + 2 * dimensions * (branch.low + half)
            stack[depth] = branch.low + half
            if thickness and t.must_overlap:
                depth += do_overlap(t.corners, low, dimensions)
            else:
                depth += square_to(t.corners, low, low + dimensions, 1, axes, dimensions) <= reach
    return 0


@cython.cfunc
@cython.inline
def read_page(
    t: Tree, leaf: cython.pointer[Branch], reach: cython.double, axes: i64, dimensions: i64, thickness: i64
) -> cython.int:
    corners, found, asker = t.corners, t.found, t.asker
    sides = t.page_sides + LEAF * (dimensions + thickness) * leaf.page
    slots = t.page_slots + LEAF * cython.cast(i64, leaf.page)
    squares = cython.declare(cython.double[LEAF])
    if not thickness and dimensions == axes:
        for i in range(LEAF):
            squares[i] = 0
            for k in range(axes):
                squares[i] += (sides[LEAF * k + i] - corners[k]) * (sides[LEAF * k + i] - corners[k])
    elif t.is_decisive:  # boxes overlap if the widest gap between them is negative
        for i in range(LEAF):
            squares[i] = -INFINITY
            for k in range(axes):
                below: cython.double = sides[LEAF * k + i] - corners[dimensions + k]
                squares[i] = larger(squares[i], larger(below, corners[k] - sides[LEAF * (thickness + k) + i]))
    else:
        for i in range(LEAF):
            squares[i] = square_to(corners, sides + i, sides + LEAF * thickness + i, LEAF, axes, dimensions)
    reserve(found, LEAF + 1)
    items, first = found.items, found.size
    end: i64 = first
    if t.is_decisive:
        for i in range(leaf.count):
            items[end] = slots[i]
            end += (squares[i] < reach) & (slots[i] != asker)
        if not t.only and not t.team:
            found.size = end
            return 0
    else:
        for i in range(leaf.count):
            items[end] = slots[i]
            end += squares[i] <= reach
    for y in items[first:end]:
        if found.size < t.limit and t.counts(y) and (t.is_decisive or t.are_close(asker, y)):
            items[found.size] = y
            found.size += 1
    return 0


@cython.cfunc
def list_nearby(t: Tree, b: Id) -> cython.int:
    low = t.bounds + 2 * t.axes * b
    if square_to(t.bounds + 2 * t.axes * t.home, low, low + t.axes, 1, t.axes, t.axes) > t.reach:
        return 0
    if not t.branches[b].low:
        return push(t.nearby, b)
    list_nearby(t, t.branches[b].low + 1)
    return list_nearby(t, t.branches[b].low)


@cython.cfunc
def search_from_home(t: Tree) -> cython.int:
    """Search only the leaves near the asker's own. All the points of that leaf share the list of them."""
    if not t.nearby.size:
        list_nearby(t, t.roots[t.group])
    return read_nearby(t, 2) if t.axes == 2 else read_nearby(t, t.axes)


@cython.cfunc
@cython.inline
def read_nearby(t: Tree, axes: i64) -> cython.int:
    for b in t.nearby.items[: t.nearby.size]:
        t.steps += 1
        low = t.bounds + 2 * axes * b
        if square_to(t.corners, low, low + axes, 1, axes, axes) <= t.reach:
            read_page(t, t.branches + b, t.reach, axes, axes, 0)
            if t.found.size >= t.limit:
                break
    return 0


# Leaves


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def enclose(t: Tree, b: Id, x: Id) -> cython.void:
    low = t.bounds + 2 * t.dimensions * b
    high = low + t.dimensions
    for k in range(t.dimensions):
        low[k] = smaller(low[k], t.side(x, k, False))
        high[k] = larger(high[k], t.side(x, k, True))


@cython.cfunc
def put_on_page(t: Tree, b: Id, x: Id) -> cython.int:
    leaf = t.branches + b
    sides = t.page_sides + LEAF * (t.dimensions + t.thickness) * leaf.page + leaf.count
    for k in range(t.dimensions):
        sides[LEAF * k] = t.side(x, k, False)
        sides[LEAF * (t.thickness + k)] = t.side(x, k, True)
    t.page_slots[LEAF * cython.cast(i64, leaf.page) + leaf.count] = x
    t.leaves[x] = b
    leaf.count += 1
    return 0


@cython.cfunc
@cython.exceptval(check=False)
def take_off_page(t: Tree, b: Id, x: Id) -> cython.void:
    leaf = t.branches + b
    slots = t.page_slots + LEAF * cython.cast(i64, leaf.page)
    sides = t.page_sides + LEAF * (t.dimensions + t.thickness) * leaf.page
    at: i64 = 0
    while slots[at] != x:
        at += 1
    leaf.count -= 1
    slots[at] = slots[leaf.count]
    for k in range(t.dimensions + t.thickness):
        sides[LEAF * k + at] = sides[LEAF * k + leaf.count]


@cython.cfunc
def new_page(t: Tree) -> i32:
    if t.spare_pages.size:
        return pop(t.spare_pages)
    t.page_count += 1
    t.fit(cython.address(t.page_slots), t.page_count * LEAF * 4)
    t.fit(cython.address(t.page_sides), t.page_count * LEAF * 8 * (t.dimensions + t.thickness))
    return t.page_count - 1


# Building


@cython.cfunc
def new_pair(t: Tree, parent: Id) -> Id:
    """Return the first of two new branches in a row. Making them may move all branches."""
    if not t.spare_branches.size:
        push(t.spare_branches, t.branch_count)
        t.branch_count += 2
        t.fit(cython.address(t.branches), t.branch_count * cython.sizeof(Branch))
        t.fit(cython.address(t.bounds), t.branch_count * 16 * t.dimensions)
    b = pop(t.spare_branches)
    t.branches[b].parent = t.branches[b + 1].parent = parent
    return b


@cython.cfunc
def root_for(t: Tree, group: Id) -> Id:
    if group >= t.group_count:
        t.group_count = group + 1
        t.fit(cython.address(t.roots), 4 * t.group_count)
    if not t.roots[group]:
        root = new_pair(t, 0)
        build_branch(t, root, cython.NULL, 0)
        t.roots[group] = root
    return t.roots[group]


@cython.cfunc
@cython.inline
def is_lopsided(t: Tree, b: Id) -> cython.bint:
    count: i64 = t.branches[b].count
    low: i64 = t.branches[t.branches[b].low].count
    return LEAST_HALF * min(low, count - low) <= count


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def centre_of(t: Tree, x: Id, axis: i64) -> cython.double:
    """Return the sum of the two ends, which is as good as their mean for comparing."""
    if axis == t.axes:
        return 2 * t.table.extents[x].time
    return t.numbers(x)[axis] + t.numbers(x)[t.upper + axis]


@cython.cfunc
def take_apart(t: Tree, b: Id) -> cython.int:
    """List the items of a branch in `spots`, and make its pages and the branches below it spare."""
    branch = t.branches + b
    if not branch.low:
        for i in range(branch.count):
            t.spots[t.spot_count + i].slot = t.page_slots[LEAF * cython.cast(i64, branch.page) + i]
        t.spot_count += branch.count
        return push(t.spare_pages, branch.page)
    push(t.spare_branches, branch.low)
    take_apart(t, branch.low + 1)
    return take_apart(t, branch.low)


@cython.cfunc
def build_anew(t: Tree, b: Id, newcomers: Ids) -> cython.int:
    t.fit(cython.address(t.spots), (t.branches[b].count + newcomers.size) * cython.sizeof(Spot))
    t.spot_count = 0
    take_apart(t, b)
    for x in newcomers.items[: newcomers.size]:
        t.leaves[x] = 0
        t.spots[t.spot_count].slot = x
        t.spot_count += not t.is_void(x)
    return build_branch(t, b, t.spots, t.spot_count)


@cython.cfunc
def best_axis(t: Tree, spots: SpotPtr, count: i64) -> i32:
    """Return the axis along which a sample is spread the most, in units of how far an item reaches."""
    best: i32 = 0
    best_ratio: cython.double = 0
    step: i64 = count // AXIS_SAMPLE + 1
    for k in range(t.dimensions):
        least, most = INFINITY, -INFINITY
        reach: cython.double = 1e-150
        for i in range(count // step):
            x = spots[i * step].slot
            least, most = smaller(least, centre_of(t, x, k)), larger(most, centre_of(t, x, k))
            reach += t.side(x, k, True) - t.side(x, k, False)
        reach = reach / (count // step) + (t.table.span if k == t.axes else sqrt(t.reach))
        if (most - least) / reach > best_ratio:
            best, best_ratio = k, (most - least) / reach
    return best


@cython.cfunc
@cython.exceptval(check=False)
def halve(spots: SpotPtr, count: i64, random: cython.pointer[u64]) -> cython.void:
    """Put the median in the middle, with no greater centre before it, by Hoare's selection."""
    first: i64 = 0
    last: i64 = count - 1
    while first < last:
        pivot = spots[first + (next_random(random) >> 33) % (last - first)].centre
        i, j = first, last
        while i <= j:
            while spots[i].centre < pivot:
                i += 1
            while spots[j].centre > pivot:
                j -= 1
            if i <= j:
                spots[i], spots[j] = spots[j], spots[i]
                i, j = i + 1, j - 1
        if j < count // 2:
            first = i
        if count // 2 < i:
            last = j


@cython.cfunc
def build_branch(t: Tree, b: Id, spots: SpotPtr, count: i64) -> cython.int:
    width = t.dimensions
    t.steps += count
    if count <= LEAF:
        page = new_page(t)
        t.branches[b].low, t.branches[b].count, t.branches[b].page = 0, 0, page
        for k in range(width):
            t.bounds[2 * width * b + k], t.bounds[2 * width * b + width + k] = INFINITY, -INFINITY
        for i in range(count):
            enclose(t, b, spots[i].slot)
            put_on_page(t, b, spots[i].slot)
        return 0
    axis = best_axis(t, spots, count)
    for i in range(count):
        spots[i].centre = centre_of(t, spots[i].slot, axis)
    halve(spots, count, cython.address(t.random))
    low = new_pair(t, b)
    branch = t.branches + b
    branch.low, branch.count, branch.axis, branch.cut = low, count, axis, spots[count // 2].centre
    build_branch(t, low, spots, count // 2)
    build_branch(t, low + 1, spots + count // 2, count - count // 2)
    bounds, halves = t.bounds + 2 * width * b, t.bounds + 2 * width * low
    for k in range(width):
        bounds[k] = smaller(halves[k], halves[2 * width + k])
        bounds[width + k] = larger(halves[width + k], halves[3 * width + k])
    return 0
