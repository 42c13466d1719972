"""Replacing a file so that no failure leaves half of one."""

import os
import re
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

_PATIENCE = 30  # seconds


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
    """It is the same for all names of one file, on a disk that ignores case too."""
    with suppress(OSError):
        status = Path(path).stat()
        if status.st_ino:
            return status.st_dev, status.st_ino
    return os.path.normcase(os.path.realpath(path))


def _descriptor_of(path: str | os.PathLike[str]) -> int | None:
    """The open file that /dev/stdout, /dev/fd/3 or the like stands for, or that is our own output."""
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
    """A file that the shell has opened for us is written where it stands, so that `>>` appends."""
    descriptor = _descriptor_of(path)
    return Path(path).open("wb") if descriptor is None else os.fdopen(os.dup(descriptor), "wb")


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """What is written takes the file's place when the block ends well. Links and permissions are kept."""
    is_device = is_null_device(path) or (Path(path).exists() and not Path(path).is_file())
    if is_device or _descriptor_of(path) is not None:
        with opened_for_writing(path) as file:
            yield file
        return
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name[:100]}.{os.urandom(4).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        patiently(lambda: draft.replace(target))
    except OSError as error:
        if error.errno and error.filename in (None, str(draft)):
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None
        raise
    finally:
        with suppress(OSError):
            draft.unlink()
    with suppress(OSError):  # not every system can sync a folder
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
