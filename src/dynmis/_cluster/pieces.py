"""Cuts Parquet and JSON Lines files into *pieces*, each of which one task reads as a part."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._items.files import ItemFiles
from .._items.reading import Request, read_items
from .._tables.arrow import parquet
from .._tables.formats.json_rows import has_lines
from .._tables.opening import parts_of
from .._tables.options import Options, ignore
from .._tables.packing import PACKED, plain_suffix
from .._tables.sheet import Origin
from .._tables.source import Source
from .parts import part_of
from .tasks import Columns

PIECE = 16_000_000  # bytes of a file that one task takes
_PACKING = 4  # how many times larger than its file we expect packed JSON to be


class Piece(NamedTuple):
    name: str  # of its file, as the user gave it
    path: str  # which is absolute, since workers may run in another folder
    folder: str | None  # that the user named, if the file lies in one
    options: Options  # they say which of the file's rows are this piece's
    request: Request
    size: int


class Reading(NamedTuple):
    part: Columns
    files: ItemFiles
    warnings: list[str]


def _measured(path: str, options: Options) -> tuple[int, int]:
    """Return about how many bytes a file holds when it is unpacked, and into how many pieces it is cut."""
    with Path(path).open("rb") as file:
        start = file.read(4)
    if start == b"PAR1":
        footer = parquet.read_metadata(path)
        size = sum(footer.row_group(i).total_byte_size for i in range(footer.num_row_groups))
        return size, size // PIECE + 1
    if plain_suffix(path) not in (".jsonl", ".ndjson", ".json"):
        raise ValueError(f"{path}: a cluster reads only Parquet and JSON Lines")
    size = Path(path).stat().st_size * (_PACKING if PACKED.search(path) else 1)
    if size < PIECE:
        return size, 1
    with Source(Origin(path, path, options)) as source:
        return size, size // PIECE + 1 if has_lines(source) else 1  # one document cannot be cut


def pieces_of(paths: Sequence[str], options: Options, request: Request) -> list[Piece]:
    """Cut the files into pieces. They depend on the files alone, and not on the workers."""
    quiet, pieces = replace(options, warn=ignore, say=ignore), list[Piece]()
    for path in paths:
        for name in parts_of(path, options):
            size, count = _measured(name, quiet)
            file, folder = str(Path(name).absolute()), None if name == path else str(Path(path).absolute())
            for i in range(count):
                own = replace(quiet, piece=(i, count))
                pieces.append(Piece(name, file, folder, own, request, size // count))
    return pieces


def read(index: int, piece: Piece, must_measure: bool) -> Reading:
    """Read a piece as the part with this index. With `must_measure`, refuse rows with nothing to measure."""
    warnings: list[str] = []
    options, request = replace(piece.options, warn=warnings.append), piece.request
    with ExitStack() as stack:
        items = read_items(Origin(piece.path, piece.name, options, folder=piece.folder), request, stack)
    files = ItemFiles([items], options, request)
    if request.of_obstacles:
        files.doubt_idle_obstacles()
        ids = files.names()
    else:
        files.refuse_repeated_ids()
        ids = files.ids().tolist() if files.have_ids() else []
        if must_measure:
            files.refuse_unmeasured()
    given = files.arguments()
    with files.blamed():
        part = part_of(request.measure, index, ids, **given)
    if "scores" in given:  # only the share that decides knows what is below all other scores
        part["score"] = np.where(part["score"] == files.no_score, -np.inf, part["score"])
    return Reading(part, files, warnings)
