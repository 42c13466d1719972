"""The last resort for folds, where nearly all rows conflict. It seeks any folds that can be trained.

A fold can be trained if some row, its *trainer*, is outside it and conflicts with none of its rows. So there
are k folds if at most k trainers *cover* all rows, each those that it has no conflict with.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .._support.types import Mask

Numbers = NDArray[np.intp]
Barred = Callable[[int], Mask]  # gives a row and all that conflict with it


def any_folds(barred_by: Barred, degrees: Numbers, k: int, tries: int) -> Numbers | None:
    """Return each row's fold, or None if there are no folds or so many tries of a trainer find none."""
    order = np.argsort(-degrees, kind="stable")
    stack = [(np.ones(len(degrees), bool), list[int]())]  # the rows that all but the last trainer leave
    while stack and (tries := tries - 1) >= 0:
        left, trainers = stack.pop()
        left = left & barred_by(trainers[-1]) if trainers else left
        if not left.any():
            return _divided(np.argmin([*map(barred_by, trainers)], axis=0), k)
        if len(trainers) < k:  # some trainer must cover the row with the most conflicts
            can_cover = ~barred_by(order[left[order]][0])
            stack += [(left, [*trainers, row]) for row in order[can_cover[order]].tolist()]
    return None


def _divided(covers: Numbers, k: int) -> Numbers:
    """Divide the rows of each trainer into folds, so that there are k in all, of about one size."""
    sizes = np.bincount(covers)
    counts = np.ones_like(sizes)
    for _ in range(k - len(sizes)):
        counts[np.argmax(sizes / (counts + 1))] += 1
    folds = np.empty_like(covers)
    for cover, first in enumerate(counts.cumsum() - counts):
        folds[covers == cover] = first + np.arange(sizes[cover]) * counts[cover] // sizes[cover]
    return folds
