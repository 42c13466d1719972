"""`dynmis thin --workers` and `--scheduler`."""

import json
from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

from .._cluster.files import PIECE, Piece, Reading, drafted, dropped_in, pieces_of, thin_pieces
from .._cluster.output import check_output, name_within
from .._cluster.parts import Settings, check_measure, part_of
from .._items.batch import Batch, batch_of
from .._items.files import ItemFiles
from .._items.reading import Request, read_items
from .._support.files import all_or_nothing
from .._support.progress import Progress
from .._support.words import RowError
from .._tables.options import Options
from .thin_settings import Settings as Flags

_MOST_WARNINGS = 20


def _read(index: int, piece: Piece, request: Request) -> Reading:
    said: list[str] = []
    options = replace(piece.options, warn=said.append)
    with ExitStack() as stack:
        items = read_items(piece.path, options, request, stack, piece.folder)
    if not len(items.positions):
        return Reading(part_of(index, Batch([]), None), items, said)
    files = ItemFiles([items], options, request)
    given = files.arguments()
    try:
        batch = batch_of(
            request.measure, None, given["rows"], weights=given.get("weights"), scores=given.get("scores")
        )[0]
    except RowError as error:
        raise items.sheet.error(error.cause, items.positions[error.row]) from None
    groups = list(map(json.dumps, given["by"].tolist())) if "by" in given else None
    return Reading(part_of(index, batch, groups, files.ids() if files.have_ids() else None), items, said)


class ClusterJob:
    def __init__(self, args: Namespace, settings: Flags, options: Options) -> None:
        self._args, output, drop = args, args.output, args.drop
        self.measure = settings.measure()
        check_measure(self.measure)
        if drop and not settings.id:
            raise ValueError("on a cluster, `drop=` needs `id=`, the column that names the items")
        self._settings, self._options, self._output, self._drop = settings, options, output, drop
        self.counts: Counter[str] = Counter()

    def run(
        self, paths: Sequence[str], where: int | str, progress: Progress, write_dropped: Callable[..., None]
    ) -> None:
        given, args, drop = self._settings, self._args, self._drop
        avoid = args.avoid or []
        output = check_output(self._output, [*paths, *avoid], drop)
        items = pieces_of(paths, self._options)
        pieces = items + pieces_of(avoid, replace(self._options, conditions=()))
        size = sum(piece.size for piece in pieces)
        readers: list[Callable[[], Reading]] = [
            partial(
                _read,
                i,
                piece,
                given.request() if i < len(items) else given.request_of_obstacles(args.avoid_columns),
            )
            for i, piece in enumerate(pieces)
        ]
        settings = Settings(
            self.measure,
            given.conflict.get("recall"),
            given.keep,
            args.seconds,
            len(items),
            bool(avoid),
            size // PIECE + 1,
        )
        with all_or_nothing(), drafted(output) as draft:
            tally = thin_pieces(readers, size, settings, draft, bool(drop), where, progress)
            if drop:
                name = name_within(output, drop)
                write_dropped(
                    str(draft / name) if name else drop, self.measure.unit, False, dropped_in(draft, settings)
                )
        self.counts.update(items=tally.items, kept=tally.kept)
        for warning in tally.warnings[:_MOST_WARNINGS]:
            self._options.warn(warning)
