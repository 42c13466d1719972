"""The keys of an order that a table gives."""

import math
from decimal import Decimal

from .._support.words import counted, shown
from .lists import Listed
from .reader import Reader

Key = float | Decimal


class Keys:
    """Numbers or dates, smallest first. In a list without them, the place is the key."""

    def __init__(self, reader: Reader, listed: Listed | None = None, best: str | None = None) -> None:
        self._warn = reader.options.warn
        self._missing: list[str] = []
        self.given: dict[str, Key] = {}
        if listed is not None:
            values = listed.lines.astype(float) if listed.values is None else listed.values
            sign = -1 if best == "high" else 1
            for code, value in zip(listed.codes.tolist(), values.tolist(), strict=True):
                if not math.isnan(value):
                    self.given.setdefault(reader.names.labels[code], sign * listed.exact.get(code, value))

    def __call__(self, label: str) -> Key:
        if label not in self.given:
            self._missing.append(label)
        return self.given.get(label, math.inf)

    def warn_of_missing(self) -> None:
        if self._missing:
            count = counted(len(self._missing), "vertex", "vertices")
            self._warn(f"`order=` gives no key to {count}, such as {shown(self._missing[0])}; they come last")
