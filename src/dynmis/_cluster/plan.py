"""The tasks that lead from the parts to a verdict on each row."""

import sys
from typing import Any

import numpy as np

from .._items.measures import chosen
from .._items.once import decide
from . import links
from .parts import POSITION, Settings, Source, job_on, loaded, originals_in
from .tasks import Columns, Graph, count_of, taken

_FORESTS = 3  # that one task merges; its memory grows with their number
_MEMORY_SHARE = 1 / 12  # of a worker's memory, that the rows of one group may take
_ROW_BYTES = 200  # that a row takes beyond what is measured


def plan(graph: Graph, sources: list[Any], settings: Settings) -> list[Any]:
    """Add all tasks up to the decisions. Return, for each part of items, its linked rows that are dropped."""
    parts, shares = range(len(sources)), range(settings.shares)
    if settings.measure.name == "jaccard":
        keys = graph.exchange([graph.add(links.keys_of, settings, source) for source in sources], shares)
        calls = graph.exchange([graph.add(links.candidates_among, settings, some) for some in keys], parts)
        sources = [graph.add(links.candidate_rows, *both) for both in zip(sources, calls, strict=True)]
        forests = [graph.add(links.links_among, settings, rows) for rows in graph.exchange(sources, shares)]
    else:
        forests = [
            graph.add(links.links_between, settings, *(sources[k] for k in sorted({i, j})))
            for i in range(settings.parts)
            for j in parts[i:]
        ]
    while len(forests) > 1:
        forests = graph.merge(links.forest_of, forests, _FORESTS)
    calls = graph.exchange([graph.add(_members, forests[0])], parts)
    linked = [graph.add(_linked_rows, settings, *both) for both in zip(sources, calls, strict=True)]
    dropped = [graph.add(_dropped_rows, settings, rows) for rows in graph.exchange(linked, shares)]
    return graph.exchange(dropped, range(settings.parts))


def _members(forest: links.Forest) -> Columns:
    """Return each linked row with its root and the size of its group, on the way to its part."""
    groups = np.searchsorted(forest.numbers, forest.roots)
    sizes = np.bincount(groups)[groups]
    return {"number": forest.numbers, "root": forest.roots, "size": sizes, "to": forest.numbers >> 32}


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


def _linked_rows(settings: Settings, source: Source, members: Columns) -> Columns:
    """Return the linked rows of a part, on their way to the share of their group."""
    part = loaded(source)
    rows = taken(part, np.searchsorted(part["number"], members["number"]))
    _refuse_large_groups(rows, members["size"])
    return rows | {"to": members["root"] % settings.shares}


def _dropped_rows(settings: Settings, share: Columns) -> Columns:
    """Decide on whole groups as one machine does, and return the dropped rows on the way to their parts."""
    share = taken(share, np.argsort(share["number"]))
    are_items = settings.are_items(share["number"])
    items, obstacles = taken(share, are_items), taken(share, ~are_items)
    if not count_of(items):
        return {"number": items["number"], "twin": [], "nearness": [], "to": items["number"]}
    job = job_on(chosen(settings.measure.keywords() | {"recall": 1}), items, obstacles)
    kept = decide(job, settings.keep, settings.seconds, None)[0]
    twins, nearness = (column[~kept] for column in job.nearest_kept(kept))
    numbers, ids = items["number"][~kept], [*items["id"], None]
    return {"number": numbers, "twin": [ids[i] for i in twins], "nearness": nearness, "to": numbers >> 32}


def verdicts_on(part: Columns, dropped: Columns, keep: str) -> Columns:
    """Return whether each row of a part is kept and, if it is not, the id of its twin and how near that is.

    An exact copy is dropped for its original or, if that is dropped too, for the same reason.
    """
    count, positions = count_of(part), dropped["number"] & POSITION
    reasons = {"twin": np.fromiter(part["id"], object, count), "nearness": np.ones(count)}
    for name, column in reasons.items():
        column[positions] = dropped[name]
    originals = originals_in(part, keep)
    kept = originals == np.arange(count)
    kept[positions] = False
    return {"kept": kept} | taken(reasons, originals)
