"""The state file, with its lock and whatever its journal adds."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from .._support.files import remove_stale, replacing
from .._support.types import FilePath
from . import cover, journal, layout
from .checks import check
from .merging import merged
from .snapshot import Snapshot, upgraded, with_exact_dates


class Stored(NamedTuple):
    """A state file as it lies on the disk."""

    cover: cover.Cover
    size: int  # in bytes, without the cover


class Found(NamedTuple):
    snapshot: Snapshot
    stored: Stored
    is_whole: bool  # the file needs no upgrade, and no journal adds to it


@contextmanager
def locked(path: FilePath) -> Iterator[None]:
    """Keep other writers out. The system drops the lock when a process dies."""
    import filelock

    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "its folder does not exist", os.fspath(path))
    lock = target.with_name(f".{target.name[:100]}.lock")
    with ExitStack() as stack:
        try:
            try:
                stack.enter_context(filelock.FileLock(lock, blocking=False, mode=0o666, thread_local=False))
            except PermissionError:
                if sys.platform == "win32" or not lock.exists():
                    raise
                import fcntl  # the same lock, on a file that another user has left for us only to read

                fcntl.flock(stack.enter_context(lock.open("rb")), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (filelock.Timeout, BlockingIOError):
            raise BlockingIOError(
                errno.EAGAIN, "the state file is in use by another run", os.fspath(path)
            ) from None
        yield


@contextmanager
def blamed_on(path: FilePath) -> Iterator[None]:
    """Turn any fault in the file's content into a ValueError that names the file."""
    try:
        yield
    except (ValueError, TypeError, LookupError, ArithmeticError, RecursionError, AttributeError) as error:
        raise ValueError(f"{os.fspath(path)}: the state cannot be loaded: {error}") from None


def write(path: FilePath, snapshot: Snapshot) -> Stored:
    parts = layout.encoded(snapshot)
    size = sum(map(len, parts))
    front = cover.Cover(cover.first_stamp(size, parts[-1]), journal.stamp_beside(path))
    with replacing(path, last=True) as file:
        file.writelines([front.encoded(), *parts])
    remove_stale(journal.path_of(path), last=True)
    return Stored(front, size)


def read(path: FilePath) -> Snapshot:
    return find(path).snapshot


def find(path: FilePath) -> Found:
    """Read the journal and then the file. If a writer folds them meanwhile, the new file has it all."""
    text = _journal_of(path)
    front, data = _intact(path)
    records = journal.records(str(journal.path_of(path)), text, front.stamp) if text else []
    is_foreign = journal.stamp_in(text) not in front and layout.version_of(text) >= cover.FIRST_VERSION
    if is_foreign and len(text) > cover.SIZE and journal.stamp_beside(path) == journal.stamp_in(text):
        raise ValueError(
            f"{journal.path_of(path)}: holds commits to another state than {os.fspath(path)} has, as when a "
            "backup was restored; delete the journal to go on without them, or put its state file back"
        )
    with blamed_on(path):
        snapshot = upgraded(layout.decoded(data))
        check(snapshot)
    if records:
        with blamed_on(journal.path_of(path)):
            snapshot = merged(snapshot, [layout.decoded(record) for record in records])
            check(snapshot)
    with blamed_on(path):
        exact = with_exact_dates(snapshot)
    is_whole = not records and exact is snapshot and layout.version_of(data) == layout.VERSION
    return Found(exact, Stored(front, len(data)), is_whole)


def _journal_of(path: FilePath) -> bytes:
    try:
        return journal.path_of(path).read_bytes()
    except FileNotFoundError:
        return b""


def _intact(path: FilePath) -> tuple[cover.Cover, memoryview]:
    """Return the file's cover and what follows it. A file from before covers gets the one it would have."""
    name = os.fspath(path)
    with Path(path).open("rb") as file:
        if not file.peek(len(layout.MAGIC)).startswith(layout.MAGIC):
            raise ValueError(f"{name}: this is not a dynmis state file, or its start is damaged")
        data = memoryview(file.read())
    if (version := layout.version_of(data)) > layout.VERSION:
        raise ValueError(
            f"{name}: has format version {version}, which is newer than this release reads; upgrade dynmis"
        )
    front: cover.Cover | None = cover.Cover(cover.first_stamp(len(data), data[-4:]))
    if version >= cover.FIRST_VERSION:
        front, data = cover.decoded(data), data[cover.SIZE :]
    if front is None or not layout.is_intact(data):
        raise ValueError(f"{name}: the state file is damaged or cut off (its checksum is wrong)")
    return front, data
