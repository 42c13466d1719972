"""The calls that DynamicMatching and DynamicColoring share, beyond those on the graph."""

from collections.abc import Iterable
from typing import Any, Self

import numpy as np

from .._engine import ValueCore
from .._state.snapshot import Snapshot
from .._support.numbers import MAX_EFFORT, whole_number
from .._support.types import Label
from .._support.words import unnamed
from .given import graph_of
from .graph import DEFAULT_EFFORT, GraphCalls, Outcome


@unnamed
class ValuedGraph(GraphCalls[Outcome, Label], ValueCore):
    def __init__(self, edges: Any = (), *, nodes: Iterable[Any] = (), effort: int = DEFAULT_EFFORT) -> None:
        effort = whole_number(effort, "effort", MAX_EFFORT)
        self._open()
        self._effort = effort
        graph = graph_of(edges)
        self._load_graph(graph, nodes)
        self._choose_first()
        self._start(None)
        if graph.excluded:
            self.remove_nodes(graph.excluded)

    def _choose_first(self) -> None:
        raise NotImplementedError

    def _options(self) -> dict[str, Any]:
        return {"class": self._kind, "effort": self._effort}

    def _take_vertices(self, snapshot: Snapshot, *extra: Any) -> None:
        self._effort = whole_number(snapshot.options["effort"], "effort", MAX_EFFORT)
        super()._take_vertices(snapshot)
        values = snapshot.columns["values"]
        if snapshot.flags.any() or snapshot.window or np.asarray(values).dtype != np.int32:
            raise ValueError(f"it holds what no {self._kind} has")
        self._load_values(values)

    @classmethod
    def _restore(cls, snapshot: Snapshot, *extra: Any) -> Self:
        self = super()._restore(snapshot)
        try:
            self.verify()
        except AssertionError as fault:
            raise ValueError(str(fault)) from None
        return self
