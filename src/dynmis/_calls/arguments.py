"""Updates and values as callers pass them, in the forms that the engine takes."""

import sys
from collections.abc import Callable, Mapping, Set, Sized
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._engine import Ends, LabelEnds, NumberEnds, Rows
from .._support.columns import column, exact_numbers_in, is_mask, labels_in, refuse_another_order
from .._support.exact import Exact, checked_score
from .._support.numbers import checked_weight
from .._support.words import note_applied
from .given import GivenGraph

_Result = TypeVar("_Result")
Values = tuple[Ends, NDArray[np.float64]] | None
_AT_ONCE_FROM = 10_000  # updates. A smaller batch takes milliseconds anyway, and acts as single calls do.
_NATIVE_INTEGERS = np.dtype(np.int64), np.dtype(np.int32)


def ends(values: Any, name: str, ordered: bool = True) -> Ends:
    """Return a column of labels as the engine reads it. Plain lists and arrays skip the slow checks."""
    if type(values) is list and (ordered or not is_mask(values)):
        return LabelEnds(values[:])
    if type(values) is np.ndarray and values.ndim == 1 and values.dtype in _NATIVE_INTEGERS:
        return NumberEnds(values if values.flags.aligned else values.copy())
    if isinstance(values, Ends):
        return values
    if ordered and isinstance(values, Set | Mapping):
        raise TypeError(f"{name} must be a sequence, since its order matters, not a {type(values).__name__}")
    labels = labels_in(values, name)
    if isinstance(labels, np.ndarray) and labels.dtype.kind in "iu":
        kind = {"i4": np.int32, "u8": np.uint64}.get(labels.dtype.str[1:], np.int64)
        return NumberEnds(np.require(labels, kind, "A"))
    return LabelEnds(list(labels))


def _asks(insert: Any, count: int) -> NDArray[np.bool_] | bool:
    if type(insert) is bool:
        return insert
    is_plain = type(insert) is list or (type(insert) is np.ndarray and insert.dtype == bool)
    flags = np.asarray(insert if is_plain or np.ndim(insert) != 1 else column(insert, "insert"))
    if flags.ndim > 1 or (flags.ndim == 1 and len(flags) != count):
        raise ValueError(f"insert must be one boolean or {count} of them, not of shape {flags.shape}")
    if flags.dtype != bool:
        if flags.size and flags.dtype.kind not in "iufO":
            raise TypeError(f"insert must hold booleans, not {flags.dtype}")
        wrong = flags[(flags != 0) & (flags != 1)]
        if wrong.size:
            raise ValueError(f"insert must hold True and False, or 1 and 0, not {wrong.tolist()[0]!r}")
        flags = flags.astype(bool)
    return flags if flags.ndim else bool(flags)


def rows(u: Any, v: Any, insert: Any = True, at_once: bool | None = False) -> Rows:
    first, second = ends(u, "u"), ends(v, "v")
    batch = Rows(first, second, _asks(insert, len(first)))
    batch.at_once = batch.length >= _AT_ONCE_FROM if at_once is None else at_once
    return batch


def applied(make_rows: Callable[[], Rows], run: Callable[[Rows], _Result]) -> _Result:
    """Make a batch and run it. Wherever that is interrupted, the error says how many rows are kept."""
    made = None
    try:
        made = make_rows()
        return run(made)
    except BaseException as error:
        note_applied(error, made.done if made else 0, made.length if made else None)
        raise


def may_number_rows(given: Any) -> bool:
    """Return whether this is a pandas series whose index may be no more than the row numbers of a table."""
    pandas = sys.modules.get("pandas")
    if not (pandas and isinstance(given, pandas.Series)):
        return False
    return given.index.name is None and given.index.dtype.kind == "i"


def doubtful_index(name: str) -> ValueError:
    return ValueError(
        f"the index of `{name}=` may hold vertices, or may number the rows of a table; pass `.to_dict()` to "
        "go by the index, or `.to_numpy()` to go by the position in `nodes=`"
    )


def _is_shuffled(index: Any) -> bool:
    """Return whether an index has the numbers from 0, in any order, as that of a sorted table does."""
    return bool(index.isin(range(len(index))).all())


def _is_by_label(given: Any, name: str, nodes: Any) -> bool:
    """Return whether values go by label. A series does, unless its index only numbers the rows."""
    pandas = sys.modules.get("pandas")
    if not (pandas and isinstance(given, pandas.Series)):
        return hasattr(given, "items")
    index, labels = given.index, list(labels_in(nodes, "nodes"))
    is_known, is_as_long = index.isin(labels), len(labels) == len(index)
    table_rows = nodes.index if isinstance(nodes, pandas.Series) else None
    is_beside = table_rows is not None and table_rows.equals(index)
    is_twin = table_rows is not None and table_rows.identical(index)
    if is_twin and given.name is not None:  # they are columns of one table
        return False
    if is_as_long and not is_known.all():
        if is_beside or isinstance(index, pandas.RangeIndex):
            return False
        if index.dtype.kind == "i" and not is_known.any():
            return False
    # Going by the index must agree with going by the table's rows or by position, where those are likely.
    may_be_rows = is_twin or may_number_rows(given)
    if may_be_rows and table_rows is not None and table_rows.isin(index).all() and labels != list(table_rows):
        raise doubtful_index(name)
    if may_be_rows and is_as_long and labels != list(index) and (not is_known.all() or _is_shuffled(index)):
        raise doubtful_index(name)
    return True


def refuse_another_order_of(ids: Any, rows: Any, **columns: Any) -> None:
    """Refuse a pandas series that is to go by position, if its index has the ids in another order.

    Where the ids are a series themselves, its index is compared with the others too.
    """
    pandas = sys.modules.get("pandas")
    refuse_another_order(ids=ids, rows=rows)
    for name, given in columns.items():
        if not (pandas and isinstance(given, pandas.Series) and isinstance(ids, Sized)):
            continue
        beside = [table.index for table in (ids, rows) if isinstance(table, pandas.Series | pandas.DataFrame)]
        if any(map(given.index.identical, beside)):  # they are columns of one table
            continue
        by_id = pandas.Series(index=list(labels_in(ids, "ids")))
        refuse_another_order(ids=by_id, **{name: given})
        if not given.index.equals(by_id.index):
            refuse_another_order(ids=ids, **{name: given})


def _attribute(graph: GivenGraph, attribute: str, name: str) -> dict[Any, Any]:
    if graph.attributes is None:
        raise TypeError(f"{name} can name an attribute only of a networkx, igraph or rustworkx graph")
    found = {
        v: own[attribute] for v, own in graph.attributes() if isinstance(own, Mapping) and attribute in own
    }
    if len(graph.vertices) and not found:
        raise ValueError(f"no node of the graph has the attribute {attribute!r}")
    return found


def _refuse_two_values(items: list[tuple[Any, Any]], name: str) -> None:
    """Unlike a dict, a series may have a label twice."""
    first: dict[Any, Any] = {}
    for label, value in items:
        if first.setdefault(label, value) != value:
            raise ValueError(f"`{name}=` gives {label!r} both {first[label]} and {value}")


def _values(given: Any, name: str, nodes: Any, graph: GivenGraph) -> tuple[Ends, Exact] | None:
    if given is None:
        return None
    if isinstance(given, str):
        given = _attribute(graph, given, name)
    check = checked_weight if name == "weights" else checked_score
    if _is_by_label(given, name, nodes):
        items = list(given.items())
        checked = np.array([check(v, x) for v, x in items], np.float64)
        if not isinstance(given, Mapping):
            _refuse_two_values(items, name)
        parts = checked.T.copy() if checked.ndim == 2 else [checked]
        return LabelEnds([v for v, _ in items]), Exact(*parts)
    refuse_another_order(nodes=nodes, **{name: given})
    numbers, rests = exact_numbers_in(given, name)
    if len(numbers) != len(nodes):
        raise TypeError(
            f"{name} must map labels to numbers, or have one for each of the {len(nodes)} nodes "
            f"in `nodes=`, not {len(numbers)}"
        )
    wrong = ~np.isfinite(numbers) | ((numbers <= 0) & (name == "weights"))
    if wrong.any():
        labels = labels_in(nodes, "nodes")
        listed = labels.tolist() if isinstance(labels, np.ndarray) else list(labels)
        check(listed[wrong.argmax()], numbers[wrong.argmax()])
    return ends(nodes, f"nodes, with {name} in an array,"), Exact(numbers, rests)


def values(weights: Any, scores: Any, nodes: Any, graph: GivenGraph) -> tuple[Any, list[Values]]:
    """Return `nodes`, which may have been an iterator, and the labelled weights, scores and rests."""
    if not isinstance(nodes, Sized):
        nodes = list(labels_in(nodes, "nodes"))
    weighted = _values(graph.weights if weights is None else weights, "weights", nodes, graph)
    scored = _values(scores, "scores", nodes, graph)
    found: list[Values] = [weighted and (weighted[0], weighted[1].values), None, None]
    if scored:
        found[1:] = (scored[0], scored[1].values), (scored[0], scored[1].all_rests())
    return nodes, found
