"""A set that lives in a file: each commit adds a record to the journal, or folds that into the file."""

import os
import shutil
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from .._engine import Guard
from .._support.files import replacing
from .._support.types import FilePath
from . import file, journal, layout
from .persistent import Saved
from .snapshot import Snapshot

_Set = TypeVar("_Set", bound=Saved)
_SMALL = 16_384  # bytes of a journal that is not worth folding, however small the state is


class Journal:
    def __init__(self, path: FilePath) -> None:
        self._path = Path(os.path.realpath(path))
        self.lock = ExitStack()  # to give back on closing, unless the caller holds it
        self._turn, self._process, self._is_closed = Guard(), os.getpid(), False
        self._stamp: journal.Stamp | None = None  # None if the next commit must write the whole state
        self._size = self._records = 0  # of the journal
        self._numbers = np.empty(0, np.int32)  # by slot; -1 for none
        self._next_number = 0
        self._is_keyed = False
        self._job: dict[str, Any] = {}
        self._settings: object = None

    def is_at(self, path: FilePath) -> bool:
        return not self._is_closed and os.path.realpath(path) == str(self._path)

    def go_on_from(self, stamp: journal.Stamp, snapshot: Snapshot, slots: Any) -> None:
        """The file has this snapshot, whose vertices have these slots."""
        self._numbers = np.full(slots.max(initial=0) + 1, -1, np.int32)
        self._numbers[slots] = np.arange(len(slots))
        self._next_number, self._is_keyed = len(slots), snapshot.keys is not None
        self._job, self._settings = dict(snapshot.job), _settings(snapshot)
        self._size, self._records, self._stamp = 0, 0, stamp

    def commit(self, mis: Saved, fold: bool = False) -> None:
        with self._turn:
            if self._is_closed or self._process != os.getpid():
                cause = "has been closed" if self._is_closed else "belongs to the process that opened it"
                raise ValueError(f"{self._path}: {cause}")
            stamp, self._stamp = self._stamp, None  # until all has gone well
            try:
                is_told = stamp is not None and self._append(mis, stamp, fold)
            except OSError as error:
                raise OSError(error.errno, error.strerror, str(journal.path_of(self._path))) from None
            if stamp and is_told and self._size <= (0 if fold else max(stamp.size, _SMALL)):
                self._stamp = stamp
            else:
                self._fold(mis)

    def close(self, mis: Saved, commit: bool) -> None:
        """If the commit fails, the file stays open, so that it can be tried again."""
        if self._is_closed or self._process != os.getpid():
            return
        if commit:
            self.commit(mis, fold=True)
        with self._turn:
            self._is_closed = True
            mis._end_journal()
            self.lock.close()

    def _fold(self, mis: Saved) -> None:
        news = mis._take_news(True)
        assert news is not None
        slots, _ = news.pop("slots"), news.pop("version")
        snapshot = Snapshot(**news, options=mis._options(), job=dict(mis._job))
        self.go_on_from(file.write(self._path, snapshot), snapshot, slots)

    def _append(self, mis: Saved, stamp: journal.Stamp, folding: bool) -> bool:
        """Returns False if a record will not do. Before a fold, none is written."""
        news = mis._take_news(False)
        if news is None or (news["keys"] is not None) != self._is_keyed:
            return False
        record = self._record(mis, news)
        parts = (
            record.flags,
            record.edges,
            news["gone"],
            record.job,
            record.window[3] if record.window else (),
        )
        if not any(map(len, parts)) and _settings(record) == self._settings:
            return True
        if folding:
            return False
        self._write(stamp, journal.record(self._records, layout.encoded(record)))
        self._job, self._settings = self._job | record.job, _settings(record)
        self._records += 1
        return True

    def _record(self, mis: Saved, news: dict[str, Any]) -> Snapshot:
        slots, labels, window = news["slots"], news["labels"], news.get("window")
        needed = max(slots.max(initial=0), news["gone"].max(initial=0)) + 1
        if needed > len(self._numbers):
            self._numbers = np.r_[self._numbers, np.full(needed, -1, np.int32)]
        numbers = self._numbers
        gone, numbers[news["gone"]] = numbers[news["gone"]], -1
        new = np.flatnonzero(numbers[slots] < 0)
        numbers[slots[new]] = self._next_number + np.arange(len(new))
        self._next_number += len(new)
        newcomers = [labels[i] for i in new.tolist()] if isinstance(labels, list) else labels[new]
        columns = {"newcomers": newcomers, "gone": gone[gone >= 0], "present": news["present"].view(np.uint8)}
        columns |= news.get("columns", {})
        if window:
            window = window[0], window[1], numbers[window[2]], window[3]
            columns["oldest"] = np.array([news["oldest"]])
        return Snapshot(
            numbers[slots].astype(np.int64),
            numbers[news["edges"]],
            news["flags"],
            news["weights"],
            news["keys"],
            mis._options(),
            {
                name: x
                for name, x in mis._job.items()
                if self._job.get(name) is not x and self._job.get(name) != x
            },
            news["scores"],
            window,
            columns,
        )

    def _write(self, stamp: journal.Stamp, record: bytes) -> None:
        path = journal.path_of(self._path)
        if not self._size:
            record = journal.header(stamp) + record
            with replacing(path) as fresh:
                shutil.copymode(self._path, fresh.name)
                fresh.write(record)
        else:
            with path.open("r+b") as known:
                known.seek(self._size)
                known.write(record)
                known.flush()
                os.fsync(known.fileno())
        self._size += len(record)


def _settings(snapshot: Snapshot) -> object:
    return dict(snapshot.options), snapshot.window and snapshot.window[:2]


def opened(path: FilePath, new: Callable[[], _Set], resumed: Callable[[Snapshot], _Set]) -> _Set:
    with ExitStack() as stack:
        stack.enter_context(file.locked(path))
        found = file.find(path) if Path(path).exists() else None
        mis, live = resumed(replace(found.snapshot)) if found else new(), Journal(path)
        if found and found.stamp:
            live.go_on_from(found.stamp, found.snapshot, np.arange(1, len(found.snapshot.flags) + 1))
            mis._start_journal()
        else:
            live.commit(mis)
        live.lock, mis._journal = stack.pop_all(), live
    return mis
