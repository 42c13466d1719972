"""The keywords that the public calls on items share."""

from datetime import timedelta
from typing import Any, Literal, TypedDict

import numpy as np

from .._solver.limit import Watcher
from .._support.progress import Progress

Keep = Literal["most", "first", "best", "steady"]
Span = float | timedelta | np.timedelta64 | str
SEARCHING = "searching"  # a stage of progress, in which the weight so far is done, and its bound is the total


class MeasureKeywords(TypedDict, total=False):
    distance: float | None
    km: float | None
    cosine: float | None
    tanimoto: float | None
    jaccard: float | None
    hamming: int | None
    boxes: bool
    iou: float | None
    intervals: bool
    within: Span | None
    ngram: int | None
    recall: float | None


def described(keywords: dict[str, Any]) -> str:
    """Spell out a measure for a message."""
    flags = {name for name, kind in MeasureKeywords.__annotations__.items() if kind is bool}
    return " ".join(f"`{name}={'' if name in flags else f'{float(x):.15g}'}`" for name, x in keywords.items())


def watching(progress: Progress | None) -> Watcher | None:
    if progress is None:
        return None

    def watch(weight: float, bound: float) -> None:
        progress(SEARCHING, round(min(weight, 1e300)), round(min(max(weight, bound), 1e300)))

    return watch
