"""The flags of `dynmis thin` that decide the answer, and what must agree among them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

from .._items.measures import KEYWORDS, MEASURES, chosen, given_among, without_contains
from .._items.measures.base import Measure
from .._items.reading import Request

_BEST_BY_DEFAULT = "score:high"  # the order of `--keep best`, where none is given


@dataclass(frozen=True)
class Settings:
    """The settings of one run, named as the flags are. One that is not given is None."""

    conflict: dict[str, Any] = field(default_factory=dict)  # the keywords of the measure
    keep: Any = None
    avoid_columns: str | None = None  # this describes only one run's files
    columns: str | None = None
    id: str | None = None
    by: str | None = None
    one_of: str | None = None
    weights: str | None = None
    tie_break: str | None = None
    order: str | None = None
    time: str | None = None
    radius: str | None = None
    dates: str | None = None
    missing: str | None = None

    @classmethod
    def of(cls, flags: Mapping[str, Any], may_have_obstacles: bool) -> Self:
        conflict = given_among({name: flags.get(name) for name in KEYWORDS})
        if (conflict.get("jaccard") or conflict.get("contains")) and not may_have_obstacles:
            cls(conflict).measure()  # which words a fault for the command
            conflict = without_contains(conflict)
        given = cls(conflict, *(flags.get(flag.name) for flag in fields(cls)[1:]))
        if given.order and given.keep not in (None, "best"):
            raise ValueError(f"`keep={given.keep}` does not go with `order=`, where the order decides")
        if given.keep == "best" and given.tie_break and not given.order:
            column, end = given.ranking()
            return replace(given, order=f"{column}:{end or 'high'}", tie_break=None)
        return replace(given, keep="best") if given.order else given

    def completed(self, has_files: bool, has_count: bool = False) -> Self:
        """Fill in the defaults, and refuse flags that do not go together."""
        keep, measure = self.keep or "most", self.measure()
        for name in ("weights", "tie_break"):
            if getattr(self, name) and keep in ("first", "best", "all"):
                way = "`order=`" if self.order else f"`keep={keep}`"
                raise ValueError(f"`{name}=` does not go with {way}, which takes no account of it")
        if self.time and not measure.span:
            raise ValueError("`time=` needs `within=`, the span of time in which items conflict")
        if self.radius and not measure.takes_radii:
            raise ValueError("`radius=` goes with `distance=` or `km=`")
        if measure.takes_radii and has_files and not (measure.threshold or self.radius or has_count):
            raise ValueError(f"`{measure.name}=` must be above 0, unless `radius=` or `count=` is given")
        order = self.order or (_BEST_BY_DEFAULT if keep == "best" and has_files else None)
        missing = self.missing or ("drop" if has_count else None)  # the output must have that many rows
        return replace(self, keep=keep, order=order, missing=missing)

    def measure(self) -> Measure:
        try:
            return chosen(self.conflict)
        except TypeError:
            raise ValueError(f"give one of {', '.join(f'`{name}=`' for name in MEASURES)}") from None

    def ranking(self) -> tuple[str | None, str | None]:
        """Return the column of the scores, and the "low" or "high" that follows it."""
        text = self.order or self.tie_break
        column, _, end = (text or "").rpartition(":")
        return (column, end.lower()) if column and end.lower() in ("low", "high") else (text, None)

    def best_end(self) -> str:
        return self.ranking()[1] or ("low" if self.order else "high")

    def roles(self) -> dict[str, str]:
        """Return the names of the columns, by the keyword that takes each."""
        roles = {
            "columns": self.columns,
            "ids": self.id,
            "by": self.by,
            "one_of": self.one_of,
            "weights": self.weights,
            "scores": self.ranking()[0],
            "times": self.time,
            "radii": self.radius,
        }
        return {role: name for role, name in roles.items() if name}

    def request(self) -> Request:
        return Request(
            self.measure(), self.roles(), ("order" if self.order else "tie_break", self.ranking()[1])
        )

    def obstacles_follow(self) -> bool:
        """Return whether `columns` holds for the obstacles too, which must then be laid out as the items."""
        return bool(self.columns and not self.avoid_columns)

    def request_of_obstacles(self) -> Request:
        plain = replace(self, columns=self.avoid_columns or self.columns, one_of=None, weights=None)
        return Request(self.measure(), replace(plain, order=None, tie_break=None).roles(), of_obstacles=True)
