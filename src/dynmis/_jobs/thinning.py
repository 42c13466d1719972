"""The settings of a thinning, and what must agree among them and with a state file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from .._backstage import Backstage
from .._io.items import Wanted
from .._measures import MEASURES
from ..spaced import SpacedMIS

_ROLES = ("columns", "id", "by", "one_of", "weights", "tie_break", "order")


def _described(measure: dict[str, Any]) -> str:
    return " ".join("`boxes=`" if name == "boxes" else f"`{name}={x:.15g}`" for name, x in measure.items())


@dataclass(frozen=True)
class Thinning:
    """Named as the flags are. What a state file remembers need not be given again."""

    distance: float | None = None
    km: float | None = None
    cosine: float | None = None
    tanimoto: float | None = None
    boxes: bool | None = None
    keep: str | None = None
    columns: str | None = None
    id: str | None = None
    by: str | None = None
    one_of: str | None = None
    weights: str | None = None
    tie_break: str | None = None
    order: str | None = None
    state: str | None = None
    remove: Sequence[str] = ()

    def measure(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in MEASURES if getattr(self, name, None) is not None}

    def ranking(self) -> tuple[str | None, int]:
        """The column of the scores, and their sign."""
        text = self.order or self.tie_break
        column, _, end = (text or "").rpartition(":")
        if end.lower() in ("low", "high") and column:
            return column, 1 if end.lower() == "high" else -1
        return text, -1 if self.order else 1

    def wanted(self, measure: str) -> Wanted:
        labels = {"id": self.id, "by": self.by, "one_of": self.one_of}
        values = {"weights": self.weights, "scores": self.ranking()[0]}
        return Wanted(
            measure,
            [name.strip() for name in self.columns.split(",")] if self.columns else [],
            *({role: name for role, name in some.items() if name} for some in (labels, values)),
        )

    def empty(self) -> SpacedMIS[Any]:
        if not self.measure():
            raise ValueError("give one of `km=`, `distance=`, `cosine=`, `tanimoto=` and `boxes=`")
        keep: Any = "best" if self.order else self.keep or "most"
        return SpacedMIS(**self.measure(), keep=keep)

    def roles(self) -> dict[str, str]:
        """What a state file remembers."""
        return {name: getattr(self, name) for name in _ROLES if getattr(self, name)}

    def completed(self, remembered: dict[str, Any]) -> Self:
        roles: dict[str, Any] = {name: str(remembered[name]) for name in _ROLES if name in remembered}
        roles.update(self.roles())
        return replace(self, **roles)

    def check(self, keep: str, has_files: bool) -> None:
        for name in ("weights", "tie_break", *(["keep"] if self.order else [])):
            if getattr(self, name) and keep != "most":
                raise ValueError(
                    f"`{name}=` does not go with `order=` or `keep='first'`, where the order decides"
                )
        if has_files and not self.id and (self.state or self.remove):
            raise ValueError(
                f"`{'state' if self.state else 'remove'}=` needs `id=`, the column that names the items"
            )
        if has_files and keep == "best" and not self.order:
            raise ValueError(f"{self.state}: keeps the best items, so it needs `order=`")

    def check_state(self, store: Backstage, earlier: Self) -> None:
        """A column may have another name in the next file, but not another use."""

        def refuse(fault: str) -> None:
            raise ValueError(f"{self.state}: {fault}; start a new state file for that")

        if not set(map(type, store.ids())) <= {str}:
            raise ValueError(f"{self.state}: its labels are not text, so they cannot match the ids in files")
        ids, keep = store.ids(), "best" if self.order else self.keep or store.keep
        measure = store.measure.keywords()
        if self.measure() not in ({}, measure):
            refuse(f"was made with {_described(measure)}, not {_described(self.measure())}")
        if keep != store.keep:
            refuse(f"keeps the {store.keep} items, not the {keep}")
        for name, used in list(store.columns_in_use().items())[:2]:
            if ids and bool(getattr(self, name)) != used:
                refuse(f"was made {'with' if used else 'without'} `{name}=`")
        if not (ids and earlier.roles()):
            return
        for name in ("weights", "tie_break"):
            if getattr(self, name) and not getattr(earlier, name):
                refuse(f"was made without `{name}=`")
        if self.ranking()[1] != earlier.ranking()[1]:
            refuse("ranks its items the other way round")
        before, now = (settings.wanted(store.measure.name).row for settings in (earlier, self))
        if now != before and sorted(now) == sorted(before) and store.measure.name != "km":
            refuse(f"was made with `columns={earlier.columns}`, in that order")
