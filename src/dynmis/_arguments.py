"""Checks of what callers pass, and its conversion to what the engine takes."""

import math
import operator
import sys
from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._engine import Ends, LabelEnds, NumberEnds, Rows


def whole_number(value: Any, name: str, largest: int) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {value!r}") from None
    if not 0 <= number <= largest:
        raise ValueError(f"{name} must be from 0 to {largest:,}, not {number}")
    return number


def real_number(value: Any, name: str) -> float:
    if isinstance(value, str | bytes) or not hasattr(value, "__float__"):
        raise TypeError(f"{name} must be a number, not {value!r}")
    try:
        return float(value)
    except OverflowError:
        return math.inf


def weight(label: Any, value: Any) -> float:
    if type(value) in (int, float) and 0 < value < 1e300:
        return float(value)
    number = real_number(value, f"the weight of {label!r}")
    if not 0 < number < math.inf:
        raise ValueError(f"the weight of {label!r} must be positive and finite, not {value!r}")
    return number


def collection(values: Any, name: str) -> Iterable[Any]:
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise TypeError(f"{name} must be a collection of labels, not {values!r}")
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        raise ValueError(f"{name} has masked values, which name no vertex")
    return values


def _ends(values: Any, name: str) -> tuple[Ends, int]:
    values = collection(values, name)
    if isinstance(values, Set | Mapping):
        raise TypeError(f"{name} must be a sequence, since its order matters, not a {type(values).__name__}")
    if hasattr(values, "__array__"):
        array = np.asarray(values)
        if array.ndim != 1:
            raise ValueError(f"{name} must be one-dimensional, not of shape {array.shape}")
        if array.dtype.kind in "iu" and (
            array.dtype.itemsize < 8 or array.dtype.kind == "i" or array.max(initial=0) < 2**63
        ):
            wide = np.int32 if array.dtype == np.int32 else np.int64
            return NumberEnds(np.require(array, wide, "A")), len(array)
        if array.dtype.kind not in "mM":  # tolist would turn times into integers
            values = array.tolist()
    labels = list(values)
    return LabelEnds(labels), len(labels)


def _asks(insert: Any, count: int) -> NDArray[np.uint8]:
    if isinstance(insert, np.ma.MaskedArray) and np.ma.is_masked(insert):
        raise ValueError("insert has masked values")
    flags = np.asarray(insert)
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


def rows(u: Any, v: Any, insert: Any = True) -> Rows:
    (first, count), (second, other_count) = _ends(u, "u"), _ends(v, "v")
    if count != other_count:
        raise ValueError(f"u and v must have the same length, not {count} and {other_count}")
    return Rows(first, second, _asks(insert, count))


def _unzip(edges: Any) -> tuple[list[Any], list[Any]]:
    us: list[Any] = []
    vs: list[Any] = []
    for edge in edges:
        try:
            u, v = [] if isinstance(edge, str | bytes) else edge
        except (TypeError, ValueError):
            raise ValueError(f"edge {len(us)} must be a pair of labels, not {edge!r}") from None
        us.append(u)
        vs.append(v)
    return us, vs


def graph(edges: Any) -> tuple[Iterable[Any], Rows]:
    """The vertices that `edges` declares, and its edges."""
    networkx, sparse = sys.modules.get("networkx"), sys.modules.get("scipy.sparse")
    if networkx and isinstance(edges, networkx.Graph):
        return edges.nodes, rows(*_unzip(edges.edges()))
    if sparse and sparse.issparse(edges):
        if edges.ndim != 2 or edges.shape[0] != edges.shape[1]:
            raise ValueError(f"an adjacency matrix must be square, not of shape {edges.shape}")
        return range(edges.shape[0]), rows(*edges.nonzero())
    is_dict = isinstance(edges, Mapping) and not isinstance(edges, Set)  # networkx's edge view is both
    if is_dict or isinstance(edges, str | bytes) or not isinstance(edges, Iterable):
        raise TypeError(
            f"edges must be pairs, an array, a graph or a sparse matrix, not a {type(edges).__name__}"
        )
    if not hasattr(edges, "__array__"):
        return (), rows(*_unzip(edges))
    array = np.asarray(collection(edges, "edges"))
    if array.size == 0:
        return (), rows((), ())
    if array.ndim == 1:
        return (), rows(*_unzip(array.tolist()))
    if array.ndim != 2 or array.shape[1] != 2:
        raise ValueError(f"an array of edges must have the shape (m, 2), not {array.shape}")
    return (), rows(array[:, 0], array[:, 1])
