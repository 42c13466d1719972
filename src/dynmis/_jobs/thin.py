"""Files of items, thinned together with those of a state file."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._backstage import Backstage
from .._io.addresses import Address
from .._io.conditions import Condition
from .._io.items import Items, read_items
from .._io.lists import read_list
from .._io.options import Options
from .._io.reader import Reader
from .._measures.tables import Numbers, numbers_of
from .._results import Optimization
from .._solver.limit import Watcher
from .._state import file
from .._support.picture import Picture
from .._support.progress import Progress
from .._support.words import RowError, counted, shown
from ..spaced import SpacedMIS
from .originals import Originals, Taken
from .thinning import Thinning

_LAST = -1e300  # in an order, the score of an item that has none


class Thinned:
    """Its steps are `add`, `remove`, `optimize`, and then whatever writes. The caller locks the state."""

    def __init__(self, settings: Thinning, options: Options, has_files: bool) -> None:
        self.resumed = settings.state is not None and Path(settings.state).exists()
        if not (self.resumed or has_files) and settings.state is not None:
            raise ValueError(f"{settings.state} does not exist yet, so give a FILE to start from")
        self.kept: SpacedMIS[Any] = SpacedMIS.load(str(settings.state)) if self.resumed else settings.empty()
        self.backstage = Backstage(self.kept)
        with file.blamed_on(settings.state or ""):
            earlier = Thinning().completed(self.backstage.job.get("roles", {}))
            conditions = tuple(map(Condition.from_saved, self.backstage.job.get("conditions", [])))
            self.settings = settings.completed(earlier.roles())
            self.originals = Originals(self.backstage.job, self.settings.id or "id")
        self.reader = Reader(replace(options, conditions=options.conditions or conditions))
        if self.resumed:
            self.settings.check_state(self.backstage, earlier)
        self.settings.check(self.backstage.keep, has_files)
        self.measure = self.backstage.measure
        self._before = np.asarray(self.kept).tolist()
        self.result: Optimization | None = None
        self.interrupted = False

    # Steps

    def add(self, paths: Sequence[str], progress: Progress) -> None:
        wanted, count, parts = self.settings.wanted(self.measure.name), 0, []
        for path in paths:
            items = read_items(path, self.reader, wanted)
            chosen = np.flatnonzero(np.broadcast_to(items.passing, len(items.places)))
            names = items.labels.get("id")
            ids = (count + 1 + chosen).tolist() if names is None else [names[i] for i in chosen]
            count += len(items.places)
            self.originals.files.append(Taken(items, chosen, ids))
            parts.append(self._arguments(items, chosen, ids))
            self._say_what_was_read(items, len(chosen))
        self._add_parts([part for part in parts if len(part["rows"])], progress)

    def _say_what_was_read(self, items: Items, passed: int) -> None:
        columns = items.columns if len(items.columns) < 5 else [items.columns[0], "...", items.columns[-1]]
        rows = counted(len(items.places), "row")
        if self.reader.options.conditions:
            rows = f"{passed:,} of {rows} pass"
        self.reader.options.say(f"{items.source.name}: measured by {', '.join(columns)}; {rows}")

    def _arguments(self, items: Items, chosen: NDArray[np.intp], ids: list[Any]) -> dict[str, Any]:
        is_all = len(chosen) == len(items.places)
        rows = items.rows if is_all else [items.rows[i] for i in chosen]
        try:
            rows = numbers_of(rows).values
        except RowError as error:
            raise items.source.error(error.cause, items.places[chosen[error.row]]) from None
        labels = {
            role: np.array(found, object)[chosen] for role, found in items.labels.items() if role != "id"
        }
        values = {role: found[chosen] for role, found in items.values.items()}
        return {
            "ids": np.array(ids, object if "id" in items.labels else int),
            "rows": rows,
            **labels,
            **values,
        }

    def _add_parts(self, parts: list[dict[str, Any]], progress: Progress) -> None:
        if not parts:
            return
        try:
            widths = np.repeat(
                [part["rows"].shape[1] for part in parts], [len(part["rows"]) for part in parts]
            )
            if widths.min() < widths.max():
                row = int((widths != widths[0]).argmax())
                raise RowError(row, f"it has {widths[row]} numbers, but earlier rows have {widths[0]}")
            given: Any = (
                parts[0]
                if len(parts) == 1
                else {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
            )
            if "scores" in given:
                given["scores"] = self._scores(given["scores"])
            names = self.originals.files[0].items.columns if self.measure.name in ("km", "boxes") else []
            given["rows"] = Numbers(given["rows"], None, names)
            self.kept.add(**given, progress=progress)
        except RowError as error:
            row = error.row
            for items, chosen, _ in self.originals.files:
                if row < len(chosen):
                    raise items.source.error(error.cause, items.places[chosen[row]]) from None
                row -= len(chosen)

    def _scores(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        column, sign = self.settings.ranking()
        scores, missing = sign * values, np.isnan(values)
        if missing.any():
            self.reader.options.warn(
                f"{counted(missing.sum(), 'row')} with no value in {shown(column)}, ranked last"
            )
            known = np.r_[scores[~missing], self.backstage.scores()]
            lowest = known.min() - max(np.ptp(known), 1) / 1000 if len(known) else 0
            scores[missing] = _LAST if self.settings.order else lowest
        return scores

    def ids(self) -> list[Any]:
        """Of all items, in the order in which they came."""
        return self.backstage.ids()

    def remove(self) -> None:
        known = set(self.ids()) if self.settings.remove else set()
        for path, column, _ in map(Address.parsed, self.settings.remove):
            listed = read_list(path, self.reader, known.__contains__, column)
            ids = {self.reader.names.labels[code] for code in listed.codes.tolist()}
            if unknown := sorted(ids - known):
                count = counted(len(unknown), "id")
                self.reader.options.warn(
                    f"{listed.name}: {count} not among the items, such as {shown(unknown[0])}"
                )
            self.kept.remove(sorted(ids & known))
            known -= ids

    def optimize(self, seconds: float, watch: Watcher) -> None:
        if self.backstage.keep == "most":
            self.result = self.backstage.optimize(seconds, watch)
            self.interrupted = self.result is None

    # Results

    def members(self) -> list[Any]:
        ids = self.ids()
        return list(compress(ids, self.kept.mask(ids)))

    def change(self) -> tuple[list[str], list[str]]:
        before = set(self._before)
        return [str(v) for v in self.members() if v not in before], [
            v for v in self._before if v not in self.kept
        ]

    def dropped(self) -> Iterator[tuple[Any, Any, float]]:
        """Each with the nearest kept item, and how near that is."""
        ids = self.ids()
        ids = list(compress(ids, ~self.kept.mask(ids)))
        leaders, nearness = self.backstage.nearest(ids)
        return zip(ids, leaders.tolist(), nearness.tolist(), strict=True)

    def picture(self) -> Picture:
        return self.backstage.picture()

    def write_rows(self, path: str) -> None:
        self.originals.write(path, self.members(), self.reader.options.warn)

    def save(self) -> None:
        if self.settings.state is not None:
            conditions = [list(condition) for condition in self.reader.options.conditions]
            job = {"roles": self.settings.roles(), "conditions": conditions}
            self.backstage.save(self.settings.state, job | self.originals.saved(self.ids()))
