"""A graph in any of the forms in which callers pass one."""

import sys
from collections.abc import Callable, Collection, Iterable, Mapping, Set
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._support.columns import column, columns_of, is_mask, labels_in

_MATRICES = "pass an adjacency matrix as a SciPy sparse one, or give DynamicMatching `bipartite=True`"


class GivenGraph(NamedTuple):
    u: Any  # the labels at one end of each edge, or Ends
    v: Any
    vertices: Collection[Any] = ()  # that a graph or a matrix declares; a range or an array if only numbered
    attributes: Callable[[], Iterable[tuple[Any, Any]]] | None = None  # lists each vertex with its own
    weights: Mapping[Any, float] | None = None  # from a file, as are the exclusions
    excluded: Iterable[Any] = ()


def _is_instance(given: Any, module: str, *names: str) -> bool:
    """Test for a class of another library without importing it. Whoever made the object has done that."""
    found = sys.modules.get(module)
    return found is not None and any(isinstance(given, getattr(found, name)) for name in names)


def is_sparse(given: Any) -> bool:
    return "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(given)


def _unzipped(edges: Any) -> GivenGraph:
    us: list[Any] = []
    vs: list[Any] = []
    for edge in edges:
        try:
            u, v = edge if type(edge) is tuple or not isinstance(edge, str | bytes | Mapping) else []
        except (TypeError, ValueError):
            raise ValueError(f"edge {len(us)} must be a pair of labels, not {edge!r}") from None
        us.append(u)
        vs.append(v)
    return GivenGraph(us, vs)


def _entries(matrix: Any) -> tuple[Any, Any, Any]:
    """Return the row and the column of each stored entry of a sparse matrix, and whether it is zero."""
    entries = matrix.tocoo(copy=True)
    if not getattr(matrix, "has_canonical_format", True):
        entries.sum_duplicates()
    if matrix.format == "bsr":  # which fills its blocks with zeros
        entries.eliminate_zeros()
    _refuse_gaps(entries.data)
    return entries.row, entries.col, entries.data == 0


def _refuse_gaps(entries: Any) -> None:
    if np.isnan(entries).any():
        raise ValueError("the matrix has a missing value (NaN), which is neither an edge nor none")


def _refuse_zeros(is_zero: Any) -> None:
    if is_zero.any():
        raise ValueError(
            "the matrix stores zeros, which may or may not be edges; if they are distances of 0, set "
            "matrix.data[:] = 1 first, and otherwise call matrix.eliminate_zeros()"
        )


def _of_adjacency(matrix: Any) -> GivenGraph:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"an adjacency matrix must be square, not of shape {matrix.shape}")
    u, v, is_zero = _entries(matrix)
    _refuse_zeros(is_zero & (u != v))
    return GivenGraph(u[~is_zero], v[~is_zero], range(matrix.shape[0]))


def may_have_two_sides(matrix: Any) -> bool:
    """Return whether a sparse matrix has a diagonal, or a pattern that is not symmetric or triangular."""
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        return True
    u, v, is_zero = _entries(matrix)
    if (u == v)[~is_zero].any():  # no vertex can be paired with itself
        return True
    pairs = np.minimum(u, v).astype(np.int64) * matrix.shape[0] + np.maximum(u, v)
    upper, lower = np.sort(pairs[u < v]), np.sort(pairs[u > v])
    return len(upper) > 0 and len(lower) > 0 and not np.array_equal(upper, lower)


def _refuse_ids(matrix: Any, is_frame: bool) -> None:
    """Refuse a dense matrix that may be a list of pairs, or may have the ids of its rows in front."""
    first, others = matrix[:, :1], matrix[:, 1:]
    if matrix.shape[1] == 2 and matrix.max(initial=0) > 1 and (matrix % 1 == 0).all():
        raise ValueError(
            "two columns of whole numbers may be pairs, which need no `bipartite=`; if they are a "
            "matrix, pass matrix != 0"
        )
    has_ids = len(np.unique(first)) == len(first) > 1 and first.max() > 1 and (first % 1 == 0).all()
    if has_ids and (is_frame or others.max(initial=0) <= 1):
        raise ValueError(
            "the first column may hold the ids of the rows; if so, leave it out, and otherwise pass "
            "matrix != 0"
        )


def bipartite_graph(matrix: Any) -> GivenGraph:
    """Read a matrix in which each entry joins its row to its column."""
    if frame := columns_of(matrix):  # whose columns each have a type of their own
        matrix = np.column_stack([column(cells, "edges") for cells in frame])
    matrix = matrix if is_sparse(matrix) else np.asarray(np.ma.filled(matrix, 0))
    if matrix.ndim != 2 or matrix.dtype.kind not in "biuf":
        raise TypeError("with `bipartite=`, edges must be a matrix of numbers; pass pairs without it")
    if is_sparse(matrix):
        u, v, is_zero = _entries(matrix)
        _refuse_zeros(is_zero)
    else:
        _refuse_gaps(matrix)
        if np.isinf(matrix).any():
            raise ValueError("an infinite entry may forbid its pair; if so, pass np.isfinite(matrix)")
        _refuse_ids(matrix, is_frame=bool(frame))
        u, v = np.nonzero(matrix)
    rows = [("row", i) for i in range(matrix.shape[0])]
    columns = [("column", j) for j in range(matrix.shape[1])]
    return GivenGraph([rows[i] for i in u.tolist()], [columns[j] for j in v.tolist()], rows + columns)


def _attributes(igraph: Any, labels: Iterable[Any]) -> Iterable[tuple[Any, Any]]:
    """Give each vertex with its attributes. igraph has None for one that a vertex lacks."""
    for label, vertex in zip(labels, igraph.vs, strict=True):
        yield label, {name: value for name, value in vertex.attributes().items() if value is not None}


def _of_igraph(graph: Any) -> GivenGraph:
    pairs = np.array(graph.get_edgelist(), np.int64).reshape(-1, 2)
    if "name" not in graph.vertex_attributes():
        indices = range(graph.vcount())
        return GivenGraph(pairs[:, 0], pairs[:, 1], indices, partial(_attributes, graph, indices))
    names = graph.vs["name"]
    if None in names or len(set(names)) < len(names):
        raise ValueError(
            "the graph's vertices do not each have a name of their own; `del graph.vs['name']` labels them "
            "by their indices"
        )
    u, v = ([names[i] for i in end] for end in pairs.T.tolist())
    return GivenGraph(u, v, names, partial(_attributes, graph, names))


def _of_rustworkx(graph: Any) -> GivenGraph:
    pairs, labels = np.array(graph.edge_list(), np.int64).reshape(-1, 2), list(graph.node_indices())
    return GivenGraph(
        pairs[:, 0], pairs[:, 1], np.array(labels, np.int64), lambda: ((v, graph[v]) for v in labels)
    )


def graph_of(edges: Any) -> GivenGraph:
    if isinstance(edges, GivenGraph):
        return edges
    if _is_instance(edges, "dynmis.reading", "Graph"):
        return _unzipped(edges.edges)._replace(
            vertices=edges.nodes, weights=edges.weights, excluded=edges.excluded
        )
    if _is_instance(edges, "networkx", "Graph"):
        return _unzipped(edges.edges())._replace(vertices=edges.nodes, attributes=edges.nodes.items)
    if _is_instance(edges, "igraph", "Graph"):
        return _of_igraph(edges)
    if _is_instance(edges, "rustworkx", "PyGraph", "PyDiGraph"):
        return _of_rustworkx(edges)
    return _of_adjacency(edges) if is_sparse(edges) else _of_pairs(edges)


def _of_columns(u: Any, v: Any) -> GivenGraph:
    u, v = column(u, "edges"), column(v, "edges")
    if is_mask(u) and is_mask(v):
        raise ValueError(f"two columns of booleans are a matrix, and not pairs of labels; {_MATRICES}")
    return GivenGraph(labels_in(u, "edges"), labels_in(v, "edges"))


def refuse_names_for_numbers(graph: GivenGraph, nodes: Any) -> None:
    """Refuse `nodes` that seem meant as the names of a graph's numbered vertices."""
    numbers = graph.vertices
    if not (isinstance(numbers, range | np.ndarray) and isinstance(nodes, Collection)):
        return
    if 1 < len(nodes) == len(numbers) and set(nodes) != set(numbers):
        raise ValueError(
            "the graph's vertices are numbered from 0, and `nodes=` would add others and not name them; "
            "leave it out, or pass the edges as pairs of names"
        )


def _of_pairs(edges: Any) -> GivenGraph:
    columns = columns_of(edges)
    if columns:
        if len(columns) != 2:
            raise ValueError(f"a frame of edges must have two columns, not {len(columns)}; select the pair")
        return _of_columns(*columns)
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
        return GivenGraph((), ())
    if array.ndim == 1:
        return _unzipped(array.tolist())
    if array.ndim != 2 or array.shape[1] != 2:
        raise ValueError(f"an array of edges must have the shape (m, 2), not {array.shape}; {_MATRICES}")
    if isinstance(array, np.matrix):
        array = np.asarray(array)
    return _of_columns(array[:, 0], array[:, 1])
