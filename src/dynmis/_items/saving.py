"""A store as a snapshot, and back. The graph and the witnesses go with it, so loading compares no rows."""

from fractions import Fraction
from typing import Any

import numpy as np

from .._calls.arguments import ends
from .._engine import IS_EXCLUDED, IS_HELD, IS_MEMBER, IS_OBSTACLE, IS_PINNED, ITEM, NO_HINT
from .._state.snapshot import Snapshot
from .._support.types import Slots
from .batch import Batch
from .groups import Factors
from .measures import chosen
from .measures.base import Form
from .measures.tables import is_tame
from .store import Store

_LATEST = 2**52  # of the counters of arrivals and of entries, so that a float still holds them exactly


def options_of(store: Store) -> dict[str, Any]:
    keywords = store.measure.keywords()
    if store.measure.span:
        keywords["within"] = list(store.measure.span.as_integer_ratio())
    return {"class": "SpacedMIS", "conflict": keywords, "keep": store.keep, "form": list(store.form or ())}


def _fields_of(store: Store, slots: Slots) -> dict[str, Any]:
    """Return the fields of a snapshot of these items, apart from the graph."""
    records, labels, form = store.core.records(slots), store.core.labels_of(slots), store.form
    columns = {name: records[name].copy() for name in ("arrival", "since")}
    for name, book, numbers in zip(("group", "team"), store.books, store.table.tags_of(slots).T, strict=True):
        columns[f"{name}s"], columns[name] = book.factors(numbers)
    if form and form.dtype:
        columns["row"] = form.rows(store.table, slots)
    elif form:
        rows = store.table.rows(slots)
        columns["tokens"] = np.frombuffer(b"".join(rows), np.int64)
        columns["length"] = np.fromiter(map(len, rows), np.int64, len(rows)) // 8
    if form and (form.times or form.has_radii):
        columns["extent"] = store.table.extents_of(slots)
    return {
        "labels": labels.tolist() if labels.dtype == object else labels,
        "flags": (records["rule"] | (records["since"] > 0) * IS_MEMBER).astype(np.uint8),
        "weights": records["weight"].copy() if (records["weight"] != 1).any() else None,
        "scores": records["score"].copy() if records["score"].any() else None,
        "score_rests": records["score_rest"].copy() if records["score_rest"].any() else None,
        "keys": None,
        "columns": columns,
    }


def whole_state(store: Store) -> dict[str, Any]:
    """Return the fields of a snapshot, and the `slots` of its items."""
    slots, (hints, edges) = store.slots(), store.core.hints()
    positions = np.zeros(len(hints), np.int32)
    positions[slots] = np.arange(len(slots))
    fields, hints = _fields_of(store, slots), hints[slots]
    fields["columns"]["hint"] = np.where(hints > 0, positions[hints.clip(0)], hints)
    return fields | {"edges": positions[edges], "slots": slots}


def news_of(store: Store, whole: bool) -> dict[str, Any] | None:
    """Return the items that have changed, or else all, for the journal. It is None if that is not known."""
    news = store.core.take_news()
    if whole:
        return whole_state(store) | {"version": 0}
    if news is None:
        return None
    touched, gone = news
    no_edges = {"edges": np.empty((0, 2), np.int32), "present": np.empty(0, bool)}
    return _fields_of(store, touched) | no_edges | {"slots": touched, "gone": gone}


def _require(holds: Any, what: str) -> None:
    if not holds:
        raise ValueError(f"its {what} are not valid")


def _column(snapshot: Snapshot, name: str, dtype: Any, *shape: int) -> Any:
    """Return this column after checking its type and shape, or None if the snapshot lacks it."""
    column = snapshot.columns.get(name)
    if column is not None:
        _require(column.dtype == dtype and column.shape == (len(snapshot.flags), *shape), f"{name}s")
        _require(column.dtype.kind != "f" or is_tame(column), f"{name}s")
        column = np.ascontiguousarray(column)
    return column


def _rows(snapshot: Snapshot, form: Form) -> Any:
    if form.dtype:
        return _column(snapshot, "row", form.dtype if form.columns else np.uint8, form.columns)
    lengths, tokens = _column(snapshot, "length", np.int64), snapshot.columns["tokens"]
    _require(tokens.dtype == np.int64, "rows")
    _require(0 <= lengths.min() <= lengths.max() <= len(tokens) == lengths.sum(), "rows")
    data, stops = tokens.tobytes(), (8 * lengths.cumsum()).tolist()
    return [data[start:stop] for start, stop in zip([0, *stops], stops, strict=False)]


def _batch(store: Store, snapshot: Snapshot, form: Form) -> Batch:
    tags = []
    for name, book in zip(("group", "team"), store.books, strict=True):
        codes, values = _column(snapshot, name, np.int32), snapshot.columns[f"{name}s"]
        _require(isinstance(values, list), f"{name}s")
        numbers = book.numbers(Factors(values, np.arange(len(values), dtype=np.int32)))
        tags.append(np.append(numbers, np.int32(0))[codes])
    extents = _column(snapshot, "extent", np.float64, 3)
    times, radii = (None, None) if extents is None else (extents[:, :2].copy(), extents[:, 2].copy())
    _require(radii is None or radii.min() >= 0, "radii")
    rests = snapshot.score_rests
    scores = np.zeros(len(rests)) if snapshot.scores is None and rests is not None else snapshot.scores
    return Batch(_rows(snapshot, form), times, radii, tags[0], tags[1], snapshot.weights, scores, rests)


def store_of(snapshot: Snapshot) -> Store:
    keywords, flags = dict(snapshot.options["conflict"]), snapshot.flags
    if "within" in keywords:
        keywords["within"] = Fraction(*keywords["within"])
    store = Store(chosen(keywords), snapshot.options["keep"])
    if not snapshot.options["form"]:
        _require(not len(flags), "rows")
        return store
    form = Form(*snapshot.options["form"])
    _require(store.measure.can_have_stored(form) and bool(form.times) == bool(store.measure.span), "rows")
    store.take_form(form)
    if not len(flags):
        return store
    records = np.zeros(len(flags), ITEM)
    for name in ("arrival", "since"):
        records[name] = _column(snapshot, name, np.int64)
    records["rule"] = flags & ~np.uint8(IS_MEMBER)
    _require(np.isin(records["rule"], [0, IS_PINNED, IS_EXCLUDED, IS_OBSTACLE]).all(), "rules")
    arrival, since = records["arrival"], records["since"]
    _require(np.abs(arrival).max() < _LATEST and len(np.unique(arrival)) == len(flags), "arrivals")
    _require(0 <= since.min() <= since.max() < _LATEST, "members")
    _require(np.array_equal(since > 0, flags & IS_MEMBER > 0), "members")
    hints = _column(snapshot, "hint", np.int32)
    _require(min(NO_HINT, IS_HELD) <= hints.min() and hints.max() < len(flags), "witnesses")
    hints = np.r_[NO_HINT, hints + (hints >= 0)].astype(np.int32)
    edges = np.ascontiguousarray(snapshot.edges + 1, np.int32)
    store.core.load(ends(snapshot.labels, "labels"), _batch(store, snapshot, form), records, hints, edges)
    return store
