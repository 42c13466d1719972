"""Finds what separates the columns of a table, from a sample of it."""

import re
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from .._tokenizer import Splitter
from .source import Source
from .values import is_number

NAMES = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}  # in order of preference
_SAMPLE_ROWS = 1000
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
        head, splitter = self.source.head, Splitter(separator)
        splitter.line += head.count(b"\n", 0, self.start)
        end = head.find(b"\n", self.start + (1 << 18)) + 1 or len(head)
        return [
            Record(line, self.start + offset, bool(mark), fields or [])
            for line, offset, mark, fields in splitter.records(head[self.start : end], _SAMPLE_ROWS)
        ]

    def rows(self, separator: str) -> list[list[str]]:
        return [record.fields for record in self.records(separator) if not record.comment]

    def separator(self, candidates: str, is_header: Callable[[list[str]], bool]) -> str:
        if self.declared or len(candidates) == 1:
            return self.declared or candidates
        for candidate in candidates:
            for record in self.records(candidate)[:20]:
                if len(record.fields) > 1 and is_header(record.fields) and self._fits(candidate, record):
                    return candidate
        marks = [c for c in candidates if c != " " and self._share(c) >= 0.5]
        if not marks:
            return candidates[-1]
        best = max(marks, key=self._share)
        for rival in candidates:
            if rival != best and self._share(rival) == 1 and self._beats(rival, best):
                if best != "\t" and not self._only_in_numbers(best, rival):
                    self.source.note(
                        f"columns are taken to be separated by {NAMES[rival]}, not {NAMES[best]}"
                    )
                return rival
        return best

    def _fits(self, separator: str, header: Record) -> bool:
        """A comment, or a title, may list the columns in another way than the rows do."""
        below = [r.fields for r in self.records(separator) if r.line > header.line and not r.comment]
        return not below or 2 * sum(len(row) > 1 for row in below) >= len(below)

    def _share(self, separator: str) -> float:
        """Of the rows, those that it splits."""
        rows = self.rows(separator)
        return sum(len(row) > 1 for row in rows) / max(len(rows), 1)

    def _only_in_numbers(self, mark: str, separator: str) -> bool:
        """As the commas of `a b 0,5` are."""
        rows = self.rows(separator)
        return all(
            i >= self._id_columns and is_number(text)
            for row in rows
            for i, text in enumerate(row)
            if mark in text
        )

    def _beats(self, rival: str, best: str) -> bool:
        """Whether `best` is only part of the values, in a table that `rival` splits evenly."""
        rows = self.rows(rival)
        if len({len(row) for row in rows}) > 1 or any(t != t.strip(best) for row in rows for t in row):
            return False
        if best == "\t":
            return rival == " " and self._share(best) < 1
        if self._only_in_numbers(best, rival):
            return True
        if rival == " " and self.source.suffix == ".csv":
            return False
        return (
            self._share(best) < 1
            or all(row[0].count(best) == row[1].count(best) > 0 for row in rows)
            or (rival != " " and all(best not in row[0] + row[1] for row in rows))
        )
