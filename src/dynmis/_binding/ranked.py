"""An ordered set whose labels are rows of a table of keys, so that no key is a Python object."""

import cython
from cython.cimports.dynmis._core.structs import Id

if not cython.compiled:
    from .._core.ordered.engine import OrderedEngine, change_rank
    from .._core.support.buffers import data_of
    from .change import Change
    from .members import SetCore
    from .ordered import rank_of_number


@cython.cfunc
@cython.nogil
@cython.exceptval(-1, check=True)
def by_second_key(context: cython.p_void, x: Id, y: Id) -> cython.int:
    return (
        cython.cast(OrderedEngine, context).extras[x].score
        < cython.cast(OrderedEngine, context).extras[y].score
    )


@cython.cclass
class RankedCore(SetCore):
    ordered: OrderedEngine
    keys: object
    table: cython.p_double

    def __cinit__(self) -> None:
        self.ordered = OrderedEngine()
        self.ordered.queue.before = by_second_key
        self.ordered.queue.context = cython.cast(cython.p_void, self.ordered)
        self.install(self.ordered)

    def _look_at(self, keys: object) -> None:
        """(n, 2) float64. A vertex takes its two keys when it arrives, and at `_rerank`."""
        self.table, self.keys = cython.cast(cython.p_double, data_of(keys, 16 * len(keys))), keys

    @cython.cfunc
    def prepare_slot(self, x: Id) -> cython.int:
        keys = self.table + 2 * self.labels.numbers[x]
        self.e.vertices[x].rank, self.e.extras[x].score = rank_of_number(keys[0]), keys[1]
        return 0

    def _rerank(self, v: object) -> Change:
        self.enter()
        try:
            x = self.need(v)
            self.refresh()
            keys = self.table + 2 * self.labels.numbers[x]
            self.e.extras[x].score = keys[1]
            change_rank(self.ordered, x, rank_of_number(keys[0]))
            return self.finish(1)
        finally:
            self.exit()
