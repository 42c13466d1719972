"""Finds where a table of pairs starts, and whether it has a header."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from . import headers
from .separators import NAMES, Record, Sample
from .source import Source, shown
from .values import is_date, is_missing, is_number

_SEPARATORS = {"csv": ";\t,", "tsv": "\t", "spaced": " "}
_MAX_TITLES = 20


@dataclass
class Layout:
    source: Source
    separator: str
    header: Record | None
    body: list[Record]  # a sample of the rows

    @property
    def names(self) -> list[str]:
        return self.header.fields if self.header else []

    @cached_property
    def width(self) -> int:
        """The usual one."""
        widths = Counter(len(record.fields) for record in self.body if len(record.fields) > 1)
        return len(self.names) or max(widths, key=widths.__getitem__, default=2)

    def column(self, i: int) -> list[str]:
        return [record.fields[i] for record in self.body if i < len(record.fields)]

    def title(self, i: int) -> str:
        return f"column {shown(self.names[i])}" if i < len(self.names) else f"column {i + 1}"

    def find(self, name: str) -> int:
        """The column with this name, or at this position from 1."""
        for spelling in (str, headers.word):
            places = [i for i, text in enumerate(self.names) if spelling(text) == spelling(name)]
            if len(places) > 1:
                raise self.source.error(f"two columns are named {shown(name)}; give its position instead")
            if places:
                return places[0]
        if is_position(name):
            if self.body and int(name) > max(self.width, *(len(record.fields) for record in self.body)):
                raise self.source.error(f"there is no column {name}, since the rows have {self.width}")
            return int(name) - 1
        known = (
            f"the columns are {', '.join(map(shown, self.names[:20]))}" if self.header else "no header has it"
        )
        raise self.source.error(f"there is no column {shown(name)}; {known}")


def is_position(name: str) -> bool:
    return bool(re.fullmatch(r"[1-9][0-9]{0,3}", name))


def _is_value(text: str) -> bool:
    return is_number(text) or is_date(text)


def _shape(text: str) -> str:
    """The same for `doc1` and `doc27`, for `file_a` and `file_c`, and for any two single letters."""
    return re.sub(r"[0-9]+", "0", re.sub(r"(?<![a-z])[a-z](?![a-z0-9])", "a", text.lower()))


class _Finder:
    def __init__(self, source: Source, format: str | None, wanted: list[str]) -> None:
        self.source, self.wanted = source, {headers.word(name) for name in wanted if not is_position(name)}
        sample = Sample(source)
        self.separator = sample.separator(
            _SEPARATORS.get(format or "", "".join(NAMES)), self.is_surely_header
        )
        self.records = sample.records(self.separator)
        self.rows = [record for record in self.records if not record.comment]

    def is_surely_header(self, fields: list[str]) -> bool:
        named = self.wanted and self.wanted <= set(map(headers.word, fields))
        return bool(named or headers.sure_pair(fields))

    def below(self, record: Record) -> list[Record]:
        return [row for row in self.rows if row.line > record.line and row.fields != record.fields]

    def recurs(self, record: Record, columns: tuple[int, int]) -> bool:
        """Whether other rows have these two of its fields as ids."""
        ids = {t for row in self.rows if row.fields != record.fields for t in _picked(row, columns)}
        return not ids.isdisjoint(_picked(record, columns))

    def layout(self) -> Layout:
        header = self.sure_header()
        first = header or next((row for row in self.rows[:_MAX_TITLES] if not self.is_title(row)), None)
        if first is None:
            return Layout(self.source, self.separator, None, self.rows)
        if not header and self.is_header(first):
            header = first
        if not header and self.rows[0] is not first and (later := self.header_under_titles()):
            header = first = later
        if titles := [row for row in self.rows if row.line < first.line]:
            lines = f"lines {titles[0].line} to {titles[-1].line}" if titles[1:] else f"line {titles[0].line}"
            self.source.note(f"{lines} skipped, as a title above the table")
        body = self.below(header) if header else [row for row in self.rows if row.line >= first.line]
        if header and body and all(len(row.fields) == len(header.fields) + 1 for row in body):
            header = self.with_row_names(header, body)
        return Layout(self.source, self.separator, header, body)

    def with_row_names(self, header: Record, body: list[Record]) -> Record:
        """R writes a name before each row, and no heading for it."""
        numbers = [row.fields[0] for row in body]
        quoted = self.source.head.startswith(b'"', body[0].offset)
        counting = numbers == [str(i + 1) for i in range(len(body))] and len(body) > 2
        if len(set(numbers)) == len(numbers) and all(map(str.isdigit, numbers)) and (quoted or counting):
            return header._replace(fields=["", *header.fields])
        return header

    def sure_header(self) -> Record | None:
        for record in self.records[:_MAX_TITLES]:
            if len(record.fields) < 2 or not self.is_surely_header(record.fields):
                continue
            pair = headers.sure_pair(record.fields)
            below = self.below(record)
            above = [r for r in self.rows if r.line < record.line and len(r.fields) == len(record.fields)]
            uneven = below and len(below[0].fields) != len(record.fields)
            glued = self.source.head[record.offset + 1 : record.offset + 2].isalpha()  # as PLINK 2 writes it
            if record.comment and (above or (uneven and not glued)):
                continue
            if pair and not self.wanted and self.recurs(record, pair):
                return None
            if len(above) > 3 or any(self.recurs(row, pair or (0, 1)) for row in above):
                raise self.source.error(
                    "this header comes after rows of data; move it to the top", record.line
                )
            return record
        return None

    def header_under_titles(self) -> Record | None:
        width = len(self.rows[-1].fields)
        first = next((row for row in self.rows[:_MAX_TITLES] if len(row.fields) == width), None)
        return first if first and self.is_header(first) else None

    def is_title(self, record: Record) -> bool:
        """A line that is not as wide as the rows, and cannot be a row that was cut off."""
        below = [row for row in self.below(record) if len(row.fields) == len(self.rows[-1].fields) > 1]
        if not below or not record.fields or len(record.fields) == len(below[0].fields):
            return False
        if self.is_header(below[0], quietly=True):
            return len(record.fields) == 1 or not _is_value(record.fields[0])
        ids = [text for row in below for text in row.fields[:2]]
        if all(map(is_number, ids)):
            return not any(map(is_number, record.fields[:2]))
        return len(record.fields) == 1 and " " in record.fields[0] and not any(" " in text for text in ids)

    def is_header(self, record: Record, quietly: bool = False) -> bool:
        """For a row without names that settle it."""
        fields, below = record.fields, self.below(record)
        named = [i for i, text in enumerate(fields) if text]
        if len(named) < 2 or any(map(_is_value, fields[2:] if fields[:2] == ["0", "1"] else fields)):
            return False
        if fields[0] in ("+", "-") or self.recurs(record, (named[0], named[1])):
            return False
        if headers.names_things(fields) and not any(row.fields[2:] == fields[2:] != [] for row in below):
            return True
        columns = [
            [row.fields[i] for row in below if i < len(row.fields)] for i in range(min(len(fields), 50))
        ]
        numeric = [any(map(_is_value, c)) and all(_is_value(t) or is_missing(t) for t in c) for c in columns]
        if len(fields) > 2 and any(numeric[i] and not is_missing(fields[i]) for i in range(len(columns))):
            return True
        shapes = {_shape(text) for column in columns[:2] for text in column}
        unlike = bool(below) and shapes.isdisjoint(map(_shape, fields[:2]))
        coded = len(below) >= 5 and all(re.search("[0-9]", t) for column in columns[:2] for t in column)
        if unlike and (
            headers.likely_pairs(fields)
            or (numeric[0] and numeric[1])
            or (coded and self.separator != " " and not re.search("[0-9]", fields[0] + fields[1]))
        ):
            if not quietly:
                self.source.note(f"{shown(self.separator.join(fields))} is taken as a header", record.line)
            return True
        if unlike and not quietly and self.source.suffix == ".csv" and self.stands_apart(below):
            self.source.note("taken as an edge; if it is a header, give its names in --columns", record.line)
        return False

    @staticmethod
    def stands_apart(below: list[Record]) -> bool:
        """Whether it is unusual here for a row's ids to occur nowhere else."""
        seen = Counter(text for row in below for text in row.fields[:2])
        return 2 * sum(any(seen[text] > 1 for text in row.fields[:2]) for row in below) > len(below)


def _picked(record: Record, columns: tuple[int, int]) -> list[str]:
    return [record.fields[i] for i in columns if i < len(record.fields) and record.fields[i]]


def find_layout(source: Source, format: str | None, wanted: list[str]) -> Layout:
    """`wanted` are the columns that the user named."""
    return _Finder(source, format, wanted).layout()
