"""A run of `dynmis thin` that holds all its rows."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._items.files import ItemFiles, Layout
from .._support.names import respelled
from .._support.progress import Progress
from .._support.words import counted, shown
from .._tables.addresses import Address
from .._tables.formats.fps import check_comparable
from .._tables.options import Options
from .._tables.sheet import Dialect
from .._tables.writing import Chosen
from ..selection import Selection
from ..thinning import select
from .thin_settings import Settings


class Thinning:
    """Call `read`, `decide` and `save`. The subclass `State` adds what earlier runs were told."""

    selection: Selection
    ids: NDArray[Any]  # of the selection's rows
    unmeasured: int  # the number of rows with nothing to measure
    is_resumed = False

    def __init__(self, settings: Settings, options: Options) -> None:
        self.settings, self.options = settings, replace(options, dates=settings.dates)
        self.dialects: list[Dialect] = []  # of the rows that may be written
        self.before: set[str] = set()  # the ids that were kept before this run
        self._layout: Layout = {}

    def read(
        self, paths: Sequence[str], avoid: Sequence[str], remove: Sequence[str], stack: ExitStack
    ) -> None:
        """Read the items, the obstacles, and the lists of ids to remove. Open files go on the stack."""
        settings, options = self.settings, self.options
        items = self.items = ItemFiles.read(paths, options, settings.request(), stack)
        if remove and not items.have_ids():
            raise ValueError("`remove=` needs `id=`, the column that names the items")
        if not (len(items) or settings.missing or self.is_resumed) and items.count_unmeasured():
            raise ValueError(f"{', '.join(paths)}: no row has anything to measure")
        self.dialects += [part.sheet.dialect for part in items.files]
        items.refuse_repeated_ids()
        self._gone = self._listed_in(remove) if remove else set()
        items.leave_out(self._gone)
        self.obstacles = ItemFiles.read(avoid, options, settings.request_of_obstacles(), stack)
        if settings.obstacles_follow():
            self.obstacles.follow(items.layout or self._layout)
        check_comparable(self.dialects + [part.sheet.dialect for part in self.obstacles.files])
        if first := items.first_unmeasured():
            sheet, count = first[0].sheet, counted(items.count_unmeasured(), "row")
            options.say(f"{sheet.origin.name}{sheet.place(first[1])}: nothing to measure ({count} in all)")

    def _known(self) -> set[str]:
        """Return the ids that a list of `remove=` may name."""
        return {v for part in self.items.files if part.ids is not None for v in part.ids.tolist()}

    def _listed_in(self, lists: Sequence[str]) -> set[str]:
        from .._graphs.lists import read_list
        from .._graphs.options import GraphOptions
        from .._graphs.reader import Reader

        known, options = self._known(), self.options
        gone, reader = set(), Reader(GraphOptions(**vars(replace(options, conditions=(), layer=None))))
        for address in lists:
            path = Address.parsed(address).path
            if path in known and not Path(path).exists():
                raise ValueError(
                    f"`remove=` takes a file that lists ids, and not an id such as {shown(path)}"
                )
            listed = read_list(address, reader, known.__contains__)
            named = set(listed.labels())
            if unknown := sorted(named - known):
                for v, old in respelled(unknown, sorted(known - named)):
                    options.doubt(f"{listed.name}: {shown(v)} is no id, but looks like {shown(old)}")
                count = counted(len(unknown), "id")
                options.warn(f"{listed.name}: {count} not among the items, such as {shown(unknown[0])}")
            gone |= named
        return gone

    def decide(self, count: int | None, seconds: float | None, progress: Progress) -> None:
        """Choose the rows to keep. After Ctrl-C in the search, the selection is the best one so far."""
        items, obstacles, settings = self.items, self.obstacles, self.settings
        if obstacles.files and not settings.missing:
            items.refuse_unmeasured()
        given = items.arguments() | settings.measure().keywords()
        given["avoid"] = obstacles.arguments() if obstacles.files else None
        try:
            with obstacles.blamed("avoid"), items.blamed():
                self.selection = select(
                    **given, count=count, keep=settings.keep, seconds=seconds, progress=progress
                )
        except KeyboardInterrupt as interrupt:
            if not hasattr(interrupt, "selection"):
                raise
            self.selection = interrupt.selection
        if settings.missing != "drop" and items.count_unmeasured():
            items.thin_unmeasured(self.selection.mask)
        self.ids, self.unmeasured = items.ids(), items.count_unmeasured()

    def verify(self) -> None:
        self.selection.verify()

    def save(self) -> None:
        """Only a `State` has anything to save."""

    def obstacle_names(self) -> list[str]:
        return self.obstacles.names()

    def obstacle_files(self) -> list[str]:
        return self.obstacles.sources()

    def kept_rows(self, only_new: bool) -> Chosen:
        """Return the rows to write, in the order in which they first came. Without a state, all are new."""
        return self.items.chosen(self.selection.mask, self.settings.missing != "drop")

    def dropped(self) -> Iterator[tuple[Any, ...]]:
        """Give each dropped row's id, its twin's, the nearness, and the name of its obstacle."""
        selection, is_dropped = self.selection, ~self.selection.mask
        obstacles = selection.obstacle[is_dropped]
        twins = np.append(self.ids.astype(object), "")[
            np.where(obstacles < 0, selection.twin[is_dropped], -1)
        ]
        names = np.array([*self.obstacle_names(), ""], object)[obstacles]
        columns = self.ids[is_dropped], twins, selection.nearness[is_dropped], names
        return zip(*(column.tolist() for column in columns), strict=True)
