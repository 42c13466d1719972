"""`contains=` alone on files of any size. No two rows conflict, so a piece at a time will do."""

import pickle
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from tempfile import TemporaryFile
from typing import Any

import numpy as np

from .._items.batch import Batch, batch_of
from .._items.files import ItemFiles, Layout, say_what_was_read
from .._items.job import Job
from .._items.leaks import LeakCounts
from .._items.reading import Items, read_pieces
from .._tables.formats import kind_of
from .._tables.opening import origins_of, parts_of
from .._tables.options import Options
from .._tables.packing import plain_suffix
from .._tables.writing import Chosen
from .thin_settings import Settings


def can_stream(paths: Sequence[str]) -> bool:
    """Return whether the files are so alike that the first can settle the output's format and columns."""
    parts = [part for path in paths for part in parts_of(path, Options(as_is=True))]
    if len(parts) > 1 and all(kind_of(part) == "parquet" for part in parts):
        from .._tables.arrow import parquet, pyarrow

        try:
            return len({parquet.read_schema(part).remove_metadata() for part in parts}) == 1
        except pyarrow.ArrowException:
            return False  # the reader names the file and its fault
    return len(set(map(plain_suffix, parts))) == 1


class LeakStream:
    """Drops the leaks among rows. The counts and `dropped` are complete once `kept` has been run through."""

    def __init__(self, settings: Settings, options: Options, avoid: Sequence[str], stack: ExitStack) -> None:
        """Read the test texts. What must stay open until the results are written goes on the stack."""
        self._settings, self._options, self._request = settings, options, settings.request()
        self._spool = stack.enter_context(TemporaryFile())  # for the dropped rows  # noqa: SIM115
        self._layout: Layout = {}
        tests = self._files_of_tests = ItemFiles.read(avoid, options, settings.request_of_obstacles(), stack)
        self._names, self._sources = tests.names(), tests.sources()
        self._tests, self._form = batch_of(self._request.measure, None, tests.arguments()["rows"])
        self.counts = Counter[str]()  # of the "rows", and of those that are "items", "kept" and "unmeasured"
        self.leaks = LeakCounts.of_tests(self._sources, self._tests.rows)

    def kept(self, paths: Sequence[str]) -> Iterator[Chosen]:
        options = self._options
        for path, parts in [(path, origins_of(path, options)) for path in paths]:
            before = self.counts.copy()
            for part in parts:
                with ExitStack() as stack:
                    for items in read_pieces(part, self._request, stack):
                        yield self._judged(items)
            new, name = self.counts - before, items.sheet.origin.name if len(parts) == 1 else path
            say_what_was_read(name, items.measured(), new["rows"], new["items"] + new["unmeasured"], options)

    def _judged(self, items: Items) -> Chosen:
        piece = ItemFiles([items], self._options, self._request)
        piece.follow(self._layout)
        if self._settings.obstacles_follow() and not self._layout:
            self._files_of_tests.follow(piece.layout)
        self._layout = piece.layout
        if not self._settings.missing:
            piece.refuse_unmeasured()
        piece.refuse_repeated_ids()
        ids = piece.ids() if piece.have_ids() else piece.ids() + self.counts["rows"]
        job = Job(self._request.measure, self._form, Batch(items.rows.data), self._tests)
        tests, shares = job.nearest_other(np.arange(len(job), dtype=np.int32))
        is_leak = tests >= 0
        found = tests[is_leak].tolist()
        names = [self._names[test] for test in found]
        pickle.dump((ids[is_leak].tolist(), [""] * len(found), shares[is_leak].tolist(), names), self._spool)
        self.leaks.add(self._sources[test] for test in found)
        self.counts.update(rows=items.sheet.count, items=len(job), kept=len(job) - len(found))
        self.counts.update(unmeasured=len(items.unmeasured), pieces=1)
        return piece.chosen(~is_leak, self._settings.missing != "drop")

    def dropped(self) -> Iterator[tuple[Any, ...]]:
        """Give each dropped row's id, no twin, the share that it holds, and the name of the test text."""
        self._spool.seek(0)
        for _ in range(self.counts["pieces"]):
            yield from zip(*pickle.load(self._spool), strict=True)
