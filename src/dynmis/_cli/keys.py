"""The table behind `--order TABLE`."""

import math

from .._formats.lists import IsVertex, read_list
from .._formats.request import Request
from .._formats.source import counted, shown
from .._formats.values import Times
from .console import warn


class Keys:
    """Numbers or dates, smallest first. In a list without them, the place is the key."""

    def __init__(self, path: str | None, request: Request, is_vertex: IsVertex) -> None:
        self.given: dict[str, float] = {}
        self._missing: list[str] = []
        if path:
            listed = read_list(path, request, is_vertex, Times)
            values = listed.lines.astype(float) if listed.values is None else listed.values
            labels = [request.names.labels[code] for code in listed.codes.tolist()]
            self.given = dict(zip(reversed(labels), reversed(values.tolist()), strict=True))

    def __call__(self, label: str) -> float:
        if label not in self.given:
            self._missing.append(label)
        return self.given.get(label, math.inf)

    def warn_of_missing(self) -> None:
        if self._missing:
            count = counted(len(self._missing), "vertex", "vertices")
            warn(f"--order gives no key to {count}, such as {shown(self._missing[0])}; they come last")
