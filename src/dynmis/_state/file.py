"""The state file, with its lock and whatever its journal adds."""

import errno
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from .._support.files import replacing
from .._support.types import FilePath
from . import journal, layout
from .checks import check
from .merging import merged
from .snapshot import Snapshot, upgraded


class Found(NamedTuple):
    snapshot: Snapshot
    stamp: journal.Stamp | None  # if the file is of this version, and says it all by itself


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
                if not lock.exists():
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
    """Words any fault in the file's content as a ValueError that names it."""
    try:
        yield
    except (ValueError, TypeError, LookupError, ArithmeticError, RecursionError, AttributeError) as error:
        raise ValueError(f"{os.fspath(path)}: the state cannot be loaded: {error}") from None


def write(path: FilePath, snapshot: Snapshot) -> journal.Stamp:
    parts = layout.encoded(snapshot)
    with replacing(path) as file:
        file.writelines(parts)
    journal.path_of(path).unlink(missing_ok=True)
    return journal.Stamp(sum(map(len, parts)), bytes(parts[-1]))


def read(path: FilePath) -> Snapshot:
    return find(path).snapshot


def find(path: FilePath) -> Found:
    """The journal is opened first. If a writer folds it meanwhile, the new file has all that it had."""
    with ExitStack() as stack:
        beside = None
        with suppress(FileNotFoundError):
            beside = stack.enter_context(journal.path_of(path).open("rb"))
        data = _intact(path)
        stamp = journal.Stamp(len(data), bytes(data[-4:]))
        records = journal.records(beside.name, beside.read(), stamp) if beside else []
    with blamed_on(path):
        snapshot = upgraded(layout.decoded(data))
        check(snapshot)
    if records:
        with blamed_on(journal.path_of(path)):
            snapshot = merged(snapshot, [layout.decoded(record) for record in records])
            check(snapshot)
    return Found(snapshot, None if records or layout.version_of(data) < layout.VERSION else stamp)


def _intact(path: FilePath) -> memoryview:
    name = os.fspath(path)
    with Path(path).open("rb") as file:
        if not file.peek(len(layout.MAGIC)).startswith(layout.MAGIC):
            raise ValueError(f"{name}: this is not a dynmis state file, or its start is damaged")
        data = memoryview(file.read())
    if (version := layout.version_of(data)) > layout.VERSION:
        raise ValueError(
            f"{name}: has format version {version}, which is newer than this release reads; upgrade dynmis"
        )
    if not layout.is_intact(data):
        raise ValueError(f"{name}: the state file is damaged or cut off (its checksum is wrong)")
    return data
