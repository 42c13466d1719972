"""`dynmis thin --workers` and `--scheduler`: folders of parts in, and a folder of Parquet parts out."""

import json
import logging
import os
import shutil
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from distributed import Client, KilledWorker, LocalCluster

from ..._cluster.links import check_measure
from ..._cluster.parts import DEFAULT_RECALL, Loader, Part, Settings
from ..._cluster.plan import dropped_rows, task, verdicts_on
from ..._items.batch import Batch, batch_of
from ..._items.reading import Request, read_items
from ..._support.files import replacing
from ..._support.progress import Progress
from ..._support.threads import on_one_core
from ..._support.words import RowError
from ..._tables.arrow import parquet, pyarrow
from ..._tables.formats.arrow_rows import write_parquet
from ..._tables.opening import parts_of
from ..._tables.options import Options, ignore
from ..._tables.packing import PACKED, plain_suffix
from .item_files import ItemFiles
from .thin_settings import ThinSettings

PIECE = 16_000_000  # bytes of a file that one task takes
_MOST_WARNINGS = 20
_LONGEST_STALL = 60  # seconds, after which workers that Dask has paused will not go on
_DONE = "_SUCCESS"


def _pieces(path: str) -> int:
    with Path(path).open("rb") as file:
        start = file.read(4)
    if start == b"PAR1":
        footer = parquet.read_metadata(path)
        size = sum(footer.row_group(i).total_byte_size for i in range(footer.num_row_groups))
    elif plain_suffix(path) in (".jsonl", ".ndjson", ".json"):
        size = Path(path).stat().st_size * (4 if PACKED.search(path) else 1)
    else:
        raise ValueError(f"{path}: a cluster reads only Parquet and JSON Lines")
    return int(size // PIECE + 1)


def _load(path: str, folder: str | None, options: Options, request: Request, sign: int) -> Part:
    """Its `source` is the items as they were read, and the warnings about them."""
    said: list[str] = []
    with ExitStack() as stack:
        items = read_items(path, replace(options, warn=said.append), request, stack, folder)
    if not len(items.positions):
        return Part(items.rows, Batch(None), source=(items, said))
    files = ItemFiles([items], replace(options, warn=said.append), request.measure)
    given = files.arguments()
    scores = files.scores(given["scores"], request.roles["scores"], sign, None) if "scores" in given else None
    try:
        batch = batch_of(request.measure, None, given["rows"], given.get("weights"), scores)[0]
    except RowError as error:
        raise items.sheet.error(error.cause, items.positions[error.row]) from None
    groups = list(map(json.dumps, given["by"].tolist())) if "by" in given else None
    return Part(given["rows"], batch._replace(rows=None), groups, items.arguments.get("ids"), (items, said))


def _loaders(paths: Sequence[str], options: Options, request: Request, sign: int) -> list[Loader]:
    quiet, loaders = replace(options, warn=ignore, say=ignore), list[Loader]()
    for path in (str(Path(path).absolute()) for path in paths):
        for file in parts_of(path):
            count, folder = _pieces(file), None if file == path else path
            loaders += [
                partial(_load, file, folder, replace(quiet, piece=(i, count)), request, sign)
                for i in range(count)
            ]
    return loaders


@on_one_core()
def _write_part(
    load: Loader, dropped: Any, keep: str, stem: str, lists_dropped: bool
) -> tuple[int, int, list[str]]:
    """Returns the numbers of items and of kept ones, and the warnings."""
    part = load()
    (items, said), (kept, twins, nearness) = part.source, verdicts_on(part, dropped, keep)
    if items.sheet.dialect.kind == "parquet":
        with replacing(f"{stem}.parquet") as file:
            write_parquet(file, items.sheet.batches(items.positions[kept]))
    elif kept.any():
        try:
            rows = pyarrow.array(list(map(json.loads, items.sheet.texts(items.positions[kept]))))
            with replacing(f"{stem}.parquet") as file:
                write_parquet(file, iter([pyarrow.Table.from_struct_array(rows)]))
        except (pyarrow.ArrowException, OverflowError) as error:
            raise items.sheet.origin.error(f"its rows cannot be written as Parquet: {error}") from None
    if lists_dropped:
        with replacing(f"{stem}.dropped") as file:
            ids = np.empty(0) if part.ids is None else part.ids[~kept]
            lines = zip(ids.tolist(), twins[~kept].tolist(), nearness[~kept].tolist(), strict=True)
            file.write(json.dumps(list(lines)).encode())
    return len(kept), int(kept.sum()), said


@contextmanager
def _client(workers: int | None, scheduler: str | None) -> Iterator[Any]:
    with ExitStack() as stack:
        address: Any = scheduler
        if workers:
            only_here = {
                "host": "127.0.0.1",
                "dashboard_address": "127.0.0.1:0",
                "worker_dashboard_address": "127.0.0.1:0",
            }
            quiet = {"silence_logs": logging.CRITICAL, "scheduler_kwargs": {"dashboard": False}}
            address = stack.enter_context(
                LocalCluster(n_workers=workers, threads_per_worker=1, **only_here, **quiet)
            )
        try:
            yield stack.enter_context(Client(address))
        except KilledWorker as error:
            raise ValueError(f"workers died again and again, probably for lack of memory: {error}") from None


class ClusterJob:
    def __init__(
        self, settings: ThinSettings, options: Options, output: str | None, lists_dropped: bool
    ) -> None:
        recall = settings.conflict.get("recall", DEFAULT_RECALL)
        check_measure(settings.measure(), recall)
        self.measure = replace(settings, conflict=settings.conflict | {"recall": recall}).measure()
        settings.check(self.measure, settings.way_to_keep(), True)
        if not output or output == "-" or plain_suffix(output) not in ("", ".parquet"):
            raise ValueError("on a cluster, `output=` must name a folder, for the Parquet parts")
        if lists_dropped and not settings.id:
            raise ValueError("on a cluster, `drop=` needs `id=`, the column that names the items")
        self._output = Path(output).absolute()
        if self._output.exists() and not self._is_replaceable():
            raise ValueError(f"{output}: exists, and is neither an empty folder nor an earlier output")
        self._settings, self._options = settings, options
        self._recall, self._lists_dropped = recall, lists_dropped
        self.counts: Counter[str] = Counter()

    def _is_replaceable(self) -> bool:
        names = {path.name for path in self._output.iterdir()} if self._output.is_dir() else {""}
        return not names or (_DONE in names and all(name.startswith("kept-") for name in names - {_DONE}))

    def run(
        self,
        paths: Sequence[str],
        cluster: tuple[int | None, str | None],
        progress: Progress,
        write_dropped: Callable[..., None],
    ) -> None:
        """The parts are written in a hidden folder, which gets its name only when all are there."""
        given, sign = self._settings, self._settings.ranking()[1]
        loaders = _loaders(paths, self._options, given.request(self.measure), sign)
        obstacles = _loaders(
            given.avoid, replace(self._options, conditions=()), given.request(self.measure, True), sign
        )
        settings = Settings(
            self.measure, self._recall, given.way_to_keep(), given.seconds, len(loaders), bool(obstacles)
        )
        draft = self._output.with_name(f".{self._output.name}.{os.urandom(4).hex()}.tmp")
        stems = [str(draft / f"kept-{i:06}") for i in range(len(loaders))]
        draft.mkdir()
        try:
            with _client(*cluster) as client:
                dropped = dropped_rows(loaders + obstacles, settings)
                both = zip(loaders, dropped, stems, strict=True)
                writes = [
                    task(_write_part, load, rows, settings.keep, stem, self._lists_dropped)
                    for load, rows, stem in both
                ]
                self._follow(client, client.compute(writes), progress)
            if self._lists_dropped:
                write_dropped(
                    row for stem in stems for row in json.loads(Path(f"{stem}.dropped").read_bytes())
                )
            for leftover in [*draft.glob("*.dropped"), *draft.glob(".*")]:
                leftover.unlink()
            (draft / _DONE).touch()
            if self._output.exists():
                self._output.rename(draft.with_suffix(".old"))
            draft.rename(self._output)
        finally:
            for folder in (draft, draft.with_suffix(".old")):
                shutil.rmtree(folder, ignore_errors=True)

    def _follow(self, client: Any, futures: list[Any], progress: Progress) -> None:
        most, last_work = 0, time.monotonic()
        while not all(future.done() for future in futures) and not any(f.status == "error" for f in futures):
            left, is_stalled = client.run_on_scheduler(_outlook)
            last_work = last_work if is_stalled else time.monotonic()
            if time.monotonic() - last_work > _LONGEST_STALL:
                raise ValueError(
                    "every worker has paused for lack of memory; give each more, or restart them"
                )
            most = max(most, left)
            progress("tasks", most - left, most)
            time.sleep(0.2)
        results = client.gather(futures)
        for count, kept, _ in results:
            self.counts.update(items=count, kept=kept)
        for warning in [warning for *_, said in results for warning in said][:_MOST_WARNINGS]:
            self._options.warn(warning)


def _outlook(dask_scheduler: Any) -> tuple[int, bool]:
    """Return how many tasks are left, and whether all workers have paused with nothing running."""
    states = ("waiting", "queued", "processing", "no-worker")
    left = sum(group.states[state] for group in dask_scheduler.task_groups.values() for state in states)
    workers = dask_scheduler.workers.values()
    return left, bool(workers) and not dask_scheduler.running and not any(w.executing for w in workers)
