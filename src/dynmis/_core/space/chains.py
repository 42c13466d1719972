"""Lists that an element can join and leave in constant time."""

import cython
from cython.cimports.dynmis._core.structs import Id, Ids, i64, region_free

if not cython.compiled:
    from ..support.buffers import as_array, ids_in
    from ..support.memory import discard, grow_region, push

Link = cython.struct(first=Id, owner=Id, next=Id, previous=Id)


@cython.final
@cython.cclass
class Chains:
    """Each element is in the list of at most one owner. Both are numbered from 1."""

    links: cython.pointer[Link]
    capacity: i64

    def __dealloc__(self) -> None:
        region_free(self.links)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def attach(self, x: Id, owner: Id) -> cython.int:
        if max(x, owner) >= self.capacity:
            capacity: i64 = 2 * cython.cast(i64, max(x, owner))
            grown = grow_region(self.links, capacity * cython.sizeof(Link), False)
            self.links, self.capacity = cython.cast(cython.pointer[Link], grown), capacity
        self.detach(x)
        link = self.links + x
        link.owner, link.next, link.previous = owner, self.links[owner].first, 0
        self.links[link.next].previous = self.links[owner].first = x
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def detach(self, x: Id) -> cython.void:
        if x >= self.capacity or not self.links[x].owner:
            return
        link = self.links + x
        self.links[link.next].previous = link.previous
        if link.previous:
            self.links[link.previous].next = link.next
        else:
            self.links[link.owner].first = link.next
        link.owner = 0

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def first(self, owner: Id) -> Id:
        return self.links[owner].first if owner < self.capacity else 0

    def assign(self, elements: object, owners: object) -> None:
        """An owner of 0 is none."""
        xs, ys = ids_in(elements), ids_in(owners)
        for i in range(min(xs.size, ys.size)):
            if ys.items[i]:
                self.attach(xs.items[i], ys.items[i])
            else:
                self.detach(xs.items[i])

    def dismiss(self, elements: object) -> None:
        ids = ids_in(elements)
        for x in ids.items[: ids.size]:
            self.detach(x)

    def owners(self, elements: object) -> object:
        owners = elements.copy()
        ids = ids_in(owners)
        for i in range(ids.size):
            ids.items[i] = self.links[ids.items[i]].owner if ids.items[i] < self.capacity else 0
        return owners

    def disband(self, owners: object) -> object:
        """Empty their lists, and return what was in them."""
        ids = ids_in(owners)
        found: Ids = Ids(cython.NULL, 0, 0)
        try:
            for owner in ids.items[: ids.size]:
                while self.first(owner):
                    push(cython.address(found), self.first(owner))
                    self.detach(self.first(owner))
            return as_array(cython.address(found))
        finally:
            discard(cython.address(found))
