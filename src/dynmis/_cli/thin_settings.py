"""The settings of `dynmis thin`, and what must agree among them and with a state file."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from .._backstage import Backstage, described
from .._items.measures import MEASURES, chosen
from .._items.measures.base import Measure
from .._items.reading import Request
from .._support.spans import parsed_span

_ROLES = ("columns", "id", "by", "one_of", "weights", "tie_break", "order", "time", "radius")


@dataclass(frozen=True)
class ThinSettings:
    """They are named as the flags are. What a state file remembers need not be given again."""

    conflict: dict[str, Any] = field(default_factory=dict)  # the keywords of the measure
    keep: str | None = None
    columns: str | None = None
    id: str | None = None
    by: str | None = None
    one_of: str | None = None
    weights: str | None = None
    tie_break: str | None = None
    order: str | None = None
    time: str | None = None
    radius: str | None = None
    state: str | None = None
    remove: Sequence[str] = ()
    avoid: Sequence[str] = ()
    only_new: bool = False
    seconds: float = 10

    def measure(self) -> Measure:
        try:
            return chosen(self.conflict)
        except TypeError:
            is_new = self.state and not Path(self.state).exists()
            cause = f"{self.state} does not exist; to start it, " if is_new else ""
            raise ValueError(f"{cause}give one of {', '.join(f'`{name}=`' for name in MEASURES)}") from None

    def way_to_keep(self, otherwise: str = "most") -> Any:
        return "best" if self.order else self.keep or otherwise

    def ranking(self) -> tuple[str | None, int]:
        """The column of the scores, and their sign."""
        text = self.order or self.tie_break
        column, _, end = (text or "").rpartition(":")
        if end.lower() in ("low", "high") and column:
            return column, 1 if end.lower() == "high" else -1
        return text, -1 if self.order else 1

    def request(self, measure: Measure, of_obstacles: bool = False) -> Request:
        time = self.time or (self.columns if measure.name == "within" else None) or "time"
        roles = {"by": self.by, "times": time if measure.span else None, "radii": self.radius}
        if not of_obstacles:
            roles |= {
                "ids": self.id,
                "one_of": self.one_of,
                "weights": self.weights,
                "scores": self.ranking()[0],
            }
        named = {role: name for role, name in roles.items() if name}
        return Request(
            measure, self.columns, named, of_obstacles, parsed_span(self.conflict.get("within", "1"))[1]
        )

    def roles(self) -> dict[str, str]:
        """What a state file remembers."""
        return {name: getattr(self, name) for name in _ROLES if getattr(self, name)}

    def completed(self, remembered: dict[str, Any]) -> Self:
        roles: dict[str, Any] = {name: str(remembered[name]) for name in _ROLES if name in remembered}
        roles.update(self.roles())
        return replace(self, **roles)

    def check(self, measure: Measure, keep: str, has_files: bool) -> None:
        for name in ("weights", "tie_break", *(["keep"] if self.order else [])):
            if getattr(self, name) and keep in ("first", "best"):
                raise ValueError(
                    f"`{name}=` does not go with `order=` or `keep='first'`, where the order decides"
                )
        if has_files and keep == "best" and not self.order:
            raise ValueError(f"{self.state}: keeps the best items, so it needs `order=`")
        if self.only_new and not self.state:
            raise ValueError("`only_new=` needs `state=`")
        if self.time and not measure.span:
            raise ValueError("`time=` needs `within=`, the span of time in which items conflict")
        if self.radius and not measure.takes_radii:
            raise ValueError("`radius=` goes with `distance=` or `km=`")
        if measure.takes_radii and has_files and not (measure.threshold or self.radius):
            raise ValueError(f"`{measure.name}=` must be above 0, unless `radius=` is given")

    def check_state(self, saved: Backstage, earlier: Self) -> None:
        """A column may have another name in the next file, but not another use."""

        def refuse(fault: str) -> None:
            raise ValueError(f"{self.state}: {fault}; start a new state file for that")

        ids, keep, conflict = saved.ids(), self.way_to_keep(saved.keep), saved.measure.keywords()
        if not set(map(type, ids)) <= {str}:
            raise ValueError(f"{self.state}: its labels are not text, so they cannot match the ids in files")
        is_named = self.conflict.keys() & MEASURES.keys() - conflict.keys()
        wanted = (
            replace(self, conflict=self.conflict if is_named else conflict | self.conflict)
            .measure()
            .keywords()
        )
        if wanted != conflict:
            refuse(f"was made with {described(conflict)}, not {described(wanted)}")
        if keep != saved.keep:
            refuse(f"was made to keep '{saved.keep}', not '{keep}'")
        for name, is_used in saved.columns_in_use().items():
            if ids and bool(getattr(self, name)) != is_used:
                refuse(f"was made {'with' if is_used else 'without'} `{name}=`")
        if not (ids and earlier.roles()):
            return
        for name in ("weights", "tie_break"):
            if getattr(self, name) and not getattr(earlier, name):
                refuse(f"was made without `{name}=`")
        if self.ranking()[1] != earlier.ranking()[1]:
            refuse("ranks its items the other way round")
        for name in ("by", *(["columns"] if saved.measure.name != "km" else [])):
            before, now = (
                [part.strip() for part in (getattr(x, name) or "").split(",")] for x in (earlier, self)
            )
            if now != before and sorted(now) == sorted(before):
                refuse(f"was made with `{name}={getattr(earlier, name)}`, in that order")
