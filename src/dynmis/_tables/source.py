"""Turns a file or pipe, which may be compressed, into chunks of whole UTF-8 lines that end in LF."""

import codecs
import io
import json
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
from typing import TYPE_CHECKING, Any, Self

from .._tokenizer import count_lines
from .packing import PACKED, TOO_EXPANSIVE, most_unpacked, unpacked

if TYPE_CHECKING:
    from .sheet import Origin

Note = Callable[[str], None]

MAX_LINE = 32 << 20  # bytes, so that a file without line ends is refused before it fills the memory
MAX_JSON = 2 << 30  # bytes of one document, which must be held whole
JSON_START = re.compile(rb'[\s\x1e]*+(\[\s*+(\{|\]|$)|\{\s*+["}])')
MAX_PREAMBLE = 8 << 20  # bytes of comments above the first row, which are all held
UNDECODED = "undecoded"  # stands for the encoding of a table whose bytes are only copied
NAME_ENCODING = "give its `encoding=`, such as cp1252 for Excel in Western Europe or the Americas"
_SHOWN_BYTE = "\\udc"  # a message that shows an undecoded byte gives way to one about the encoding
_BLOCK = 1 << 20  # bytes that are read at a time, once the sample has been taken
_SAMPLE = 1 << 16  # bytes that are looked at before a layout is chosen
_SAMPLE_ROWS = 3  # the sample has more rows than this, however long they are
_PATIENCE = 0.05  # seconds after which a pipe counts as paused

_NOT_TEXT = {
    rb"PK\x03\x04": "a zip archive or an Excel workbook, which must be a plain file, not packed or piped",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook of the old kind, or with a password; save it as .xlsx or CSV",
    rb"PAR1\x15": "Parquet, which must be a plain file, not packed or piped",
    rb"\x89dynmis": "a state file, not a graph or a table",
    rb"SQLite format 3\0": "a database or a GeoPackage, which must be a plain file, not packed or piped",
    rb"(?s).{257}ustar(  )?\0": "a tar archive; unpack it",
}
_ROW = re.compile(rb"^[ \t]*+(?![#%\n]|```|$)", re.MULTILINE)
_NOT_BLANK = re.compile(rb"^[ \t]*+(?!$)", re.MULTILINE)
_NEVER_QUOTED = re.compile(
    rb"([^\t\n]*+\t)*?(gbifID|GLOBAL UNIQUE IDENTIFIER|SAMPLING EVENT IDENTIFIER)[\t\n]"
)
LINE_END = re.compile(rb"\r?\r?\n|\r")
_MARK = "\N{BYTE ORDER MARK}".encode()


class InputError(ValueError):
    """A fault in a file or in how it was asked to be read."""

    line = 0


class _Stopped(Exception):
    """The reading of a pipe was called off."""


if sys.platform == "win32":
    import _winapi
    import msvcrt

    def _is_idle_on_windows(descriptor: int) -> bool:
        """Return whether a pipe has paused. On Windows, `select` takes only sockets."""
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
    """Reads and counts the bytes as they are stored. A pipe gives what it has, until `stop` is set."""

    def __init__(self, origin: "Origin", stop: Event | None) -> None:
        path = origin.path
        self.file = io.FileIO(sys.stdin.fileno(), closefd=False) if path == "-" else io.FileIO(path)
        self.is_pipe = not stat.S_ISREG(os.fstat(self.file.fileno()).st_mode)
        self.position = 0
        self._stop, self._advance, self._span = stop, origin.advance, origin.span
        if self._span:
            self.file.seek(self._span.start)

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
        if self._span is not None:
            buffer = memoryview(buffer)[: len(self._span) - self.position]
        count = self.file.readinto(buffer) or 0
        self.position += count
        self._advance(count)
        return count


class Source:
    """The text of one file, which is opened by `with`. Iterating gives the text once, from `head` on.

    The rules that find a header look only at `head`. So a source that is never opened can stand for any text.
    """

    def __init__(self, origin: "Origin", stop: Event | None = None) -> None:
        """With `stop`, a pipe is live: it is read from its first row on, even if no more have come yet."""
        self.origin, self.name, self.options, self._stop = origin, origin.name, origin.options, stop
        self.unpacked_name = PACKED.sub("", origin.path)
        self.suffix = Path(self.unpacked_name).suffix.lower()
        self.is_pipe = False
        self._line = 1  # the first line of the next chunk
        self._length = 0  # of the text so far
        self._ahead: deque[bytes] = deque()
        self._head_as_it_came: list[bytes] = []
        self._copy: Callable[[bytes], object] | None = self._head_as_it_came.append
        self.head = b""  # the first lines, from which the layout is chosen
        self.first_row = 0  # where in `head` the first line is that is neither blank nor a comment
        self.encoding, self.newline = "utf-8", "\n"  # of the file, once it is open
        self.undecoded: InputError | None = None  # to raise if bytes that are no UTF-8 must be understood
        self.passes_bytes = False  # then iterating gives such bytes, and the reader answers for them
        self.quoting = self.options.quotes  # GBIF's and eBird's tables have none, and leave their marks alone
        self.comments = self.options.comments  # or else # and % are characters
        self.hurried = False  # whether `head` is short because a pipe paused
        self.unfinished = b""  # the last line if it has no line end, once all is read
        self.of_items = True  # or else it holds a graph or a list, whose comments look different
        self.data = b""  # all of a .npy file, which has no text

    def __enter__(self) -> Self:
        self.stored = _Stored(self.origin, self._stop)
        self.is_pipe = self.stored.is_pipe
        try:
            self._chunks = self._whole_lines()
            self._read_head()
        except BaseException:
            self.stored.file.close()
            raise
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        self.stored.file.close()
        if self.undecoded and (isinstance(error, UnicodeError) or _SHOWN_BYTE in str(error)):
            raise self.undecoded from None

    def __iter__(self) -> Iterator[bytes]:
        later = iter(lambda: self._ahead.popleft() if self._ahead else next(self._chunks, b""), b"")
        for chunk in chain([self.head], later):
            if self.undecoded and not self.passes_bytes:
                raise self.undecoded
            yield chunk

    def is_as_long_as(self, size: int) -> bool:
        """Return whether the text has so many bytes, reading ahead as far as that takes."""
        while self._length < size and (chunk := next(self._chunks, b"")):
            self._ahead.append(chunk)
        return self._length >= size

    def copy_to(self, write: Callable[[bytes], object]) -> None:
        """Pass all of the text to `write` as it is read, in UTF-8 but with its own line ends."""
        for chunk in self._head_as_it_came:
            write(chunk)
        self._copy = write

    def error(self, message: str, line: int = 0) -> InputError:
        if self.undecoded and _SHOWN_BYTE in message:
            return self.undecoded
        error = InputError(self.placed(message, line))
        error.line = line
        return error

    def note(self, message: str, line: int = 0) -> None:
        self.options.warn(self.placed(message, line))

    def doubt(self, message: str, line: int = 0) -> None:
        """Refuse the file, unless it is to be taken as it is. See `Options.doubt`."""
        self.options.doubt(self.placed(message, line))

    def placed(self, message: str, line: int = 0) -> str:
        """Put the name of the file, and the line if there is one, before a message."""
        return (
            f"{self.name}, line {self.origin.lines_before + line}: {message}"
            if line
            else f"{self.name}: {message}"
        )

    def _read_head(self) -> None:
        head = bytearray()
        for chunk in self._chunks:
            head += chunk
            row = (_ROW if self.comments else _NOT_BLANK).search(head, self.first_row)
            self.first_row = row.start() if row else len(head)
            if self.first_row > MAX_PREAMBLE:
                raise self.error(f"there is no row in the first {MAX_PREAMBLE >> 20} MB")
            if row and _is_enough(head[self.first_row :]):
                break
            if row and self._stop and self.stored.is_idle():
                self.hurried = True
                break
        self.head, self._copy = bytes(head), None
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
                if size > most_unpacked(self.origin.packed_size or self.stored.position):
                    raise self.error(f"{TOO_EXPANSIVE}; if you trust it, unpack it first")
                yield block
            if not self.is_pipe:
                if packed.peek(1):
                    raise EOFError("it ends before the file does")
                self.stored.file.close()  # now, since a folder may have more parts than can be open at once
        except (InputError, _Stopped, MemoryError):
            raise
        except Exception as error:  # each unpacker has its own
            if getattr(error, "errno", None):
                raise
            raise self.error(f"the compressed data is damaged or cut off ({error})") from None

    def _blocks(self) -> Iterator[bytes]:
        blocks = self._unpacked()
        start = next(blocks, b"")
        if start.startswith(b"\x93NUMPY"):
            self.data = b"".join([start, *blocks])
            return iter(())
        for signature, kind in _NOT_TEXT.items():
            if re.match(signature, start):
                raise self.error(f"this is {kind}")
        self.encoding = self.options.encoding or json.detect_encoding(start)  # UTF-8, UTF-16 or UTF-32
        # One NUL, or zeros at the end, are damage to a text. They are reported with their line.
        if b"\0" in start and start.decode(self.encoding, "ignore").rstrip("\0").count("\0") > 1:
            raise self.error("this is binary data of a kind that cannot be read; save it as Parquet or CSV")
        return self._as_utf8(chain([start], blocks))

    def _as_utf8(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        decoder = codecs.getincrementaldecoder(self.encoding)()
        is_utf8 = self.encoding == "utf-8"
        for data in chain(filter(None, blocks), [b""]):
            try:
                text = "" if self.undecoded else decoder.decode(data, final=not data)
                yield data if is_utf8 else text.encode()
            except UnicodeError as error:
                line = self._line + data.count(b"\n", 0, getattr(error, "start", 0))
                self.undecoded = self.error(f"this is not valid {self.encoding}; {NAME_ENCODING}", line)
                if self.options.encoding or not is_utf8:
                    raise self.undecoded from None
                yield data

    def _whole_lines(self) -> Iterator[bytes]:
        rest, after_cr = bytearray(), False
        try:
            for block in filter(None, self._blocks()):
                if self._stop and self.is_pipe:  # its row cannot wait to see whether LF follows CR
                    block, after_cr = block.removeprefix(b"\n" * after_cr), block.endswith(b"\r")
                    block += b"\n" * after_cr
                block, zero, _ = block.partition(b"\0")
                end = block.rfind(b"\n") + 1 or block.rstrip(b"\r").rfind(b"\r") + 1
                if end:
                    chunk = self._plain(b"".join((rest, memoryview(block)[:end])))
                    rest.clear()
                    yield chunk
                    self._line += count_lines(chunk)
                rest += memoryview(block)[end:]
                if zero:
                    raise self.error("there is a NUL byte, so this is damaged or is not text", self._line)
                most = MAX_JSON if JSON_START.match(rest) else MAX_LINE
                if len(rest) > most:
                    raise self.error(f"the line is longer than {most >> 20} MB", self._line)
        except _Stopped:
            return
        last = bytes(rest).removesuffix(b"\x1a")  # the end mark of DOS
        self.unfinished = last.rpartition(b"\r")[2]
        if last:
            yield self._plain(last + b"\n" if self.unfinished else last)

    def _plain(self, lines: bytes) -> bytes:
        """Return whole lines with LF for their ends, and without the byte-order marks of joined files."""
        if not self._length:
            self.newline = next(LINE_END.finditer(lines))[0].decode()[-2:]
            if lines.startswith(_MARK) and self.encoding == "utf-8":
                self.encoding = "utf-8-sig"
        if self._copy:
            self._copy(lines)
        if b"\r" in lines:
            lines = lines.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if _MARK[0] in lines:
            lines = re.sub(rb"\n(?:%s)+" % _MARK, b"\n", b"\n" + lines)[1:]
        self._length += len(lines)
        return lines


def _is_enough(rows: bytearray) -> bool:
    """Return whether the text is a fair sample, with some whole rows even if quoted cells span many lines."""
    if len(rows) < _SAMPLE or rows.count(b"\n") <= _SAMPLE_ROWS:
        return False
    return len(rows) > MAX_LINE or b"".join(rows.split(b'"')[::2]).count(b"\n") > _SAMPLE_ROWS
