"""The tasks that drop rows.

A dropped row has a *cause*: the number of the obstacle that blocks it, or else of the nearest kept row.
"""

import numpy as np

from .._items.job import Job
from .._items.measures.base import Measure
from .._items.once import decide
from .._items.store import ranking
from .._support.types import Floats, Mask, Slots
from .parts import POSITION, Numbers, Settings, Source, job_on, loaded, originals_in
from .tasks import Columns, count_of, joined, taken

_LARGEST_CLIQUE = 32  # rows of a group that is tested for being one; the test lists all its conflicts


def _dropped(rows: Columns, causes: Columns, found: Slots, nearness: Floats) -> Columns:
    """Return the rows for which a position among the causes was found, on the way to their parts."""
    dropped = taken({"number": rows["number"], "nearness": nearness, "to": rows["number"] >> 32}, found >= 0)
    return dropped | taken({"cause": causes["number"], "cause_id": causes["id"]}, found[found >= 0])


def blocked_rows(measure: Measure, *sources: Source) -> Columns:
    """Return the rows of the first source that the obstacles of the second block."""
    rows, obstacles = map(loaded, sources)
    job = job_on(measure, rows, obstacles)
    return _dropped(rows, obstacles, *job.nearest_other(np.arange(len(job), dtype=np.int32)))


def blocked_among(settings: Settings, share: Columns) -> Columns:
    """Return the items of a share that its obstacles block."""
    are_items = settings.are_items(share["number"])
    return blocked_rows(settings.measure, taken(share, are_items), taken(share, ~are_items))


def duplicates_among(settings: Settings, share: Columns) -> Columns:
    """Decide on whole groups as one machine does, and return the rows that are dropped."""
    share = taken(share, np.argsort(share["number"]))
    job = job_on(settings.exact_measure(), share)
    kept = _kept(settings, job, share) if len(job) else np.empty(0, bool)
    return _dropped(share, share, *job.nearest_kept(kept))


def _kept(settings: Settings, job: Job, share: Columns) -> Mask:
    if settings.keep not in ("most", "steady") or settings.seconds is not None:
        return decide(job, settings.keep, settings.seconds, None)[0]
    is_original = originals_in(share, "most") == np.arange(len(job))  # copies may come from several parts
    rows, kept = np.flatnonzero(is_original).astype(np.int32), np.zeros(len(job), bool)
    winners, batches = _split(job, rows, share["root"][rows])
    kept[winners] = True
    for batch in batches:
        kept[batch] = decide(job.among(batch), "most", None, None)[0]
    return kept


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


def verdicts_on(settings: Settings, part: Columns, *dropped: Columns) -> Columns:
    """Return whether each row of a part is kept and, if not, its cause, the id of that, and how near it is.

    An exact copy is dropped for its original or, if that is dropped too, for the same cause.
    """
    count, found = count_of(part), joined(*dropped)
    found = taken(found, np.lexsort([found["cause"], -found["nearness"]]))
    numbers, nearest = np.unique(found["number"], return_index=True)  # several obstacles may block one row
    ids = np.fromiter(part["id"], object, count)
    verdicts = {"cause": part["number"].copy(), "cause_id": ids, "nearness": np.ones(count)}
    for name, column in verdicts.items():
        column[numbers & POSITION] = np.fromiter(found[name], column.dtype)[nearest]
    verdicts = taken(verdicts, originals_in(part, settings.keep))
    causes = verdicts["cause"]
    return verdicts | {
        "kept": settings.are_items(causes) if settings.keep == "all" else causes == part["number"]
    }
