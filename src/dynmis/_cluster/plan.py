"""The tasks that lead from the parts to a verdict on each row."""

import sys
from itertools import combinations
from typing import Any

import numpy as np
from dask.task_spec import List

from . import links
from .parts import POSITION, Settings, Source, loaded
from .tasks import Columns, Graph, joined, taken
from .verdicts import blocked_among, blocked_rows, duplicates_among

_FORESTS = 3  # that one task merges; its memory grows with their number
_MEMORY_SHARE = 1 / 12  # of a worker's memory, that the rows of one group may take
_ROW_BYTES = 200  # that a row takes beyond what is measured


def plan(graph: Graph, sources: list[Any], settings: Settings) -> list[list[Any]]:
    """Add all tasks up to the decisions. Return, for each part of items, those that drop its rows."""
    items, obstacles = sources[: settings.parts], sources[settings.parts :]
    measure, parts = settings.measure, range(settings.parts)
    if measure.contains:  # which runs tell of a leak depends on all the test texts
        obstacles = [graph.add(_gathered, *obstacles)]
    # Other texts to avoid get keys, and travel as items do. Test texts and vectors meet every part directly.
    keyed = obstacles if measure.name == "jaccard" and not measure.contains else []
    direct = [] if keyed else obstacles
    blocked = [[graph.add(blocked_rows, measure, source, some) for some in direct] for source in items]
    if settings.keep == "all" and not keyed:
        return blocked
    if measure.name == "cosine":
        forests = [graph.add(links.links_within, settings, source) for source in items]
        pairs = zip(combinations(items, 2), combinations(forests, 2), strict=True)
        forests += [graph.add(links.links_between, settings, List(*two), List(*own)) for two, own in pairs]
    else:
        items, shares = _plan_meetings(graph, items + keyed, settings)
        forests = [graph.add(links.links_among, settings, rows) for rows in shares]
        if keyed:
            found = [graph.add(blocked_among, settings, rows) for rows in shares]
            blocked = [[some] for some in graph.exchange(found, parts)]
    while len(forests) > 1:
        forests = graph.merge(links.forest_of, forests, _FORESTS)
    members = graph.exchange([graph.add(_members, forests[0])], parts)
    linked = [graph.add(_linked_rows, settings, items[i], members[i], *blocked[i]) for i in parts]
    shares = graph.exchange(linked, range(settings.shares))
    duplicates = graph.exchange([graph.add(duplicates_among, settings, rows) for rows in shares], parts)
    return [[duplicates[i], *blocked[i]] for i in parts]


def _plan_meetings(graph: Graph, sources: list[Any], settings: Settings) -> tuple[list[Any], list[Any]]:
    """Bring texts with a key in common together. Return the candidates of each part, and of each share."""
    parts, shares = range(len(sources)), range(settings.shares)
    keys = [graph.add(links.keys_of, settings, source, len(parts) > settings.parts) for source in sources]
    places = [graph.add(links.candidates_among, settings, some) for some in graph.exchange(keys, shares)]
    calls = graph.exchange(places, parts)
    candidates = [graph.add(links.candidate_rows, *both) for both in zip(sources, calls, strict=True)]
    return candidates, graph.exchange(candidates, shares)


def _gathered(*sources: Source) -> Columns:
    return joined(*map(loaded, sources))


def _members(forest: links.Forest) -> Columns:
    """Return each linked row with its root and the size of its group, on the way to its part."""
    numbers, roots = forest
    groups = np.searchsorted(numbers, roots)
    return {"number": numbers, "root": roots, "size": np.bincount(groups)[groups], "to": numbers >> 32}


def _memory_limit() -> int | None:
    """Return the memory of the worker that runs this task, if it is a cluster's and has a limit."""
    try:
        return sys.modules["distributed"].get_worker().memory_manager.memory_limit  # type: ignore[no-any-return]
    except (KeyError, ValueError):
        return None


def _refuse_large_groups(rows: Columns, sizes: Any) -> None:
    limit = _memory_limit()
    if not (limit and len(sizes)):
        return
    largest = taken(rows, sizes == sizes.max())
    size = sizes.max() * (_ROW_BYTES + np.mean([memoryview(row).nbytes for row in largest["row"]]))
    if size > limit * _MEMORY_SHARE:
        number, label = largest["number"][0], largest["id"][0]
        name = f"row {number & POSITION} of part {number >> 32}" if label is None else repr(label)
        raise ValueError(
            f"the group of {sizes.max():,} similar items that has {name} is too large for one worker; "
            f"give each {size / _MEMORY_SHARE / 1e9:.1f} GB of memory, or raise the threshold"
        )


def _linked_rows(settings: Settings, source: Source, members: Columns, *blocked: Columns) -> Columns:
    """Return the linked rows of a part that no obstacle blocks, on their way to the share of their group."""
    for some in blocked:
        members = taken(members, ~np.isin(members["number"], some["number"]))
    part = loaded(source)
    rows = taken(part, np.searchsorted(part["number"], members["number"]))
    _refuse_large_groups(rows, members["size"])
    return rows | {"root": members["root"], "to": members["root"] % settings.shares}
