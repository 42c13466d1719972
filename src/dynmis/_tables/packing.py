"""Reads and writes streams that may be compressed."""

import bz2
import io
import lzma
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from xopen import xopen

from .._support.files import replacing

PACKED = re.compile(r"(?i)\.(gz|bz2|xz|zst)$")
UNPACKED_FREELY, MAX_EXPANSION = 64 << 20, 100  # real tables shrink 3 to 30 times
TOO_EXPANSIVE = f"it expands more than {MAX_EXPANSION} times, like a compression bomb"


def most_unpacked(packed_size: int) -> int:
    return UNPACKED_FREELY + MAX_EXPANSION * packed_size


class _Streams(io.RawIOBase):
    """Reads consecutive bzip2 or xz streams. Python's own readers take a damaged later one for the end."""

    def __init__(self, packed: Any, new_unpacker: Callable[[], Any]) -> None:
        self._packed, self._new_unpacker, self._unpacker = packed, new_unpacker, new_unpacker()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        block = b""
        while not block:
            data = b""
            if self._unpacker.eof:
                data = self._unpacker.unused_data.lstrip(b"\0")  # zeros are padding
                while not data and (more := self._packed.read1()):
                    data = more.lstrip(b"\0")
                if not data:
                    return 0
                self._unpacker = self._new_unpacker()
            elif self._unpacker.needs_input and not (data := self._packed.read1()):
                raise EOFError("it ends in the middle of a stream")
            block = self._unpacker.decompress(data, len(buffer))
        buffer[: len(block)] = block
        return len(block)


def unpacked(stream: Any) -> Any:
    start = stream.peek(6)
    if start.startswith(b"BZh"):
        return io.BufferedReader(_Streams(stream, bz2.BZ2Decompressor))
    if start.startswith(b"\xfd7zXZ\0"):
        return io.BufferedReader(_Streams(stream, lzma.LZMADecompressor))
    is_from_pzstd = re.match(rb"[\x50-\x5f]\x2a\x4d\x18", start)  # it starts with a frame to skip
    return xopen(stream, "rb", threads=0, format="zst" if is_from_pzstd else None)


def plain_suffix(name: str) -> str:
    """Return the suffix of a file's name, apart from that of its compression."""
    return Path(PACKED.sub("", name)).suffix.lower()


@contextmanager
def packed_as_named(path: str) -> Iterator[Any]:
    """Give a file to write, which is compressed if its name says so. It appears only when it is whole."""
    with ExitStack() as stack:
        file: Any = stack.enter_context(replacing(path))
        if suffix := PACKED.search(path):
            file = stack.enter_context(xopen(file, "wb", threads=0, format=suffix[1].lower()))
        yield file
