"""Tells a file's format from its first bytes, and looks into folders and zip archives."""

import re
import shutil
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from .._support.words import shown
from .formats.delimited import DelimitedSheet, FingerprintSheet
from .formats.excel import ExcelSheet
from .formats.json_rows import JsonSheet
from .packing import TOO_EXPANSIVE, most_unpacked, plain_suffix
from .sheet import Column, Dialect, Origin, Positions, Sheet
from .source import JSON_START, InputError

_Known = Callable[[list[str]], bool]
_TABLES = {
    ".csv",
    ".tsv",
    ".txt",
    ".tab",
    ".json",
    ".jsonl",
    ".ndjson",
    ".geojson",
    ".parquet",
    ".xlsx",
    ".npy",
}
_TABLES |= {".gpkg", ".shp", ".gpx", ".fps"}
_ASIDE = re.compile(
    r"(?i)read.?me|^licen[cs]e|^citations?\.|^rights\.|^terms.of.use|^metadata\.|reference.data\."
)
_XML = re.compile(rb"\s*<(\?xml|gpx\b|kml\b|!DOCTYPE|html\b|OGR)")


class ArraySheet(Sheet):
    """A .npy file, whose columns go by position."""

    def __init__(self, origin: Origin, array: Any) -> None:
        if array.ndim not in (1, 2) or array.dtype.kind not in "biuf":
            raise origin.error(
                f"the array must be a table of numbers, not {array.dtype.name} of shape {array.shape}"
            )
        self.array, self.table = array, array[:, None] if array.ndim == 1 else array
        super().__init__(origin, Dialect("\t", True, [], "", "npy"), self.table.shape[1])
        self.count = len(array)

    def read(self, wanted: dict[int, str]) -> dict[int, Column]:
        return {i: self.table[:, i] for i in wanted}

    def texts(self, rows: Positions) -> Iterator[str]:
        table = self.table.view(np.uint8) if self.table.dtype == bool else self.table
        return ("\t".join(map(str, table[row])) for row in rows)


def parts_of(path: str) -> list[str]:
    """A file, or the files of a folder in the order of their names. Hidden ones are left out."""
    if not Path(path).is_dir():
        return [path]
    files = (file for file in sorted(Path(path).rglob("*")) if file.is_file())
    shown_files = [
        f for f in files if not any(step.startswith(("_", ".")) for step in f.relative_to(path).parts)
    ]
    parts = [
        str(f)
        for f in shown_files
        if plain_suffix(f.name) in ("", ".parquet", ".pq", ".jsonl", ".ndjson", ".json")
    ]
    parts = [part for part in parts if not _ASIDE.search(Path(part).name) and Path(part).stat().st_size]
    if not parts:
        raise ValueError(f"{path}: the folder has no Parquet or JSON Lines files")
    return parts


def open_sheet(origin: Origin, known: _Known, stack: ExitStack, folder: str | None = None) -> Sheet:
    """What must stay open until the rows are written goes on the stack."""
    start = b""
    if origin.path != "-" and Path(origin.path).is_file():
        with Path(origin.path).open("rb") as file:
            start = file.read(4096)
    if start.startswith(b"PK\x03\x04"):
        return _in_archive(origin, known, stack)
    is_gpx = _XML.match(start.removeprefix(b"\xef\xbb\xbf")) and b"<gpx" in start
    kind = "gpx" if is_gpx else {b"SQLi": "gpkg", b"\0\0\x27\x0a": "shp"}.get(start[:4])
    if kind and (kind != "gpkg" or start.startswith(b"SQLite format 3\0")):
        from .formats.gis import GisSheet

        return GisSheet(origin, kind)
    if origin.options.layer:
        raise origin.error("it has no layers, sheets or members for `layer=` to choose from")
    if start.startswith(b"PAR1") and b"\0" in start:
        from .formats.arrow_rows import ParquetSheet

        return ParquetSheet(origin, folder)
    source = stack.enter_context(origin.source())
    if source.array is not None:
        return ArraySheet(origin, source.array)
    is_named_json = source.suffix in (".json", ".jsonl", ".ndjson", ".geojson") and b"{" in source.head
    if is_named_json or JSON_START.match(source.head):
        return JsonSheet(origin, source)
    if _XML.match(source.head):
        raise origin.error("this is XML, of which only GPX can be read, from a plain file in UTF-8")
    if source.head.startswith(b"#FPS1") or source.suffix == ".fps":
        return FingerprintSheet(origin, source)
    return DelimitedSheet.of(origin, source, known)


def _in_archive(origin: Origin, known: _Known, stack: ExitStack) -> Sheet:
    size = origin.packed_size or Path(origin.path).stat().st_size
    try:
        with zipfile.ZipFile(origin.path) as archive:
            names = archive.namelist()
            is_workbook = "xl/workbook.xml" in names
            member = "" if is_workbook else _member_of(origin, names)
            stem = PurePosixPath(member).with_suffix("") if member.lower().endswith(".shp") else None
            taken = [m for m in archive.infolist() if is_workbook or m.filename == member or _stem(m) == stem]
            if sum(info.file_size for info in taken) > most_unpacked(size):
                raise origin.error(f"{TOO_EXPANSIVE}; if you trust it, unpack it first")
            folder = stack.enter_context(TemporaryDirectory())
            for info in [] if is_workbook else taken:
                target = Path(folder, _plain_name(info.filename))
                with archive.open(info) as packed, target.open("wb") as unpacked:
                    shutil.copyfileobj(packed, unpacked)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each unpacker has its own
        raise origin.error(f"the zip archive cannot be read: {error}") from None
    if is_workbook:
        return ExcelSheet(origin, known)
    layer = None if origin.options.layer in (member, PurePosixPath(member).name) else origin.options.layer
    inner = Origin(
        f"{folder}/{_plain_name(member)}",
        f"{origin.name}:{member}",
        replace(origin.options, layer=layer),
        size,
    )
    return open_sheet(inner, known, stack)


def _stem(info: zipfile.ZipInfo) -> PurePosixPath | str:
    return PurePosixPath(info.filename).with_suffix("") if PurePosixPath(info.filename).suffix else ""


def _plain_name(member: str) -> str:
    return "table" + re.sub(r"[^.\w]", "", "".join(PurePosixPath(member).suffixes[-2:]).lower())[-30:]


def _member_of(origin: Origin, names: list[str]) -> str:
    if origin.packed_size:
        raise origin.error("an archive in an archive is not opened; unpack it first")
    files = {
        name: PurePosixPath(name).name for name in names if not re.search(r"(^|/)(\.|__MACOSX)|/$", name)
    }
    tables = [
        name for name, base in files.items() if plain_suffix(base) in _TABLES and not _ASIDE.search(base)
    ]
    if "meta.xml" in names and "occurrence.txt" in names:  # a Darwin Core archive, as from GBIF
        tables = ["occurrence.txt"]
    chosen = [name for name, base in files.items() if origin.options.layer in (name, base)] or tables
    if len(chosen) != 1:
        choice = f"give `layer=` one of {', '.join(map(shown, (chosen or list(files))[:20]))}"
        raise origin.error(f"the archive has {len(chosen) or 'no'} tables; {choice}")
    return chosen[0]
