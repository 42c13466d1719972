"""Opens a table in any format, and looks into folders and zip archives."""

import os
import re
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from threading import Event

from .._support.words import some_of
from .formats import FORMATS, KINDS, OTHERS, kind_by_signature, kind_of, module_of
from .options import Options
from .packing import PACKED, TOO_EXPANSIVE, most_unpacked, plain_suffix
from .partitions import PartitionedText, partition_of
from .sheet import Origin, Sheet
from .source import InputError, Source

PIECE_SIZE = 4 << 20  # bytes; enough to make the cost of starting a piece small

# Files that describe a download, and hold none of its rows.
_ABOUT = re.compile(
    r"(?i)(read.?me|licen[cs]e|copying|notice|citations?|rights|terms.of.use|metadata|dataset_(infos?|dict)|state)"
    r"(\.(txt|json))?"
)
_ABOUT_IN_ARCHIVES = re.compile(r"(?i)(^|[-_ ])(read.?me|metadata|reference.data)\.")  # as from Movebank
_LOGS = ("_delta_log", ".hoodie", "metadata/*.metadata.json")  # of Delta Lake, Hudi and Iceberg
_NOT_TABLES = {
    rb"\s*<(\?xml|gpx\b|kml\b|!DOCTYPE|html\b|OGR)": "XML, of which only GPX is read, from a plain file",
    rb"(?i)\s*>[^\n]*\n[A-Z*.\n-]++(>|$)": "FASTA, and not a table with a row for each sequence",
    rb"(?i)@[^\n]*\n[A-Z]+\n\+": "FASTQ, and not a table with a row for each sequence",
}


def origins_of(path: str, options: Options) -> list[Origin]:
    """Return the file at this path, or each part of the folder there."""
    if path == "-":
        return [Origin(path, "standard input", options)]
    folder = path if Path(path).is_dir() else None
    return [Origin(part, part, options, folder=folder) for part in parts_of(path, options)]


def open_sheet(origin: Origin, stack: ExitStack) -> Sheet:
    """Open one file. What must stay open until its rows are written goes on the stack."""
    table = open_table(origin, stack)
    sheet = table if isinstance(table, Sheet) else _text_sheet(table)
    if partition := partition_of(origin, sheet.names):  # Parquet and JSON have taken these in already
        if sheet.dialect.kind == "text":
            return PartitionedText(sheet, partition)
        origin.doubt(f"its format cannot take the column {some_of(list(partition))} from the folder's name")
    return sheet


def _text_sheet(source: Source) -> Sheet:
    for signature, cause in _NOT_TABLES.items():
        if re.match(signature, source.head):
            raise source.error(f"this is {cause}")
    return _read("text", source)


def open_table(origin: Origin, stack: ExitStack, stop: Event | None = None) -> Sheet | Source:
    """Open one file as `open_sheet` does, but leave plain text to the caller. `stop` is as for `Source`."""
    kind = kind_of(origin.path)
    if kind == "zip":
        member = _unpacked_member(origin, stack)
        origin.advance(Path(origin.path).stat().st_size)
        if member:
            return open_table(member, stack, stop)
        return _read("xlsx", origin)
    if origin.options.layer and kind in (None, "parquet"):
        raise origin.error("it has no layers, sheets or members for `layer=` to choose from")
    if kind:
        return _read(kind, origin)
    source = stack.enter_context(Source(origin, stop))
    kind = kind_by_signature(source.data or source.head, is_streamed=True) or KINDS.get(source.suffix, "text")
    return _read(kind, source) if kind != "text" and FORMATS[kind].is_streamed else source


def open_pieces(origin: Origin, stack: ExitStack) -> Iterator[Sheet]:
    """Open one file as consecutive sheets. Those of JSON Lines and Parquet have a few megabytes each."""
    return open_sheet(origin, stack).pieces(PIECE_SIZE)


def _read(kind: str, file: Origin | Source) -> Sheet:
    sheet: Sheet = module_of(kind).read(file)
    return sheet


def parts_of(path: str, options: Options | None = None) -> list[str]:
    """Return the file itself, or the tables in a folder in the order of their names."""
    folder, doubt = Path(path), (options or Options()).doubt
    if not folder.is_dir():
        return [path]
    if any(any(folder.glob(log)) for log in _LOGS):
        doubt(f"{path}: this table keeps a log, so its files may hold deleted rows; export it as Parquet")
    files = [file for file in sorted(_files_in(folder)) if not _ABOUT.fullmatch(PACKED.sub("", file.name))]
    filled = [file for file in files if file.stat().st_size]
    parts = [file for file in filled if _is_usual_part(file)]
    tables = [file for file in filled if plain_suffix(file.name) in KINDS]
    parts = parts or [file for file in tables if plain_suffix(file.name) != ".txt"] or tables
    if not parts:
        raise InputError(f"{path}: the folder has no tables, such as Parquet, JSON Lines or CSV files")
    for file in sorted(set(filled) - set(parts)):
        suffix = plain_suffix(file.name)
        if suffix not in (".txt", ".xml", ".html", ".db") and (suffix in KINDS or OTHERS.fullmatch(suffix)):
            doubt(
                f"{file}: it may hold rows, but is not like the folder's other parts; name the files to read"
            )
    return list(map(str, parts))


def _is_usual_part(file: Path) -> bool:
    suffix = plain_suffix(file.name)
    is_named = not suffix or KINDS.get(suffix) in ("parquet", "jsonl", "json")
    return is_named or kind_of(str(file)) == "parquet"


def _files_in(folder: Path, above: frozenset[str] = frozenset()) -> Iterator[Path]:
    """Give the files at any depth, through links too. Hidden names, such as `_SUCCESS`, are left out."""
    real = os.path.realpath(folder)
    for entry in () if real in above else folder.iterdir():
        if entry.name.startswith(".") or (entry.name.startswith("_") and "=" not in entry.name):
            continue
        if entry.is_dir():
            yield from _files_in(entry, above | {real})
        else:
            yield entry


def _unpacked_member(origin: Origin, stack: ExitStack) -> Origin | None:
    """Unpack the table of a zip archive, with its sidecars. Return None if the archive is a workbook."""
    size = origin.packed_size or Path(origin.path).stat().st_size
    try:
        with zipfile.ZipFile(origin.path) as archive:
            taken, member = archive.infolist(), ""
            if "xl/workbook.xml" not in archive.namelist():
                member = _member_of(origin, archive.namelist())
                stem = member[:-3] if member.lower().endswith(".shp") else None
                taken = [info for info in taken if info.filename == member or info.filename[:-3] == stem]
            if sum(info.file_size for info in taken) > most_unpacked(size):
                raise origin.error(f"{TOO_EXPANSIVE}; if you trust it, unpack it first")
            if not member:
                return None
            folder = stack.enter_context(TemporaryDirectory())
            for info in taken:
                info.filename = _plain_name(info.filename)
                archive.extract(info, folder)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each unpacker has its own
        raise origin.error(f"the zip archive cannot be read: {error}") from None
    layer = None if origin.options.layer in (member, PurePosixPath(member).name) else origin.options.layer
    options = replace(origin.options, layer=layer, progress=None)
    path, name = f"{folder}/{_plain_name(member)}", f"{origin.name}:{member}"
    return replace(origin, path=path, name=name, options=options, packed_size=size, folder=None)


def _plain_name(member: str) -> str:
    return "table" + re.sub(r"[^.\w]", "", "".join(PurePosixPath(member).suffixes[-2:]).lower())[-30:]


def _member_of(origin: Origin, names: list[str]) -> str:
    if origin.packed_size:
        raise origin.error("an archive in an archive is not opened; unpack it first")
    if "content.xml" in names or "xl/workbook.bin" in names:
        raise origin.error("this kind of workbook cannot be read; save it as .xlsx or CSV")
    files = {
        name: PurePosixPath(name).name for name in names if not re.search(r"(^|/)(\.|__MACOSX)|/$", name)
    }
    tables = [
        name for name, base in files.items() if plain_suffix(base) in KINDS and not _ABOUT.fullmatch(base)
    ]
    tables = [name for name in tables if not _ABOUT_IN_ARCHIVES.search(files[name])] or tables
    if not tables:  # as with a graph's own format
        tables = [name for name, base in files.items() if not _ABOUT_IN_ARCHIVES.search(base)]
    if "meta.xml" in names and "occurrence.txt" in names:  # a Darwin Core archive, as from GBIF
        tables = ["occurrence.txt"]
    chosen = [name for name, base in files.items() if origin.options.layer in (name, base)] or tables
    if len(chosen) != 1:
        choice = f"give `layer=` one of {some_of(chosen or list(files))}"
        raise origin.error(f"the archive has {len(chosen) or 'no'} tables; {choice}")
    return chosen[0]
