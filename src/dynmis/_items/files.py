"""Several files of items, as one set of arguments for `select` or `SpacedMIS.add`."""

from collections.abc import Iterator, Sequence, Set
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import compress
from typing import Any, Self
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from .._support.columns import cells_at
from .._support.exact import Exact, below_all
from .._support.names import doubt_about_a_move
from .._support.types import Floats, Mask
from .._support.words import RowError, counted, shown
from .._tables.opening import origins_of
from .._tables.options import Options
from .._tables.writing import Chosen
from .batch import joined_rows
from .doubts import doubt_look_alikes
from .reading import Items, Request, read_items

Layout = dict[str, list[str]]  # the names of the columns that a file gave to each role

_ORDERED_BY_NAME = ("km", "boxes", "iou", "overlap", "intervals")  # these put named columns in order
_LAST = -1e300  # in an order, the score of an item that has none
UNCLEARED = (
    "with nothing to measure cannot be compared with the obstacles; give `missing=keep` or `missing=drop`"
)


def first_of_teams(teams: Sequence[str], taken: set[str]) -> Mask:
    """Mark each value of `one_of=` that is blank or not yet taken, and take it."""
    is_first = np.ones(len(teams), bool)
    for i, team in enumerate(teams):
        is_first[i] = not team or team not in taken
        taken.add(team)
    return is_first


def say_what_was_read(name: str, columns: list[str], count: int, passing: int, options: Options) -> None:
    columns = columns if len(columns) < 5 else [columns[0], "...", columns[-1]]
    rows = counted(count, "row")
    if options.conditions:
        rows = f"{passing:,} of {rows} pass"
    options.say(f"{name}: measured by {', '.join(columns)}; {rows}" if columns else f"{name}: {rows}")


class ItemFiles:
    """The items of several files. They go by their positions, which count through all the files."""

    def __init__(self, files: list[Items], options: Options, request: Request) -> None:
        self.files, self._options, self._request = files, options, request
        self.layout: Layout = {}  # that of the last file
        self.no_score: float | None = None  # the score that `arguments` gave to the items that have none

    @classmethod
    def read(cls, paths: Sequence[str], options: Options, request: Request, stack: ExitStack) -> Self:
        """Read files and folders. What must stay open until their rows are written goes on the stack."""
        files: list[Items] = []
        if request.of_obstacles:
            options = replace(options, conditions=(), layer=None)
        for path in paths:
            parts = [read_items(origin, request, stack) for origin in origins_of(path, options)]
            name = parts[0].sheet.origin.name if len(parts) == 1 else path
            count = sum(items.sheet.count for items in parts)
            passing = sum(len(items.positions) + len(items.unmeasured) for items in parts)
            say_what_was_read(name, parts[0].measured(), count, passing, options)
            files += parts
        found = cls(files, options, request)
        if request.of_obstacles:
            found.doubt_idle_obstacles()
        else:
            found.follow({})
        return found

    def follow(self, earlier: Layout) -> None:
        """Doubt a file whose columns have moved since the file before it."""
        self.layout = earlier
        for items in self.files:
            sheet = items.sheet
            layout = {role: list(map(sheet.name, columns)) for role, columns in items.picked.items()}
            if self._request.measure.name in _ORDERED_BY_NAME:
                layout["columns"].sort()
            for role, names in layout.items():
                before = self.layout.get(role, [])
                for old, new in zip(before, names, strict=True) if len(before) == len(names) else ():
                    if doubt := doubt_about_a_move(old, new, sheet.names):
                        sheet.doubt(doubt)
            if sheet.names:
                self.layout = layout

    def __len__(self) -> int:
        return sum(len(items.positions) for items in self.files)

    # Ids

    def have_ids(self) -> bool:
        return all(items.ids is not None for items in self.files)

    def ids(self) -> NDArray[Any]:
        """Return the ids of the items, or else the numbers of their rows, through all files from 1."""
        start, parts = 1, [np.empty(0, object if self.have_ids() else np.intp)]
        for items in self.files:
            parts.append(start + items.positions if items.ids is None else items.ids[items.positions])
            start += items.sheet.count
        return np.concatenate(parts)

    def names(self) -> list[str]:
        """Name each item by its id, or else by its file and row."""
        return [
            f"{items.sheet.origin.name}{items.sheet.place(row)}" if items.ids is None else items.ids[row]
            for items in self.files
            for row in items.positions.tolist()
        ]

    def sources(self) -> list[str]:
        """Return the name of each item's file."""
        return [items.sheet.origin.name for items in self.files for _ in range(len(items.positions))]

    def refuse_repeated_ids(self) -> None:
        ids = self.ids().tolist() if self.have_ids() else []
        if len(set(ids)) < len(ids):
            seen: dict[str, int] = {}
            items, row = self._located(next(i for i, v in enumerate(ids) if seen.setdefault(v, i) != i))
            raise items.sheet.error("its id is that of an earlier row", row)

    def leave_out(self, ids: Set[str]) -> None:
        """Forget the rows with these ids."""
        for items in self.files if ids else ():
            assert items.ids is not None
            stays = np.array([v not in ids for v in items.ids], bool)
            own = np.flatnonzero(stays[items.positions])
            items.rows = items.rows._replace(data=cells_at(items.rows.data, own))
            items.positions = items.positions[own]
            items.keep_unmeasured(stays[items.unmeasured])
            items.arguments = {role: values[own] for role, values in items.arguments.items()}

    # Rows with nothing to measure

    def first_unmeasured(self) -> tuple[Items, int] | None:
        return next(((items, items.unmeasured[0]) for items in self.files if len(items.unmeasured)), None)

    def refuse_unmeasured(self) -> None:
        """Refuse a row that has nothing to measure, since no obstacle could be found in it."""
        if first := self.first_unmeasured():
            raise first[0].sheet.error(f"a row {UNCLEARED}", first[1])

    def doubt_idle_obstacles(self) -> None:
        if first := self.first_unmeasured():
            first[0].sheet.doubt("this obstacle has nothing to measure, so it would block nothing", first[1])

    def count_unmeasured(self) -> int:
        return sum(len(items.unmeasured) for items in self.files)

    def labels_of_unmeasured(self, role: str) -> list[str]:
        """Return their values of "one_of" or "stratify". These may be blank."""
        return [label for items in self.files for label in items.labels.get(role, ())]

    def thin_unmeasured(self, kept: Mask) -> None:
        """Forget each such row whose value of `one_of=` a kept item has, or an earlier such row."""
        teams = [team for items in self.files for team in items.arguments.get("one_of", ())]
        taken = set(compress(teams, kept))
        for items in self.files:
            if "one_of" in items.labels:
                items.keep_unmeasured(first_of_teams(items.labels["one_of"].tolist(), taken))

    def chosen(self, kept: Mask, with_unmeasured: bool) -> Chosen:
        """Return the rows to write, in the order of the files."""
        rows, start = [], 0
        for items in self.files:
            own = items.positions[kept[start : start + len(items.positions)]]
            rows.append(
                np.union1d(own, items.unmeasured) if with_unmeasured and len(items.unmeasured) else own
            )
            start += len(items.positions)
        numbers = np.repeat(np.arange(len(rows)), list(map(len, rows)))
        return Chosen([items.sheet for items in self.files], numbers, np.concatenate(rows))

    # Faults

    @contextmanager
    def blamed(self, argument: str = "") -> Iterator[None]:
        """Word a fault in a row of this argument with its file and line."""
        try:
            yield
        except RowError as error:
            if error.argument != argument:
                raise
            items, row = self._located(error.row)
            raise items.sheet.error(error.cause, row) from None

    def _located(self, position: int) -> tuple[Items, int]:
        for items in self.files:
            if position < len(items.positions):
                break
            position -= len(items.positions)
        return items, items.positions[position]

    # Arguments

    def arguments(
        self,
        known_scores: Floats | None = None,
        known_groups: Sequence[Any] = (),
        known_teams: Sequence[Any] = (),
    ) -> dict[str, Any]:
        """Return "rows" and the other keywords. The files give up their rows for it, so it is called once.

        What is `known` is that of other items, which these are to join.
        """
        files = [items for items in self.files if len(items.positions)]
        if not files:
            return {"rows": []}
        if len({frozenset(items.arguments) for items in files}) > 1:
            raise ValueError("some files of obstacles have the columns of `by=` and some do not")
        given: dict[str, Any] = {
            role: np.concatenate([items.arguments[role] for items in files]) for role in files[0].arguments
        }
        with self.blamed():
            given["rows"] = joined_rows(self._request.measure, [items.rows for items in files])
        for items in files:
            items.rows = items.rows._replace(data=[])
        if "by" in given:
            self._check_groups(given["by"], known_groups)
            given["by"] = given["by"][:, 0] if given["by"].shape[1] == 1 else given["by"]
        if "one_of" in given:  # its values are ids, which often differ only in case
            teams = [*known_teams, *given["one_of"].tolist(), *self.labels_of_unmeasured("one_of")]
            doubt_look_alikes(list(dict.fromkeys(map(str.casefold, filter(None, teams)))), self._options)
        if "scores" in given:
            given["scores"] = self._scores(given["scores"], known_scores)
        return given

    def _check_groups(self, groups: NDArray[np.object_], known: Sequence[Any]) -> None:
        blanks = (groups == "").any(axis=1)
        if blanks.any():
            items, row = self._located(int(blanks.argmax()))
            count = counted(int(blanks.sum()), "row")
            items.sheet.warn(f"a blank in `by=` is a group of its own ({count} in all)", row)
        earlier = [group if isinstance(group, tuple) else (group,) for group in known]
        if any(len(group) != groups.shape[1] for group in earlier):
            raise ValueError("`by=` names another number of columns than the saved groups have")
        for i, column in enumerate(groups.T):
            names = dict.fromkeys(group[i] for group in earlier)
            spellings: dict[str, str] = {}  # an accent may be stored apart from its letter, as macOS does
            first = {
                name: spellings.setdefault(normalize("NFC", name), name)
                for name in names | dict.fromkeys(column.tolist())
            }
            if len(spellings) < len(first):
                column[:] = [name if name in names else first[name] for name in column]
            doubt_look_alikes(list(spellings.values()), self._options)

    def _scores(self, ranks: Floats, known: Floats | None) -> Exact:
        """Return the scores. An item without one comes at the end of an order, or a little below all."""
        scores, rests = ranks.T.copy()
        missing = np.isnan(scores)
        others = np.concatenate([scores[~missing], [] if known is None else known])
        self.no_score = _LAST if self._request.ranking[0] == "order" else below_all(others)
        if missing.any():
            column = shown(self._request.roles["scores"])
            self._options.warn(f"{counted(missing.sum(), 'row')} with no value in {column}, ranked last")
            scores[missing], rests[missing] = self.no_score, 0
        return Exact(scores, rests if rests.any() else None)
