"""Writes text whose cells read back unchanged, and are safe in a terminal or a spreadsheet."""

import codecs
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice, zip_longest
from typing import Any, BinaryIO

from ..._support.files import opened_for_writing
from ..._support.words import counted, printable
from ..cells import texts_of
from ..packing import packed_as_named, plain_suffix
from ..source import UNDECODED, Note

LINES = 4096  # that are written at a time, at most
_FIRST_LINES, _CHARACTERS = 16, 1 << 18  # long lines are written in smaller batches, of about this size
_NEEDS_QUOTES = re.compile(r'[\t\n\r]|^(["#% \xa0]|```|sep=|$)|[ \xa0]$')
_NEEDS_CSV_QUOTES = re.compile(r'[,;"]')
_MAY_NEED_CARE = re.compile(r'[\t\n\r"#%`=(!|\xa0]')
# A cell that could call something in a spreadsheet, perhaps guarded already. The tokenizer has the same rule.
_FORMULA = re.compile(r"'*[\0- ]*(=|[+\-@][^(!|]*[(!|])")
_MAY_HOLD_A_FORMULA = re.compile(r'(?m)(^|[,;])[\0- "]*+[=+\-@]')


class Writer:
    """Writes the lines of a text table, and quotes and guards its cells as the file needs."""

    def __init__(self, file: BinaryIO, name: str, family_ids: bool) -> None:
        self._file, self._name, self._family_ids = file, name, family_ids
        self.is_csv, self._terminal = plain_suffix(name) == ".csv", file.isatty()
        self.separator, self.newline = "," if self.is_csv else "\t", "\n"
        self._encoder = codecs.getincrementalencoder("utf-8")("backslashreplace")
        self.guarded = 0  # cells that got an apostrophe in front

    def adopt(self, separator: str) -> None:
        """Take a table's own separator, unless the file's name says otherwise."""
        if separator in ",;" if self.is_csv else plain_suffix(self._name) != ".tsv":
            self.separator = separator

    def imitate(self, encoding: str, newline: str) -> None:
        """Take an input's encoding and line ends. Standard output keeps LF, and UTF-8 for decoded text."""
        if self._name != "-":
            self.newline = newline
        if encoding == UNDECODED:
            self._encoder.errors = "surrogateescape"
        elif encoding != "utf-8" and self._name != "-":
            self._encoder = codecs.getincrementalencoder(encoding)()

    def may_alter(self, lines: str) -> bool:
        """Test quickly whether any cell may need a guard. If not, all the lines can go out as they are."""
        if self._terminal and not lines.replace("\t", "").isprintable():
            return True
        may_call = self.is_csv and any(mark in lines for mark in "=(!|")
        return may_call and bool(_MAY_HOLD_A_FORMULA.search(lines))

    def must_alter(self, cells: list[str]) -> bool:
        """Return whether a cell could call something, in a spreadsheet that splits at `,` or at `;`."""
        parts = (part for cell in cells for part in [cell, *re.split("[,;]", cell)])
        return self._terminal or any(map(_FORMULA.match, parts))

    def line(self, texts: Iterable[str]) -> str:
        return self.separator.join(text and self.cell(text) for text in texts) or '""'

    def lines(self, rows: Iterable[Iterable[Any]]) -> Iterator[str]:
        """Give a line for each row of any values. It works on columns, which is several times as fast."""
        rest = iter(rows)
        while some := list(islice(rest, LINES)):
            columns = [self._column(texts_of(list(cells))) for cells in zip_longest(*some)]
            yield from (line or '""' for line in map(self.separator.join, zip(*columns, strict=True)))

    def _column(self, texts: list[str]) -> list[str]:
        """Return texts as cells. Most columns need no quotes or guards, which one look at them shows."""
        joined = "\0".join(["", *texts, ""])
        marks = [self.separator, " \0", "\0 ", *(",;" if self.is_csv else "")]
        if self._terminal or _MAY_NEED_CARE.search(joined) or any(mark in joined for mark in marks):
            return [text and self.cell(text) for text in texts]
        return texts

    def harmless(self, line: str) -> str:
        """Return a line of another format, with nothing in it that a terminal might obey."""
        return "\t".join(map(printable, line.split("\t"))) if self._terminal else line

    def cell(self, text: str) -> str:
        if self.is_csv and _FORMULA.match(text):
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
        """Return labels as cells. With family ids, each label is split into at most `most` cells."""
        if self._family_ids:
            return [self.separator.join(map(self.cell, label.split("\t", most - 1))) for label in labels]
        return self._column(labels) if all(labels) else list(map(self.cell, labels))

    def write(self, rows: Iterable[Sequence[str]]) -> None:
        self.write_lines(map(self.separator.join, rows))

    def write_lines(self, lines: Iterable[str]) -> None:
        rest, count = iter(lines), _FIRST_LINES
        while some := list(islice(rest, count)):
            text = self.newline.join([*some, ""])
            count = min(LINES, 4 * count, _CHARACTERS * count // len(text) + 1)
            try:
                self._file.write(self._encoder.encode(text))
                self._file.flush()
            except OSError as error:
                error.filename = "standard output" if self._name == "-" else self._name
                raise


@contextmanager
def writing(path: str, warn: Note, family_ids: bool = False, live: bool = False) -> Iterator[Writer]:
    """Give a writer. A `live` file can be read while it grows; any other appears only when it is whole."""
    if path == "-":
        yield Writer(sys.stdout.buffer, path, family_ids)
        return
    with opened_for_writing(path) if live else packed_as_named(path) as file:
        writer = Writer(file, path, family_ids)
        yield writer
    if writer.guarded:
        warn(f"{path}: {counted(writer.guarded, 'cell')} would act as a formula, so ' was put in front")
