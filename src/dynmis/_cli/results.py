"""Writes the lists of members, dropped ids, parts and changes, in the format that a name asks for."""

from collections.abc import Iterable
from contextlib import ExitStack
from typing import Any

from .._tables.sheet import Dialect
from .._tables.text.writer import Writer, writing
from .._tables.writing import kind_to_write, write_table
from .console import warn

_NOT_FOR_IDS = ("npy", "fps")


def is_text(path: str) -> bool:
    """Return whether the name asks for text. Raise ValueError if its format cannot hold ids."""
    kind = kind_to_write(path, [Dialect("\t", True, ["id"], "")])
    if kind in _NOT_FOR_IDS:
        raise ValueError(f"{path}: such a file cannot hold ids; try .csv, .parquet or .xlsx")
    return kind == "text"


def check_names(*paths: str | None) -> None:
    """Refuse a name that cannot be written, before the work."""
    for path in filter(None, paths):
        is_text(path)


def _columns(labels: list[Any], width: int) -> list[list[Any]]:
    """Split labels into so many columns: the family id, the individual id and the source id."""
    if width == 1:
        return [labels]
    rows: list[list[str]] = [[] if label is None else label.split("\t", width - 1) for label in labels]
    return [[row[i] if i < len(row) else None for row in rows] for i in range(width)]


def write_members(members: list[str], family_ids: bool, path: str = "-") -> None:
    if path == "-" or is_text(path):
        with writing(path, warn, family_ids) as writer:
            writer.write_lines(writer.cells(members, most=3))
        return
    names = ["id"]
    if family_ids:
        names = ["FID", "IID", "SID"] if any(label.count("\t") > 1 for label in members) else ["FID", "IID"]
    write_table(path, names, _columns(members, len(names)), warn)


def _write_rows(path: str, names: list[str], rows: Iterable[Iterable[Any]], mark: str = "") -> None:
    """Write a table. Text is written as the rows come, and has the mark before its header."""
    if not is_text(path):
        write_table(path, names, list(map(list, zip(*rows, strict=True))) or [[]] * len(names), warn)
        return
    with writing(path, warn) as writer:
        writer.write_lines([mark + writer.line(names)])
        writer.write_lines(writer.lines(rows))


def write_dropped(dropped: list[str], leaders: list[str | None], family_ids: bool, path: str) -> None:
    names = ["FID", "IID", "KEPT_FID", "KEPT_IID"] if family_ids else ["dropped", "kept"]
    columns = _columns(dropped, len(names) // 2) + _columns(leaders, len(names) // 2)
    _write_rows(path, names, zip(*columns, strict=True), "#" * family_ids)  # as PLINK 2 marks its headers


def write_dropped_items(path: str, unit: str, has_obstacles: bool, rows: Iterable[tuple[Any, ...]]) -> None:
    """Write rows of an id, its twin's id, how near that or its obstacle is, and perhaps the obstacle."""
    names = ["dropped", "kept", unit, *(["obstacle"] if has_obstacles else [])]
    cells = ([v, None if twin == "" else twin, float(f"{near:.6g}"), *more] for v, twin, near, *more in rows)
    _write_rows(path, names, cells)


def write_parts(labels: list[str], parts: list[str], family_ids: bool, path: str) -> None:
    names = ["FID", "IID"] if family_ids else ["id"]
    write_table(path, [*names, "part"], [*_columns(labels, len(names)), parts], warn)


class ChangesFile(ExitStack):
    """The file of `--changes`. Text is written as the changes come, and any other format at the end."""

    def __init__(self, path: str, family_ids: bool, live: bool) -> None:
        super().__init__()
        self._path, self._family_ids = path, family_ids
        self._names = ["update", "time", "event", *(["family", "node"] if family_ids else ["node"])]
        self._held: list[tuple[Any, ...]] = []
        self._writer: Writer | None = None
        if is_text(path):
            self._writer = self.enter_context(writing(path, warn, family_ids, live))
            self._writer.write([self._names])
        elif live:
            raise ValueError(f"{path}: the changes of a pipe are written as they come; name it .tsv or .csv")

    def write(self, updates: list[int], times: list[str], entered: list[bool], labels: list[str]) -> None:
        signs = ["+" if has_entered else "-" for has_entered in entered]
        if self._writer:
            self._writer.write(zip(map(str, updates), times, signs, self._writer.cells(labels), strict=True))
            return
        nodes = _columns(labels, 1 + self._family_ids)
        self._held += zip(updates, [time or None for time in times], signs, *nodes, strict=True)

    def finish(self) -> None:
        if not self._writer:
            _write_rows(self._path, self._names, self._held)
        self.close()
