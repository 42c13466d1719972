"""Turns a file or pipe, however packed and encoded, into chunks of whole UTF-8 lines that end in LF."""

import codecs
import io
import os
import re
import select
import stat
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path
from threading import Event
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._support.types import FilePath
from .._tokenizer import count_lines
from .packing import PACKED, TOO_EXPANSIVE, most_unpacked, unpacked

Note = Callable[[str], None]

MAX_LINE = 32 << 20
MAX_JSON = 2 << 30  # for one document
JSON_START = re.compile(rb'[\s\x1e]*+(\[\s*+(\{|\]|$)|\{\s*+["}])')
MAX_PREAMBLE = 8 << 20
_BLOCK = 1 << 20
_SAMPLE = 1 << 16  # what is looked at before a layout is chosen
_PATIENCE = 0.05  # seconds after which a pipe counts as paused

_ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
_NOT_TEXT = {
    rb"PK\x03\x04": "a zip archive or an Excel workbook, which only `dynmis thin` reads, from a plain file",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook; save it as CSV",
    rb"PAR1\x15": "Parquet, which must be a plain file, not packed or piped",
    rb"\x93NUMPY": "a NumPy array, which only `dynmis thin` reads",
    rb"\x89dynmis": "a state file, not a graph",
    rb"SQLite format 3\0": "a database or a GeoPackage, which must be a plain file, not packed or piped",
    rb"(?s).{257}ustar[\0 ]": "a tar archive; unpack it",
}
_ROW = re.compile(rb"^[ \t]*+(?![#%\n]|```|$)", re.MULTILINE)
_NOT_BLANK = re.compile(rb"^[ \t]*+(?!$)", re.MULTILINE)
_NEVER_QUOTED = re.compile(
    rb"([^\t\n]*+\t)*?(gbifID|GLOBAL UNIQUE IDENTIFIER|SAMPLING EVENT IDENTIFIER)[\t\n]"
)
_NOT_ASCII = re.compile(rb"[^\x01-\x7f]")
_UTF8_LINE = re.compile(rb"(?m)^[\0-\t\v-\x7f]*+([\xc2-\xf4][\x80-\xbf]++[\0-\t\v-\x7f]*+)++$")


class InputError(ValueError):
    """A fault in a file or in how it was asked to be read."""

    line = 0


class _Stopped(Exception):
    """The reading of a pipe was called off."""


if sys.platform == "win32":
    import _winapi
    import msvcrt

    def _is_idle_on_windows(descriptor: int) -> bool:
        """Windows needs its own test, since `select` takes only sockets there."""
        deadline = time.monotonic() + _PATIENCE
        try:
            while not _winapi.PeekNamedPipe(msvcrt.get_osfhandle(descriptor))[0]:
                if time.monotonic() > deadline:
                    return True
                time.sleep(0.002)
        except OSError:  # it has ended, or it is a console, whose reading Ctrl-C ends by itself
            pass
        return False


class _Stored(io.RawIOBase):
    """The bytes as they are stored, counted. A pipe gives what it has, and can be called off."""

    def __init__(self, path: FilePath, stop: Event | None) -> None:
        self.file = io.FileIO(sys.stdin.fileno(), closefd=False) if path == "-" else io.FileIO(path)
        self.is_pipe = not stat.S_ISREG(os.fstat(self.file.fileno()).st_mode)
        self.position = 0
        self._stop = stop

    def readable(self) -> bool:
        return True

    def is_idle(self) -> bool:
        if not self.is_pipe:
            return False
        if sys.platform == "win32":
            return _is_idle_on_windows(self.file.fileno())
        return not select.select([self.file], [], [], _PATIENCE)[0]

    def readinto(self, buffer: Any) -> int:
        while self._stop and (self._stop.is_set() or self.is_idle()):
            if self._stop.is_set():
                raise _Stopped
        count = self.file.readinto(buffer) or 0
        self.position += count
        return count


class Source:
    """Iterating gives the text once, from `head` on."""

    def __init__(
        self, path: FilePath, note: Note, encoding: str | None = None, stop: Event | None = None
    ) -> None:
        """With `stop`, a pipe is live: it is read from its first row on, even if no more have come yet."""
        self.name = "standard input" if path == "-" else os.fspath(path)
        self.unpacked_name = PACKED.sub("", self.name)
        self.suffix = Path(self.unpacked_name).suffix.lower()
        self._note, self._encoding, self._live = note, encoding, stop is not None
        self.stored = _Stored(path, stop)
        self._line = 1  # of the chunk that is being made
        self._length = 0  # of the text so far
        self._ahead: deque[bytes] = deque()
        self.head = b""
        self.first_row = 0  # where in `head` the first line is that is neither blank nor a comment
        self.quoting = True  # GBIF's and eBird's tables have none, and leave the marks in their text alone
        self.hurried = False  # whether `head` is short because a pipe paused
        self.is_parquet = False  # then the text is CSV with a header
        self.comments = True  # or else # and % are characters
        self.of_items = False  # then it may be JSON, or a .npy file
        self.array: NDArray[Any] | None = None  # that of a .npy file, which has no text
        self.packed_size: int | None = None  # of the archive that it came from

    def __enter__(self) -> Self:
        try:
            self._chunks = self._whole_lines()
            self._read_head()
        except BaseException:
            self.stored.file.close()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        self.stored.file.close()

    def __iter__(self) -> Iterator[bytes]:
        yield self.head
        while chunk := self._ahead.popleft() if self._ahead else next(self._chunks, b""):
            yield chunk

    def is_as_long_as(self, size: int) -> bool:
        """It reads ahead as far as that takes."""
        while self._length < size and (chunk := next(self._chunks, b"")):
            self._ahead.append(chunk)
        return self._length >= size

    def copy_to(self, write: Callable[[bytes], object]) -> None:
        """Hand over the text too, as it is read."""
        chunks = self._chunks

        def copying() -> Iterator[bytes]:
            for chunk in chunks:
                write(chunk)
                yield chunk

        write(self.head)
        self._chunks = copying()

    def error(self, message: str, line: int = 0) -> InputError:
        error = InputError(self.placed(message, line))
        error.line = line
        return error

    def note(self, message: str, line: int = 0) -> None:
        self._note(self.placed(message, line))

    def placed(self, message: str, line: int = 0) -> str:
        """Put the name of the file, and the line if there is one, before a message."""
        if not line:
            return f"{self.name}: {message}"
        unit = "line" if self.array is None and not self.is_parquet else "row"
        return f"{self.name}, {unit} {line - self.is_parquet}: {message}"

    def _read_head(self) -> None:
        head = bytearray()
        for chunk in self._chunks:
            head += chunk
            row = (_ROW if self.comments else _NOT_BLANK).search(head, self.first_row)
            self.first_row = row.start() if row else len(head)
            if self.first_row > MAX_PREAMBLE:
                raise self.error(f"there is no row in the first {MAX_PREAMBLE >> 20} MB")
            if row and len(head) - self.first_row >= _SAMPLE and head.count(b"\n", self.first_row) > 3:
                break
            if row and self._live and self.stored.is_idle():
                self.hurried = True
                break
        self.head = bytes(head)
        self.quoting &= not (_NEVER_QUOTED.match(self.head) and b"\t" in self.head)

    def _unpacked(self) -> Iterator[bytes]:
        packed = io.BufferedReader(self.stored)
        stream: Any = packed
        size = 0
        try:
            for _ in range(2):  # browsers and servers sometimes pack a packed file
                stream = unpacked(stream)
            while block := stream.read1(min(max(size, _SAMPLE), _BLOCK)):
                size += len(block)
                if size > most_unpacked(self.packed_size or self.stored.position):
                    raise self.error(f"{TOO_EXPANSIVE}; if you trust it, unpack it first")
                yield block
            if not self.stored.is_pipe and packed.peek(1):
                raise EOFError("it ends before the file does")
        except (InputError, _Stopped, MemoryError):
            raise
        except Exception as error:  # each unpacker has its own
            if getattr(error, "errno", None):
                raise
            raise self.error(f"the compressed data is damaged or cut off ({error})") from None

    def _blocks(self) -> Iterator[bytes]:
        blocks = self._unpacked()
        start = next(blocks, b"")
        if start.startswith(b"PAR1\x15") and not self.stored.is_pipe and self.name == self.unpacked_name:
            from .parquet import as_csv

            self.is_parquet = True
            return as_csv(self)
        if start.startswith(b"\x93NUMPY") and self.of_items:
            self.array = self._as_array(b"".join([start, *blocks]))
            return iter(())
        for signature, kind in _NOT_TEXT.items():
            if re.match(signature, start):
                raise self.error(f"this is {kind}")
        return self._as_utf8(chain([start], blocks))

    def _as_array(self, data: bytes) -> NDArray[Any]:
        try:
            return np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
        except Exception as error:  # its parser has several
            raise self.error(f"the array cannot be read: {error}") from None

    def _as_utf8(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        for block in blocks:
            if self._encoding or not block.isascii() or 0 in block:
                break
            yield block
        else:
            return
        while not re.search(rb"[\n\r][\0-\x7f]*+\Z", block[-_SAMPLE:]) and len(block) < MAX_LINE:
            more = next(blocks, b"")  # to the end of a line, so that no character is cut in two
            if not more:
                break
            block += more
        encoding = self._encoding or self._encoding_of(block)
        decoder = codecs.getincrementaldecoder(encoding)()
        for data in chain([block], filter(None, blocks), [b""]):
            try:
                text = decoder.decode(data, final=not data).replace("\ufeff", "").encode()
            except UnicodeError as error:
                line = self._line + data.count(b"\n", 0, getattr(error, "start", 0))
                message = f"this is not valid {encoding}; save the file as UTF-8, or give `encoding=`"
                raise self.error(message, line) from None
            if encoding == "cp1252" and not self._encoding and (mixed := _UTF8_LINE.search(data)):
                line = self._line + data.count(b"\n", 0, mixed.start())
                raise self.error(
                    "UTF-8 is mixed with another encoding; save as UTF-8, or give `encoding=`", line
                )
            yield text

    def _encoding_of(self, block: bytes) -> str:
        import chardet

        first = next(_NOT_ASCII.finditer(block)).start()
        line = self._line + block.count(b"\n", 0, first)
        sample = block[max(first - 256, 0) & ~3 :][:_SAMPLE]
        if len(sample) == _SAMPLE or not sample[-1:].isascii():
            sample = re.sub(rb"(?<=\n)[^\n\0]++\Z", b"", sample)
        found = chardet.detect(sample, include_encodings=_ENCODINGS)["encoding"]
        if found is None:
            raise self.error(
                "there is a NUL byte or the like, so this is not text; if it is, give `encoding=`", line
            )
        encoding = codecs.lookup(found).name
        if encoding == "cp1252":
            self.note(
                "not UTF-8, so read as cp1252 (Windows Western); if that is wrong, give `encoding=`", line
            )
        return encoding

    def _whole_lines(self) -> Iterator[bytes]:
        rest, after_cr = bytearray(), False
        try:
            for block in filter(None, self._blocks()):
                if after_cr:
                    block = block.removeprefix(b"\n")
                after_cr = block.endswith(b"\r")
                if b"\r" in block:
                    block = block.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
                block, zero, _ = block.partition(b"\0")
                end = block.rfind(b"\n") + 1
                if end:
                    chunk = b"".join((rest, memoryview(block)[:end]))
                    rest.clear()
                    self._length += len(chunk)
                    yield chunk
                    self._line += count_lines(chunk)
                rest += block[end:]
                if zero:
                    raise self.error("there is a NUL byte, so this is not text", self._line)
                most = MAX_JSON if self.of_items and JSON_START.match(rest) else MAX_LINE
                if len(rest) > most:
                    raise self.error(f"the line is longer than {most >> 20} MB", self._line)
        except _Stopped:
            return
        rest = rest.removesuffix(b"\x1a")  # the end mark of DOS
        if rest:
            yield bytes(rest) + b"\n"
