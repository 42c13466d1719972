"""The first records of a table, and what separates their columns."""

import re
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from ..._tokenizer import Splitter
from ..source import Source
from .values import is_number

MAX_TITLES = 20  # lines above a header
NAMES = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}  # in order of preference
SAMPLE_ROWS = 1000  # from which the rules choose a reading, so that the choice is quick in a file of any size
_TOO_WIDE = 9999  # separators in the first row, which is more than the tokenizer takes
_DECLARATION = re.compile(rb'"?sep=([^\n"])"?[,;\t]*\n')  # Excel's


class Record(NamedTuple):
    line: int
    offset: int  # in the source's head
    comment: bool
    fields: list[str]  # empty if its quoting is faulty


class Sample:
    """The first records of a file, from just above its first row."""

    def __init__(self, source: Source, id_columns: int = 2) -> None:
        self.source, self._id_columns = source, id_columns
        declaration = _DECLARATION.match(source.head)
        self.declared = declaration[1].decode("ascii", "ignore") if declaration else ""
        self.start = declaration.end() if declaration else 0
        if not declaration and source.first_row:
            self.start = source.head.rfind(b"\n", 0, len(source.head[: source.first_row].rstrip())) + 1
        self.records: Callable[[str], list[Record]] = cache(self._records)

    def _records(self, separator: str) -> list[Record]:
        head, splitter = self.source.head, Splitter(separator, self.source.quoting, self.source.comments)
        splitter.line += head.count(b"\n", 0, self.start)
        found = splitter.records(head[self.start :], SAMPLE_ROWS)
        if len(found) > 1 and found[-1][3] is None and not found[-2][2]:
            found.pop()  # the head may end within its quoted cell
        return [
            Record(line, self.start + offset, bool(mark), fields or [])
            for line, offset, mark, fields in found
        ]

    def rows(self, separator: str) -> list[list[str]]:
        return [record.fields for record in self.records(separator) if not record.comment]

    def separator(self, candidates: str, is_header: Callable[[list[str]], bool]) -> str:
        """Return the declared separator, the one in a known header, or else the first that every row has."""
        if self.declared or len(candidates) == 1:
            return self.declared or candidates
        for candidate in candidates:
            for record in self.records(candidate)[:MAX_TITLES]:
                if len(record.fields) > 1 and is_header(record.fields) and self._goes_on(candidate, record):
                    ragged = candidate == "\t" and " " in candidates and not self.is_even("\t")
                    return " " if ragged and self.is_even(" ") else candidate
        marks = [mark for mark in candidates if mark != " "]
        first_row = self.source.head[self.source.first_row :].partition(b"\n")[0]
        for mark in marks:
            if first_row.count(mark.encode()) >= _TOO_WIDE:  # to be refused for that
                return mark
            if self._splits(mark) == len(self.rows(mark)) > 0:
                rivals = [rival for rival in candidates if self._lies_within(mark, rival)]
                return self._instead_of(mark, rivals[0]) if rivals else mark
        usual = [mark for mark in marks if 2 * self._splits(mark) >= len(self.rows(mark)) > 0]
        if not usual:
            return candidates[-1]
        mark = max(usual, key=self._splits)  # the rows without it are titles, or faulty
        if " " in candidates and self.is_even(" ", mark) and (mark == "\t" or self.source.suffix != ".csv"):
            return self._instead_of(mark, " ")
        return mark

    def _goes_on(self, separator: str, header: Record) -> bool:
        """Return whether the rows have this header's separator too. A comment or a title may use another."""
        below = [row for row in self.records(separator) if row.line > header.line and not row.comment]
        below = [row for row in below if row.fields or not self.source.of_items]  # its quoting is at fault
        # The fields leave out the empty cells at the end of a row, so those are looked for in its line.
        ends_empty = re.compile(rb'.*%b(?:"")?$' % re.escape(separator.encode()), re.MULTILINE).match
        split = [row for row in below if len(row.fields) > 1 or ends_empty(self.source.head, row.offset)]
        return 2 * len(split) >= len(below)

    def _splits(self, separator: str) -> int:
        return sum(len(row) > 1 for row in self.rows(separator))

    def is_even(self, separator: str, mark: str = "") -> bool:
        """Return whether it gives every row the same columns, none of which starts or ends with the mark."""
        rows = self.rows(separator)
        if len({len(row) for row in rows}) != 1 or len(rows[0]) < 2:
            return False
        return all(text == text.strip(mark) for row in rows for text in row)

    def _lies_within(self, mark: str, rival: str) -> bool:
        """Return whether a mark that is in every row is only part of the cells that its rival separates."""
        if mark in ("\t", rival) or not self.is_even(rival, mark):
            return False
        rows = self.rows(rival)
        if self._only_in_numbers(mark, rival):  # a b 0,5
            return True
        if rival == " " and self.source.suffix == ".csv":
            return False
        in_both_ids = all(row[0].count(mark) == row[1].count(mark) > 0 for row in rows)  # 0,0 0,1
        in_no_id = rival != " " and all(mark not in row[0] + row[1] for row in rows)  # a,b,x;y
        return in_both_ids or in_no_id

    def _only_in_numbers(self, mark: str, separator: str) -> bool:
        cells = ((i, text) for row in self.rows(separator) for i, text in enumerate(row) if mark in text)
        return all(i >= self._id_columns and is_number(text) for i, text in cells)

    def _instead_of(self, mark: str, separator: str) -> str:
        if mark != "\t" and not self._only_in_numbers(mark, separator):
            self.source.note(f"columns are taken to be separated by {NAMES[separator]}, not {NAMES[mark]}")
        return separator
