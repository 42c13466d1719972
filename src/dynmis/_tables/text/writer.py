"""Results: tab-separated, with ids that read back unchanged, or CSV that is safe in a spreadsheet."""

import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import BinaryIO

from ..._support.files import opened_for_writing
from ..._support.words import counted, printable
from ..packing import packed_as_named, plain_suffix
from ..source import Note
from .values import is_number

_NEEDS_QUOTES = re.compile(r'[\t\n\r]|^(["#% \xa0]|```|sep=|$)|[ \xa0]$')
_MAY_NEED_QUOTES = re.compile(r'[\t\n\r"#%`= \xa0]')
_NEEDS_CSV_QUOTES = re.compile(r'[,;"]')
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_MAY_HOLD_A_FORMULA = re.compile(r'(^|[,;])[\s"]*+([=+@]|-(?![0-9.]++([,;]|$)))|\t')


class Writer:
    """Writes rows of ids, after any cells of our own."""

    def __init__(self, file: BinaryIO, name: str, family_ids: bool) -> None:
        self._file, self._name, self._family_ids = file, name, family_ids
        self.is_csv, self._terminal = plain_suffix(name) == ".csv", file.isatty()
        self.separator = "," if self.is_csv else "\t"
        self.guarded = 0

    def adopt(self, separator: str) -> str:
        """Take a table's own separator, unless the file's name says otherwise. Returns the one in use."""
        if separator in ",;" if self.is_csv else plain_suffix(self._name) != ".tsv":
            self.separator = separator
        return self.separator

    def must_alter(self, line: str) -> bool:
        """Whether a line that has this separator may have a cell that cannot go out as it is."""
        if self._terminal and not line.replace("\t", "").isprintable():
            return True
        return self.is_csv and bool(_MAY_HOLD_A_FORMULA.search(line))

    def harmless(self, line: str) -> str:
        """A line of another format, with nothing in it that a terminal might obey."""
        return "\t".join(map(printable, line.split("\t"))) if self._terminal else line

    def cell(self, text: str) -> str:
        if self.is_csv and _FORMULA.match(text) and not is_number(text):
            text = f"'{text}"
            self.guarded += 1
        if (
            _NEEDS_QUOTES.search(text)
            or self.separator in text
            or (self.is_csv and _NEEDS_CSV_QUOTES.search(text))
        ):
            text = '"' + text.replace('"', '""') + '"'
        return printable(text) if self._terminal else text

    def cells(self, labels: list[str], most: int = 2) -> list[str]:
        """With family ids, each is split into at most so many cells."""
        if self._family_ids:
            return [self.separator.join(map(self.cell, label.split("\t", most - 1))) for label in labels]
        is_plain = all(labels) and not _MAY_NEED_QUOTES.search("".join(labels))
        return labels if is_plain and not self.is_csv and not self._terminal else list(map(self.cell, labels))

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
    with opened_for_writing(path) if live else packed_as_named(path) as file:
        writer = Writer(file, path, family_ids)
        yield writer
    if writer.guarded:
        warn(f"{path}: {counted(writer.guarded, 'cell')} would act as a formula, so ' was put in front")
