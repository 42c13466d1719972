"""A set that lives in a file: each commit adds a record to the journal, or folds that into the file."""

import errno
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
from . import cover, file, journal, layout
from .persistent import Saved
from .snapshot import Snapshot

_Set = TypeVar("_Set", bound=Saved)
_SMALL = 16_384  # bytes of a journal that is not worth folding, however small the state is


class Journal:
    def __init__(self, path: FilePath) -> None:
        self._path = Path(os.path.realpath(path))
        self.lock = ExitStack()  # to give back on closing, unless the caller holds it
        self._turn, self._process, self._is_closed = Guard(), os.getpid(), False
        self._stored: file.Stored | None = None  # the state file as we last left it
        self._may_append = False  # or else the next commit must write the whole state
        self._size = self._records = 0  # of the journal
        self._numbers = np.empty(0, np.int32)  # by which records name each slot's vertex; -1 for none
        self._next_number = 0
        self._is_keyed = False
        self._job: dict[str, Any] = {}
        self._settings: object = None

    def is_at(self, path: FilePath) -> bool:
        return not self._is_closed and os.path.realpath(path) == str(self._path)

    def go_on_from(self, stored: file.Stored, snapshot: Snapshot, slots: Any) -> None:
        """Start an empty journal for a file that has this snapshot, whose vertices have these slots."""
        self._numbers = np.full(slots.max(initial=0) + 1, -1, np.int32)
        self._numbers[slots] = np.arange(len(slots))
        self._next_number, self._is_keyed = len(slots), snapshot.keys is not None
        self._job, self._settings = dict(snapshot.job), _settings(snapshot)
        self._size, self._records, self._stored, self._may_append = 0, 0, stored, True

    def commit(self, mis: Saved, fold: bool = False, overwrite: bool = False) -> None:
        """Append the changes, or write the whole state if `fold` is set or the journal has outgrown it.

        With `overwrite`, the whole state is written even if someone else has replaced the file.
        """
        with self._turn:
            if self._is_closed or self._process != os.getpid():
                cause = "has been closed" if self._is_closed else "belongs to the process that opened it"
                raise ValueError(f"{self._path}: {cause}")
            if not overwrite:
                self.check_file()
            may_append = self._may_append and not overwrite
            self._may_append = False  # until all has gone well
            try:
                is_recorded = may_append and self._append(mis, fold)
            except OSError as error:
                raise OSError(error.errno, error.strerror, str(journal.path_of(self._path))) from None
            if is_recorded and self._stored and self._size <= (0 if fold else max(self._stored.size, _SMALL)):
                self.check_file()
                self._may_append = True
            else:
                self._fold(mis)

    def check_file(self) -> None:
        """Raise OSError if someone has replaced or deleted the state file."""
        if self._stored and cover.read(self._path) != self._stored.cover:
            cause = "the state file was replaced or deleted while it was open; `save` writes this set anew"
            raise OSError(errno.EBUSY, cause, str(self._path))

    def close(self, mis: Saved, commit: bool) -> None:
        """Let go of the file. If the commit fails, other than by Ctrl-C, it stays open for another try."""
        if self._process != os.getpid():
            return
        has_failed = False
        try:
            if commit and not self._is_closed:
                self.commit(mis, fold=True)
        except Exception:
            has_failed = True
            raise
        finally:
            if not has_failed:
                with self.lock, self._turn:
                    self._is_closed = True
                    mis._end_journal()

    def _fold(self, mis: Saved) -> None:
        """Write the whole state as a new file, which replaces the old one and its journal."""
        news = mis._take_news(True)
        assert news is not None
        slots, _ = news.pop("slots"), news.pop("version")
        snapshot = Snapshot(**news, options=mis._options(), job=dict(mis._job))
        stored = self._stored
        self._stored = None  # if writing is cut short, the file may be the old one or the new
        try:
            self.go_on_from(file.write(self._path, snapshot), snapshot, slots)
        except Exception:
            self._stored = stored if stored and cover.read(self._path) == stored.cover else None
            raise

    def _append(self, mis: Saved, folding: bool) -> bool:
        """Write a record of any changes. Return False if the whole state must be written instead."""
        news = mis._take_news(False)
        if not self._is_journal_whole() or news is None or (news["keys"] is not None) != self._is_keyed:
            return False
        record = self._record(mis, news)
        sightings = record.window[3] if record.window else ()
        parts = record.flags, record.edges, news["gone"], record.job, sightings
        if not any(map(len, parts)) and _settings(record) == self._settings:
            return True
        if folding or not (self._size or self._stamp_anew()):
            return False
        self._write(journal.record(self._records, layout.encoded(record)))
        self._job, self._settings = self._job | record.job, _settings(record)
        self._records += 1
        return True

    def _is_journal_whole(self) -> bool:
        if not self._size:
            return True
        is_ours = self._stored is not None and journal.stamp_beside(self._path) == self._stored.cover.stamp
        return is_ours and journal.path_of(self._path).stat().st_size >= self._size

    def _stamp_anew(self) -> bool:
        """Give the file the new stamp that a journal needs. Return False if it cannot be altered."""
        stored, self._stored = self._stored, None
        assert stored
        front = cover.renewed(self._path, stored.cover)
        self._stored = stored._replace(cover=front or stored.cover)
        return front is not None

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
        old = self._job
        job = {name: x for name, x in mis._job.items() if old.get(name) is not x and old.get(name) != x}
        return Snapshot(
            numbers[slots].astype(np.int64),
            numbers[news["edges"]],
            news["flags"],
            news["weights"],
            news["keys"],
            mis._options(),
            job,
            news["scores"],
            window,
            columns,
            news["score_rests"],
        )

    def _write(self, record: bytes) -> None:
        path = journal.path_of(self._path)
        if not self._size:
            assert self._stored
            record = journal.header(self._stored.cover.stamp) + record
            with replacing(path, last=True) as fresh:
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
        if found and found.is_whole:
            live.go_on_from(found.stored, found.snapshot, np.arange(1, len(found.snapshot.flags) + 1))
            mis._start_journal()
        else:
            live.commit(mis)
        live.lock, mis._journal = stack.pop_all(), live
    return mis
