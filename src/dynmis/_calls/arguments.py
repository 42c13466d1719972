"""Graphs, updates and values as callers pass them, in the forms that the engine takes."""

import sys
from collections.abc import Callable, Iterable, Mapping, Set, Sized
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._engine import Ends, LabelEnds, NumberEnds, Rows
from .._support.columns import column, columns_of, exact_numbers_in, labels_in
from .._support.exact import Exact, checked_score
from .._support.numbers import checked_weight
from .._support.words import note_applied

_Result = TypeVar("_Result")
Values = tuple[Ends, NDArray[np.float64]] | None


class Pairs(NamedTuple):
    u: Any  # labels, or Ends
    v: Any
    declared: Iterable[Any] = ()  # the vertices of a graph or a matrix


def ends(values: Any, name: str, ordered: bool = True) -> Ends:
    if isinstance(values, Ends):
        return values
    if type(values) is list:
        return LabelEnds(values[:])
    if ordered and isinstance(values, Set | Mapping):
        raise TypeError(f"{name} must be a sequence, since its order matters, not a {type(values).__name__}")
    labels = labels_in(values, name)
    if isinstance(labels, np.ndarray) and labels.dtype.kind in "iu":
        kind = {"i4": np.int32, "u8": np.uint64}.get(labels.dtype.str[1:], np.int64)
        return NumberEnds(np.require(labels, kind, "A"))
    return LabelEnds(list(labels))


def asks(insert: Any, count: int) -> NDArray[np.uint8]:
    flags = np.asarray(insert if np.ndim(insert) != 1 else column(insert, "insert"))
    if flags.ndim > 1 or (flags.ndim == 1 and len(flags) != count):
        raise ValueError(f"insert must be one boolean or {count} of them, not of shape {flags.shape}")
    if flags.dtype != bool:
        if flags.size and flags.dtype.kind not in "iufO":
            raise TypeError(f"insert must hold booleans, not {flags.dtype}")
        wrong = flags[(flags != 0) & (flags != 1)]
        if wrong.size:
            raise ValueError(f"insert must hold True and False, or 1 and 0, not {wrong.tolist()[0]!r}")
        flags = flags.astype(bool)
    return np.broadcast_to(flags.view(np.uint8), count)


def rows(u: Any, v: Any, insert: Any = True, at_once: bool = False) -> Rows:
    first, second = ends(u, "u"), ends(v, "v")
    batch = Rows(first, second, asks(insert, len(first)))
    batch.at_once = at_once
    return batch


def applied(make_rows: Callable[[], Rows], run: Callable[[Rows], _Result]) -> _Result:
    """Whenever it is interrupted, even as it starts or ends, the error says how many rows are kept."""
    made = None
    try:
        made = make_rows()
        return run(made)
    except BaseException as error:
        note_applied(error, made.done if made else 0, made.length if made else None)
        raise


def _unzipped(edges: Any) -> Pairs:
    us: list[Any] = []
    vs: list[Any] = []
    for edge in edges:
        try:
            u, v = [] if isinstance(edge, str | bytes) else edge
        except (TypeError, ValueError):
            raise ValueError(f"edge {len(us)} must be a pair of labels, not {edge!r}") from None
        us.append(u)
        vs.append(v)
    return Pairs(us, vs)


def _of_sparse(matrix: Any) -> Pairs:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"an adjacency matrix must be square, not of shape {matrix.shape}")
    entries = matrix.tocoo(copy=True)
    if not getattr(matrix, "has_canonical_format", True):
        entries.sum_duplicates()
    u, v, zero = entries.row, entries.col, entries.data == 0
    if np.isnan(entries.data).any():
        raise ValueError("the matrix has a missing value (NaN), which is neither an edge nor none")
    if (zero & (u != v)).any() and matrix.format != "bsr":  # which fills its blocks with zeros
        raise ValueError(
            "the matrix stores zeros, which may or may not be edges; if they are distances of 0, set "
            "matrix.data[:] = 1 first, and otherwise call matrix.eliminate_zeros()"
        )
    return Pairs(u[~zero], v[~zero], range(matrix.shape[0]))


def _is_networkx(edges: Any) -> bool:
    networkx = sys.modules.get("networkx")
    return networkx is not None and isinstance(edges, networkx.Graph)


def pairs(edges: Any) -> Pairs:
    sparse = sys.modules.get("scipy.sparse")
    if isinstance(edges, Pairs):
        return edges
    if _is_networkx(edges):
        return _unzipped(edges.edges())._replace(declared=edges.nodes)
    if sparse and sparse.issparse(edges):
        return _of_sparse(edges)
    columns = columns_of(edges)
    if columns:
        if len(columns) != 2:
            raise ValueError(f"a frame of edges must have two columns, not {len(columns)}; select the pair")
        return Pairs(*(labels_in(end, "edges") for end in columns))
    is_dict = isinstance(edges, Mapping) and not isinstance(edges, Set)  # networkx's edge view is both
    if is_dict or isinstance(edges, str | bytes) or not isinstance(edges, Iterable):
        raise TypeError(
            f"edges must be pairs, an array, a frame, a graph or a matrix, not a {type(edges).__name__}"
        )
    if type(edges) is tuple and len(edges) == 2 and all(hasattr(part, "__array__") for part in edges):
        raise ValueError(
            "edges must be pairs, not two arrays as from np.nonzero; pass np.column_stack(edges)"
        )
    if not hasattr(edges, "__array__") or isinstance(edges, Set):
        return _unzipped(edges)
    array = np.asanyarray(edges)
    if array.size == 0:
        return Pairs((), ())
    if array.ndim == 1:
        return _unzipped(array.tolist())
    if array.ndim != 2 or array.shape[1] != 2:
        raise ValueError(f"an array of edges must have the shape (m, 2), not {array.shape}")
    if isinstance(array, np.matrix):
        array = np.asarray(array)
    return Pairs(labels_in(array[:, 0], "edges"), labels_in(array[:, 1], "edges"))


def _is_by_label(given: Any, nodes: Any) -> bool:
    """A pandas series goes by its index, unless that only numbers the rows beside `nodes`."""
    pandas = sys.modules.get("pandas")
    if not (pandas and isinstance(given, pandas.Series)):
        return hasattr(given, "items")
    if isinstance(nodes, pandas.Series) and nodes.index.equals(given.index):
        return False
    if given.index.dtype.kind != "i" or len(nodes) != len(given):
        return True
    labels, index = set(labels_in(nodes, "nodes")), set(given.index)
    return labels == index if isinstance(given.index, pandas.RangeIndex) else not labels.isdisjoint(index)


def _values(given: Any, name: str, nodes: Any, edges: Any) -> tuple[Ends, Exact] | None:
    if given is None:
        return None
    if isinstance(given, str):
        if not _is_networkx(edges):
            raise TypeError(f"{name} can name an attribute only if edges is a networkx graph")
        attribute, given = given, {v: data[given] for v, data in edges.nodes(data=True) if given in data}
        if len(edges) and not given:
            raise ValueError(f"no node of the graph has the attribute {attribute!r}")
    check = checked_weight if name == "weights" else checked_score
    if _is_by_label(given, nodes):
        items = list(given.items())
        checked = np.array([check(v, x) for v, x in items], np.float64)
        parts = checked.T.copy() if checked.ndim == 2 else [checked]
        return LabelEnds([v for v, _ in items]), Exact(*parts)
    numbers, rests = exact_numbers_in(given, name)
    if len(numbers) != len(nodes):
        raise TypeError(
            f"{name} must map labels to numbers, or have one for each of the {len(nodes)} nodes, "
            f"not {len(numbers)}"
        )
    wrong = ~np.isfinite(numbers) | ((numbers <= 0) & (name == "weights"))
    if wrong.any():
        labels = labels_in(nodes, "nodes")
        listed = labels.tolist() if isinstance(labels, np.ndarray) else list(labels)
        check(listed[wrong.argmax()], numbers[wrong.argmax()])
    return ends(nodes, f"nodes, with {name} in an array,"), Exact(numbers, rests)


def values(weights: Any, scores: Any, nodes: Any, edges: Any) -> tuple[Any, list[Values]]:
    """Return `nodes`, which may have been an iterator, and the labelled weights, scores and rests."""
    if not isinstance(nodes, Sized):
        nodes = list(labels_in(nodes, "nodes"))
    weighted, scored = _values(weights, "weights", nodes, edges), _values(scores, "scores", nodes, edges)
    found: list[Values] = [weighted and (weighted[0], weighted[1].values), None, None]
    if scored:
        found[1:] = (scored[0], scored[1].values), (scored[0], scored[1].all_rests())
    return nodes, found
