"""The tasks that lead from the parts to a verdict on each row."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple
from uuid import uuid4

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow
from dask.utils import funcname
from distributed import get_worker

from .._items.measures import chosen
from .._items.measures.base import Rows
from .._items.once import job_of, select
from .._support.exact import Exact
from .._support.threads import on_one_core
from .._support.types import Floats, Mask
from .links import NO_KEYS, Forest, forest_of, keys_of, links_between, links_by_key
from .parts import Loader, Numbers, Part, Settings

_COLUMNS = {"root": "i8", "number": "i8", "row": "O", "kind": "O", "group": "O", "id": "O"}
_COLUMNS |= {"weight": "f8", "score": "f8", "rest": "f8"}
_NO_ROWS = pd.DataFrame({name: np.empty(0, kind) for name, kind in _COLUMNS.items()})
_NO_GROUP = "\0"
_FAN_IN = 3  # forests that one task merges; its memory grows with their number
_MEMORY_SHARE = 1 / 12  # of a worker's, that the rows of one group may take


class Verdicts(NamedTuple):
    """On each row of one part."""

    kept: Mask
    twins: Any  # the id of the nearest kept item that it conflicts with, or None
    nearness: Floats


def _tidily(function: Callable[..., Any], *arguments: Any) -> Any:
    """Arrow keeps the memory that a task has freed, and Dask would pause a worker for that."""
    try:
        return function(*arguments)
    finally:
        pyarrow.default_memory_pool().release_unused()


def task(function: Callable[..., Any], *arguments: Any, **constants: Any) -> Any:
    """Make a task. Dask looks for other tasks among the `arguments`, but not among the `constants`."""
    name = f"{funcname(function)}-{uuid4().hex}"
    return dask.delayed(_tidily)(partial(function, **constants), *arguments, dask_key_name=name)


def _shuffled(frames: list[Any], meta: pd.DataFrame, column: str) -> list[Any]:
    with dask.config.set({"dataframe.convert-string": False}):
        return list(
            dd.from_delayed(frames, meta, verify_meta=False).shuffle(column, ignore_index=True).to_delayed()
        )


def dropped_rows(loaders: list[Any], settings: Settings) -> list[Any]:
    """For each part of items, a task that gives a frame of its linked rows that are dropped."""
    if settings.measure.name == "jaccard":
        keys = [task(keys_of, load, i, settings=settings) for i, load in enumerate(loaders)]
        forests = [task(links_by_key, share) for share in _shuffled(keys, NO_KEYS, "key")]
    else:
        twos = [(i, j) for i in range(settings.first_obstacle) for j in range(i, len(loaders))]
        forests = [task(links_between, [loaders[i], loaders[j]], [i, j], settings=settings) for i, j in twos]
    while len(forests) > 1:
        forests = [task(forest_of, *forests[i : i + _FAN_IN]) for i in range(0, len(forests), _FAN_IN)]
    links = task(_with_sizes, forests[0])
    linked = [task(_linked_rows, load, task(_own_rows, links, i)) for i, load in enumerate(loaders)]
    shares = [task(_decided, share, settings=settings) for share in _shuffled(linked, _NO_ROWS, "root")]
    everything = task(_gathered, shares)
    return [task(_own_rows, everything, i) for i in range(settings.first_obstacle)]


def _with_sizes(forest: Forest) -> pd.DataFrame:
    """Give each linked row its root, and the size of its group."""
    groups = np.searchsorted(forest.numbers, forest.roots)
    return pd.DataFrame({"number": forest.numbers, "root": forest.roots, "size": np.bincount(groups)[groups]})


def _refuse_large_groups(part: Part, positions: Numbers, sizes: Numbers, rows: list[bytes]) -> None:
    try:
        limit = get_worker().memory_manager.memory_limit
    except ValueError:  # this is no worker of a cluster
        return
    is_largest = sizes == sizes.max()
    size = sizes.max() * (200 + np.mean([len(rows[i]) for i in np.flatnonzero(is_largest)]))
    if limit and size > limit * _MEMORY_SHARE:
        first = positions[is_largest.argmax()]
        name = f"row {first} of one part" if part.ids is None else repr(part.ids[first])
        raise ValueError(
            f"the group of {sizes.max():,} similar items that has {name} is too large for one worker; "
            f"give each {size / _MEMORY_SHARE / 1e9:.1f} GB of memory, or raise the threshold"
        )


@on_one_core()
def _linked_rows(load: Loader, links: pd.DataFrame) -> pd.DataFrame:
    if not len(links):
        return _NO_ROWS
    part, positions = load(), links["number"].to_numpy() & 0xFFFFFFFF
    rows, values = part.as_bytes(positions), part.values
    _refuse_large_groups(part, positions, links["size"].to_numpy(), rows)
    columns = {
        "root": links["root"].to_numpy(),
        "number": links["number"].to_numpy(),
        "row": rows,
        "kind": "" if isinstance(part.rows.data, list) else part.rows.data.dtype.char,
        "group": [part.groups[i] for i in positions] if part.groups else _NO_GROUP,
        "id": "" if part.ids is None else part.ids[positions],
        "weight": 1 if values.weights is None else values.weights[positions],
        "score": 0 if values.scores is None else values.scores[positions],
        "rest": 0 if values.score_rests is None else values.score_rests[positions],
    }
    return pd.DataFrame(columns).astype(_COLUMNS)


def _arguments(frame: pd.DataFrame) -> dict[str, Any]:
    rows = Rows(frame["row"].tolist())
    if frame["kind"].iloc[0]:
        vectors = np.stack(list(map(np.frombuffer, frame["row"], frame["kind"])))
        rows = Rows(vectors.astype(np.float16) if vectors.dtype == np.int16 else vectors, vectors.shape[1])
    return {"rows": rows, "by": None if (frame["group"] == _NO_GROUP).any() else frame["group"].tolist()}


@on_one_core()
def _decided(share: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """The ordinary `thin`. It gives the rows that are dropped."""
    share = share.sort_values("number")
    is_obstacle = share["number"].to_numpy() >> 32 >= settings.first_obstacle
    items, obstacles = share[~is_obstacle], _arguments(share[is_obstacle]) if is_obstacle.any() else None
    if not len(items):
        return pd.DataFrame(
            {"number": np.empty(0, np.int64), "twin": np.empty(0, object), "nearness": np.empty(0)}
        )
    weights, scores, rests = (items[name].to_numpy(copy=True) for name in ("weight", "score", "rest"))
    given: dict[str, Any] = _arguments(items) | {
        "weights": weights,
        "scores": Exact(scores, rests) if scores.any() or rests.any() else None,
    }
    job = job_of(
        chosen(settings.measure.keywords() | {"recall": 1}), given.pop("rows"), obstacles, "avoid", **given
    )
    selection = select(job, settings.keep, settings.seconds or None, None, None)
    twins, nearness = selection.twins()
    names = pd.Series(np.append(items["id"].to_numpy(object), np.array([None]))[twins], dtype=object)
    return pd.DataFrame(
        {"number": items["number"].to_numpy()[~selection.mask], "twin": names, "nearness": nearness}
    )


def _gathered(frames: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(frames).sort_values("number")


def _own_rows(frame: pd.DataFrame, index: int) -> pd.DataFrame:
    start, stop = np.searchsorted(frame["number"].to_numpy(), [index << 32, index + 1 << 32])
    return frame.iloc[start:stop].copy()


def verdicts_on(part: Part, dropped: pd.DataFrame, keep: str) -> Verdicts:
    """A copy shares the fate of its original, or else is dropped for it."""
    originals, positions = part.originals(keep), dropped["number"].to_numpy() & 0xFFFFFFFF
    kept, nearness = originals == np.arange(len(originals)), np.ones(len(originals))
    twins = np.full(len(originals), None) if part.ids is None else np.array(part.ids, object)
    kept[positions], twins[positions], nearness[positions] = False, dropped["twin"], dropped["nearness"]
    return Verdicts(kept, twins[originals], nearness[originals])
