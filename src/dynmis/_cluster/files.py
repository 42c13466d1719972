"""`thin` on files: Parquet or JSON Lines in, and a folder of Parquet parts out."""

import json
from collections import Counter
from collections.abc import Callable, Iterator
from contextvars import Context
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import Any
from uuid import uuid4

import dask

from .._items.files import doubt_look_alikes
from .._items.leaks import LeakCounts
from .._support.files import replacing
from .._support.progress import Progress
from .._tables.options import Options
from . import output
from .parts import Settings
from .pieces import Piece, Reading, read
from .plan import plan
from .tasks import Columns, Graph, first, taken
from .verdicts import verdicts_on

SMALL = 32_000_000  # bytes of input, which one process thins in the time that workers take to start
_MOST_WARNINGS = 20  # that are shown, since every part may give the same ones


@dataclass
class Tally:
    """What the tasks have to report."""

    leaks: LeakCounts
    counts: Counter[str] = field(default_factory=Counter)  # of the "items", and the "kept" and "unmeasured"
    warnings: list[str] = field(default_factory=list)
    groups: set[Any] = field(default_factory=set)
    schema: Any = None


def _total(*tallies: Tally) -> Tally:
    total = Tally(LeakCounts(), schema=output.common_schema(*(tally.schema for tally in tallies)))
    for tally in tallies:
        total.leaks.update(tally.leaks)
        total.counts.update(tally.counts)
        total.warnings += tally.warnings
        total.groups |= tally.groups
    return total


def _part(reader: Callable[[], Reading]) -> Columns:
    return reader().part


def _tests_in(reader: Callable[[], Reading]) -> Tally:
    part, files, _ = reader()
    return Tally(LeakCounts.of_tests(files.sources(), part["row"]))


@dataclass(frozen=True)
class Run:
    """One run, whose tasks write into the folder `draft`."""

    settings: Settings
    draft: Path
    missing: str | None  # "keep" or "drop", for rows with nothing to measure
    lists_dropped: bool

    def thin(
        self, pieces: list[Piece], where: int | str, options: Options, progress: Progress | None
    ) -> Tally:
        """Write the kept rows, and count them and the leaks. `where` counts workers, or is an address."""
        is_small = isinstance(where, int) and sum(piece.size for piece in pieces) <= SMALL
        must_measure = len(pieces) > self.settings.parts and not self.missing
        readers = [partial(read, i, piece, must_measure) for i, piece in enumerate(pieces)]
        graph = Graph(uuid4().hex)
        last = self._add_tasks(graph, [cache(reader) if is_small else reader for reader in readers])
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
        return tally

    def _add_tasks(self, graph: Graph, readers: list[Any]) -> Any:
        settings, paths = self.settings, self._paths()
        dropped = plan(graph, [partial(_part, reader) for reader in readers], settings)
        tests = [
            graph.add(_tests_in, some) for some in readers[settings.parts :] if settings.measure.contains
        ]
        written = [graph.add(self._write, readers[i], path, *dropped[i]) for i, path in enumerate(paths)]
        tally = graph.add(_total, *tests, *written)
        schema = graph.add(getattr, tally, "schema")
        return graph.add(first, tally, *(graph.add(output.conform, path, schema) for path in paths))

    def _paths(self) -> list[Path]:
        return [self.draft / f"kept-{i:06}.parquet" for i in range(self.settings.parts)]

    def _write(self, reader: Callable[[], Reading], path: Path, *dropped: Columns) -> Tally:
        """Write the kept rows of a part and, beside them, the list of the others."""
        part, files, warnings = reader()
        verdicts = verdicts_on(self.settings, part, *dropped)
        kept, leaks, lines = verdicts["kept"], LeakCounts(), []
        schema = output.write_part(path, files.chosen(kept, self.missing != "drop"), warnings.append)
        columns = {"id": part["id"], "cause": verdicts["cause_id"], "nearness": verdicts["nearness"]}
        for v, cause, nearness in zip(*taken(columns, ~kept).values(), strict=True):
            is_obstacle = isinstance(cause, tuple)
            lines.append((v, None, nearness, cause[0]) if is_obstacle else (v, cause, nearness, None))
            if is_obstacle and self.settings.measure.contains:
                leaks.add([cause[1]])
        if self.lists_dropped:
            with replacing(path.with_suffix(".dropped")) as file:
                file.write(json.dumps(lines).encode())
        counts = Counter(items=len(kept), kept=int(kept.sum()), unmeasured=files.count_unmeasured())
        return Tally(leaks, counts, warnings, set(part["group"]) - {None}, schema)

    def dropped(self) -> Iterator[Any]:
        """Give each dropped row's id, its twin's, the nearness, and the name of its obstacle."""
        for path in self._paths():
            yield from json.loads(path.with_suffix(".dropped").read_bytes())
