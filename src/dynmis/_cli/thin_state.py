"""Thins files of items, alone or together with those of a state file."""

import hashlib
import pickle
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._backstage import Backstage, OneRun
from .._graphs.lists import read_list
from .._graphs.options import GraphOptions
from .._graphs.reader import Reader
from .._solver.limit import Watcher
from .._state import file
from .._support.picture import Picture
from .._support.progress import Progress
from .._support.types import Floats, Mask
from .._support.words import RowError, counted, shown
from .._tables.addresses import Address
from .._tables.conditions import Condition
from .._tables.options import Options
from .._tables.writing import Chosen, kind_to_write, write_rows
from ..spaced import SpacedMIS
from .item_files import ItemFiles
from .saved_rows import SavedRows, in_files
from .thin_settings import ThinSettings


class ThinJob:
    """Its steps are `read`, `decide`, and then whatever writes. The caller locks the state."""

    ids: NDArray[Any]  # of all items, in the order in which they came
    kept: Mask
    outcome: OneRun | Backstage

    def __init__(self, settings: ThinSettings, options: Options, has_files: bool) -> None:
        self.is_resumed = settings.state is not None and Path(settings.state).exists()
        if not (self.is_resumed or has_files):
            raise ValueError(f"{settings.state} does not exist yet, so give a FILE to start from")
        if self.is_resumed:
            self._set: SpacedMIS[Any] = SpacedMIS.load(str(settings.state))
        else:
            self._set = SpacedMIS(**settings.measure().keywords(), keep=settings.way_to_keep())
        self._saved = saved = Backstage(self._set)
        with file.blamed_on(settings.state or ""):
            earlier = ThinSettings().completed(saved.job.get("roles", {}))
            conditions = tuple(map(Condition.from_saved, saved.job.get("conditions", [])))
            self.settings = settings.completed(earlier.roles())
            self._rows = SavedRows(saved.job, self.settings.id or "id")
        self._options, self.measure = (
            replace(options, conditions=options.conditions or conditions),
            saved.measure,
        )
        if self.is_resumed:
            self.settings.check_state(saved, earlier)
        self.settings.check(saved.measure, saved.keep, has_files)
        self._before = np.asarray(self._set).tolist()

    def read(self, paths: Sequence[str], output: str | None, stack: ExitStack) -> None:
        settings, plain = self.settings, replace(self._options, conditions=(), layer=None)
        kind_to_write(output or "-", [])
        self._items = ItemFiles.read(paths, self._options, settings.request(self.measure), stack)
        if (settings.state or settings.remove) and not self._items.have_ids():
            raise ValueError(
                f"`{'state' if settings.state else 'remove'}=` needs `id=`, the column that names the items"
            )
        sources = [*self._rows.sources, *(items.sheet for items in self._items.files)]
        kind_to_write(output or "-", [source.dialect for source in sources])
        self._obstacles = ItemFiles.read(
            settings.avoid, plain, settings.request(self.measure, of_obstacles=True), stack
        )

    def decide(self, progress: Progress, watch: Watcher) -> None:
        self.outcome = (self._with_state if self.settings.state else self._alone)(progress, watch)
        self.kept = self.outcome.mask()

    def _arguments(self) -> dict[str, Any]:
        given, (column, sign) = self._items.arguments(), self.settings.ranking()
        if column:
            known: Floats | None = None if self.settings.order else self._saved.scores()
            given["scores"] = self._items.scores(given["scores"], column, sign, known)
        return given

    def _alone(self, progress: Progress, watch: Watcher) -> OneRun | Backstage:
        items, self.ids = self._items, self._items.ids()
        if items.have_ids() and len(set(self.ids.tolist())) < len(self.ids):
            seen: dict[str, int] = {}
            with items.blamed():
                row = next(i for i, v in enumerate(self.ids) if seen.setdefault(v, i) != i)
                raise RowError(row, "its id is that of an earlier row")
        if gone := self._to_remove(self.ids):
            items.keep_only(np.array([v not in gone for v in self.ids], bool))
            self.ids = items.ids()
        if not items.count:
            return self._with_state(progress, watch)
        given = self._arguments() | ({"avoid": self._obstacles.arguments()} if self._obstacles.count else {})
        with self._obstacles.blamed("avoid"), items.blamed():
            return OneRun(self.measure, self._saved.keep, given, self.settings.seconds, progress, watch)

    def _with_state(self, progress: Progress, watch: Watcher) -> Backstage:
        if self._obstacles.count:
            given = self._obstacles.arguments()
            digest = hashlib.sha256(pickle.dumps(sorted(given.items()))).hexdigest()[:16]
            with self._obstacles.blamed():  # the same file gets the same ids, so it is held once
                self._set.avoid([(digest, i) for i in range(self._obstacles.count)], **given)
        if self._items.count:
            with self._items.blamed():
                self._set.add(self._items.ids(), **self._arguments(), progress=progress)
        if self.settings.state:
            self._rows.add(self._items.files)
            self._set.remove(sorted(self._to_remove(self._saved.ids())))
        if self._saved.keep == "most":
            self._saved.optimize(self.settings.seconds, watch)
        self.ids = np.array(self._saved.ids(), object)
        return self._saved

    def _to_remove(self, ids: Any) -> set[str]:
        known, gone = set(ids) if self.settings.remove else set(), set()
        reader = Reader(GraphOptions(**vars(self._options)))
        for address in self.settings.remove:
            path = Address.parsed(address).path
            if path in known and not Path(path).exists():
                raise ValueError(
                    f"`remove=` takes a file that lists ids, and not an id such as {shown(path)}"
                )
            listed = read_list(address, reader, known.__contains__)
            named = {reader.names.labels[code] for code in listed.codes.tolist()}
            if unknown := sorted(named - known):
                count = counted(len(unknown), "id")
                self._options.warn(f"{listed.name}: {count} not among the items, such as {shown(unknown[0])}")
            gone |= named & known
        return gone

    # Results

    def members(self) -> list[str]:
        return list(map(str, self.ids[self.kept].tolist()))

    def change(self) -> tuple[list[str], list[str]]:
        before = set(self._before)
        return [v for v in self.members() if v not in before], [v for v in self._before if v not in self._set]

    def dropped(self) -> Iterator[tuple[Any, Any, float]]:
        """Each dropped item, with the nearest kept one or None, and how near that is."""
        twins, nearness = self.outcome.twins()
        names = np.append(self.ids.astype(object), np.array([None]))[twins]
        return zip(self.ids[~self.kept].tolist(), names.tolist(), nearness.tolist(), strict=True)

    def picture(self) -> Picture:
        picture, files = self.outcome.picture(), self._items.files
        is_named = picture.axes == ["x", "y"] and files and len(files[0].measured) == 2
        return picture._replace(axes=files[0].measured) if is_named else picture

    def write_rows(self, path: str) -> None:
        if self.settings.state:
            new = set(self._items.ids().tolist()) if self.settings.only_new else None
            chosen = self._rows.rows_of([v for v in self.members() if new is None or v in new])
        else:
            sources, numbers, rows = in_files(self._items.files)
            chosen = Chosen(sources, numbers[self.kept], rows[self.kept])
        if chosen.sources:
            write_rows(path, chosen, self._options.warn)

    def save(self) -> None:
        if self.settings.state is not None:
            conditions = [list(condition) for condition in self._options.conditions]
            job = {"roles": self.settings.roles(), "conditions": conditions}
            self._saved.save(self.settings.state, job | self._rows.as_job(self.ids.tolist()))
