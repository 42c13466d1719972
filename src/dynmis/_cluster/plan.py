"""The tasks that lead from the parts to a verdict on each row."""

import sys
from dataclasses import replace
from typing import Any

import numpy as np

from .._items.job import Job, hidden_obstacle
from .._items.measures import chosen, without_contains
from .._items.once import decide
from .._items.store import ranking
from .._support.types import Mask, Slots
from . import leaks, links
from .parts import POSITION, Numbers, Settings, Source, job_on, loaded, originals_in
from .tasks import Columns, Graph, count_of, first, taken

_FORESTS = 3  # that one task merges; its memory grows with their number
_MEMORY_SHARE = 1 / 12  # of a worker's memory, that the rows of one group may take
_ROW_BYTES = 200  # that a row takes beyond what is measured
_LARGEST_CLIQUE = 32  # rows of a group that is tested for being one; the test lists all its conflicts


def plan(graph: Graph, sources: list[Any], settings: Settings) -> list[Any]:
    """Add all tasks up to the decisions. Return, for each part of items, its linked rows that are dropped."""
    items, obstacles = sources[: settings.parts], sources[settings.parts :]
    if settings.measure.contains and obstacles:
        dropped = _plan_with_tests(graph, items, obstacles, settings)
    else:
        dropped = _plan_by_groups(graph, sources, settings)
    if not settings.has_grouped_obstacles:
        return dropped
    groups = [graph.add(_groups_in, source) for source in items]
    check = graph.add(_refuse_hidden, graph.add(_groups_in, *obstacles), *groups)
    return [graph.add(first, some, check) for some in dropped]


def _groups_in(*sources: Source) -> set[Any]:
    return {group for source in sources for group in loaded(source)["group"]} - {None}


def _refuse_hidden(of_obstacles: set[Any], *of_items: set[Any]) -> None:
    if hidden := of_obstacles.difference(*of_items):
        raise ValueError(f"in `avoid=`, {hidden_obstacle(min(hidden, key=repr))}")


def _plan_with_tests(graph: Graph, items: list[Any], obstacles: list[Any], settings: Settings) -> list[Any]:
    """Find the leaks of each part, and then the duplicates among the other rows."""
    tests = graph.add(leaks.gathered, *obstacles)
    found = [graph.add(leaks.leaks_in, settings, source, tests) for source in items]
    if settings.keep == "all":
        return found
    plain = chosen(without_contains(settings.measure.keywords()))
    others = [graph.add(leaks.cleared, *both) for both in zip(items, found, strict=True)]
    duplicates = _plan_by_groups(graph, others, settings._replace(measure=plain, has_obstacles=False))
    return [graph.add(leaks.with_duplicates, *both) for both in zip(found, duplicates, strict=True)]


def _plan_by_groups(graph: Graph, sources: list[Any], settings: Settings) -> list[Any]:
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
            for j in parts[settings.parts if settings.keep == "all" else i :]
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
    return rows | {"root": members["root"], "to": members["root"] % settings.shares}


def _split(job: Job, rows: Slots, roots: Numbers) -> tuple[Slots, list[Slots]]:
    """For `keep="most"`, return the best row of each group that is a clique, and the rows of each other.

    Each group is searched alone, so that its result does not depend on which others share its worker. Most
    groups are cliques, in which all rows conflict. Those need no search, since their best row is kept.
    """
    _, groups, sizes = np.unique(roots, return_inverse=True, return_counts=True)
    is_small = sizes[groups] <= _LARGEST_CLIQUE
    ends = job.among(rows[is_small]).conflicts()[:, 0]
    is_clique = np.bincount(groups[is_small][ends], minlength=len(sizes)) == sizes * (sizes - 1) // 2
    members = np.split(rows[np.argsort(groups, kind="stable")], np.cumsum(sizes))
    batch = job.among(rows).batch
    order = np.lexsort([*ranking("steady", batch.weights, batch.exact_scores()), groups])
    best = rows[order[np.cumsum(sizes) - sizes]]
    return best[is_clique], [members[i] for i in np.flatnonzero(~is_clique)]


def _kept(settings: Settings, job: Job, items: Columns) -> Mask:
    if settings.keep not in ("most", "steady") or settings.seconds is not None:
        return decide(job, settings.keep, settings.seconds, None)[0]
    is_original = originals_in(items, "most") == np.arange(len(job))  # copies may come from several parts
    rows = np.flatnonzero(is_original & ~job.blocked()).astype(np.int32)
    kept, unblocked = np.zeros(len(job), bool), replace(job, others=None)
    winners, batches = _split(unblocked, rows, items["root"][rows])
    kept[winners] = True
    for batch in batches:
        kept[batch] = decide(unblocked.among(batch), "most", None, None)[0]
    return kept


def _dropped_rows(settings: Settings, share: Columns) -> Columns:
    """Decide on whole groups as one machine does, and return the dropped rows on the way to their parts."""
    share = taken(share, np.argsort(share["number"]))
    are_items = settings.are_items(share["number"])
    items, obstacles = taken(share, are_items), taken(share, ~are_items)
    numbers = items["number"]
    if not len(numbers):
        return {"number": numbers, "twin": [], "nearness": [], "obstacle": [], "to": numbers}
    job = job_on(chosen(settings.measure.keywords() | {"recall": 1}), items, obstacles)
    job = replace(job, rows_conflict=settings.keep != "all")
    kept = _kept(settings, job, items)
    twins, blockers, nearness = job.reasons(kept)
    verdicts = {
        "number": numbers,
        "twin": np.array([*items["id"], None], object)[np.where(blockers < 0, twins, -1)],
        "nearness": nearness,
        "obstacle": np.array([*obstacles["id"], None], object)[blockers],
        "to": numbers >> 32,
    }
    return taken(verdicts, ~kept)


def verdicts_on(part: Columns, dropped: Columns, keep: str) -> Columns:
    """Return whether each row of a part is kept and, if not, the id of its twin or obstacle and how near.

    An exact copy is dropped for its original or, if that is dropped too, for the same reason.
    """
    count, positions = count_of(part), dropped["number"] & POSITION
    reasons = {
        "twin": np.fromiter(part["id"], object, count),
        "nearness": np.ones(count),
        "obstacle": np.full(count, None),
    }
    for name, column in reasons.items():
        column[positions] = dropped[name]
    kept, originals = np.ones(count, bool), originals_in(part, keep)
    kept[positions] = False
    verdicts = taken({"kept": kept} | reasons, originals)
    if keep != "all":
        verdicts["kept"] &= originals == np.arange(count)
    return verdicts
