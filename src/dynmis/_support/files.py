"""Replacing files so that no failure leaves half of one, or only some of several."""

import os
import re
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from typing import BinaryIO, NamedTuple

_PATIENCE = 30  # seconds to wait for a reader on Windows, such as a virus scanner


class _Change(NamedTuple):
    target: Path
    draft: Path | None  # None if the target is only to go
    is_last: bool


_pending: ContextVar[list[_Change] | None] = ContextVar("pending", default=None)


def patiently(step: Callable[[], object]) -> None:
    """Windows refuses to replace or delete a file while anyone reads it, so wait for the reader there."""
    deadline = time.monotonic() + _PATIENCE * (sys.platform == "win32")
    while time.monotonic() < deadline:
        with suppress(PermissionError):
            step()
            return
        time.sleep(0.002)
    step()


def is_null_device(path: str | os.PathLike[str]) -> bool:
    return os.path.normcase(path) == os.devnull


def identity_of(path: str) -> object:
    """Return a value that is the same for all names of one file, also on a disk that ignores case."""
    with suppress(OSError):
        status = Path(path).stat()
        if status.st_ino:
            return status.st_dev, status.st_ino
    return os.path.normcase(os.path.realpath(path))


def _descriptor_of(path: str | os.PathLike[str]) -> int | None:
    """Return the open descriptor that a name such as /dev/stdout stands for, or None."""
    number = re.fullmatch(r"/(?:dev|proc/self)/fd/([0-9]+)", os.fspath(path))
    if number:
        return int(number[1])
    for descriptor in (1, 2):
        with suppress(OSError):
            status = Path(path).stat()
            if status.st_ino and os.path.samestat(status, os.fstat(descriptor)):
                return descriptor
    return None


def opened_for_writing(path: str | os.PathLike[str]) -> BinaryIO:
    """Open a file. One that the shell has opened for us is written where it stands, so that `>>` appends."""
    descriptor = _descriptor_of(path)
    return Path(path).open("wb") if descriptor is None else os.fdopen(os.dup(descriptor), "wb")


def draft_beside(path: str | os.PathLike[str]) -> Path:
    """Return an unused, hidden name from which a file or a folder can be renamed to this path."""
    target = Path(os.path.realpath(path))
    return target.with_name(f".{target.name[:100]}.{os.urandom(4).hex()}.tmp")


@contextmanager
def replacing(path: str | os.PathLike[str], last: bool = False) -> Iterator[BinaryIO]:
    """Give a draft, which takes the file's place when the block ends well. Links and permissions stay."""
    is_device = is_null_device(path) or (Path(path).exists() and not Path(path).is_file())
    if is_device or _descriptor_of(path) is not None:
        with opened_for_writing(path) as file:
            yield file
        return
    draft = draft_beside(path)
    try:
        with draft.open("xb") as file:
            if Path(path).exists():
                shutil.copymode(path, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        put_in_place(draft, path, last)
    except BaseException as error:
        _discard(draft)
        if isinstance(error, OSError) and error.errno and error.filename in (None, str(draft)):
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None
        raise


def put_in_place(draft: str | os.PathLike[str], path: str | os.PathLike[str], last: bool = False) -> None:
    """Let a finished file or folder replace what is at the path: now, or when `all_or_nothing` ends.

    The draft must be on the same disk. It is deleted if it does not get there.
    """
    _request(_Change(Path(os.path.realpath(path)), Path(draft), last))


def remove_stale(path: str | os.PathLike[str], last: bool = False) -> None:
    """Delete a file or a folder, if there is one: now, or when `all_or_nothing` ends."""
    _request(_Change(Path(path), None, last))


@contextmanager
def all_or_nothing() -> Iterator[None]:
    """Hold back this thread's replacements and deletions until the block ends well.

    They are then made in order, those marked `last` after the others. A block within another joins that one.
    """
    if _pending.get() is not None:
        yield
        return
    changes: list[_Change] = []
    token = _pending.set(changes)
    try:
        yield
        _make(sorted(changes, key=lambda change: change.is_last))
    finally:
        _pending.reset(token)
        for change in changes:
            if change.draft:
                _discard(change.draft)


def _request(change: _Change) -> None:
    changes = _pending.get()
    if changes is None:
        with all_or_nothing():
            _request(change)
    else:
        changes.append(change)


def _make(changes: list[_Change]) -> None:
    """Make all the changes. If one fails, take back those before it."""
    changes = [change for change in changes if change.draft or os.path.lexists(change.target)]
    set_aside = []
    with ExitStack() as undo:
        for target, draft, _ in changes:
            if not os.path.lexists(target):
                undo.callback(_discard, target)
            elif len(changes) > 1 or draft is None or draft.is_dir():
                old = draft_beside(target.parent / f"old-{target.name}")
                undo.callback(_put_back, old, target)
                set_aside.append(old)
                _set_aside(target, old, stays=draft is not None and draft.is_file())
            if draft:
                patiently(partial(draft.replace, target))
                _sync_folder(target.parent)
        undo.pop_all()
    for old in set_aside:
        _discard(old)


def _set_aside(target: Path, old: Path, stays: bool) -> None:
    """Give the target a second name. Where it `stays` under the first too, readers never miss the file."""
    if stays:
        with suppress(OSError):  # not every disk has hard links
            old.hardlink_to(target)
            return
    patiently(partial(target.replace, old))


def _put_back(old: Path, target: Path) -> None:
    if old.is_dir():
        _discard(target)
    if os.path.lexists(old):
        old.replace(target)
        _discard(old)  # renaming does nothing if both are names of one file


def _discard(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    with suppress(OSError):
        path.unlink()


def _sync_folder(path: Path) -> None:
    with suppress(OSError):  # not every system can sync a folder
        folder = os.open(path, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
