"""The distinct rows, each with its group and its team."""

import numpy as np

from .._space import Originals
from .measures import Measure, Rows
from .records import NOBODY, Ids, distinct, grown
from .sketch import Sketcher

_CHUNK = 8192  # rows at a time, so that copies take no room


def _curve(rows: Rows) -> Rows:
    """Places on a Z-order curve. Neighbours then get near numbers, and so share the cache."""
    axes = rows.shape[1]
    bits = min(14, 60 // axes)
    spread = sum((np.arange(1 << bits) >> bit & 1) << bit * axes for bit in range(bits))
    places = np.zeros(len(rows), np.int64)
    for axis, values in enumerate(rows.T):
        cells = (values - values.min()) / (np.ptp(values) or 1) * ((1 << bits) - 1)
        places |= np.take(spread, cells.astype(np.intp)) << axis
    return places


class Sites:
    def __init__(self, measure: Measure) -> None:
        self.measure = measure
        self.rows: Rows = np.zeros((1, 0))
        self.groups: Ids = np.zeros(1, np.int32)  # `by`, and 0 for none
        self.teams: Ids = np.zeros(1, np.int32)  # `one_of`
        self.end = 1  # no site has this number, or a higher one
        self._spare = NOBODY
        self._originals = Originals()
        self.sketcher: Sketcher | None = None  # which all joins share

    def __len__(self) -> int:
        return self.end - 1 - len(self._spare)

    def in_use(self) -> Ids:
        return np.setdiff1d(np.arange(1, self.end, dtype=np.int32), self._spare, assume_unique=True)

    def restore(self, rows: Rows, groups: Ids, teams: Ids) -> None:
        """Their numbers follow their order."""
        self.rows, self.groups, self.teams = (
            np.concatenate([np.zeros_like(x[:1]), x]) for x in (rows, groups, teams)
        )
        self.end = len(self.rows)
        self._recognize(self.in_use())

    def add(self, rows: Rows, groups: Ids, teams: Ids) -> Ids:
        """The site of each row, new or not."""
        if not self.rows.shape[1]:
            self.rows = np.zeros((1, rows.shape[1]), rows.dtype)
        if not np.can_cast(rows.dtype, self.rows.dtype):
            self.rows = self.rows.astype(rows.dtype)
            self._recognize(self.in_use())
        length = self.end + len(rows)
        self.rows, self.groups, self.teams = (grown(x, length) for x in (self.rows, self.groups, self.teams))
        order = np.arange(len(rows))
        if len(rows) > 256 and self.measure.tree(rows.shape[1]):
            order = np.argsort(_curve(rows), kind="stable")
        if len(rows) > 256 and groups.any():
            order = order[np.argsort(groups[order], kind="stable")]
        found = np.empty(len(rows), np.int32)
        self._originals.expect(len(rows))
        for start in range(0, len(rows), _CHUNK):
            part = order[start : start + _CHUNK]
            found[part] = self._add_some(rows.take(part, axis=0), groups[part], teams[part])
        return found

    def _add_some(self, rows: Rows, groups: Ids, teams: Ids) -> Ids:
        reused, self._spare = self._spare[: len(rows)], self._spare[len(rows) :]
        first, self.end = self.end, self.end + len(rows) - len(reused)
        sites = np.concatenate([reused, np.arange(first, self.end, dtype=np.int32)])
        self.rows[sites], self.groups[sites], self.teams[sites] = rows, groups, teams
        found, alike = sites.copy(), self.measure.shuts_out_copies(rows)
        found[alike] = self._originals.of(sites[alike], self.rows, self.groups, self.teams)
        if (found != sites).any():
            self._spare = np.concatenate([sites[found != sites], self._spare])
        return found

    def _recognize(self, sites: Ids) -> None:
        self._originals = Originals()
        self._originals.of(sites, self.rows, self.groups, self.teams)

    def keep_only(self, sites: Ids) -> None:
        """Let the numbers of all others be used again."""
        self._recognize(sites)
        self._spare = np.setdiff1d(np.arange(1, self.end, dtype=np.int32), sites, assume_unique=True)

    def spread(self, sites: Ids) -> Ids:
        """Group by group, in sweeps of which each halves the gaps that the earlier ones left."""
        sites = distinct([sites])
        if len(sites) < 3:
            return sites
        sweeps = [sites[(1 << k) - 1 :: 2 << k] for k in reversed(range(len(sites).bit_length()))]
        sites = np.concatenate(sweeps)
        groups = self.groups[sites]
        return sites[np.argsort(groups, kind="stable")] if groups.any() else sites
