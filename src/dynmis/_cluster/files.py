"""`thin` on files: Parquet or JSON Lines in, and a folder of Parquet parts out."""

import json
import re
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import Context
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple
from uuid import uuid4

import dask

from .._items.reading import Items
from .._support.files import draft_beside, put_in_place, replacing
from .._support.progress import Progress
from .._tables.arrow import parquet
from .._tables.formats.json_rows import has_lines
from .._tables.opening import parts_of
from .._tables.options import Options, ignore
from .._tables.packing import PACKED, plain_suffix
from .._tables.sheet import Origin
from .output import DONE, common_schema, conform, part_name, write_part
from .parts import Settings
from .plan import plan, verdicts_on
from .tasks import Columns, Graph, taken

PIECE = 16_000_000  # bytes of a file that one task takes
SMALL = 32_000_000  # bytes of input, which one process thins in the time that workers take to start
_PACKING = 4  # how many times larger than its file we expect packed JSON to be
_LEFTOVER = re.compile(r"kept-\d+\.dropped|\.kept-\d+\..+\.tmp")  # a list, or what a dying worker began


class Piece(NamedTuple):
    """What one task reads of a file. Its options say which rows those are."""

    path: str
    folder: str | None
    options: Options
    size: int


class Reading(NamedTuple):
    part: Columns
    items: Items
    warnings: list[str]


class Tally(NamedTuple):
    items: int
    kept: int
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
    with Origin(path, path, options).source() as source:
        return size, size // PIECE + 1 if has_lines(source) else 1  # one document cannot be cut


def pieces_of(paths: Sequence[str], options: Options) -> list[Piece]:
    """Cut the files into pieces. They depend on the files alone, and not on the workers."""
    quiet, pieces = replace(options, warn=ignore, say=ignore), list[Piece]()
    for path in (str(Path(path).absolute()) for path in paths):
        for file in parts_of(path):
            size, count = _measured(file, quiet)
            folder = None if file == path else path
            pieces += [
                Piece(file, folder, replace(quiet, piece=(i, count)), size // count) for i in range(count)
            ]
    return pieces


def _part(read: Callable[[], Reading]) -> Columns:
    return read().part


def _write(read: Callable[[], Reading], dropped: Columns, keep: str, path: Path, lists_dropped: bool) -> Any:
    """Write the kept rows of a part, and a list of the others. Return the schema and a tally."""
    part, items, warnings = read()
    verdicts = verdicts_on(part, dropped, keep)
    kept = verdicts.pop("kept")
    schema = write_part(path, items.sheet, items.positions[kept])
    if lists_dropped:
        lines = zip(*taken({"id": part["id"]} | verdicts, ~kept).values(), strict=True)
        with replacing(path.with_suffix(".dropped")) as file:
            file.write(json.dumps(list(lines)).encode())
    return schema, Tally(len(kept), int(kept.sum()), warnings)


def _schema_of(*written: tuple[Any, Tally]) -> Any:
    return common_schema(*(schema for schema, _ in written))


def _finish(path: Path, schema: Any, written: tuple[Any, Tally]) -> Tally:
    conform(path, schema)
    return written[1]


def _total(*tallies: Tally) -> Tally:
    items, kept, warnings = zip(*tallies, strict=True)
    return Tally(sum(items), sum(kept), [warning for some in warnings for warning in some])


@contextmanager
def drafted(output: str) -> Iterator[Path]:
    """Give a hidden folder, which takes the place of the output when the block ends well."""
    draft = draft_beside(output)
    try:
        draft.mkdir()
    except OSError as error:
        raise OSError(error.errno, error.strerror, output) from None
    try:
        yield draft
        for path in filter(lambda path: _LEFTOVER.fullmatch(path.name), list(draft.iterdir())):
            path.unlink()
        (draft / DONE).touch()
    except BaseException:
        shutil.rmtree(draft, ignore_errors=True)
        raise
    put_in_place(draft, output)


def dropped_in(draft: Path, settings: Settings) -> Iterator[Any]:
    """Go through the lists that the tasks have left in the folder."""
    for i in range(settings.parts):
        yield from json.loads((draft / part_name(i)).with_suffix(".dropped").read_bytes())


def thin_pieces(
    readers: list[Callable[[], Reading]],
    size: int,
    settings: Settings,
    draft: Path,
    lists_dropped: bool,
    where: int | str,
    progress: Progress,
) -> Tally:
    """Write the kept rows into the folder. `where` is a number of workers, or the address of a scheduler."""
    is_small = isinstance(where, int) and size <= SMALL
    if is_small:
        readers = list(map(cache, readers))
    graph, paths = Graph(uuid4().hex), [draft / part_name(i) for i in range(settings.parts)]
    dropped = plan(graph, [partial(_part, read) for read in readers], settings)
    written = [
        graph.add(_write, read, rows, settings.keep, path, lists_dropped)
        for read, rows, path in zip(readers, dropped, paths, strict=False)
    ]
    schema = graph.add(_schema_of, *written)
    last = graph.add(
        _total, *(graph.add(_finish, path, schema, one) for path, one in zip(paths, written, strict=True))
    )
    if is_small:  # in a context of its own, or the caller's `all_or_nothing` would hold back the parts
        return Context().run(dask.get, graph.tasks, last.key)  # type: ignore[no-any-return]
    from .running import result_on

    return result_on(where, graph, last, progress)  # type: ignore[no-any-return]
