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
import numpy as np
from dask.task_spec import List

from .._items.doubts import doubt_look_alikes
from .._items.files import Layout
from .._items.leaks import LeakCounts
from .._scans import hash_of_text
from .._support.files import replacing
from .._support.progress import Progress
from .._support.words import shown
from .._tables.options import Options
from . import output
from .parts import Settings, Survey, agreed, survey_of
from .pieces import Piece, Reading, read
from .plan import plan
from .tasks import Columns, Graph, first, taken
from .verdicts import verdicts_on

SMALL = 32_000_000  # bytes of input, which one process thins in the time that workers take to start
_MOST_WARNINGS = 20  # that are shown, since every part may give the same ones


class Report(NamedTuple):
    """What a task has to say of its part."""

    counts: Counter[str]  # of the "items", and of those that are "kept" and "unmeasured"
    leaks: LeakCounts
    warnings: list[str]
    survey: Survey
    schema: Any


def _part(reader: Callable[[], Reading]) -> Columns:
    return reader().part


def _layout(reader: Callable[[], Reading]) -> Layout:
    files = reader().files
    files.follow({})
    return files.layout


def _ids(reader: Callable[[], Reading], shares: int) -> Columns:
    """Return the ids of a part, on their way to shares in which equal ones meet."""
    ids = reader().part["id"]
    return {"id": ids, "to": np.array([hash_of_text(v) % shares for v in ids], np.int64)}


def _refuse_repeats(share: Columns) -> None:
    for v, count in Counter[str](share["id"]).most_common(1):
        if count > 1:
            raise ValueError(f"{count:,} rows have the id {shown(v)}, so `drop=` could not tell them apart")


def _common_schema(*reports: Report) -> Any:
    return output.common_schema(*(report.schema for report in reports))


@dataclass(frozen=True)
class Run:
    """One run, whose tasks write into the folder `draft`."""

    settings: Settings
    draft: Path
    missing: str | None  # "keep" or "drop", for rows with nothing to measure
    lists_dropped: bool
    obstacles_follow: bool  # whether their columns must lie where those of the items do

    def thin(
        self, pieces: list[Piece], where: int | str, options: Options, progress: Progress
    ) -> tuple[Counter[str], LeakCounts]:
        """Write the kept rows, and count them and the leaks. `where` counts workers, or is an address."""
        is_small = isinstance(where, int) and sum(piece.size for piece in pieces) <= SMALL
        must_measure = len(pieces) > self.settings.parts and not self.missing
        readers = [partial(read, i, piece, must_measure) for i, piece in enumerate(pieces)]
        graph = Graph(uuid4().hex)
        last = self._add_tasks(graph, [cache(reader) if is_small else reader for reader in readers])
        if is_small:  # in a context of its own, or the caller's `all_or_nothing` would hold back the parts
            return self._total(Context().run(dask.get, graph.tasks, last.key), options)
        from .running import result_on

        return self._total(result_on(where, graph, last, progress), options)

    def _total(self, reports: list[Report], options: Options) -> tuple[Counter[str], LeakCounts]:
        """Add up the counts, and make the checks that need all parts."""
        counts, leaks, parts = Counter[str](), LeakCounts(), self.settings.parts
        for report in reports[parts:] + reports[:parts]:  # the test texts come first, in their order
            counts.update(report.counts)
            leaks.update(report.leaks)
        if counts["unmeasured"] and not (counts["items"] or self.missing):
            raise ValueError("no row has anything to measure")
        for warning in [warning for report in reports for warning in report.warnings][:_MOST_WARNINGS]:
            options.warn(warning)
        groups = sorted(agreed(self.settings, *(report.survey for report in reports)))
        for column in zip(*(g if isinstance(g, tuple) else (g,) for g in groups), strict=True):
            doubt_look_alikes(list(dict.fromkeys(column)), options)
        return counts, leaks if self.settings.measure.contains else LeakCounts()

    def _add_tasks(self, graph: Graph, readers: list[Any]) -> Any:
        """Add all tasks, and return the last one, which gives the reports of all parts."""
        dropped, paths = plan(graph, [partial(_part, some) for some in readers], self.settings), self._paths()
        layout = graph.add(_layout, readers[0])  # with which that of every other part is compared
        reports = [
            graph.add(self._write, readers[i], layout, path, *dropped[i]) for i, path in enumerate(paths)
        ]
        schema = graph.add(_common_schema, *reports)
        reports += [graph.add(self._of_obstacles, reader, layout) for reader in readers[len(paths) :]]
        others = [graph.add(output.conform, path, schema) for path in paths]
        if self.lists_dropped:  # nothing else goes by the ids
            shares = self.settings.shares
            ids = [graph.add(_ids, reader, shares) for reader in readers[: len(paths)]]
            others += [graph.add(_refuse_repeats, some) for some in graph.exchange(ids, range(shares))]
        return graph.add(first, List(*reports), *others)

    def _of_obstacles(self, reader: Callable[[], Reading], layout: Layout) -> Report:
        part, files, warnings = reader()
        if self.obstacles_follow:
            files.follow(layout)
        tests = LeakCounts.of_tests(files.sources(), part["row"]) if self.settings.measure.contains else None
        return Report(Counter(), tests or LeakCounts(), warnings, survey_of(part), None)

    def _paths(self) -> list[Path]:
        return [self.draft / f"kept-{i:06}.parquet" for i in range(self.settings.parts)]

    def _write(self, reader: Callable[[], Reading], layout: Layout, path: Path, *dropped: Columns) -> Report:
        """Write the kept rows of a part and, beside them, the list of the others."""
        part, files, warnings = reader()
        files.follow(layout)
        verdicts = verdicts_on(self.settings, part, *dropped)
        kept, leaks, lines = verdicts["kept"], LeakCounts(), []
        schema = output.write_part(path, files.chosen(kept, self.missing != "drop"), warnings.append)
        columns = {"id": part["id"], "cause": verdicts["cause_id"], "nearness": verdicts["nearness"]}
        for v, cause, nearness in zip(*taken(columns, ~kept).values(), strict=True):
            is_obstacle = isinstance(cause, tuple)
            lines.append((v, None, nearness, cause[0]) if is_obstacle else (v, cause, nearness, None))
            if is_obstacle:
                leaks.add([cause[1]])
        if self.lists_dropped:
            with replacing(path.with_suffix(".dropped")) as file:
                file.write(json.dumps(lines).encode())
        counts = Counter(items=len(kept), kept=int(kept.sum()), unmeasured=files.count_unmeasured())
        return Report(counts, leaks, warnings, survey_of(part), schema)

    def dropped(self) -> Iterator[Any]:
        """Give each dropped row's id, its twin's, the nearness, and the name of its obstacle."""
        for path in self._paths():
            yield from json.loads(path.with_suffix(".dropped").read_bytes())
