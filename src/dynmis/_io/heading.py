"""Finds where a table of pairs starts, and whether it has a header."""

import re
from collections import Counter

from . import headers
from .layout import Layout, is_position
from .separators import NAMES, Record, Sample
from .source import Source, shown
from .values import is_missing, is_number, is_value

_SEPARATORS = {"csv": ";\t,", "tsv": "\t", "spaced": " "}
_MAX_TITLES = 20


def find_layout(source: Source, format: str | None, wanted: list[str]) -> Layout:
    """`wanted` are the columns that the user named."""
    return _Finder(source, format, wanted).layout()


def _picked(record: Record, columns: tuple[int, int]) -> list[str]:
    return [record.fields[i] for i in columns if i < len(record.fields) and record.fields[i]]


def _shape(text: str) -> str:
    """The same for `doc1` and `doc27`, for `file_a` and `file_c`, and for any two single letters."""
    return re.sub(r"[0-9]+", "0", re.sub(r"(?<![a-z])[a-z](?![a-z0-9])", "a", text.lower()))


def _is_numeric(column: list[str]) -> bool:
    return any(map(is_value, column)) and all(is_value(text) or is_missing(text) for text in column)


def _digits(text: str) -> int:
    return sum(map(str.isdigit, text))


class _Finder:
    def __init__(self, source: Source, format: str | None, wanted: list[str]) -> None:
        self.source, self.wanted = source, {headers.word(name) for name in wanted if not is_position(name)}
        sample = Sample(source)
        self.separator = sample.separator(_SEPARATORS.get(format or "", "".join(NAMES)), self.has_sure_names)
        self.records = sample.records(self.separator)
        self.rows = [record for record in self.records if not record.comment]

    def layout(self) -> Layout:
        header = self.header_from_r() or self.sure_header()
        first = header or next((row for row in self.rows[:_MAX_TITLES] if not self.is_title(row)), None)
        if first is None:
            return Layout(self.source, self.separator, None, self.rows)
        if not header:
            is_header, doubt = self.judge(first)
            header = first if is_header else None
            if doubt:
                self.source.note(doubt, first.line)
        if titles := [row for row in self.rows if row.line < first.line]:
            lines = f"lines {titles[0].line} to {titles[-1].line}" if titles[1:] else f"line {titles[0].line}"
            self.source.note(f"{lines} skipped, as a title above the table")
        body = self.below(header) if header else [row for row in self.rows if row.line >= first.line]
        return Layout(self.source, self.separator, header, body)

    def has_sure_names(self, fields: list[str]) -> bool:
        named = self.wanted and self.wanted <= set(map(headers.word, fields))
        return bool(named or headers.sure_pair(fields))

    def below(self, record: Record) -> list[Record]:
        return [row for row in self.rows if row.line > record.line and row.fields != record.fields]

    def recurs(self, record: Record, columns: tuple[int, int]) -> bool:
        """Whether other rows have these two of its fields as ids."""
        ids = {text for row in self.rows if row.fields != record.fields for text in _picked(row, columns)}
        return not ids.isdisjoint(_picked(record, columns))

    def header_from_r(self) -> Record | None:
        """R writes a number before each row, and no heading for that column."""
        if not self.rows[1:] or any(map(is_value, self.rows[0].fields)):
            return None
        header, body = self.rows[0], self.rows[1:]
        if any(len(row.fields) != len(header.fields) + 1 or not row.fields[0].isdigit() for row in body):
            return None
        quoted = all(self.source.head.startswith(b'"', row.offset) for row in body)
        counting = all(row.fields[0] == str(i) for i, row in enumerate(body, 1))
        if len(header.fields) > 1 and (quoted or (counting and self.has_sure_names(header.fields))):
            return header._replace(fields=["", *header.fields])
        return None

    def sure_header(self) -> Record | None:
        for record in self.records[:_MAX_TITLES]:
            if len(record.fields) < 2 or not self.has_sure_names(record.fields):
                continue
            pair, below = headers.sure_pair(record.fields), self.below(record)
            above = [r for r in self.rows if r.line < record.line and len(r.fields) == len(record.fields)]
            uneven = below and len(below[0].fields) != len(record.fields)
            glued = self.source.head[record.offset + 1 : record.offset + 2].isalpha()  # as PLINK 2 writes it
            if record.comment and (above or (uneven and not glued)):
                continue
            if pair and not self.wanted and (self.recurs(record, pair) or self.is_one_of_a_series(record)):
                return None
            if len(above) > 3 or any(self.recurs(row, pair or (0, 1)) for row in above):
                raise self.source.error(
                    "this header comes after rows of data; move it to the top", record.line
                )
            return record
        return None

    def is_one_of_a_series(self, record: Record) -> bool:
        """As `id1 id2` is above `id3 id4`."""
        below = self.below(record)
        stems = {re.sub("[0-9]+$", "", text) for row in (record, *below) for text in row.fields}
        return bool(below) and len(stems) == 1 and _digits(below[0].fields[0] if below[0].fields else "") < 3

    def is_title(self, record: Record) -> bool:
        """A line that is not as wide as the rows, and cannot be a row that was cut off."""
        below = [row for row in self.below(record) if len(row.fields) == len(self.rows[-1].fields) > 1]
        if not below or not record.fields or len(record.fields) == len(below[0].fields):
            return False
        if self.judge(below[0])[0]:
            return len(record.fields) == 1 or not is_value(record.fields[0])
        ids = [text for row in below for text in row.fields[:2]]
        if all(map(is_number, ids)):
            return not any(map(is_number, record.fields[:2]))
        return len(record.fields) == 1 and " " in record.fields[0] and not any(" " in text for text in ids)

    def judge(self, record: Record) -> tuple[bool, str]:
        """Whether a row without sure names is a header, and what to tell the user if that is in doubt."""
        fields, below = record.fields, self.below(record)
        named = [i for i, text in enumerate(fields) if text]
        if fields[:3] == ["", "0", "1"]:  # pandas, when the columns have no names
            return True, ""
        if len(named) < 2 or any(map(is_value, fields)) or fields[0] in ("+", "-"):
            return False, ""
        if self.recurs(record, (named[0], named[1])):
            return False, ""
        if headers.names_things(fields) and not any(row.fields[2:] == fields[2:] != [] for row in below):
            return True, ""
        columns = [[r.fields[i] for r in below if i < len(r.fields)] for i in range(min(len(fields), 50))]
        if fields[2:] and any(_is_numeric(c) and not is_missing(fields[i]) for i, c in enumerate(columns)):
            return True, ""
        ids, paired = columns[0] + columns[1], bool(headers.likely_pairs(fields))
        unlike = bool(ids) and set(map(_shape, ids)).isdisjoint(map(_shape, fields[:2]))
        if unlike and paired:
            return True, ""
        plainer = min(map(_digits, ids), default=0) > 2 * max(map(_digits, fields[:2]))
        many = len(below) >= (5 if self.separator != " " else 20)
        if (unlike and _is_numeric(ids)) or (many and plainer and (unlike or paired)):
            return True, f"{shown(self.separator.join(fields))} is taken as a header"
        seen = Counter(ids)
        stands_apart = 2 * sum(any(seen[text] > 1 for text in row.fields[:2]) for row in below) > len(below)
        if (unlike and stands_apart and self.source.suffix in (".csv", ".tsv")) or (
            paired and not below and self.source.hurried
        ):
            return False, "taken as an edge; if it is a header, give its names in --columns"
        return False, ""
