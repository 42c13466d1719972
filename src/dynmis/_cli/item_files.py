"""The files of one run of `dynmis thin`, as one set of arguments."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from .._backstage import joined_rows
from .._items.measures.base import Measure
from .._items.reading import Items, Request, read_items
from .._support.exact import Exact, below_all
from .._support.types import Floats
from .._support.words import RowError, counted, shown
from .._tables.opening import parts_of
from .._tables.options import Options

_LAST = -1e300  # in an order, the score of an item that has none


def _say_what_was_read(name: str, parts: list[Items], options: Options) -> None:
    columns = parts[0].measured
    columns = columns if len(columns) < 5 else [columns[0], "...", columns[-1]]
    rows = counted(sum(items.sheet.count for items in parts), "row")
    if options.conditions:
        rows = f"{sum(len(items.positions) + items.gaps for items in parts):,} of {rows} pass"
    options.say(f"{name}: measured by {', '.join(columns)}; {rows}")


class ItemFiles:
    def __init__(self, files: list[Items], options: Options, measure: Measure) -> None:
        self.files, self._options, self._measure = files, options, measure
        self.count = sum(len(items.positions) for items in files)

    @classmethod
    def read(cls, paths: Sequence[str], options: Options, request: Request, stack: ExitStack) -> "ItemFiles":
        files: list[Items] = []
        for path in paths:
            parts = [
                read_items(part, options, request, stack, None if part == path else path)
                for part in parts_of(path)
            ]
            _say_what_was_read(parts[0].sheet.origin.name if len(parts) == 1 else path, parts, options)
            files += parts
        if not any(len(items.positions) for items in files) and any(items.gaps for items in files):
            raise ValueError(f"{', '.join(paths)}: no row has anything to measure")
        return cls(files, options, request.measure)

    def have_ids(self) -> bool:
        return all("ids" in items.arguments for items in self.files)

    def ids(self) -> NDArray[Any]:
        """Without a column of ids, they are the numbers of the rows, counted through all files from 1."""
        if self.have_ids():
            return np.concatenate([np.empty(0, object), *(items.arguments["ids"] for items in self.files)])
        starts = np.cumsum([1, *(items.sheet.count for items in self.files)])
        return np.concatenate(
            [start + items.positions for start, items in zip(starts, self.files, strict=False)]
        )

    def keep_only(self, wanted: NDArray[np.bool_]) -> None:
        for items in self.files:
            own, wanted = np.flatnonzero(wanted[: len(items.positions)]), wanted[len(items.positions) :]
            data = items.rows.data
            items.rows = items.rows._replace(
                data=[data[i] for i in own] if isinstance(data, list) else data[own]
            )
            items.positions, items.arguments = (
                items.positions[own],
                {k: x[own] for k, x in items.arguments.items()},
            )
        self.count = sum(len(items.positions) for items in self.files)

    @contextmanager
    def blamed(self, argument: str = "") -> Iterator[None]:
        """Word a fault in a row with its file and line."""
        try:
            yield
        except RowError as error:
            if error.argument not in ("", argument) or (argument and not error.argument):
                raise
            raise self._error(error.cause, error.row) from None

    def _located(self, row: int) -> tuple[Items, int]:
        for items in self.files:
            if row < len(items.positions):
                break
            row -= len(items.positions)
        return items, items.positions[row]

    def _error(self, cause: str, row: int) -> Exception:
        items, position = self._located(row)
        return items.sheet.error(cause, position)

    def arguments(self) -> dict[str, Any]:
        """The keywords of `add`, apart from the ids. The files give up their rows for it."""
        files = [items for items in self.files if len(items.positions)]
        if len({frozenset(items.arguments.keys() - {"ids"}) for items in files}) > 1:
            raise ValueError("some files of obstacles have the columns of `by=` and some do not")
        given: dict[str, Any] = {
            role: np.concatenate([items.arguments[role] for items in files])
            for role in files[0].arguments.keys() - {"ids"}
        }
        with self.blamed():
            given["rows"] = joined_rows(self._measure, [items.rows for items in files])
        for items in files:
            items.rows = items.rows._replace(data=[])
        if "by" in given:
            self._warn_of_groups(given["by"])
            given["by"] = given["by"][:, 0] if given["by"].shape[1] == 1 else given["by"]
        return given

    def _warn_of_groups(self, groups: NDArray[np.object_]) -> None:
        blanks = (groups == "").any(axis=1)
        if blanks.any():
            items, position = self._located(int(blanks.argmax()))
            count = counted(int(blanks.sum()), "row")
            items.sheet.warn(f"a blank in `by=` is a group of its own ({count} in all)", position)
        for column in groups.T:
            seen: dict[str, str] = {}
            for name in dict.fromkeys(column.tolist()):
                other = seen.setdefault("".join(normalize("NFKC", name).casefold().split()).rstrip("."), name)
                if other != name:
                    self._options.warn(
                        f"the groups {other[:60]!a} and {name[:60]!a} look alike, but count as two"
                    )
                    break

    def scores(self, ranks: Floats, column: str, sign: int, known: Floats | None) -> Exact:
        """An item without one ranks last: below the `known` scores or, with None, at the end of any order."""
        scores, rests = (sign * ranks).T.copy()
        missing = np.isnan(scores)
        if missing.any():
            self._options.warn(
                f"{counted(missing.sum(), 'row')} with no value in {shown(column)}, ranked last"
            )
            scores[missing] = _LAST if known is None else below_all(np.concatenate([scores[~missing], known]))
            rests[missing] = 0
        return Exact(scores, rests if rests.any() else None)
