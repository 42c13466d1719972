"""Brings `replay` its batches: read on a second thread, and in time order if there is a window."""

import math
import signal
import sys
import threading
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path
from queue import Empty, Full, Queue
from typing import Any

import numpy as np

from .._io.detect import batches
from .._io.families import Families
from .._io.request import Batch, Request
from .._io.source import Source, ignore
from .._tokenizer import Names

_ENDINGS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
_PATIENCE = 0.1  # seconds between looks at whether to stop
_SORTED_BATCH = 1 << 16


class Feed:
    def __init__(self, path: str, request: Request) -> None:
        self._path, self._request = path, request
        self.source = Source(path, request.note, live=True)
        self.is_pipe = path == "-" or not Path(path).is_file()
        self.stopped_by = 0  # the signal that ended the reading of a pipe
        self._queue: Queue[Batch | BaseException | None] = Queue(4)
        self._abandoned = False

    def _in_time_order(self) -> bool:
        """A first pass, so that a file in order need not be held in memory."""
        families = Families(self._request.families.in_labels)
        request = replace(self._request, note=ignore, announce=ignore, names=Names(), families=families)
        latest = -math.inf
        with Source(self._path, request.note) as source:
            for batch in batches(source, request):
                assert batch.times is not None
                if (np.diff(batch.times, prepend=latest) < 0).any():
                    return False
                latest = batch.times[-1]
        return True

    def _batches(self) -> Generator[Batch, None, None]:
        with self.source:
            if self._request.times != "needed" or self.is_pipe or self._in_time_order():
                yield from batches(self.source, self._request)
                return
            self.source.note("the rows are not in time order, so they are sorted first")
            parts: list[Any] = list(zip(*batches(self.source, self._request), strict=True))
        columns = [np.concatenate(part) for part in parts]
        del parts
        order = np.argsort(columns[-1], kind="stable")
        for start in range(0, len(order), _SORTED_BATCH):
            yield Batch(*(column[order[start : start + _SORTED_BATCH]] for column in columns))

    def _hand_over(self, item: Batch | BaseException | None) -> bool:
        while not self._abandoned:
            try:
                self._queue.put(item, timeout=_PATIENCE)
                return True
            except Full:
                continue
        return False

    def _read(self) -> None:
        try:
            with closing(self._batches()) as found:
                all(map(self._hand_over, found))
            self._hand_over(None)
        except BaseException as error:
            self._hand_over(error)

    def _taken(self) -> Iterator[Batch]:
        while not self.stopped_by:
            try:
                item = self._queue.get(timeout=_PATIENCE)
            except Empty:
                continue
            if isinstance(item, BaseException):
                raise item
            if item is None:
                return
            yield item

    def _with_progress(self, stack: ExitStack) -> Iterator[Batch]:
        from tqdm import tqdm

        total = None if self.is_pipe else Path(self._path).stat().st_size
        bar = stack.enter_context(tqdm(total=total, unit="B", unit_scale=True, leave=False))
        for batch in self._taken():
            yield batch
            bar.update(self.source.position - bar.n)

    def _stop(self, number: int, frame: object) -> None:
        self.stopped_by = number

    @contextmanager
    def running(self, quiet: bool) -> Iterator[Iterator[Batch]]:
        """A pipe has no end of its own, so Ctrl-C or a request to terminate ends it, between two batches."""
        with ExitStack() as stack:
            for number in _ENDINGS if self.is_pipe else ():
                if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                    stack.callback(signal.signal, number, signal.signal(number, self._stop))
            stack.callback(setattr, self, "_abandoned", True)
            threading.Thread(target=self._read, daemon=True).start()
            yield self._with_progress(stack) if sys.stderr.isatty() and not quiet else self._taken()
