"""A *part* is the rows that one task holds. It has the columns that `part_of` gives."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._items.batch import as_keys, batch_of
from .._items.groups import Codebook
from .._items.job import Job, hidden_obstacle, job_of
from .._items.measures import chosen, without_contains
from .._items.measures.base import Measure, Rows
from .._items.store import checked_keep, ranking
from .._support.exact import Exact, below_all
from .tasks import Columns, count_of, taken

Numbers = NDArray[np.int64]
Source = Columns | Callable[[], Columns]  # a part, or a call that reads it, so that it need not be held
Survey = tuple[set[Any], set[str]]  # the groups and the references that a part has
POSITION = 0xFFFFFFFF  # the bits of a row's number that are its position in its part


class Settings(NamedTuple):
    """What every task of one run knows."""

    measure: Measure
    recall: float | None  # if the user gave one
    keep: str
    seconds: float | None  # for the search in each share
    parts: int = 0  # of items; the parts after them hold obstacles
    shares: int = 0

    def are_items(self, numbers: Numbers) -> NDArray[np.bool_]:
        return numbers >> 32 < self.parts

    def exact_measure(self) -> Measure:
        return chosen(self.measure.keywords() | {"recall": 1})


def settings_of(conflict: dict[str, Any], keep: str, seconds: float | None, has_obstacles: bool) -> Settings:
    """Refuse what a cluster cannot do, before any work starts. `conflict` has the measure's keywords."""
    measure = chosen(conflict if has_obstacles else without_contains(conflict))
    if measure.name not in ("jaccard", "contains", "cosine") or measure.span:
        name = "within" if measure.span else measure.name
        raise ValueError(
            f"`{name}=` does not run on a cluster; only `jaccard=`, `contains=` and `cosine=` do"
        )
    checked_keep(keep, has_obstacles)
    keep = "all" if measure.name == "contains" else keep  # since no two rows conflict
    return Settings(measure, conflict.get("recall"), keep, seconds)


def part_of(measure: Measure, index: int, ids: list[Any], rows: Any, **roles: Any) -> Columns:
    """Check rows and their columns, and return them as the part with this index. `ids` may be empty."""
    groups = Codebook()
    batch, form = batch_of(measure, (groups, Codebook()), rows, **roles)
    count = len(batch.rows)
    by = None if batch.groups is None else groups.factors(batch.groups)
    return {
        "number": index << 32 | np.arange(count, dtype=np.int64),
        "row": batch.rows,
        "weight": np.ones(count) if batch.weights is None else batch.weights,
        "score": np.zeros(count) if batch.scores is None else batch.scores,  # -inf ranks last
        "rest": np.zeros(count) if batch.score_rests is None else batch.score_rests,
        "group": [None] * count if by is None else [by.values[code] for code in by.codes.tolist()],
        "reference": [form.reference] * count,  # which tells texts from sets of tokens
        "id": ids or [None] * count,
    }


def loaded(source: Source) -> Columns:
    return source() if callable(source) else source


def survey_of(part: Columns) -> Survey:
    return set(part["group"]) - {None}, set(part["reference"]) - {""}


def agreed(settings: Settings, *surveys: Survey) -> set[Any]:
    """Refuse parts whose rows could never meet, as one machine does. Return the groups of the items."""
    groups, references = zip(*surveys, strict=True)
    if len(kinds := sorted(set().union(*references))) > 1:
        raise ValueError(f"{kinds[0]} cannot be mixed with {kinds[1]}")
    of_items: set[Any] = set().union(*groups[: settings.parts])
    if hidden := set().union(*groups) - of_items:
        raise ValueError(f"in `avoid=`, {hidden_obstacle(min(hidden, key=repr))}")
    return of_items


def originals_in(part: Columns, keep: str) -> Numbers:
    """For each row, return the position of the best of its exact copies. Only that one leaves the part."""
    rows, groups = as_keys(part["row"]), part["group"]
    originals = np.arange(len(rows))
    keys = ranking("steady" if keep == "most" else keep, part["weight"], Exact(part["score"], part["rest"]))
    best: dict[tuple[bytes, Any], int] = {}
    for i in np.lexsort([originals, *keys]).tolist():
        if row := rows[i]:  # an empty set conflicts with nothing
            originals[i] = best.setdefault((row, groups[i]), i)
    return originals


def distinct(source: Source, keep: str) -> Columns:
    part = loaded(source)
    return taken(part, originals_in(part, keep) == np.arange(count_of(part)))


def _measured(part: Columns) -> dict[str, Any]:
    data = part["row"]
    if isinstance(data, list):
        rows = Rows(data)
    else:  # joining signed and unsigned bytes gives int16, which is not stored
        rows = Rows(data.astype(np.float16) if data.dtype == np.int16 else data, data.shape[1])
    ungrouped = part["group"].count(None)
    if 0 < ungrouped < count_of(part):
        raise ValueError("some files of obstacles have the columns of `by=` and some do not")
    return {"rows": rows, "by": None if ungrouped else part["group"]}


def job_on(measure: Measure, part: Columns, others: Columns | None = None) -> Job:
    """Return the job of one machine for these rows. The others are its obstacles, if there are any."""
    given = _measured(part)
    if (part["weight"] != 1).any():
        given["weights"] = part["weight"]
    if part["score"].any() or part["rest"].any():
        is_last = np.isinf(part["score"])
        scores = np.where(is_last, below_all(part["score"][~is_last]), part["score"])
        given["scores"] = Exact(scores, part["rest"])
    given |= measure.keywords() | {"contains": measure.contains or False}
    return job_of(**given, other=others and _measured(others), name="other")
