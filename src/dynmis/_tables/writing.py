"""Writes chosen rows in the format that the name of the output says."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.words import shown
from .cells import listed
from .formats import FORMATS, KINDS, OTHERS, module_of
from .geometry import as_wkt, same_system
from .packing import PACKED, plain_suffix
from .sheet import Column, Dialect, Originals, Positions
from .source import NAME_ENCODING, UNDECODED, InputError, Note

IN_ARROW = tuple(kind for kind, entry in FORMATS.items() if entry.is_arrow)
Rows = Iterator[list[Any]]
_Title = tuple[str, int]  # the name of a column, and the number of that name's occurrence


@dataclass(frozen=True)
class Chosen:
    """The rows to write, in order."""

    sources: Sequence[Originals]
    numbers: NDArray[np.intp]  # of each row's source
    rows: Positions
    added: Mapping[str, Column] = field(default_factory=dict)  # further columns, with a cell for each row

    @property
    def dialects(self) -> list[Dialect]:
        return [source.dialect for source in self.sources]

    def are_all(self, *kinds: str) -> bool:
        return all(dialect.kind in kinds for dialect in self.dialects)

    def names(self) -> list[str]:
        """Return the columns of all sources, and the added ones. A table without a header has no names."""
        names = names_of(self.dialects)
        return [*names, *self.added] if names else []

    def runs(self) -> Iterator[tuple[Originals, Positions]]:
        """Give the rows in stretches that each come from one source."""
        starts = np.flatnonzero(np.diff(self.numbers, prepend=-1))
        sources = [self.sources[i] for i in self.numbers[starts]]
        return zip(sources, np.split(self.rows, starts[1:]), strict=False)

    def texts(self) -> Iterator[str]:
        return chain.from_iterable(source.texts(rows) for source, rows in self.runs())

    def added_cells(self) -> Iterator[tuple[Any, ...]]:
        return zip(*map(listed, self.added.values()), strict=True)

    def records(
        self,
        shape: Callable[[Any], Any] = as_wkt,
        read: Callable[[Originals, Positions], Rows] = lambda source, rows: source.records(rows),
    ) -> Rows:
        """Give each row's own cells in the order of `names`. A geometry is converted by `shape`."""
        order = np.argsort(self.numbers, kind="stable")
        if (np.diff(order) < 0).any() and any(dialect.kind in IN_ARROW for dialect in self.dialects):
            # Such a source is read from its start for each run, so each source gets only one.
            held = list(Chosen(self.sources, self.numbers[order], self.rows[order]).records(shape, read))
            yield from map(held.__getitem__, np.argsort(order).tolist())
            return
        geometry, titles = geometry_of(self.dialects)[0], _numbered(names_of(self.dialects))
        for source, rows in self.runs():
            own = _titles(source.dialect, geometry) or titles
            is_in_order = own == titles
            place = own.index((geometry, 1)) if geometry and (geometry, 1) in own else None
            for row in read(source, rows):
                row = row + [None] * (len(own) - len(row))
                if place is not None:
                    row[place] = shape(row[place])
                yield row if is_in_order else list(map(dict(zip(own, row, strict=False)).get, titles))


def _numbered(names: Iterable[str]) -> list[_Title]:
    """Pair each name with the number of its occurrence, since two columns may have one name."""
    seen: Counter[str] = Counter()
    found = []
    for name in names:
        seen[name] += 1
        found.append((name, seen[name]))
    return found


def geometry_of(dialects: Sequence[Dialect]) -> tuple[str, str]:
    """Return the name of the first column that a format set apart for geometries, and its system."""
    return next(((dialect.geometry, dialect.crs) for dialect in dialects if dialect.geometry), ("", ""))


def _titles(dialect: Dialect, geometry: str) -> list[_Title]:
    """Return a file's columns, with its geometry under the name that all the files share for it."""
    return _numbered(geometry if name and name == dialect.geometry else name for name in dialect.names)


def names_of(dialects: Sequence[Dialect]) -> list[str]:
    geometry = geometry_of(dialects)[0]
    titles = dict.fromkeys(title for dialect in dialects for title in _titles(dialect, geometry))
    return [name for name, _ in titles]


def kind_to_write(path: str, dialects: Sequence[Dialect]) -> str:
    """Return the format that the name asks for. Raise InputError if it cannot hold such rows."""
    suffix, kinds = plain_suffix(path), {dialect.kind for dialect in dialects}
    kind = KINDS.get(suffix, "text")
    if OTHERS.fullmatch(suffix) or (PACKED.search(path) and not FORMATS[kind].is_streamed):
        raise InputError(f"{path}: such a file cannot be written; try .csv, or the input's own format")
    is_unnamed = kind == "text" and suffix not in (".csv", ".tsv")
    if is_unnamed and len(kinds) == 1 and kinds <= {"json", "jsonl", "geojson", "fps"}:
        kind = kinds.pop()
    elif kind == "json" and kinds == {"geojson"}:
        kind = "geojson"
    encodings = {dialect.encoding for dialect in dialects}
    if UNDECODED in encodings and (kind != "text" or len(encodings) > 1):
        raise InputError(f"an input is not valid utf-8, so its rows cannot be converted; {NAME_ENCODING}")
    systems = list(dict.fromkeys(dialect.crs for dialect in dialects if dialect.geometry))
    states_its_system = kind == "geojson" or FORMATS[kind].is_arrow
    if states_its_system and not all(same_system(systems[0], other) for other in systems[1:]):
        raise InputError(f"{path}: the rows are in different coordinate systems; write a .csv or .tsv")
    if dialects:
        module_of(kind).check(path, kind, dialects)
    return kind


def write_rows(path: str, chosen: Chosen, warn: Note) -> None:
    """Rows that are in the output's format already are copied, and others are converted."""
    kind = kind_to_write(path, chosen.dialects)
    for name in chosen.added:
        if name in names_of(chosen.dialects):
            raise InputError(f"{path}: a column {shown(name)} cannot be added, since the rows have one")
    module_of(kind).write(path, kind, chosen, warn)


def write_pieces(path: str, pieces: Iterable[Chosen], warn: Note) -> None:
    """Write the rows of one or more pieces, which add no columns.

    JSON Lines, and Parquet from Parquet, take one piece at a time. Other formats need them all at once.
    """
    later = iter(pieces)
    first = next(later)
    kind = kind_to_write(path, first.dialects)
    if kind == "jsonl" or (kind == "parquet" and first.are_all(kind)):
        module_of(kind).write(path, kind, first, warn, later)
        return
    sources: list[Originals] = []
    numbers, rows = [], []
    for piece in chain([first], later):
        numbers.append(piece.numbers + len(sources))
        rows.append(piece.rows)
        sources += piece.sources
    write_rows(path, Chosen(sources, np.concatenate(numbers), np.concatenate(rows)), warn)


class _Columns(Originals):
    """Columns that are in memory. Their cells have types, as those of JSON have."""

    def __init__(self, names: Sequence[str], columns: Sequence[Column]) -> None:
        self.dialect, self._columns = Dialect("\t", True, list(names), "", "columns"), columns

    def records(self, rows: Positions) -> Rows:
        cells = (map(listed(column).__getitem__, rows.tolist()) for column in self._columns)
        return map(list, zip(*cells, strict=True))


def write_table(path: str, names: Sequence[str] | None, columns: Sequence[Column], warn: Note) -> None:
    """Write columns of equal length. Without names, there is no header where the format allows that."""
    rows = np.arange(len(columns[0]))
    write_rows(path, Chosen([_Columns(names or [], columns)], np.zeros_like(rows), rows), warn)
