"""How tests reach inside."""

import cython
from cython.cimports.dynmis._native import structs
from cython.cimports.dynmis._native.structs import ALIVE, MEMBER, PREFERRED, Tuning, i64

if not cython.compiled:
    from ..graph.out_lists import out_list
    from ..mis.watchers import first_watch
    from ..sets.membership import toggle_bit
    from .core import Core
    from .dynamic import DynamicCore
    from .values import MatchingCore


def fail_allocations_after(count: i64) -> None:
    """Let this many more allocations succeed, or all of them if it is negative."""
    structs.allocations_left = count


def tune(
    mis: DynamicCore,
    bucket_size: int = 0,
    buckets: int = 0,
    ratio: int = 0,
    trade_from: int = 0,
    out_bound: int = 8,
    density_tests: bool = True,
) -> None:
    """Shrink the constants, so that small graphs reach every branch."""
    mis.paper.tuning = Tuning(bucket_size, buckets, ratio, trade_from)
    mis.e.out_bound, mis.e.skip_density_tests = out_bound, not density_tests
    mis.e.rebuild()
    mis.finish(0)


def bound_out_degrees(matching: MatchingCore, bound: int) -> None:
    matching.e.out_bound, matching.e.skip_density_tests = bound, True
    matching.e.rebuild()


def corrupt(mis: Core, v: object) -> None:
    """Move v to the other side and tell nobody."""
    x = mis.need(v)
    mis.e.vertices[x].flags ^= MEMBER
    toggle_bit(mis.e, x)


def corrupt_weight(mis: DynamicCore, v: object, weight: float) -> None:
    """Give a non-member another weight and tell nobody."""
    mis.e.weights[mis.need(v)].own = weight


def corrupt_preference(mis: DynamicCore, v: object) -> None:
    """Prefer v and tell nobody."""
    mis.e.vertices[mis.need(v)].flags |= PREFERRED


def structure_of(mis: DynamicCore) -> tuple:
    """Return s, b, and the raw structure at each vertex."""
    mis.refresh()
    e, labels = mis.paper, mis.labels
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
            "slot": x,
            "out": [labels.label(y) for y in out_list(vertex)[: vertex.out_degree]],
            "in_length": e.in_lists[x].length if e.in_lists else 0,
            "cover": vertex.cover,
            "level": vertex.level,
            "stack": stack[::-1],
            "watchers": watchers,
        }
    return e.bucket_size, e.buckets, found
