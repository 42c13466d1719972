"""Lists of ids, and tables that give each id a number."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import chain
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from .._support.exact import is_large, unrounded_array
from .._support.times import NUMBERS
from .._support.words import shown
from .._tables.addresses import Address
from .._tables.cells import gaps_in, joined, labels_of, objects
from .._tables.sheet import Column
from .._tables.source import InputError, Source
from .._tables.text.layout import Layout, is_position
from .._tables.text.scanning import Wanted
from .._tables.text.separators import MAX_TITLES, NAMES, Record, Sample
from .._tables.text.values import Numbers, is_date, is_fraction, is_missing, is_number, is_value
from .._tokenizer import Names
from . import headers
from .reader import Reader
from .sheets import SheetSource, has_names, rows_of, times_at
from .tools import SPACED_SUFFIXES, ids_file_of

Values = Literal["numbers", "numbers or dates"] | None  # what a list must give to each id
_VALUES = headers.MEASURES | headers.TIMES | {"key", "priority", "rank", "order"}


@dataclass
class Listed:
    name: str
    names: Names  # the reader's
    codes: NDArray[np.int32]
    lines: NDArray[np.int64]
    values: NDArray[Any] | None = None  # NaN for none; objects if a float would round any
    column: str | None = None  # the name of the values, if there is a header
    best: str | None = None  # the end of them that wins, if the user has said it
    clock: str = NUMBERS  # of the values; dates are in seconds
    has_families: bool = False
    is_bare_table: bool = False  # its format usually has a header, and none was found
    cases: NDArray[np.bool_] | None = None  # in a .fam file, the samples with the phenotype 2
    placed: Callable[[str, int], str] | None = None  # that of its source, if the lines are known

    def labels(self) -> list[str]:
        return list(map(self.names.labels.__getitem__, self.codes.tolist()))

    def error(self, row: int | np.intp, message: str) -> InputError:
        """Return an error about one row, whose id takes the place of the braces in the message."""
        message = message.format(shown(self.names.labels[self.codes[row]]))
        return InputError(self.placed(message, self.lines[row]) if self.placed else f"{self.name}: {message}")


def ids_beside(source: Source) -> str | None:
    """Return the file that names the rows of a matrix, if there is one."""
    path = ids_file_of(source.unpacked_name)
    return path if Path(path).is_file() else None


def read_list(
    address: str,
    reader: Reader,
    is_vertex: Callable[[str], bool] = lambda _: False,
    values: Values = None,
    of_samples: bool = False,
) -> Listed:
    """Read a list of ids or, with `values`, a table. A column in the address then names the values."""
    path, column, best = Address.parsed(address)
    if best and not values:
        raise ValueError(f"{address}: a list of ids has no end that wins, so leave out :{best}")
    parts = [
        _List(source, reader, is_vertex, column, values, of_samples or reader.kinship).read()
        for source in reader.sources(path, is_list=True)
    ]
    listed = replace(parts[0] if len(parts) == 1 else _joined(path, parts), best=best)
    _check_repeats(listed)
    if listed.values is not None and len(listed.values) and gaps_in(listed.values).all():
        reader.doubt(f"{listed.name}: the column of values is empty")
    return listed


def _joined(name: str, parts: list[Listed]) -> Listed:
    """Join the lists in the parts of a folder."""
    clocks = {part.clock for part in parts if part.values is not None and not gaps_in(part.values).all()}
    if len(clocks) > 1:
        raise InputError(f"{name}: {' and '.join(sorted(clocks))} are mixed")
    codes = np.concatenate([part.codes for part in parts])
    values = [np.full(len(part.codes), np.nan) if part.values is None else part.values for part in parts]
    return replace(
        max(parts, key=lambda part: len(part.codes)),
        name=name,
        clock=min(clocks, default=NUMBERS),
        codes=codes,
        lines=np.zeros(len(codes), np.int64),
        values=None if all(part.values is None for part in parts) else np.concatenate(values),
        cases=None,
        placed=None,
    )


def _check_repeats(listed: Listed) -> None:
    if listed.values is None:
        return
    first = np.empty(len(listed.names.labels), listed.values.dtype)
    first[listed.codes[::-1]] = listed.values[::-1]
    firsts = first[listed.codes]
    differs = (firsts != listed.values) & ~(gaps_in(firsts) & gaps_in(listed.values))
    if differs.any():
        raise listed.error(differs.argmax(), "{} has two different values")


def _is_oxford(fields: list[str]) -> bool:
    """Return whether this heads a .sample file, which has the family first, and a row of types below."""
    return fields[:2] == ["ID_1", "ID_2"]


class _List:
    """Reads one list. A line that is a vertex is never split, and is never taken as a header."""

    def __init__(
        self,
        source: Source,
        reader: Reader,
        is_vertex: Callable[[str], bool],
        column: str | None,
        values: Values,
        of_samples: bool,
    ) -> None:
        self.source, self.reader, self.is_vertex = source, reader, is_vertex
        self.column, self.values, self.of_samples = column, values, of_samples
        self.sample = Sample(source, 1 if values else 2)

    def names_the_column(self, fields: list[str]) -> bool:
        if self.column is None or is_position(self.column):
            return False
        return headers.word(self.column) in map(headers.word, fields)

    def is_header(self, fields: list[str]) -> bool:
        return any(map(headers.names_ids, fields)) or _is_oxford(fields) or self.names_the_column(fields)

    def is_fam(self, rows: list[list[str]]) -> bool:
        if self.source.suffix in (".fam", ".bim"):
            return self.source.suffix == ".fam"
        return all(len(row) == 6 and re.fullmatch(r"[012]|-9|NA", row[4]) for row in rows)

    def separator(self) -> str:
        """Find the separator. It is a tab if each line is one id, whatever else that contains."""
        sample, suffix = self.sample, self.source.suffix
        separator = sample.separator("".join(NAMES), self.is_header)
        if suffix in SPACED_SUFFIXES and separator in " \t" and sample.is_even(" "):
            return " "
        rows = sample.rows(separator)
        if sample.declared or separator == "\t" or not rows or self.column:
            return separator
        whole_lines = (line[0] for line in sample.rows("\t") if len(line) == 1)
        if any(separator in line.strip(separator) and self.is_vertex(line) for line in whole_lines):
            return "\t"
        if suffix == ".csv":
            return "," if separator == " " and not self.values and not self.of_samples else separator
        valued = self.values and (separator != " " or is_value("".join(rows[-1][-1:])))
        if valued or self.of_samples or self.is_fam(rows) or self.is_header(rows[0]):
            return separator
        return separator if any(row[1:] and self.is_vertex(row[0]) for row in rows) else "\t"

    def named_header(self, records: list[Record]) -> Record | None:
        """Find a header by its names. Below rows that may be titles, only a plain name counts."""
        rows = [record for record in records if not record.comment]
        for record in records[:MAX_TITLES]:
            if any(map(self.is_vertex, record.fields)):
                break
            fields, below = record.fields, next((row for row in rows if row.line > record.line), record)
            if _is_oxford(fields) and below.fields[:2] == ["0", "0"]:
                return below._replace(fields=["FID", "IID", *fields[2:]])
            if record.comment and len(below.fields) != len(fields):
                continue
            if not rows or record.line <= rows[0].line:
                if self.is_header(fields):
                    return record
            elif self.names_the_column(fields) or headers.position(fields, headers.IDS) is not None:
                return record
        return None

    def unnamed_header(self, rows: list[Record]) -> Record | None:
        """Find a header that the format has, that pandas or R wrote, or that is text above numbers."""
        if not rows or any(map(self.is_vertex, rows[0].fields)):
            return None
        first, *others = (row.fields for row in rows)
        if not first[0] or has_names(self.source) or (first == ["x"] and self.source.head.startswith(b'"')):
            return rows[0]
        if self.values and first[1:] and not (is_value(first[-1]) or is_missing(first[-1])):
            return rows[0] if not others or is_value(others[0][-1]) else None
        has_digits = re.compile("[0-9]").search
        if len(others) > 2 and not any(map(has_digits, first)) and all(has_digits(row[0]) for row in others):
            self.source.note(f"{shown(first[0])} is taken as a header", rows[0].line)
            return rows[0]
        return None

    def layout(self) -> Layout:
        separator = self.separator()
        records = self.sample.records(separator)
        rows = [record for record in records if not record.comment]
        header = self.named_header(records) or self.unnamed_header([row for row in rows if row.fields])
        if header and rows and rows[0].line < header.line and not _is_oxford(rows[0].fields):
            self.source.note("what is above this header is skipped", header.line)
        body = [row for row in rows if not header or row.line > header.line]
        layout = Layout(self.source, separator, header, body)
        layout.width = len(layout.names) or max(len(body[0].fields) if body else 1, 1)
        return layout

    def named_id_column(self, layout: Layout, taken: list[int | None]) -> int:
        """Return the column `IID` or `id`, one with another name for ids, or the first that may hold ids."""
        free = [i for i, name in enumerate(layout.names) if name and i not in taken]
        for name in ("iid", "id"):
            if (column := headers.position(layout.names, {name})) in free:
                return column
        named = [i for i in free if headers.names_ids(layout.names[i])]
        likely = [i for i in named if any(map(self.is_vertex, layout.column(i)))] or named
        if likely[1:]:
            address = shown(f"{self.source.name}:{layout.name(likely[-1])}")
            cure = "call it `id`" if self.values else f"name it, as in {address}"
            self.source.doubt(f"it is not clear which column holds the ids; {cure}")
        others = (i for i in free if not any(is_fraction(text) or is_date(text) for text in layout.column(i)))
        return next(chain(likely, others, free), 0)

    def id_columns(self, layout: Layout, number: int | None) -> list[list[int]]:
        """Return the columns of the id, the family id and the source id, each in a list that may be empty."""
        names, rows = layout.names, [record.fields for record in layout.body]
        qualifiers = [
            [i for i, name in enumerate(names) if headers.word(name) == kind][:1] for kind in ("fid", "sid")
        ]
        if self.column and not self.values:
            chosen = layout.find(self.column)
            return [[chosen], *(qualifiers if headers.word(layout.name(chosen)) == "iid" else ([], []))]
        if names:
            return [[self.named_id_column(layout, [number, *qualifiers[0]])], *qualifiers]
        if self.source.suffix == ".bim":
            return [[1], [], []]
        if layout.width == 1:
            return [[0], [], []]
        first, second = (sum(map(self.is_vertex, layout.column(i))) for i in (0, 1))
        only_ids = not self.values or layout.width > 2 or not is_value(rows[0][1])
        if self.is_fam(rows) or (self.of_samples and second >= first and only_ids):
            has_sources = self.reader.samples.qualified and layout.width == 3 and not self.values
            return [[1], [0], [2] if has_sources else []]
        if layout.width > (2 if self.values else 1) and not self.column:
            self.source.note("the ids are taken from the first column")
        if second > first and only_ids and not self.values:
            address = shown(f"{self.source.name}:2")
            self.reader.doubt(f"{self.source.name}: the ids seem to be in the second column; give {address}")
        return [[0], [], []]

    def value_column(self, layout: Layout, taken: list[int]) -> int | None:
        free = [i for i in range(layout.width) if i not in taken and (not layout.header or layout.names[i])]
        named = [i for i in free if layout.header and headers.word(layout.names[i]) in _VALUES]
        if len(free) > 1 and len(named) != 1:
            example = f"{self.source.name}:{layout.name(free[-1])}"
            raise self.source.error(
                f"it is not clear which column holds the numbers; name it, as in {shown(example)}"
            )
        return next(iter(named or free), None)

    def parser(self, layout: Layout, column: int) -> Numbers | None:
        """Return the parser of the values, or None if they may be dates."""
        sample = [text for text in layout.column(column) if not is_missing(text)]
        is_plain = self.values == "numbers" or (sample and is_number(sample[0]))
        return Numbers(layout.title(column), sample) if is_plain else None

    def with_dates(self, listed: Listed, layout: Layout, column: int, cells: Column) -> Listed:
        """Give the list these dates as its values. The user's form applies only if the cells need it."""
        first = next((text for text in layout.column(column) if not is_missing(text)), "")
        dates = None if is_value(first) else self.reader.options.dates
        (values, rests), clock = times_at(layout, column, cells, listed.lines, dates)
        if rests is not None:
            exact = [
                Decimal(x) + Decimal(rest) if rest else x
                for x, rest in zip(values.tolist(), rests, strict=True)
            ]
            return replace(listed, values=objects(exact), clock=clock)
        return replace(listed, values=values, clock=clock)

    def read(self) -> Listed:
        reader, layout = self.reader, self.layout()
        number = layout.find(self.column) if self.column and self.values else None
        ids, families, sources = self.id_columns(layout, number)
        if self.values and number is None:
            number = self.value_column(layout, ids + families + sources)
        may_have_all_ids = families or sources or (self.of_samples and layout.header)
        if reader.samples.qualified and layout.body and not may_have_all_ids:
            raise self.source.error(
                "with `family_ids=True`, a list needs two columns: family id and individual id"
            )
        is_fam = self.is_fam([row.fields for row in layout.body])
        if not (self.of_samples or is_fam):
            families = sources = []
        wanted: Wanted = [(5, None)] if is_fam and layout.width == 6 else []  # the phenotype
        has_phenotypes = bool(wanted)
        if number is not None:
            wanted.append((number, self.parser(layout, number)))
        widths = layout.width if layout.separator == " " else 1, layout.width
        codes, lines, batches = [np.empty(0, np.int32)], [np.empty(0, np.int64)], []
        for rows in rows_of(layout, reader.samples.columns(ids, families, sources), wanted, widths):
            codes.append(reader.samples.codes(self.source, rows.ids, rows.lines).ravel())
            lines.append(rows.lines)
            batches.append(rows.columns)
        columns = [joined([batch[j] for batch in batches]) for j in range(len(wanted))]
        is_table = self.source.suffix in (".csv", ".tsv") or isinstance(self.source, SheetSource)
        listed = Listed(
            self.source.name,
            reader.names,
            np.concatenate(codes),
            np.concatenate(lines),
            column=layout.names[number] if number is not None and number < len(layout.names) else None,
            placed=self.source.placed,
            is_bare_table=is_table and not layout.header,
            has_families=bool(families),
            cases=labels_of(columns[0]) == "2" if has_phenotypes else None,
        )
        if number is None:
            return replace(listed, values=np.empty(0)) if self.values and not layout.body else listed
        if wanted[-1][1] is None:
            return self.with_dates(listed, layout, number, columns[-1])
        return replace(listed, values=_exactly(columns[-1]))


def _exactly(numbers: Column) -> NDArray[Any]:
    """Return numbers as floats, or as objects if a float would round any."""
    array = unrounded_array(numbers)
    is_exact = array.dtype == object or (array.dtype.kind in "iu" and is_large(array))
    return array.astype(object if is_exact else float)
