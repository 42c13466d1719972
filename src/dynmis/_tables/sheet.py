"""A table in any format. It gives columns to work with, and rows to write again as they came."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._support.words import shown
from .._tokenizer import count_lines
from .formats import module_of
from .options import Options
from .source import InputError, Source
from .text.layout import find_column
from .text.values import is_missing

Column = NDArray[Any] | list[Any]  # an array of numbers or times, or a list in which None is a missing value
Positions = NDArray[np.intp]

# What a column may be wanted as. A format without types parses the column accordingly.
NUMBERS, TEXT, EITHER, LISTS = "numbers", "text", "numbers or text", "vectors or geometries"
PACKED = "bytes"  # only for the fingerprints of an FPS file, which are otherwise booleans
_VECTOR_START = re.compile(r"\[\s*[-+]?\.?[0-9]")


class Dialect(NamedTuple):
    """How the rows of a file are written. A state file keeps this, so the fields stay in their order."""

    separator: str
    quoting: bool
    names: list[str]  # empty without a header
    header: str  # the header as it came, or whatever else stands round the rows
    kind: str = "text"  # a key of FORMATS
    preamble: str = ""  # the lines above the header, each with LF
    encoding: str = "utf-8"
    newline: str = "\n"
    geometry: str = ""  # the name of the column that the format sets apart for it
    crs: str = ""  # the coordinate system of that column, if it is known

    @classmethod
    def from_saved(cls, saved: Sequence[Any]) -> Self:
        separator, quoting, names, *others = saved
        dialect = cls(separator[0], bool(quoting), list(map(str, names)), *map(str, others))
        if len(saved) > 5 or dialect.kind not in ("parquet", "geojson", "gpkg", "shp", "gpx"):
            return dialect
        # Before format 4, only the header told of the geometry.
        about = {"crs": dialect.header} if dialect.kind == "parquet" else json.loads(dialect.header)
        crs = about.get("crs") or ("OGC:CRS84" if dialect.kind == "geojson" else "")
        geometry = about.get("geometry_name") or ("geometry" if crs and "geometry" in names else "")
        return dialect._replace(
            header="" if dialect.kind == "parquet" else dialect.header,
            geometry=geometry,
            crs=crs if isinstance(crs, str) else crs["properties"]["name"],
        )


@dataclass(frozen=True)
class Origin:
    """A file to read."""

    path: str
    name: str  # for messages
    options: Options
    packed_size: int | None = None  # of the archive that it came from
    folder: str | None = None  # that it is a part of
    known: Callable[[list[str]], bool] = lambda names: False  # whether a row names the columns looked for
    keys: list[str] | None = None  # of a JSON file, if they were sought once for all its pieces
    span: range | None = None  # the bytes to read, if not all; they are whole lines

    @cached_property
    def lines_before(self) -> int:
        """Count the lines before the span. That means reading them, so only a message asks for it."""
        if not (self.span and self.span.start):
            return 0
        with Source(replace(self, span=range(self.span.start))) as source:
            return sum(map(count_lines, source))

    def error(self, message: str, place: str = "") -> InputError:
        return InputError(f"{self.name}{place}: {message}")

    def doubt(self, message: str, place: str = "") -> None:
        self.options.doubt(f"{self.name}{place}: {message}")

    def advance(self, size: int) -> None:
        """Report that so many more bytes have been read."""
        if self.options.progress:
            self.options.progress(size)


class Originals:
    """Rows as they came. A format gives them either as `texts` or as Arrow `batches`."""

    dialect: Dialect

    def texts(self, rows: Positions) -> Iterator[str]:
        """Give the text of each of these rows, without its line end."""
        raise NotImplementedError

    def batches(self, rows: Positions) -> Iterator[Any]:
        """Give these rows, which must ascend, as Arrow tables. There is at least one, which may be empty."""
        raise NotImplementedError

    def records(self, rows: Positions) -> Iterator[list[Any]]:
        """Give each row as a list of Python's values, in the order of the dialect's names."""
        cells_of = module_of(self.dialect.kind).cells_of
        return (cells_of(self.dialect, text) for text in self.texts(rows))


class Sheet(Originals):
    """One table of a file. Its columns are read once, and after that its rows can be written."""

    geometry: int | None = None  # the column that the format sets apart for it
    id_column: str | None = None  # if the format names its items

    def __init__(self, origin: Origin, dialect: Dialect, width: int | None = None) -> None:
        self.origin, self.dialect, self.names = origin, dialect, dialect.names
        self.width = len(self.names) if width is None else width
        self.count = 0  # of the rows, after `read`

    def read(self, wanted: dict[int, str]) -> dict[int, Column]:
        """Read the columns with these positions. `wanted` says what each is wanted as, such as NUMBERS."""
        raise NotImplementedError

    def pieces(self, size: int) -> Iterator["Sheet"]:
        """Give the rows as consecutive sheets of about so many bytes, if the format allows that."""
        yield self

    def sample(self) -> list[list[Any]]:
        """Return the cells of the first rows. It may be called before `read`."""
        return []

    def vector_columns(self) -> tuple[list[int], bool]:
        """Return the columns whose cells are lists of numbers, and whether their type says so."""
        rows, found = self.sample(), []
        for i in range(self.width):
            texts = (str(row[i]) for row in rows if i < len(row) and row[i])
            if _VECTOR_START.match(next((text for text in texts if not is_missing(text)), "")):
                found.append(i)
        return found, False

    def name(self, column: int) -> str:
        return self.names[column] if column < len(self.names) and self.names[column] else str(column + 1)

    def find(self, name: str, exactly: bool = False) -> int:
        """Find a column by its name, or else by its position from 1."""
        return find_column(self.names, self.width, name, exactly, self.origin.error)

    def title(self, column: int) -> str:
        return f"column {shown(self.name(column))}"

    def place(self, row: int) -> str:
        """Return where a row is, as a message has it after the name of the file."""
        return f", row {row + 1}"

    def error(self, message: str, row: Any) -> InputError:
        return self.origin.error(message, self.place(row))

    def doubt(self, message: str, row: Any = None) -> None:
        """Refuse the file, or one row of it, unless it is to be taken as it is. See `Options.doubt`."""
        self.origin.doubt(message, "" if row is None else self.place(row))

    def warn(self, message: str, row: int | None = None) -> None:
        self.origin.options.warn(f"{self.origin.name}{'' if row is None else self.place(row)}: {message}")
