"""Copies: which site a row belongs to, and which of a site's items is the best."""

import cython
from cython.cimports.dynmis._core.structs import GROUP, BytePtr, Id, IdPtr, Item, Map, i64, region_free, u64
from cython.cimports.libc.string import memcmp, memcpy

if not cython.compiled:
    from ..support.buffers import data_of, ids_in
    from ..support.hashmap import map_discard, map_fetch, map_get, map_put, map_reserve, pair_key
    from ..support.memory import grow_region
    from ..support.scramble import scramble


@cython.cfunc
@cython.exceptval(check=False)
def hash_of_row(row: BytePtr, size: i64, seed: u64) -> u64:
    """Its size is a multiple of 4."""
    word: cython.uint = 0
    for i in range(0, size, 4):
        memcpy(cython.address(word), row + i, 4)
        seed = (seed ^ seed >> 29 ^ word) * cython.cast(u64, 0x9E3779B97F4A7C15)
    return scramble(seed) | 1


@cython.final
@cython.cclass
class Originals:
    """The first site that has been seen with each row, group and team."""

    sites: Map

    def __dealloc__(self) -> None:
        map_discard(cython.address(self.sites))

    def expect(self, more: i64) -> None:
        map_reserve(cython.address(self.sites), more)

    def of(self, sites: object, rows: object, groups: object, teams: object) -> object:
        """For each site, the one that it copies, or else itself."""
        originals, known = sites.copy(), cython.address(self.sites)
        ids, group, team = ids_in(originals), ids_in(groups).items, ids_in(teams).items
        data = cython.cast(BytePtr, data_of(rows, rows.nbytes))
        size: i64 = rows.strides[0]
        keys = cython.declare(u64[GROUP])  # so many cache misses overlap
        for i in range(ids.size):
            if i % GROUP == 0:
                for k in range(min(ids.size - i, GROUP)):
                    x = ids.items[i + k]
                    keys[k] = hash_of_row(data + x * size, size, scramble(pair_key(group[x], team[x])))
                    map_fetch(known, keys[k])
            x = ids.items[i]
            y: Id = map_get(known, keys[i % GROUP])
            if not y:
                map_put(known, keys[i % GROUP], x)
            elif group[x] == group[y] and team[x] == team[y]:
                ids.items[i] = x if memcmp(data + x * size, data + y * size, size) else y
        return originals


Kin = cython.struct(child=Id, next=Id, previous=Id)  # the first child's `previous` is its parent


@cython.final
@cython.cclass
class Piles:
    """The items of each site, as a pairing heap. An item's record must not change while it is in one."""

    kin: cython.pointer[Kin]
    items: cython.pointer[Item]
    best: IdPtr  # by site
    by_weight: cython.bint
    by_score: cython.bint

    def __cinit__(self, by_weight: cython.bint, by_score: cython.bint) -> None:
        self.by_weight, self.by_score = by_weight, by_score

    def __dealloc__(self) -> None:
        region_free(self.kin)

    @cython.cfunc
    def look_at(self, records: object, best: object) -> cython.int:
        self.kin = cython.cast(
            cython.pointer[Kin], grow_region(self.kin, len(records) * cython.sizeof(Kin), True)
        )
        self.items = cython.cast(cython.pointer[Item], data_of(records, len(records) * cython.sizeof(Item)))
        self.best = ids_in(best).items
        return 0

    @cython.cfunc
    @cython.exceptval(check=False)
    def beats(self, x: Id, y: Id) -> cython.bint:
        a, b = self.items + x, self.items + y
        if a.rule != b.rule:
            return a.rule > b.rule
        if self.by_weight and a.weight != b.weight:
            return a.weight > b.weight
        if self.by_score and a.score != b.score:
            return a.score > b.score
        return a.arrival < b.arrival

    @cython.cfunc
    @cython.exceptval(check=False)
    def meld(self, x: Id, y: Id) -> Id:
        if not x or not y:
            return x | y
        if self.beats(y, x):
            x, y = y, x
        self.kin[y].next, self.kin[y].previous = self.kin[x].child, x
        self.kin[self.kin[x].child].previous = y
        self.kin[x].child = y
        return x

    @cython.cfunc
    @cython.exceptval(check=False)
    def meld_children(self, parent: Id) -> Id:
        """In pairs from the first, and then those from the last."""
        x = self.kin[parent].child
        paired: Id = 0
        while x:
            y = self.kin[x].next
            rest: Id = self.kin[y].next if y else 0
            x = self.meld(x, y)
            self.kin[x].next = paired
            paired, x = x, rest
        while paired:
            rest = self.kin[paired].next
            x, paired = self.meld(x, paired), rest
        return x

    def put(self, items: object, records: object, best: object) -> None:
        self.look_at(records, best)
        ids = ids_in(items)
        for x in ids.items[: ids.size]:
            self.kin[x].child = 0
            self.best[self.items[x].site] = self.meld(self.best[self.items[x].site], x)

    def take(self, items: object, records: object, best: object) -> None:
        self.look_at(records, best)
        ids = ids_in(items)
        for x in ids.items[: ids.size]:
            root, kin = self.best[self.items[x].site], self.kin[x]
            if root == x:
                root = 0
            elif self.kin[kin.previous].child == x:
                self.kin[kin.previous].child, self.kin[kin.next].previous = kin.next, kin.previous
            else:
                self.kin[kin.previous].next, self.kin[kin.next].previous = kin.next, kin.previous
            self.best[self.items[x].site] = self.meld(root, self.meld_children(x))
