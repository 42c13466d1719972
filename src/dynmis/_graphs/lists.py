"""Lists of ids, and tables that give each id a number."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import chain
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .._support.words import shown
from .._tables.addresses import Address
from .._tables.source import InputError, Source
from .._tables.text.layout import Layout, is_position
from .._tables.text.scanning import Scanned
from .._tables.text.separators import MAX_TITLES, NAMES, Record, Sample
from .._tables.text.values import Number, Numbers, Times, is_date, is_fraction, is_missing, is_value
from .._tokenizer import Names
from . import headers
from .reader import Reader
from .sheets import SheetSource, has_names, rows_of
from .tools import SPACED_SUFFIXES, ids_file_of

_VALUES = headers.MEASURES | headers.TIMES | {"key", "priority", "rank", "order"}


@dataclass
class Listed:
    name: str
    names: Names  # the reader's
    codes: NDArray[np.int32]
    lines: NDArray[np.int64]
    values: NDArray[np.float64] | None  # NaN for none
    exact: dict[int, Number] = field(default_factory=dict)  # by code, the values that no float holds
    column: str | None = None  # the name of the values, if there is a header
    best: str | None = None  # the end of them that wins, if the user has said it
    is_dated: bool = False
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
    values: type[Numbers] | None = None,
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
    if listed.values is not None and len(listed.values) and np.isnan(listed.values).all():
        reader.doubt(f"{listed.name}: the column of values is empty")
    return listed


def _joined(name: str, parts: list[Listed]) -> Listed:
    """Join the lists in the parts of a folder."""
    codes = np.concatenate([part.codes for part in parts])
    values = [np.full(len(part.codes), np.nan) if part.values is None else part.values for part in parts]
    return replace(
        max(parts, key=lambda part: len(part.codes)),
        name=name,
        codes=codes,
        lines=np.zeros(len(codes), np.int64),
        values=None if all(part.values is None for part in parts) else np.concatenate(values),
        exact={code: number for part in parts for code, number in part.exact.items()},
        cases=None,
        placed=None,
    )


def _check_repeats(listed: Listed) -> None:
    if listed.values is None:
        return
    first = np.empty(len(listed.names.labels))
    first[listed.codes[::-1]] = listed.values[::-1]
    differs = ~np.isclose(first[listed.codes], listed.values, rtol=0, atol=1e-310, equal_nan=True)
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
        values: type[Numbers] | None,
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

    def parser(self, layout: Layout, column: int) -> Numbers:
        """Return the reader of the values. The form of dates applies only to cells that need it."""
        title, sample = layout.title(column), [text for text in layout.column(column) if not is_missing(text)]
        dates = self.reader.options.dates if sample and not is_value(sample[0]) else None
        parser = Times(title, sample, dates) if self.values is Times else Numbers(title, sample)
        parser.optional = True
        return parser

    def note_exact(self, rows: Scanned, codes: NDArray[np.int32], exact: dict[int, Number]) -> None:
        """Note the values that no float holds."""
        found = {line: value for (line, _), value in rows.exact.items() if line <= rows.lines[-1]}
        if (rests := rows.typed_rests.get(0)) is not None:
            for row in np.flatnonzero(rests):
                found[int(rows.lines[row])] = Decimal(rows.numbers[row, 0]) + Decimal(rests[row])
        for line, value in found.items():
            code = int(codes[np.searchsorted(rows.lines, line)])
            if exact.setdefault(code, value) != value:
                raise self.source.error(
                    f"{shown(self.reader.names.labels[code])} has two different values", line
                )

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
        numbers = []
        if self.values and number is not None:
            numbers.append((self.parser(layout, number), number))
        phenotypes: dict[int, list[str]] = {5: []} if is_fam and layout.width == 6 else {}
        widths = layout.width if layout.separator == " " else 1, layout.width
        codes, lines, values = [np.empty(0, np.int32)], [np.empty(0, np.int64)], [np.empty(0)]
        exact: dict[int, Number] = {}
        id_columns = reader.samples.columns(ids, families, sources)
        for rows in rows_of(layout, id_columns, numbers, widths, phenotypes):
            codes.append(reader.samples.codes(self.source, rows.ids, rows.lines).ravel())
            lines.append(rows.lines)
            self.note_exact(rows, codes[-1], exact)
            values.append(rows.numbers.ravel())
        is_table = self.source.suffix in (".csv", ".tsv") or isinstance(self.source, SheetSource)
        has_values = numbers or (self.values and not layout.body)
        return Listed(
            self.source.name,
            reader.names,
            np.concatenate(codes),
            np.concatenate(lines),
            np.concatenate(values) if has_values else None,
            exact,
            column=layout.names[number] if number is not None and number < len(layout.names) else None,
            is_dated=any(parser.dated for parser, _ in numbers),
            placed=self.source.placed,
            is_bare_table=is_table and not layout.header,
            has_families=bool(families),
            cases=np.array(phenotypes[5], object) == "2" if phenotypes else None,
        )
