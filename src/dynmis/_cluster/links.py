"""Finds which rows are connected by conflicts, without listing every conflict.

Vectors are compared part against part. Texts get *keys*, of which two that conflict share at least one. The
texts of one key are *candidates*: they go to the same worker, which measures them. Only a conflict that was
measured links two rows, so texts that merely share a template do not end up in one group.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._items.measures.base import Measure
from .._scans import hash_of_text, minhash_keys, tokens_of
from .._solver.graph import StaticGraph
from .._splits.grouping import groups_in
from .parts import POSITION, Numbers, Settings, Source, distinct, job_on, loaded
from .tasks import Columns, joined, taken

Forest = tuple[Numbers, Numbers]  # the numbers of linked rows, sorted, and the lowest in the group of each

MISS = 1e-10  # the chance that two texts at the threshold share no key, unless the user gives a recall
_MOST_HASHES = 256  # of one text; more would cost more time than their fewer idle candidates save
_MOST_BANDS = 1000  # above which the tokens themselves are fewer keys for nearly any text


def forest_of(*links: tuple[Numbers, Numbers]) -> Forest:
    """Join rows into groups. The size of the result follows the rows, however many links there are."""
    ends = np.concatenate([np.empty((0, 2), np.int64), *(np.column_stack([u, v])[u != v] for u, v in links)])
    numbers, ends = np.unique(ends, return_inverse=True)
    groups = StaticGraph(np.ones(len(numbers)), ends.astype(np.int32).reshape(-1, 2)).components()
    return numbers, _firsts(numbers, groups)


def _firsts(numbers: Numbers, groups: Any) -> Numbers:
    """For each row, return the number of the first row in its group."""
    return numbers[np.unique(groups, return_index=True)[1]][groups]  # type: ignore[no-any-return]


def connected(measure: Measure, rows: Columns) -> Forest:
    """Return the groups that the conflicts among these rows form."""
    return forest_of((rows["number"], _firsts(rows["number"], groups_in(job_on(measure, rows), None))))


# Vectors


def links_within(settings: Settings, source: Source) -> Forest:
    return connected(settings.measure, distinct(source, settings.keep))


def links_between(settings: Settings, sources: Sequence[Source], forests: Sequence[Forest]) -> Forest:
    """Return the links that the conflicts between two parts add to the groups within each."""
    left, right = (distinct(source, settings.keep) for source in sources)
    left = taken(left, job_on(settings.measure, left, right).blocked())
    exact = settings.exact_measure()  # so that a conflict has only one chance of being missed
    right = taken(right, job_on(exact, right, left).blocked())
    both = joined(left, right)
    if any(map(_are_one_group, (left["number"], right["number"]), forests)):  # which joins all the others
        return forest_of((both["number"], np.full_like(both["number"], both["number"][0])))
    return connected(exact, both)


def _are_one_group(numbers: Numbers, forest: Forest) -> bool:
    roots = forest[1][np.isin(forest[0], numbers)]
    return len(roots) == len(numbers) and len(np.unique(roots)) == 1


# Texts


def bands_for(similarity: float, miss: float) -> tuple[int, int]:
    """Choose the number and the size of MinHash bands. Larger ones make fewer idle candidates."""

    def bands(size: int) -> int:
        return math.ceil(math.log(miss) / math.log1p(-min(similarity**size, 1 - 1e-12))) or 1

    size = 1
    while bands(size) <= _MOST_HASHES and (size + 1) * bands(size + 1) <= _MOST_HASHES:
        size += 1
    return bands(size), size


def _keys(sets: list[bytes], similarity: float, miss: float) -> tuple[Numbers, Numbers]:
    """Return the keys of all sets in one array, and how many each set has."""
    if miss and -math.log(miss) < similarity * _MOST_BANDS:
        keys = minhash_keys(sets, *bands_for(similarity, miss))
        return keys.ravel().view(np.int64), np.full(len(sets), keys.shape[1])
    # A set's tokens are sorted. If two sets conflict, the first token that they share is in both prefixes.
    prefixes = [row[: 8 * int(len(row) // 8 * (1 - similarity) + 1.001)] for row in sets]
    return np.frombuffer(b"".join(prefixes), np.int64), np.fromiter(map(len, prefixes), np.int64) // 8


def _spelled(group: Any) -> str:
    """Give equal values one text, though parts may differ in their types."""
    if isinstance(group, tuple):
        return repr(list(map(_spelled, group)))
    return repr(int(group) if isinstance(group, float | bool) and group % 1 == 0 else group)


def keys_of(settings: Settings, source: Source, has_obstacles: bool) -> Columns:
    """Return each key of each text of a part, on its way to the share of that key."""
    part = distinct(source, settings.keep)
    part = taken(part, np.fromiter(map(bool, part["row"]), bool))
    miss = MISS if settings.recall is None else 1 - settings.recall
    keys, counts = _keys(list(map(tokens_of, part["row"])), settings.measure.threshold, miss)
    if not has_obstacles and None not in part["group"]:  # an obstacle may be in every group
        salts = {group: hash_of_text(_spelled(group)) >> 1 for group in set(part["group"])}
        keys = keys ^ np.fromiter(map(salts.get, part["group"]), np.int64).repeat(counts)
    places = (keys % settings.shares).astype(np.min_scalar_type(settings.shares))
    return {"key": keys, "number": part["number"].repeat(counts), "to": places}


def candidates_among(settings: Settings, keys: Columns) -> Columns:
    """Return where the texts of each shared key are to meet, on the way back to the parts that hold them.

    The first text of a key chooses the share, so two texts with many keys in common travel only once.
    """
    order = np.argsort(keys["key"])
    ranked = keys["key"][order]
    is_repeat = np.append(False, ranked[1:] == ranked[:-1])[: len(ranked)]
    is_shared = is_repeat | np.roll(is_repeat, -1)
    numbers, is_first = keys["number"][order[is_shared]], ~is_repeat[is_shared]
    leaders = np.minimum.reduceat(numbers, np.flatnonzero(is_first))[np.cumsum(is_first) - 1]
    has_item = settings.are_items(leaders)
    numbers, shares = numbers[has_item], leaders[has_item] % settings.shares
    order = np.lexsort([shares, numbers])
    numbers, shares = numbers[order], shares[order]
    is_new = (np.diff(numbers, prepend=-1) != 0) | (np.diff(shares, prepend=-1) != 0)
    return taken({"number": numbers, "share": shares, "to": numbers >> 32}, is_new)


def candidate_rows(source: Source, candidates: Columns) -> Columns:
    """Return a part's candidates in order, with a copy of each for every share where it is awaited."""
    journeys = np.unique((candidates["number"] & POSITION) << 32 | candidates["share"])
    return taken(loaded(source), journeys >> 32) | {"to": journeys & POSITION}


def links_among(settings: Settings, rows: Columns) -> Forest:
    """Measure the items that have met in one share. With `keep="all"`, none of them conflict."""
    are_linked = settings.are_items(rows["number"]) & (settings.keep != "all")
    return connected(settings.measure, taken(rows, are_linked))
