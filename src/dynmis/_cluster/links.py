"""Finds the links between rows that may conflict, and the groups that they form."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._items.measures.base import Measure, Rows
from .._items.once import conflicts, job_of
from .._scans import hash_of_text, minhash_keys
from .._solver.graph import StaticGraph
from .._support.threads import on_one_core
from .parts import Loader, Numbers, Settings

NO_KEYS = pd.DataFrame({"key": np.empty(0, np.uint64), "number": np.empty(0, np.int64)})
_MOST_HASHES, _MOST_BANDS = 128, 4000
_FEW = 64  # conflicts of one vector that are listed at first


class Forest(NamedTuple):
    """Linked rows, sorted, each with the lowest number in its group."""

    numbers: Numbers
    roots: Numbers


def forest_of(*links: tuple[Numbers, Numbers]) -> Forest:
    """Join rows into groups. The size of the result follows the rows, however many links there are."""
    ends = np.concatenate([np.empty((0, 2), np.int64), *(np.column_stack([u, v])[u != v] for u, v in links)])
    ends, numbers = pd.factorize(ends.ravel(), sort=True)
    groups = StaticGraph(np.ones(len(numbers)), ends.astype(np.int32).reshape(-1, 2)).components()
    return Forest(numbers, numbers[np.unique(groups, return_index=True)[1]][groups])


def _bands(similarity: float, recall: float, size: int) -> int:
    """Count the bands of this size that it takes for two sets to agree on one with the chance `recall`."""
    return math.ceil(math.log1p(-recall) / math.log1p(-min(similarity**size, 1 - 1e-9)))


def bands_for(similarity: float, recall: float) -> tuple[int, int]:
    """Choose the number and the size of MinHash bands. Larger ones link fewer rows that are not alike."""
    size = 1
    while (size + 1) * _bands(similarity, recall, size + 1) <= _MOST_HASHES:
        size += 1
    return _bands(similarity, recall, size), size


def check_measure(measure: Measure, recall: float) -> None:
    """Refuse what a cluster cannot do, before any work starts."""
    if measure.name not in ("jaccard", "cosine") or measure.span:
        name = "within" if measure.span else measure.name
        raise ValueError(f"`{name}=` does not run on a cluster; only `jaccard=` and `cosine=` do")
    if measure.name == "jaccard" and (recall == 1 or _bands(measure.threshold, recall, 1) > _MOST_BANDS):
        raise ValueError("on a cluster, `recall=` must be below 1, and `jaccard=` must be 0.01 or more")


@on_one_core()
def keys_of(load: Loader, index: int, settings: Settings) -> pd.DataFrame:
    """For texts: the key of each row in each band."""
    part = load()
    positions = np.array([i for i in part.distinct(settings.keep) if part.rows.data[i]], np.int64)
    keys = minhash_keys(part.as_bytes(positions), *bands_for(settings.measure.threshold, settings.recall))
    if part.groups and not settings.has_obstacles:  # which may be in every group
        keys ^= np.array([hash_of_text(part.groups[i]) for i in positions], np.uint64)[:, None]
    return pd.DataFrame({"key": keys.ravel(), "number": np.repeat(index << 32 | positions, keys.shape[1])})


def links_by_key(keys: pd.DataFrame) -> Forest:
    """The rows of one key are linked to the first of them."""
    shared = keys[keys["key"].duplicated(keep=False)]
    return forest_of(
        (shared["number"].to_numpy(), shared.groupby("key")["number"].transform("min").to_numpy())
    )


@on_one_core()
def links_between(loaders: list[Loader], indexes: list[int], settings: Settings) -> Forest:
    """For vectors: the conflicts between two parts, or within one. Bands alone would link too many."""
    parts = [load() for load in loaders]
    positions = [part.distinct(settings.keep) for part in parts]
    if not all(map(len, positions)):
        return forest_of()

    def links(askers: Numbers, **limit: int) -> tuple[Numbers, Numbers]:
        sides: list[dict[str, Any]] = [
            {
                "rows": Rows(part.rows.data[own], part.rows.width),
                "by": part.groups and [part.groups[i] for i in own],
            }
            for part, own in zip(parts, [askers, positions[1]], strict=True)
        ]
        job = job_of(settings.measure, sides[0]["rows"], sides[1], "avoid", by=sides[0]["by"])
        pairs = conflicts(job, None, **limit)
        return indexes[0] << 32 | askers[pairs[:, 0]], indexes[1] << 32 | positions[1][pairs[:, 1]]

    first = links(positions[0], limit=_FEW)
    crowded, forest = np.flatnonzero(np.bincount(first[0] & 0xFFFFFFFF) == _FEW), forest_of(first)
    for start in range(0, len(crowded), 256):
        forest = forest_of(forest, links(crowded[start : start + 256]))
    return forest
