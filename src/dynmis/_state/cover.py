"""The first bytes of a state file, which say which journal belongs to it. See docs/state-file.md.

Before a journal is started, the file gets a new, random *stamp*, and the journal carries the same. So a
backup from before then cannot be mistaken for the file that the journal continues.
"""

import os
import struct
from pathlib import Path
from typing import NamedTuple

from . import layout

FIRST_VERSION = 3  # earlier files have no cover
NO_STAMP = bytes(12)
_FIELDS = struct.Struct("<8sI12s12s")  # magic, version, and the two stamps
SIZE = _FIELDS.size + layout.SEAL


class Cover(NamedTuple):
    stamp: bytes
    replaced: bytes = NO_STAMP  # the stamp of a journal that may have been left behind, and is to be ignored

    def encoded(self) -> bytes:
        return layout.sealed(_FIELDS.pack(layout.MAGIC, layout.VERSION, *self))


def first_stamp(size: int, checksum: bytes | memoryview) -> bytes:
    """Return the stamp of a new file. It follows from the content, so that equal states give equal files."""
    return size.to_bytes(8, "little") + bytes(checksum)


def decoded(data: bytes | memoryview) -> Cover | None:
    """Return the cover, or None if it is damaged."""
    if len(data) < SIZE or not layout.is_intact(data[:SIZE]):
        return None
    return Cover(*_FIELDS.unpack_from(data)[2:])


def read(path: Path) -> Cover | None:
    try:
        with path.open("rb") as file:
            return decoded(file.read(SIZE))
    except FileNotFoundError:
        return None


def renewed(path: Path, cover: Cover) -> Cover | None:
    """Give the file a new stamp, in place. Return None if it is read-only, or a backup may link to it."""
    if not os.access(path, os.W_OK) or path.stat().st_nlink > 1:
        return None
    cover = cover._replace(stamp=os.urandom(len(NO_STAMP)))
    with path.open("r+b", buffering=0) as file:
        file.write(cover.encoded())
        os.fsync(file.fileno())
    return cover
