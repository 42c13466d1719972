"""select, thin and pairs: one answer for rows that do not change."""

from dataclasses import replace
from typing import Any, Literal, Unpack, overload

import numpy as np
from numpy.typing import NDArray

from ._items.counted import CountedJob, counted
from ._items.job import Job, job_of
from ._items.keywords import ConflictKeywords, Keep, conflict_keywords, spelled_out
from ._items.measures.base import Rows
from ._items.once import decide
from ._items.spread import spread
from ._items.store import COMPARING, checked_keep
from ._solver.graph import pair_keys
from ._support.extras import needed
from ._support.numbers import checked_seconds
from ._support.progress import Progress, reporting
from .selection import Selection


@spelled_out
def select(
    rows: Any,
    *,
    count: int | None = None,
    keep: Keep = "most",
    weights: Any = None,
    scores: Any = None,
    avoid: Any = None,
    seconds: float | None = None,
    progress: Progress | bool | None = None,
    **conflict: Unpack[ConflictKeywords],
) -> Selection:
    """Choose rows to keep so that no two conflict, and say what became of each row.

    Give a measure, such as `km=10`, as for `SpacedMIS`. `weights`, `scores`, `by`, `one_of`, `times`, `radii`
    and `progress` are those of `SpacedMIS.add`. Where the rows are a table, text for one of these names a
    column.

    Parameters
    ----------
    rows : an array, a list or a table
        A table is a frame of pandas, GeoPandas, polars or Arrow, a Hugging Face dataset, or anything with
        `__arrow_c_stream__`. Its columns are found by their usual names, as in a file. A frame that holds
        only what is measured is taken whole. For `boxes`, `iou`, `overlap` and `distance`, the rows may be
        polygons and lines, as shapely's objects or in a GeoDataFrame.
    columns : text, or a list of names
        The columns of a table to measure, as in "x,y" or "e0..e383". Several columns of text are joined
        by line breaks.
    count : int
        Keep exactly so many rows, as far from each other and from obstacles as can be found. It serves
        `distance`, `km`, `cosine`, `tanimoto` and `hamming`, whose value is then only a floor, and may be 0
        for a distance. With `by`, the count is for each group, and a group keeps fewer if it must. With
        `seconds=0`, the picks are those of farthest-first traversal.
    keep : "most", "first", "best", "steady" or "all"
        As for `SpacedMIS`.
    avoid : rows, or a dict
        These are obstacles: no row that conflicts with one is kept. Where they need more than rows, pass a
        dict with "rows", and any of "columns", "by", "times" and "radii". A text also conflicts with each
        obstacle that it holds; see `contains` in `SpacedMIS`.
    pairs : integers in the shape (m, 2)
        The positions of rows that conflict too, whatever their groups. It may stand in place of a measure.
    seconds : float
        By default, the search of `keep="most"` does a counted amount of work, so its result is the same on
        any machine. A number limits it by the clock instead, and 0 skips it.

    Raises
    ------
    ValueError
        For a row that cannot be measured, for arguments that could be read in two ways, and for a count
        that the floor does not allow.
    KeyboardInterrupt
        After Ctrl-C in the search, its attribute `selection` has the best set found until then.

    Examples
    --------
    >>> found = select([[0, 0], [1, 0], [2.5, 0]], distance=2)
    >>> found
    <Selection: 2 of 3 kept; proven best>
    >>> found.mask, found.twin, found.nearness
    (array([ True, False,  True]), array([-1,  0, -1]), array([nan,  1., nan]))
    """
    given = {"weights": weights, "scores": scores, **conflict_keywords(**conflict)}
    job = job_of(rows, avoid, keeps_groups=True, has_count=count is not None, **given)
    if not isinstance(rows, Rows):  # the selection reads them later, when the caller may have altered them
        job = replace(job, batch=job.batch.copy(), others=job.others and job.others.copy())
    return _selection(job, count, keep, seconds, progress)


def _decided(job: Job, keep: str, seconds: float | None, progress: Progress | None) -> Selection:
    if isinstance(job, CountedJob):
        mask, ending = spread(job, seconds, progress)
        return Selection(mask, job, optimal=ending == "proof", ended_by=ending)
    mask, answer = decide(job, keep, seconds, progress)
    selection = Selection(mask, job)
    if answer is None:
        return selection
    bound, optimal = answer.verdict(selection.weight)
    return replace(selection, upper_bound=bound, optimal=optimal, ended_by=answer.ended_by)


def _selection(
    job: Job, count: int | None, keep: str, seconds: float | None, progress: Progress | bool | None
) -> Selection:
    if count is not None:
        job = counted(job, count, keep)
    if job.measure.name == "contains" and job.links is None and job.batch.teams is None:
        checked_keep(keep)
        keep = "all"  # since no two rows conflict
    job = replace(job, rows_conflict=keep != "all")
    with reporting(progress) as report:
        selection = _decided(job, keep, checked_seconds(seconds), report)
        if report:
            report("done", len(job), len(job))
    if selection.ended_by == "interrupt":
        interrupt = KeyboardInterrupt()
        interrupt.selection = selection  # type: ignore[attr-defined]
        raise interrupt
    return selection


@spelled_out
def thin(
    rows: Any,
    *,
    count: int | None = None,
    keep: Keep = "most",
    weights: Any = None,
    scores: Any = None,
    avoid: Any = None,
    seconds: float | None = None,
    progress: Progress | bool | None = None,
    lazy: bool = False,
    **conflict: Unpack[ConflictKeywords],
) -> NDArray[np.bool_]:
    """Choose rows to keep so that no two conflict, and return a boolean mask.

    This is the mask of `select`, which describes the arguments.

    Parameters
    ----------
    lazy : bool
        If true, the rows are a Dask series or frame, and the mask is a lazy series with the same partitions.
        It serves `jaccard`, `contains` and `cosine`.

    Examples
    --------
    >>> thin([[2.35, 48.86], [2.29, 48.86], [13.40, 52.52]], km=10, scores=[1, 2, 0])
    array([False,  True,  True])
    """
    given = {"weights": weights, "scores": scores, **conflict_keywords(**conflict)}
    if lazy and count is not None:
        raise ValueError("`count=` needs all rows at once, so it does not go with `lazy=True`")
    if lazy:
        needed("dask", "dask", "`lazy=True`")
        from ._cluster.frames import lazy_mask

        given["progress"] = progress or None
        return lazy_mask(rows, keep, checked_seconds(seconds), avoid, **given)  # type: ignore[no-any-return]
    job = job_of(rows, avoid, has_count=count is not None, **given)
    return _selection(job, count, keep, seconds, progress).mask.copy()


@overload
def pairs(
    rows: Any,
    other: Any = None,
    *,
    nearness: Literal[False] = False,
    progress: Progress | bool | None = None,
    **conflict: Unpack[ConflictKeywords],
) -> NDArray[np.int64]: ...
@overload
def pairs(
    rows: Any,
    other: Any = None,
    *,
    nearness: Literal[True],
    progress: Progress | bool | None = None,
    **conflict: Unpack[ConflictKeywords],
) -> tuple[NDArray[np.int64], NDArray[np.float64]]: ...
@spelled_out
def pairs(
    rows: Any,
    other: Any = None,
    *,
    nearness: bool = False,
    progress: Progress | bool | None = None,
    **conflict: Unpack[ConflictKeywords],
) -> Any:
    """Return every conflict, as a sorted array of shape (m, 2).

    Each pair has two positions in `rows`, the lower first. The other keywords are those of `select`.

    Parameters
    ----------
    other : rows, or a dict as for the `avoid` of `select`
        If it is given, each pair has a position in `rows` and one in `other`. Give `contains` to find
        the others inside the rows too.
    nearness : bool
        If true, it returns the pairs and a second array, with the distance or the similarity of each.

    Examples
    --------
    >>> pairs([0.0, 5.0, 0.5], distance=1, nearness=True)
    (array([[0, 2]]), array([0.5]))
    """
    job = job_of(rows, other, "other", **conflict_keywords(**conflict))
    if other is not None and (job.links is not None or job.batch.teams is not None):
        raise ValueError("`pairs=` and `one_of=` join rows with each other, so they do not go with `other=`")
    with reporting(progress) as report:
        found = job.conflicts(report) if other is None else job.conflicts_with_others(report)
        if report:
            report(COMPARING, len(job), len(job))
    keys = np.sort(pair_keys(*found.T))
    ordered = np.column_stack([keys >> 32, keys & 0xFFFFFFFF])
    return (ordered, job.nearness(ordered.astype(np.int32), other is not None)) if nearness else ordered
