"""How a set fared during a replay, in a bounded number of samples."""

from .._calls.graph import IndependentSet

_SAMPLES = 2000  # from this many to twice as many are kept


class Timeline:
    def __init__(self, mis: IndependentSet) -> None:
        self._mis = mis
        self._samples: list[tuple[float, ...]] = []
        self._latest: list[tuple[float, ...]] = []
        self._stride = self.due_in = 1  # updates
        self.dated = False

    def advance(self, updates: int, number: int, time: float, dated: bool) -> None:
        """Note that so many updates have just been made. They must be at most `due_in`."""
        mis, self.dated = self._mis, dated
        self.due_in -= updates
        self._latest = [(number, time, len(mis.nodes), len(mis.edges), len(mis), mis.stats.changes)]
        if not self.due_in:
            self._samples += self._latest
            if len(self._samples) > 2 * _SAMPLES:
                self._samples, self._stride = self._samples[::2], 2 * self._stride
            self.due_in = self._stride

    def samples(self) -> list[tuple[float, ...]]:
        """Return rows of an update's number and time, and the vertices, edges, members and changes."""
        return self._samples + self._latest or [(0,) * 6]
