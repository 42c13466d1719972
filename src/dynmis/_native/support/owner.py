"""Memory that lasts as long as an object does."""

import cython
from cython.cimports.dynmis._native.structs import Ids, IdsPtr, i64, region_free
from cython.cimports.libc.string import memcpy

if not cython.compiled:
    from .memory import discard, grow_region

MOST_OWNED = cython.declare(i64, 16)  # regions, and likewise lists; it is the length of the arrays below


@cython.cclass
class Owner:
    """Hands out regions and lists, and frees them when it goes. It serves as a base class or as a local."""

    regions: cython.p_void[16]  # NULL after the last
    region_sizes: i64[16]
    own_lists: Ids[16]
    list_count: i64

    def __dealloc__(self) -> None:
        for i in range(MOST_OWNED):
            region_free(self.regions[i])
            discard(self.own_lists + i)

    @cython.cfunc
    @cython.final
    def new_list(self) -> IdsPtr:
        if self.list_count == MOST_OWNED:
            raise AssertionError("an owner has too many lists")
        self.list_count += 1
        return self.own_lists + self.list_count - 1

    @cython.cfunc
    @cython.final
    @cython.exceptval(-1)
    def fit(self, pointer: cython.p_void, size: i64, dense: cython.bint = True) -> cython.int:
        """Make the pointer at this address, which is NULL at first, point to at least `size` bytes.

        The contents stay, and new bytes are zeros. A region grows by at least a half. One that is not
        `dense` gets small pages, so that the parts that are never written cost nothing.
        """
        region: cython.p_void = cython.NULL
        memcpy(cython.address(region), pointer, cython.sizeof(region))
        for i in range(MOST_OWNED):
            if self.regions[i] != region:
                continue
            if not region or size > self.region_sizes[i]:
                size = max(size, self.region_sizes[i] * 3 // 2)
                self.regions[i] = grow_region(region, size, dense)
                self.region_sizes[i] = size
                memcpy(pointer, self.regions + i, cython.sizeof(region))
            return 0
        raise AssertionError("an owner has too many regions, or was given one that is not its own")
