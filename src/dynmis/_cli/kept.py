"""The set that `replay` keeps, spoken to in the codes that the readers give to ids."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base import BaseMIS
from .._engine import IS_PINNED, Change, Codebook, CodedEnds, Ends, NumberEnds, Rows
from .._io.lists import read_list
from .._io.request import INSERT, Batch
from .._io.source import Source, shown
from .._io.values import Times
from .._state import file as _statefile
from .._state.snapshot import Snapshot
from ..mis import DynamicMIS
from ..ordered import OrderedMIS
from .job import Job
from .keys import Keys

Trace = list[tuple[int, bool, Any]]  # the row, whether the vertex entered, and its label in the set


class Kept:
    """A DynamicMIS has the codes for labels, which saves it a dict of all ids. An order needs the ids."""

    def __init__(self, job: Job) -> None:
        args, saved = job.args, job.saved
        self._names = job.request.names
        self._book = Codebook(self._names.labels) if job.ordered else None
        self._pinned = np.flatnonzero(saved.flags & IS_PINNED)
        tabled = args.order not in (None, "random")
        self.keys = Keys(
            read_list(args.order, job.request, lambda _: False, Times) if tabled else None, self._names
        )
        saved_keys = zip(saved.labels, saved.keys or [], strict=False)
        if any(self.keys.given.get(label, key) != key for label, key in saved_keys):
            raise ValueError("--order changes the key of a saved vertex, which only `dynmis solve` can do")
        self.mis: BaseMIS
        with _statefile.blamed_on(args.state or ""):
            if job.ordered:
                self.mis = OrderedMIS._restore(saved, self.keys if saved.options["keyed"] else None)
            else:
                self.mis = DynamicMIS._restore(replace(saved, labels=np.arange(len(saved.labels)), job={}))

    def ids(self, labels: Iterable[Any]) -> list[str]:
        return list(labels if self._book else map(self._names.labels.__getitem__, labels))

    def _ends(self, codes: NDArray[np.int32]) -> Ends:
        return CodedEnds(self._book, codes) if self._book else NumberEnds(codes)

    def check_pins(self, source: Source, batch: Batch) -> None:
        if len(self._pinned) > 1 and batch.lines is not None:
            edge = (batch.asks == INSERT) & (batch.pairs[:, 0] != batch.pairs[:, 1])
            for row in np.flatnonzero(edge & np.isin(batch.pairs, self._pinned).all(axis=1))[:1]:
                u, v = map(shown, self.ids(batch.pairs[row]))
                raise source.error(f"{u} and {v} are both pinned, so they cannot conflict", batch.lines[row])

    def apply(self, pairs: NDArray[np.int32], asks: NDArray[np.uint8], trace: Trace | None) -> None:
        try:
            self.mis._apply(Rows(self._ends(pairs[:, 0]), self._ends(pairs[:, 1]), asks), trace)
        except TypeError as error:
            raise ValueError(f"the keys of --order cannot be compared with the saved ones: {error}") from None

    def withdraw(self, text: str) -> Change:
        label = text if self._book else self._names.codes([text])[0]
        if label not in self.mis.nodes:
            return Change()
        return self.mis.exclude(label) if isinstance(self.mis, DynamicMIS) else self.mis.remove_node(label)

    def snapshot(self) -> Snapshot:
        snapshot = self.mis._snapshot()
        return replace(snapshot, labels=self.ids(snapshot.label_list()))
