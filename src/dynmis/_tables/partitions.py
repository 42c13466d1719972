"""The columns that a part of a folder gets from the subfolders above it, which are named like `year=2024`.

Spark, DuckDB and Arrow leave such a column out of the files, so the rows are not whole without it.
"""

from collections.abc import Iterator, Sequence
from io import BytesIO
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from .formats.delimited import evened
from .sheet import Column, Origin, Positions, Sheet
from .source import NAME_ENCODING, UNDECODED
from .text.writer import Writer

Partition = dict[str, str | None]
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


def partition_of(origin: Origin, names: Sequence[str]) -> Partition:
    """Return the file's value in each such column, apart from those that it has among its own names."""
    steps = Path(origin.path).relative_to(origin.folder).parts[:-1] if origin.folder else ()
    found = (map(unquote, step.split("=", 1)) for step in steps if "=" in step)
    return {key: None if value == _NO_VALUE else value for key, value in found if key not in names}


class PartitionedText(Sheet):
    """Delimited text, with the columns of its partition after its own."""

    def __init__(self, sheet: Sheet, partition: Partition) -> None:
        self._sheet, self._keys, self._values = sheet, list(partition), list(partition.values())
        self._writer = Writer(BytesIO(), "", family_ids=False)
        self._writer.separator = sheet.dialect.separator.replace(" ", "\t")  # which allows an empty cell
        names = [*sheet.names, *partition] if sheet.names else []
        header = self._writer.line(names) if names else ""
        dialect = sheet.dialect._replace(
            separator=self._writer.separator, quoting=True, names=names, header=header
        )
        super().__init__(sheet.origin, dialect, sheet.width + len(partition))

    def _completed(self, row: list[Any]) -> list[Any]:
        width = self._sheet.width
        return row[:width] + [""] * (width - len(row)) + [value or "" for value in self._values]

    def sample(self) -> list[list[Any]]:
        return list(map(self._completed, self._sheet.sample()))

    def read(self, wanted: dict[int, str]) -> dict[int, Column]:
        sheet = self._sheet
        own = sheet.read({i: how for i, how in wanted.items() if i < sheet.width})
        self.count = sheet.count
        if sheet.dialect.encoding == UNDECODED and not f"{self._keys}{self._values}".isascii():
            raise self.origin.error(f"it is not valid utf-8, unlike the name of its folder; {NAME_ENCODING}")
        self.dialect = self.dialect._replace(encoding=sheet.dialect.encoding)
        return {i: own[i] if i in own else [self._values[i - sheet.width]] * self.count for i in wanted}

    def find(self, name: str, exactly: bool = False) -> int:
        if name in self._keys:  # also where the file has no header
            return self._sheet.width + self._keys.index(name)
        return super().find(name, exactly)

    def place(self, row: int) -> str:
        return self._sheet.place(row)

    def texts(self, rows: Positions) -> Iterator[str]:
        sheet, writer = self._sheet, self._writer
        if sheet.dialect.separator != writer.separator or not sheet.dialect.quoting:
            return writer.lines(map(self._completed, sheet.records(rows)))
        more = "".join(writer.separator + (writer.cell(value) if value else "") for value in self._values)
        return (evened(writer, sheet.dialect, sheet.width, text) + more for text in sheet.texts(rows))
