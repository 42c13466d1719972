"""groups, split and folds: parts of the rows with no conflict between them."""

import warnings
from collections.abc import Iterable
from functools import partial
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from ._items.job import job_of
from ._items.keywords import ConflictKeywords, conflict_keywords, spelled_out
from ._splits.grouping import groups_in
from ._splits.sharing import MAX_PARTS, Sharing, shares_in
from ._support.numbers import whole_number
from ._support.progress import Progress, reporting

_warn = partial(warnings.warn, stacklevel=4)  # which is the caller of `split` or `folds`


@spelled_out
def groups(
    rows: Any, *, progress: Progress | bool | None = None, **conflict: Unpack[ConflictKeywords]
) -> NDArray[np.intp]:
    """Return the number of each row's group: the rows that a chain of conflicts connects it with.

    The numbers count from 0, in the order of each group's first row. They suit scikit-learn's `groups=`. The
    rows and the keywords are those of `select`. The memory follows the number of rows, and not of conflicts.

    Examples
    --------
    >>> groups([9, 0, 1, 2, 20], distance=1.5)
    array([0, 1, 1, 1, 2])
    """
    job = job_of(rows, **conflict_keywords(**conflict))
    with reporting(progress) as report:
        return groups_in(job, report)


@spelled_out
def split(
    rows: Any,
    sizes: Iterable[float],
    *,
    stratify: Any = None,
    seed: int = 0,
    progress: Progress | bool | None = None,
    **conflict: Unpack[ConflictKeywords],
) -> NDArray[np.intp]:
    """Return each row's part, or -1 if it is left out, so that no conflict joins two parts.

    Groups stay whole unless a part would then miss its share by more than a fiftieth of it, and more than one
    row. A row is left out only if it conflicts with rows of two parts. The rows and the other keywords are
    those of `select`.

    Parameters
    ----------
    sizes : shares that add up to 1, such as (0.8, 0.1, 0.1)
        They are shares of the rows that are not left out. Parts count from 0.
    stratify : a class for each row, or the name of a column
        Each class is shared out in the same way, as far as its groups allow.
    seed : int
        One seed gives the same split on any machine. Another gives another, wherever there is a choice.

    Raises
    ------
    ValueError
        If a part would be empty. If the shares cannot be met otherwise, a warning gives the sizes reached.

    Examples
    --------
    >>> split(range(11), (0.8, 0.2), distance=1.5).tolist().count(-1)
    1
    """
    shares = shares_in(sizes)
    job = job_of(rows, stratify=stratify, **conflict_keywords(**conflict))
    with reporting(progress) as report:
        return Sharing(job, shares, "part", seed, report, _warn).split()


@spelled_out
def folds(
    rows: Any,
    k: int,
    *,
    stratify: Any = None,
    seed: int = 0,
    progress: Progress | bool | None = None,
    **conflict: Unpack[ConflictKeywords],
) -> list[tuple[NDArray[np.intp], NDArray[np.intp]]]:
    """Return k pairs of the positions to train on and to test on, for scikit-learn's `cv=`.

    Every row is tested once, in folds of about one size. A fold trains on all other rows that conflict with
    none of its test rows, and the folds are chosen so that those are many. The keywords are those of `split`.

    Raises
    ------
    ValueError
        If a fold would have nothing to test or to train on.

    Examples
    --------
    >>> sorted((len(train), len(test)) for train, test in folds(range(10), 2, distance=1.5))
    [(4, 5), (4, 5)]
    """
    k = whole_number(k, "k", MAX_PARTS, least=2)
    job = job_of(rows, stratify=stratify, **conflict_keywords(**conflict))
    with reporting(progress) as report:
        return Sharing(job, np.full(k, 1 / k), "fold", seed, report, _warn).folds()
