"""`dynmis thin --workers` and `--scheduler`."""

import json
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

from .._cluster.files import PIECE, Piece, Reading, drafted, dropped_in, pieces_of, thin_pieces
from .._cluster.output import check_output, name_within
from .._cluster.parts import Settings, check_measure, part_of
from .._items.batch import Batch, batch_of
from .._items.reading import Request, read_items
from .._support.files import all_or_nothing
from .._support.progress import Progress
from .._support.words import RowError
from .._tables.options import Options
from .item_files import ItemFiles
from .thin_settings import ThinSettings

_MOST_WARNINGS = 20


def _read(index: int, piece: Piece, request: Request, sign: int) -> Reading:
    said: list[str] = []
    options = replace(piece.options, warn=said.append)
    with ExitStack() as stack:
        items = read_items(piece.path, options, request, stack, piece.folder)
    if not len(items.positions):
        return Reading(part_of(index, Batch([]), None), items, said)
    files = ItemFiles([items], options, request.measure)
    given = files.arguments()
    scores = files.scores(given["scores"], request.roles["scores"], sign, None) if "scores" in given else None
    try:
        batch = batch_of(request.measure, None, given["rows"], given.get("weights"), scores)[0]
    except RowError as error:
        raise items.sheet.error(error.cause, items.positions[error.row]) from None
    groups = list(map(json.dumps, given["by"].tolist())) if "by" in given else None
    return Reading(part_of(index, batch, groups, items.arguments.get("ids")), items, said)


class ClusterJob:
    def __init__(
        self, settings: ThinSettings, options: Options, output: str | None, drop: str | None
    ) -> None:
        self.measure = settings.measure()
        check_measure(self.measure)
        settings.check(self.measure, settings.way_to_keep(), True)
        if drop and not settings.id:
            raise ValueError("on a cluster, `drop=` needs `id=`, the column that names the items")
        self._settings, self._options, self._output, self._drop = settings, options, output, drop
        self.counts: Counter[str] = Counter()

    def run(
        self, paths: Sequence[str], where: int | str, progress: Progress, write_dropped: Callable[..., None]
    ) -> None:
        given, sign, drop = self._settings, self._settings.ranking()[1], self._drop
        output = check_output(self._output, [*paths, *given.avoid], drop)
        items = pieces_of(paths, self._options)
        pieces = items + pieces_of(given.avoid, replace(self._options, conditions=()))
        size = sum(piece.size for piece in pieces)
        readers: list[Callable[[], Reading]] = [
            partial(_read, i, piece, given.request(self.measure, i >= len(items)), sign)
            for i, piece in enumerate(pieces)
        ]
        settings = Settings(
            self.measure,
            given.conflict.get("recall"),
            given.way_to_keep(),
            given.seconds,
            len(items),
            bool(given.avoid),
            size // PIECE + 1,
        )
        with all_or_nothing(), drafted(output) as draft:
            tally = thin_pieces(readers, size, settings, draft, bool(drop), where, progress)
            if drop:
                name = name_within(output, drop)
                write_dropped(
                    str(draft / name) if name else drop, self.measure.unit, dropped_in(draft, settings)
                )
        self.counts.update(items=tally.items, kept=tally.kept)
        for warning in tally.warnings[:_MOST_WARNINGS]:
            self._options.warn(warning)
