"""The journal's file: a header that names its state file, and then records. See docs/state-file.md."""

import os
import struct
from pathlib import Path

from .._support.types import FilePath
from .layout import SEAL, VERSION, is_intact, sealed, version_of

_MAGIC = b"\x89dynjrn\n"
_HEADER = struct.Struct("<8sI12s")  # magic, version, and the state file's stamp
_MARK = b"\xfeREC"
_RECORD = struct.Struct("<4sQQ")  # mark, number from 0, the length of what it holds


def path_of(state: FilePath) -> Path:
    return Path(f"{os.path.realpath(state)}.journal")


def header(stamp: bytes) -> bytes:
    return sealed(_HEADER.pack(_MAGIC, VERSION, stamp))


def stamp_in(data: bytes) -> bytes:
    """Return the stamp of the state file that this journal continues."""
    return _HEADER.unpack(data[: _HEADER.size].ljust(_HEADER.size, b"\0"))[2]  # type: ignore[no-any-return]


def stamp_beside(state: FilePath) -> bytes:
    try:
        with path_of(state).open("rb") as file:
            return stamp_in(file.read(_HEADER.size))
    except (FileNotFoundError, PermissionError):
        return stamp_in(b"")


def record(number: int, parts: list[bytes | memoryview]) -> bytes:
    return b"".join([sealed(_RECORD.pack(_MARK, number, sum(map(len, parts)))), *parts])


def _opening(data: bytes, start: int) -> tuple[int, int, int] | None:
    """Return a record's number, and where its content starts and ends; or None if its head is damaged."""
    end = start + _RECORD.size
    if data[start : start + len(_MARK)] != _MARK or data[start : end + SEAL] != sealed(data[start:end]):
        return None
    _, number, length = _RECORD.unpack_from(data, start)
    return number, end + SEAL, end + SEAL + length


def _has_a_later_record(data: bytes, start: int) -> bool:
    while (start := data.find(_MARK, start + 1)) > 0:
        if _opening(data, start):
            return True
    return False


def records(name: str, data: bytes, stamp: bytes) -> list[memoryview]:
    """Return what each record holds, without a torn last one. A journal with another stamp has none."""
    start, found = _HEADER.size + SEAL, list[memoryview]()
    if len(data) < start and header(stamp).startswith(data):
        return []
    if not data.startswith(_MAGIC) or data[:start] != sealed(data[: _HEADER.size]):
        raise ValueError(f"{name}: this is not a dynmis journal, or its start is damaged")
    if (version := version_of(data)) > VERSION:
        raise ValueError(f"{name}: has format version {version}, which is newer than this release reads")
    if stamp_in(data) != stamp:
        return []
    while start < len(data):
        opening = _opening(data, start)
        if opening is None:
            if not _has_a_later_record(data, start):
                break
        else:
            number, first, end = opening
            content = memoryview(data)[first:end]
            if number == len(found) and end <= len(data) and is_intact(content):
                found.append(content)
                start = end
                continue
            if number == len(found) and end >= len(data):
                break
        raise ValueError(f"{name}: the journal is damaged in record {len(found) + 1}, at byte {start:,}")
    return found
