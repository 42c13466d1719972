"""Lists the held slots by group and time, for an index that otherwise knows only their rows.

A *cell* has the slots of one group whose times fall in one stretch of the length of `within`. A slot can
conflict only with those in its own cell and the cells just before and after it. Slots that have neither a
group nor a time are in no cell.
"""

import cython
from cython.cimports.dynmis._native.structs import EVERY_GROUP, NO_LIMIT, Id, IdsPtr, Map, i64, u64
from cython.cimports.libc.math import fabs

if not cython.compiled:
    from ...support.hashmap import map_discard, map_erase, map_get, map_put
    from ...support.heap import bits_of
    from ...support.memory import push
    from ...support.owner import Owner
    from ...support.scramble import scramble
    from ..table import Table
    from .shapes import SLACK

Tenant = cython.struct(cell=u64, next=Id, previous=Id)  # `cell` is 0 for a slot that is in none

ONE_TENANT = cython.declare(i64, cython.cast(i64, 1) << 32)


@cython.cfunc
def stretch_of(spans: cython.double) -> i64:
    """Number the stretches of time in order. From 2⁴⁴ spans on they widen, to stay 256 doubles long."""
    number: i64 = (bits_of(fabs(spans) + 2.0**44) - bits_of(2.0**44)) >> 8
    return -1 - number if spans < 0 else number


@cython.cfunc
def cell_key(group: Id, stretch: i64) -> u64:
    return scramble(scramble(group + 1) + stretch) | 1


@cython.final
@cython.cclass
class Cells(Owner):
    table: Table
    lists: Map  # from the key of a cell to its first slot, plus ONE_TENANT for each of its slots
    tenants: cython.pointer[Tenant]  # by slot
    outsiders: i64  # held slots that are in no cell
    has_groups: cython.bint
    firsts: IdsPtr  # the first slot of each cell that `gather` found

    def __cinit__(self, table: Table) -> None:
        self.table, self.firsts = table, self.new_list()

    def __dealloc__(self) -> None:
        map_discard(cython.address(self.lists))

    @cython.cfunc
    def make_room(self, capacity: i64) -> cython.void:
        self.fit(cython.address(self.tenants), capacity * cython.sizeof(Tenant))

    @cython.cfunc
    @cython.exceptval(check=False)
    def spans_at(self, x: Id) -> cython.double:
        """Return the time of x in units of `within`, as a finite number."""
        return max(min(self.table.extents[x].time / self.table.span, 1e300), -1e300) if self.table.span else 0

    @cython.cfunc
    @cython.exceptval(-1)
    def add(self, x: Id) -> cython.int:
        group = self.table.tags[x].group
        if not group and not self.table.span:
            self.outsiders += 1
            return 0
        self.has_groups |= group != 0
        key = cell_key(group, stretch_of(self.spans_at(x)))
        entry = map_get(cython.address(self.lists), key)
        first: Id = entry & ONE_TENANT - 1
        self.tenants[x] = Tenant(key, first, 0)
        self.tenants[first].previous = x
        return map_put(cython.address(self.lists), key, entry - first + x + ONE_TENANT)

    @cython.cfunc
    @cython.exceptval(-1)
    def remove(self, x: Id) -> cython.int:
        tenant, lists = self.tenants[x], cython.address(self.lists)
        if not tenant.cell:
            self.outsiders -= 1
            return 0
        self.tenants[x].cell = 0
        self.tenants[tenant.next].previous = tenant.previous
        self.tenants[tenant.previous].next = tenant.next
        entry = map_get(lists, tenant.cell) - ONE_TENANT + (0 if tenant.previous else tenant.next - x)
        if entry:
            return map_put(lists, tenant.cell, entry)
        map_erase(lists, tenant.cell)
        return 0

    @cython.cfunc
    @cython.exceptval(-1)
    def gather(self, x: Id, group: Id, with_ungrouped: cython.bint) -> i64:
        """Find the cells of this group around the time of x, and count their slots.

        Returns NO_LIMIT if the cells cannot list all the slots that are asked for.
        """
        if group == EVERY_GROUP and not self.has_groups:
            group = 0
        if group == EVERY_GROUP or (self.outsiders and (with_ungrouped or not group)):
            return NO_LIMIT
        spans = self.spans_at(x)
        reach: cython.double = 1 + SLACK * (1 + fabs(spans)) if self.table.span else 0
        count: i64 = 0
        self.firsts.size = 0
        for stretch in range(stretch_of(spans - reach), stretch_of(spans + reach) + 1):
            count += self.gather_cell(cell_key(group, stretch))
            if with_ungrouped and group:
                count += self.gather_cell(cell_key(0, stretch))
        return count

    @cython.cfunc
    @cython.exceptval(-1)
    def gather_cell(self, key: u64) -> i64:
        entry = map_get(cython.address(self.lists), key)
        push(self.firsts, entry & ONE_TENANT - 1)
        return entry >> 32
