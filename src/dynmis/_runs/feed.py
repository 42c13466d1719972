"""Brings a replay its updates: read on a second thread, and in time order if there is a window."""

import math
import os
import stat
import sys
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from queue import Empty, Full, Queue
from threading import Event, Thread, current_thread
from typing import Any

import numpy as np

from .._graphs.formats import updates_in
from .._graphs.reader import Reader
from .._graphs.updates import Updates
from .._support.exact import goes_back
from .._tables.options import ignore
from .._tables.source import Note

_Item = Updates | Callable[[], None] | BaseException | None  # rows, a message to give, a fault or the end
_PATIENCE = 0.1  # seconds between looks at whether to stop
_AHEAD = 4  # batches that may wait, which is enough to even out the pace of the two threads
_SORTED_BATCH = 1 << 16  # rows of a sorted file that are handed over at a time, so that each copy is small


class Feed:
    """The updates of one file or pipe. While it is iterated, only its own thread may use the reader."""

    def __init__(self, path: str, reader: Reader) -> None:
        self._path, self._reader = path, reader
        self.patience: Callable[[], float] = lambda: math.inf
        self._stop, self._abandoned = Event(), False
        self._queue: Queue[_Item] = Queue(_AHEAD)
        self._thread = Thread(target=self._read, daemon=True)
        options = reader.options
        reader.options = replace(options, warn=self._in_turn(options.warn), say=self._in_turn(options.say))
        kind = stat.S_IFIFO if path == "-" else stat.S_IFMT(Path(path).stat().st_mode)
        self.is_pipe = kind not in (stat.S_IFREG, stat.S_IFDIR)

    def stop(self) -> None:
        """Take no more from the file. The whole rows that have been taken still come."""
        self._reader.is_stopped = True
        self._stop.set()
        if sys.platform != "win32" and Path(self._path).is_fifo():  # the reader may still wait for a writer
            with suppress(OSError):
                os.close(os.open(self._path, os.O_WRONLY | os.O_NONBLOCK))

    def _is_in_time_order(self) -> bool:
        """Make a first pass, so that a file in order need not be held in memory."""
        reader = Reader(replace(self._reader.options, warn=ignore, say=ignore, progress=None))
        latest = -math.inf, 0.0
        for updates in updates_in(self._path, reader):
            times = updates.exact_times()
            if (times.values[0], times.all_rests()[0]) < latest or goes_back(times).any():
                return False
            latest = times.values[-1], times.all_rests()[-1]
        return True

    def _updates(self) -> Generator[Updates, None, None]:
        if self._reader.options.times != "needed" or self.is_pipe or self._is_in_time_order():
            yield from updates_in(self._path, self._reader, self._stop)
            return
        self._reader.options.warn(f"{self._path}: the rows are not in time order, so they are sorted first")
        parts = list(updates_in(self._path, self._reader, self._stop))
        if len(clocks := sorted({part.clock for part in parts})) > 1:
            raise ValueError(f"{self._path}: {' and '.join(clocks)} are mixed")
        fields = ("pairs", "asks", "lines", "times")
        joined: dict[str, Any] = {name: np.concatenate([getattr(p, name) for p in parts]) for name in fields}
        if any(part.rests is not None for part in parts):
            joined["rests"] = np.concatenate([part.exact_times().all_rests() for part in parts])
        if Path(self._path).is_dir():  # a line may be in any of its files
            joined["placed"] = lambda message, line: f"{self._path}: {message}"
        whole = parts[0]._replace(**joined)
        del parts
        order = np.lexsort([key for key in (whole.rests, whole.times) if key is not None])
        for start in range(0, len(order), _SORTED_BATCH):
            yield whole.part(order[start : start + _SORTED_BATCH])

    def _in_turn(self, note: Note) -> Note:
        """Return a note whose messages, if the reader's thread gives them, wait for the rows before them."""

        def in_turn(message: str) -> None:
            if current_thread() is self._thread:
                self._hand_over(partial(note, message))
            else:
                note(message)

        return in_turn

    def _hand_over(self, item: _Item) -> None:
        while not self._abandoned:
            with suppress(Full):
                return self._queue.put(item, timeout=_PATIENCE)

    def _read(self) -> None:
        try:
            with closing(self._updates()) as found:
                for updates in found:
                    self._hand_over(updates)
            self._hand_over(None)
        except BaseException as error:
            self._hand_over(error)

    def __iter__(self) -> Iterator[Updates | None]:
        """Give the updates. None says that no rows have come for `patience()` seconds."""
        self._thread.start()
        try:
            while True:
                try:
                    item = self._queue.get(timeout=min(self.patience(), _PATIENCE))
                except Empty:  # signals are handled meanwhile
                    yield None
                    continue
                if isinstance(item, BaseException):
                    raise item
                if item is None:
                    return
                if callable(item):
                    item()
                else:
                    yield item
        finally:
            self._abandoned = True
            self._stop.set()
