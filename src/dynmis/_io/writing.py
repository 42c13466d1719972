"""Results: tab-separated, with ids that read back unchanged, or CSV that is safe in a spreadsheet."""

import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import BinaryIO

from .._files import opened_for_writing, replacing
from .._words import counted, printable
from .source import Note
from .tables.values import NUMBER

_NEEDS_QUOTES = re.compile(r'[\t\n\r]|^(["#% \xa0]|```|sep=|$)|[ \xa0]$')
_MAY_NEED_QUOTES = re.compile(r'[\t\n\r"#%`= \xa0]')
_NEEDS_CSV_QUOTES = re.compile(r'[,;"]')
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")


class Writer:
    """Writes rows of ids, after any cells of our own."""

    def __init__(self, file: BinaryIO, name: str, family_ids: bool) -> None:
        self._file, self._name, self._family_ids = file, name, family_ids
        self._csv, self._terminal = name.lower().endswith(".csv"), file.isatty()
        self.separator = "," if self._csv else "\t"
        self.guarded = 0

    def _cell(self, text: str) -> str:
        if self._csv and _FORMULA.match(text) and not NUMBER.fullmatch(text):
            text = f"'{text}"
            self.guarded += 1
        if _NEEDS_QUOTES.search(text) or (self._csv and _NEEDS_CSV_QUOTES.search(text)):
            text = '"' + text.replace('"', '""') + '"'
        return printable(text) if self._terminal else text

    def cells(self, labels: list[str], most: int = 2) -> list[str]:
        """With family ids, each is split into at most so many cells."""
        if self._family_ids:
            return [self.separator.join(map(self._cell, label.split("\t", most - 1))) for label in labels]
        is_plain = all(labels) and not _MAY_NEED_QUOTES.search("".join(labels))
        return labels if is_plain and not self._csv and not self._terminal else list(map(self._cell, labels))

    def write(self, rows: Iterable[Sequence[str]]) -> None:
        self.write_lines(list(map(self.separator.join, rows)))

    def write_lines(self, lines: list[str]) -> None:
        if lines:
            try:
                self._file.write(("\n".join(lines) + "\n").encode("utf-8", "backslashreplace"))
                self._file.flush()
            except OSError as error:
                error.filename = "standard output" if self._name == "-" else self._name
                raise


@contextmanager
def writing(path: str, warn: Note, family_ids: bool = False, live: bool = False) -> Iterator[Writer]:
    """A `live` file can be read while it grows. Any other appears only when it is whole."""
    if path == "-":
        yield Writer(sys.stdout.buffer, path, family_ids)
        return
    with opened_for_writing(path) if live else replacing(path) as file:
        writer = Writer(file, path, family_ids)
        yield writer
    if writer.guarded:
        warn(f"{path}: {counted(writer.guarded, 'id')} would act as a formula, so ' was put in front")
