"""A check of anyone's set. It uses nothing of the engine."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._calls.given import graph_of, refuse_names_for_numbers
from ._support.columns import labels_in
from ._support.missing import checked_label
from ._support.words import shown


def check(
    members: Iterable[Any], edges: Any, *, nodes: Iterable[Any] = (), excluded: Iterable[Any] = ()
) -> None:
    """Check that a set is independent and maximal in a graph, in O(n + m) time.

    `edges` and `nodes` are as for `DynamicMIS`. Excluded vertices must be out, and need no member next to
    them. A member that is not in the graph counts as a vertex without conflicts.

    Raises
    ------
    AssertionError
        Naming a vertex at which the set is wrong.

    Examples
    --------
    >>> check({"a", "c"}, [("a", "b"), ("b", "c")])
    >>> check({"a"}, [("a", "b"), ("b", "c")])
    Traceback (most recent call last):
    AssertionError: it is not maximal: 'c' has no conflict in it, and could be added
    """
    positions: dict[Any, int] = {}

    def placed(values: Any, name: str) -> NDArray[np.int32]:
        labels = labels_in(values, name, booleans=name == "edges")
        listed = labels.tolist() if isinstance(labels, np.ndarray) and labels.dtype.kind in "iu" else labels
        return np.array([positions.setdefault(label, len(positions)) for label in listed], np.int32)

    graph = graph_of(edges)
    nodes = labels_in(nodes, "nodes")
    refuse_names_for_numbers(graph, nodes)
    placed(nodes, "nodes")
    placed(graph.vertices, "edges")
    pairs = np.column_stack([placed(graph.u, "edges"), placed(graph.v, "edges")])
    chosen = placed(members, "members")
    barred = np.r_[placed(excluded, "excluded"), placed(graph.excluded, "edges")]
    everyone = np.arange(len(positions))
    labels = [checked_label(label) for label in positions]
    _check(labels, pairs[pairs[:, 0] != pairs[:, 1]], np.isin(everyone, chosen), np.isin(everyone, barred))


def _check(
    labels: list[Any], edges: NDArray[np.int32], members: NDArray[np.bool_], excluded: NDArray[np.bool_]
) -> None:
    inside = members[edges]
    conflicts = edges[inside.all(axis=1)]
    if len(conflicts):
        u, v = conflicts[0]
        raise AssertionError(f"it is not independent: {shown(labels[u])} and {shown(labels[v])} conflict")
    barred = members & excluded
    if barred.any():
        raise AssertionError(f"{shown(labels[barred.argmax()])} is in it, but is excluded")
    covered = members | excluded
    covered[edges[inside.any(axis=1)]] = True
    if not covered.all():
        label = shown(labels[covered.argmin()])
        raise AssertionError(f"it is not maximal: {label} has no conflict in it, and could be added")
