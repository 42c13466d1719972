"""The compiled base of DynamicMIS: weights, and the hooks through which tests reach inside."""

import cython
from cython.cimports.dynmis._core import structs
from cython.cimports.dynmis._core.structs import ALIVE, MEMBER, Tuning, i64

if not cython.compiled:
    from .._core.graph.out_lists import out_list
    from .._core.mis.lifecycle import rebuild
    from .._core.mis.updates import change_weight
    from .._core.mis.watchers import first_watch
    from .._core.sets.membership import toggle_bit
    from .change import Change
    from .transfer import Transfer


def fail_allocations_after(count: i64) -> None:
    """For tests: let this many more allocations succeed, or all of them if it is negative."""
    structs.allocations_left = count


@cython.cclass
class DynamicBase(Transfer):
    def _set_weight(self, v: object, weight: cython.double) -> Change:
        self.enter()
        try:
            x = self.need(v)
            self.refresh()
            change_weight(self.e, x, weight)
            return self.announce(self.finish(1))
        finally:
            self.exit()

    def _tune(
        self,
        bucket_size: int = 0,
        buckets: int = 0,
        ratio: int = 0,
        trade_from: int = 0,
        out_bound: int = 8,
        density_tests: bool = True,
    ) -> None:
        """For tests: shrink the constants, so that small graphs reach every branch."""
        self.e.tuning = Tuning(bucket_size, buckets, ratio, trade_from, not density_tests)
        self.e.out_bound = out_bound
        rebuild(self.e)

    def _corrupt(self, v: object) -> None:
        """For tests: move v to the other side and tell nobody."""
        x = self.need(v)
        self.e.vertices[x].flags ^= MEMBER
        toggle_bit(self.e, x)

    def _inspect(self) -> tuple:
        """For tests: s, b, and the raw structure at each vertex."""
        self.refresh()
        e, labels = self.e, self.labels
        found = {}
        for x in range(1, e.slots):
            vertex = e.vertices + x
            if not vertex.flags & ALIVE:
                continue
            stack, watchers = [], {}
            y = vertex.top if vertex.flags & MEMBER else 0
            while y:
                stack.append(labels.label(y))
                y = e.vertices[y].below
            for level in range(2, e.buckets + 2):
                entry = first_watch(e, x, level)
                while entry:
                    watchers.setdefault(level, []).append(labels.label(e.watchers.entries[entry].watcher))
                    entry = e.watchers.entries[entry].next
            found[labels.label(x)] = {
                "out": [labels.label(y) for y in out_list(vertex)[: vertex.out_degree]],
                "in_length": e.in_lists[x].length if e.in_lists else 0,
                "cover": vertex.cover,
                "level": vertex.level,
                "stack": stack[::-1],
                "watchers": watchers,
            }
        return e.bucket_size, e.buckets, found
