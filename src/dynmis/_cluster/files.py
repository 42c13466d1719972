"""`thin` on files: Parquet or JSON Lines in, and a folder of Parquet parts out."""

import json
from collections import Counter
from collections.abc import Callable, Iterator
from contextvars import Context
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple
from uuid import uuid4

import dask

from .._items.files import doubt_look_alikes
from .._items.leaks import LeakCounts
from .._support.files import replacing
from .._support.progress import Progress
from .._tables.options import Options
from . import output
from .parts import Settings
from .pieces import PIECE, Piece, Reading, read
from .plan import plan, verdicts_on
from .tasks import Columns, Graph, first, taken

SMALL = 32_000_000  # bytes of input, which one process thins in the time that workers take to start
_MOST_WARNINGS = 20  # that are shown, since every part may give the same ones


class Tally(NamedTuple):
    """What the tasks that write have to report."""

    counts: Counter[str]  # of the rows that are "items", "kept" and "unmeasured"
    warnings: list[str]
    groups: set[Any]
    schema: Any
    origins: Counter[int]  # the number of leaks from each part of test texts
    tests: tuple[LeakCounts, ...] = ()  # for each of those parts


def _total(*tallies: Tally) -> Tally:
    counts, warnings, groups, schemas, origins, _ = zip(*tallies, strict=True)
    said = [warning for some in warnings for warning in some]
    schema = output.common_schema(*schemas)
    return Tally(sum(counts, Counter()), said, set().union(*groups), schema, sum(origins, Counter()))


def _part(reader: Callable[[], Reading]) -> Columns:
    return reader().part


def _schema_of(tally: Tally) -> Any:
    return tally.schema


def _tests_in(reader: Callable[[], Reading]) -> LeakCounts:
    part, files, _ = reader()
    return LeakCounts.of_tests(files.sources(), part["row"])


def _with_tests(tally: Tally, *tests: LeakCounts) -> Tally:
    return tally._replace(tests=tests)


@dataclass(frozen=True)
class Run:
    """One run, whose tasks write into the folder `draft`."""

    settings: Settings  # whose counts are filled in from the pieces
    draft: Path
    missing: str | None  # "keep" or "drop", for rows with nothing to measure
    lists_dropped: bool

    def thin(
        self,
        items: list[Piece],
        obstacles: list[Piece],
        where: int | str,
        options: Options,
        progress: Progress,
    ) -> tuple[Counter[str], LeakCounts]:
        """Write the kept rows, and count them and the leaks. `where` counts workers, or is an address."""
        size = sum(piece.size for piece in items + obstacles)
        is_small = isinstance(where, int) and size <= SMALL
        must_measure = bool(obstacles) and not self.missing
        readers = [partial(read, i, piece, must_measure) for i, piece in enumerate(items + obstacles)]
        graph = Graph(uuid4().hex)
        settings = self.settings._replace(parts=len(items), shares=size // PIECE + 1)
        last = self._add_tasks(graph, [cache(reader) if is_small else reader for reader in readers], settings)
        tally: Tally
        if is_small:  # in a context of its own, or the caller's `all_or_nothing` would hold back the parts
            tally = Context().run(dask.get, graph.tasks, last.key)
        else:
            from .running import result_on

            tally = result_on(where, graph, last, progress)
        if tally.counts["unmeasured"] and not (tally.counts["items"] or self.missing):
            raise ValueError("no row has anything to measure")
        for warning in tally.warnings[:_MOST_WARNINGS]:
            options.warn(warning)
        for column in zip(*(g if isinstance(g, tuple) else (g,) for g in sorted(tally.groups)), strict=True):
            doubt_look_alikes(list(dict.fromkeys(column)), options)
        leaks = LeakCounts()
        for index, tests in enumerate(tally.tests, len(items)):
            leaks.update(tests)
            leaks.update({(file, "leaks"): tally.origins[index] for file, _ in tests})
        return tally.counts, leaks

    def _add_tasks(self, graph: Graph, readers: list[Any], settings: Settings) -> Any:
        dropped = plan(graph, [partial(_part, reader) for reader in readers], settings)
        paths = [self.draft / output.part_name(i) for i in range(settings.parts)]
        written = [graph.add(self._write, *some) for some in zip(readers, dropped, paths, strict=False)]
        tally = graph.add(_total, *written)
        if settings.measure.contains:
            tests = [graph.add(_tests_in, reader) for reader in readers[settings.parts :]]
            tally = graph.add(_with_tests, tally, *tests)
        schema = graph.add(_schema_of, tally)
        return graph.add(first, tally, *(graph.add(output.conform, path, schema) for path in paths))

    def _write(self, reader: Callable[[], Reading], dropped: Columns, path: Path) -> Tally:
        """Write the kept rows of a part and, beside them, the list of the others."""
        part, files, warnings = reader()
        verdicts = verdicts_on(part, dropped, self.settings.keep)
        kept = verdicts.pop("kept")
        schema = output.write_part(path, files.chosen(kept, self.missing != "drop"), warnings.append)
        if self.lists_dropped:
            lines = zip(*taken({"id": part["id"]} | verdicts, ~kept).values(), strict=True)
            with replacing(path.with_suffix(".dropped")) as file:
                file.write(json.dumps(list(lines)).encode())
        counts = Counter(items=len(kept), kept=int(kept.sum()), unmeasured=files.count_unmeasured())
        origins = Counter(map(int, dropped.get("origin", ())))
        return Tally(counts, warnings, set(part["group"]) - {None}, schema, origins)

    def dropped(self) -> Iterator[Any]:
        """Give each dropped row's id, its twin's, the nearness and, where there are any, its obstacle's."""
        for path in sorted(self.draft.glob("kept-*.dropped"), key=lambda path: (len(path.name), path.name)):
            for *line, obstacle in json.loads(path.read_bytes()):
                yield (*line, obstacle) if self.settings.has_obstacles else line
