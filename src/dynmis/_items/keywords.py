"""The keywords that the public calls on items share."""

import inspect
from collections.abc import Callable
from datetime import timedelta
from typing import Any, Literal, TypedDict, TypeVar, Unpack, get_args

import numpy as np

from .._solver.limit import Watcher
from .._support.progress import Progress

Keep = Literal["most", "first", "best", "steady", "all"]
Span = float | timedelta | np.timedelta64 | str
SEARCHING = "searching"  # a stage of progress, in which the weight so far is done, and its bound is the total

_Call = TypeVar("_Call", bound=Callable[..., Any])


class MeasureKeywords(TypedDict, total=False):
    """The measures and their options, which `SpacedMIS` describes."""

    distance: float | None
    km: float | None
    cosine: float | None
    tanimoto: float | None
    jaccard: float | None
    contains: float | bool | None
    hamming: int | None
    boxes: bool
    iou: float | None
    overlap: float | None
    intervals: bool
    within: Span | None
    ngram: int | None
    chars: bool
    recall: float | None


class ConflictKeywords(MeasureKeywords, total=False):
    """All that decides which rows conflict, which `select` describes."""

    columns: str | list[str] | tuple[str, ...] | None
    by: Any
    one_of: Any
    times: Any
    radii: Any
    pairs: Any


# The public calls hand their `**` keywords to the next two functions, which refuse unknown ones. Jedi, on
# which editors such as Spyder rely, cannot read `Unpack`, but it completes what it finds in these signatures.


def measure_keywords(
    *,
    distance: float | None = None,
    km: float | None = None,
    cosine: float | None = None,
    tanimoto: float | None = None,
    jaccard: float | None = None,
    contains: float | bool | None = None,
    hamming: int | None = None,
    boxes: bool = False,
    iou: float | None = None,
    overlap: float | None = None,
    intervals: bool = False,
    within: Span | None = None,
    ngram: int | None = None,
    chars: bool = False,
    recall: float | None = None,
    **unknown: object,
) -> dict[str, Any]:
    given = dict(locals())
    if given.pop("unknown"):
        raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")
    return given


def conflict_keywords(
    *,
    columns: str | list[str] | tuple[str, ...] | None = None,
    by: Any = None,
    one_of: Any = None,
    times: Any = None,
    radii: Any = None,
    pairs: Any = None,
    **measure: Unpack[MeasureKeywords],
) -> dict[str, Any]:
    given = {"columns": columns, "by": by, "one_of": one_of, "times": times, "radii": radii, "pairs": pairs}
    return given | measure_keywords(**measure)


def spelled_out(call: _Call) -> _Call:
    """Make `help` and notebooks list each keyword that the call's `**` parameter stands for."""
    signature = inspect.signature(call)
    *named, rest = signature.parameters.values()
    (keywords,) = get_args(rest.annotation)
    for name, kind in keywords.__annotations__.items():
        default = False if kind is bool else None
        named.append(inspect.Parameter(name, rest.KEYWORD_ONLY, default=default, annotation=kind))
    call.__signature__ = signature.replace(parameters=named)  # type: ignore[attr-defined]
    return call


def described(keywords: dict[str, Any]) -> str:
    """Spell out a measure for a message."""
    flags = {name for name, kind in MeasureKeywords.__annotations__.items() if kind is bool}
    values = {name: "False" if x is False else f"{float(x):.15g}" for name, x in keywords.items()}
    return " ".join(f"`{name}={'' if name in flags else value}`" for name, value in values.items())


def watching(progress: Progress | None) -> Watcher | None:
    """Return a watcher of the search that reports to this function of progress."""
    if progress is None:
        return None

    def watch(weight: float, bound: float) -> None:
        progress(SEARCHING, round(min(weight, 1e300)), round(min(max(weight, bound), 1e300)))

    return watch
