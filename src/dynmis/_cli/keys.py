"""The table behind `--order TABLE`."""

import math

from .._io.lists import Listed
from .._io.source import counted, shown
from .._tokenizer import Names
from .console import warn


class Keys:
    """Numbers or dates, smallest first. In a list without them, the place is the key."""

    def __init__(self, listed: Listed | None, names: Names) -> None:
        self.given: dict[str, float] = {}
        self._missing: list[str] = []
        if listed:
            values = listed.lines.astype(float) if listed.values is None else listed.values
            labels = [names.labels[code] for code in listed.codes.tolist()]
            self.given = dict(zip(reversed(labels), reversed(values.tolist()), strict=True))

    def __call__(self, label: str) -> float:
        if label not in self.given:
            self._missing.append(label)
        return self.given.get(label, math.inf)

    def warn_of_missing(self) -> None:
        if self._missing:
            count = counted(len(self._missing), "vertex", "vertices")
            warn(f"--order gives no key to {count}, such as {shown(self._missing[0])}; they come last")
