"""Results: tab-separated, with ids that read back unchanged, or CSV that is safe in a spreadsheet."""

import json
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, BinaryIO

from .._files import replacing
from .._io.source import counted
from .._io.values import NUMBER
from .console import printable, warn

_NEEDS_QUOTES = re.compile(r'[\t\n\r]|^(["#% \xa0]|```|sep=|$)|[ \xa0]$')
_MAY_NEED_QUOTES = re.compile(r'[\t\r"#%`= \xa0]')
_NEEDS_CSV_QUOTES = re.compile(r'[,;"]')
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")


class Writer:
    """Writes rows of ids, after any cells of our own."""

    def __init__(self, file: BinaryIO, name: str, family_ids: bool) -> None:
        self._file, self._name, self._family_ids = file, name, family_ids
        self._csv, self._terminal = name.lower().endswith(".csv"), file.isatty()
        self.separator = "," if self._csv else "\t"
        self._guarded = 0

    def _cell(self, text: str) -> str:
        if self._csv and _FORMULA.match(text) and not NUMBER.fullmatch(text):
            text = f"'{text}"
            self._guarded += 1
        if _NEEDS_QUOTES.search(text) or (self._csv and _NEEDS_CSV_QUOTES.search(text)):
            text = '"' + text.replace('"', '""') + '"'
        return printable(text) if self._terminal else text

    def cells(self, labels: list[str]) -> list[str]:
        """With family ids, each is two cells."""
        if self._family_ids:
            return [self.separator.join(map(self._cell, label.split("\t", 1))) for label in labels]
        joined = "".join(labels)
        if (
            self._csv
            or self._terminal
            or "\n" in joined
            or _MAY_NEED_QUOTES.search(joined)
            or not all(labels)
        ):
            return list(map(self._cell, labels))
        return labels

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

    def finish(self) -> None:
        if self._guarded:
            warn(
                f"{self._name}: {counted(self._guarded, 'id')} would act as a formula, so ' was put in front"
            )


@contextmanager
def writing(path: str, family_ids: bool, live: bool = False) -> Iterator[Writer]:
    """A `live` file can be read while it grows. Any other appears only when it is whole."""
    if path == "-":
        yield Writer(sys.stdout.buffer, path, family_ids)
        return
    with open(path, "wb") if live else replacing(path) as file:  # noqa: PTH123
        writer = Writer(file, path, family_ids)
        yield writer
    writer.finish()


def print_json(result: dict[str, Any]) -> None:
    print(json.dumps(result), flush=True)


def print_members(members: list[str], family_ids: bool) -> None:
    with writing("-", family_ids) as writer:
        writer.write_lines(writer.cells(members))


def summary(nodes: int, edges: int, size: int) -> str:
    return f"{size:,} of {counted(nodes, 'vertex', 'vertices')} in the set; {counted(edges, 'edge')}"


def is_terminal() -> bool:
    return sys.stdout.isatty()
