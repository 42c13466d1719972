"""Some of the sites, held so that the conflicts of any other can be found."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from .._space import Finder
from .records import NO_PAIRS, UNLIMITED, Ids
from .sites import Sites

Progress = Callable[[int, int], None]  # told how many sites are done, and of how many


class Index:
    """Long calls go a block at a time, so that Ctrl-C is heard."""

    block = 1 << 15

    def __init__(self, sites: Sites, finder: Finder) -> None:
        self.sites, self._finder = sites, finder

    @staticmethod
    def of(sites: Sites, held: Ids | None = None) -> "Index":
        tree = sites.measure.tree(sites.rows.shape[1])
        if tree is None:
            from .join import Join

        index = Join(sites) if tree is None else Index(sites, tree)
        if held is not None:
            index.insert(held)
        return index

    def finder(self) -> Finder:
        self._finder.look_at(self.sites.rows, self.sites.groups, self.sites.teams)
        return self._finder

    def insert(self, sites: Ids) -> None:
        self.finder().insert(self.sites.spread(sites))

    def remove(self, sites: Ids) -> None:
        self.finder().remove(sites)

    def admit(
        self, sites: Ids, limit: int = UNLIMITED, room: int = UNLIMITED, progress: Progress | None = None
    ) -> tuple[NDArray[np.bool_], Ids]:
        """As `Finder.admit`."""
        if len(sites) == 1:
            return self._admit_block(sites, limit, room)
        admitted, edges = np.zeros(len(sites), bool), [NO_PAIRS]
        for start in range(0, len(sites), self.block):
            part = slice(start, start + self.block)
            admitted[part], found = self._admit_block(sites[part], limit, room)
            edges.append(found)
            room -= len(found)
            if room < 0:
                break
            if progress:
                progress(min(part.stop, len(sites)), len(sites))
        return admitted, np.concatenate(edges)

    def conflicts(self, sites: Ids) -> Iterator[tuple[slice, Ids, Ids]]:
        """For each block of `sites`: positions in it, in order, and a held site in conflict with each."""
        for start in range(0, len(sites), self.block):
            part = slice(start, start + self.block)
            positions, others = self._conflicts_of_block(sites[part]).T
            yield part, positions, others

    def _admit_block(self, sites: Ids, limit: int, room: int) -> tuple[NDArray[np.bool_], Ids]:
        return self.finder().admit(sites, limit, room)

    def _conflicts_of_block(self, sites: Ids) -> Ids:
        return self.finder().conflicts(sites)
