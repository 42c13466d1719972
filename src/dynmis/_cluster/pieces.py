"""Cuts Parquet and JSON Lines files into *pieces*, each of which one task reads as a part."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._items.files import ItemFiles
from .._items.reading import Request, read_items, with_names
from .._tables.arrow import parquet
from .._tables.formats.json_rows import JsonSheet, has_lines
from .._tables.opening import origins_of
from .._tables.options import Options, ignore
from .._tables.packing import PACKED, plain_suffix
from .._tables.sheet import Origin
from .._tables.source import Source
from .parts import part_of
from .tasks import Columns

PIECE = 16_000_000  # bytes of a file that one task takes
_PACKING = 4  # how many times larger than its file we expect packed JSON to be


class Piece(NamedTuple):
    origin: Origin  # whose options say which of the file's rows are this piece's
    request: Request
    size: int


class Reading(NamedTuple):
    part: Columns
    files: ItemFiles
    warnings: list[str]


def _measured(origin: Origin) -> tuple[int, int, list[str] | None]:
    """Return about how many bytes a file has unpacked, its number of pieces, and the keys that these need."""
    path = origin.path
    with Path(path).open("rb") as file:
        start = file.read(4)
    if start == b"PAR1":
        footer = parquet.read_metadata(path)
        size = sum(footer.row_group(i).total_byte_size for i in range(footer.num_row_groups))
        return size, size // PIECE + 1, None
    if plain_suffix(path) not in (".jsonl", ".ndjson", ".json"):
        raise ValueError(f"{path}: a cluster reads only Parquet and JSON Lines")
    size = Path(path).stat().st_size * (_PACKING if PACKED.search(path) else 1)
    if size < PIECE:
        return size, 1, None
    with Source(origin) as source:
        if not has_lines(source):  # one document cannot be cut
            return size, 1, None
        return size, size // PIECE + 1, JsonSheet(source).names


def pieces_of(paths: Sequence[str], options: Options, request: Request) -> list[Piece]:
    """Cut the files into pieces. They depend on the files alone, and not on the workers."""
    quiet, pieces = replace(options, warn=ignore, say=ignore, progress=None), list[Piece]()
    quiet = replace(quiet, conditions=()) if request.of_obstacles else quiet
    for found in (origin for path in paths for origin in origins_of(path, options)):
        size, count, keys = _measured(with_names(replace(found, options=quiet), request))
        # The paths are absolute, since workers may run in another folder.
        path, folder = (name and str(Path(name).absolute()) for name in (found.path, found.folder))
        for i in range(count):
            origin = Origin(str(path), found.name, replace(quiet, piece=(i, count)), folder=folder, keys=keys)
            pieces.append(Piece(origin, request, size // count))
    return pieces


def read(index: int, piece: Piece, must_measure: bool) -> Reading:
    """Read a piece as the part with this index. With `must_measure`, refuse rows with nothing to measure.

    The id of an obstacle is a tuple of its name and that of its file.
    """
    warnings: list[str] = []
    options, request = replace(piece.origin.options, warn=warnings.append), piece.request
    with ExitStack() as stack:
        items = read_items(replace(piece.origin, options=options), request, stack)
    files = ItemFiles([items], options, request)
    if request.of_obstacles:
        files.doubt_idle_obstacles()
        ids: list[Any] = list(zip(files.names(), files.sources(), strict=True))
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
