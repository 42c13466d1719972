"""thin and pairs: one answer for rows that do not change."""

from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from ._items.keywords import Keep, MeasureKeywords, watching
from ._items.measures import chosen
from ._items.once import conflicts, job_of, select
from ._items.store import COMPARING, checked_keep
from ._support.extras import needed
from ._support.numbers import checked_seconds
from ._support.progress import Progress, reporting


def thin(
    rows: Any,
    *,
    keep: Keep = "most",
    weights: Any = None,
    scores: Any = None,
    by: Any = None,
    one_of: Any = None,
    times: Any = None,
    radii: Any = None,
    avoid: Any = None,
    seconds: float = 10,
    progress: Progress | bool | None = None,
    lazy: bool = False,
    **measure: Unpack[MeasureKeywords],
) -> NDArray[np.bool_]:
    """Choose rows to keep so that no two conflict, and return a boolean mask.

    The measure, such as `km=10`, and `keep` are those of `SpacedMIS`. The columns, such as `weights` and
    `by`, are those of `SpacedMIS.add`. To learn whether a set is proven best, use `SpacedMIS.optimize`.

    Parameters
    ----------
    rows : an array, a frame or a list
        Pass only what is measured, such as the texts, or longitude and then latitude.
    avoid : rows, or a dict
        These are obstacles: no row that conflicts with one is kept. Where they need more than rows, pass a
        dict with "rows", and any of "by", "times" and "radii".
    seconds : float
        With `keep="most"`, the search for a larger set may take about so long. 0 skips it.
    lazy : bool
        If true, the rows are a Dask series or frame, and the mask is a lazy series with the same partitions.
        It serves `jaccard` and `cosine`.

    Examples
    --------
    >>> thin([[2.35, 48.86], [2.29, 48.86], [13.40, 52.52]], km=10, scores=[1, 2, 0])
    array([False,  True,  True])
    """
    seconds = checked_seconds(seconds)
    columns = {
        "weights": weights,
        "scores": scores,
        "by": by,
        "one_of": one_of,
        "times": times,
        "radii": radii,
    }
    if lazy:
        needed("distributed", "dask", "`lazy=True`")
        from ._cluster.frames import lazy_mask

        settings = chosen(dict(measure)), measure.get("recall"), checked_keep(keep), seconds
        return lazy_mask(*settings, avoid, rows=rows, **columns, progress=progress or None)  # type: ignore[no-any-return]
    job = job_of(chosen(dict(measure)), rows, avoid, "avoid", **columns)
    with reporting(progress) as report:
        selection = select(job, keep, seconds or None, report, watching(report))
        if selection.answer and selection.answer.interrupted:
            raise KeyboardInterrupt
        if report:
            report("done", len(selection.mask), len(selection.mask))
    return selection.mask


def pairs(
    rows: Any,
    other: Any = None,
    *,
    by: Any = None,
    times: Any = None,
    radii: Any = None,
    progress: Progress | bool | None = None,
    **measure: Unpack[MeasureKeywords],
) -> NDArray[np.int64]:
    """Return every conflict, as a sorted array of shape (m, 2).

    Each pair has two positions in `rows`, the lower first. With `other`, it has a position in `rows` and one
    in `other`, which may be a dict as for the `avoid` of `thin`. The other arguments are those of `thin`.

    Examples
    --------
    >>> pairs([0.0, 5.0, 0.5], distance=1)
    array([[0, 2]])
    """
    job = job_of(chosen(dict(measure)), rows, other, "other", by=by, times=times, radii=radii)
    with reporting(progress) as report:
        found = conflicts(job, report)
        if report:
            report(COMPARING, len(job.batch.rows), len(job.batch.rows))
    keys = np.sort(found[:, 0].astype(np.int64) << 32 | found[:, 1])
    return np.column_stack([keys >> 32, keys & 0xFFFFFFFF])
