"""Turns a file or pipe, however packed and encoded, into chunks of whole UTF-8 lines that end in LF."""

import bz2
import codecs
import lzma
import os
import re
import select
import stat
import sys
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, Self

from .._tokenizer import count_lines

Note = Callable[[str], None]

MAX_LINE = 32 << 20
MAX_PREAMBLE = 8 << 20
UNPACKED_FREELY, MAX_EXPANSION = 64 << 20, 100  # real tables shrink 3 to 30 times
_BLOCK = 1 << 20
_SAMPLE = 1 << 16  # what is looked at before a layout is chosen

_UNPACKERS: dict[bytes, Callable[[], Any]] = {
    rb"\x1f\x8b": partial(zlib.decompressobj, wbits=31),
    rb"BZh[1-9](1AY&|\x17rE8)": bz2.BZ2Decompressor,
    rb"\xfd7zXZ": partial(lzma.LZMADecompressor, memlimit=1 << 30),
}
_NOT_TEXT = {
    rb"PK\x03\x04": "a zip archive or an Excel workbook; unpack it, or save it as CSV",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook; save it as CSV",
    rb"\x28\xb5\x2f\xfd": "packed with zstd; pipe it through `zstd -dc`",
    rb"PAR1\x15": "a Parquet file; save it as CSV",
    rb"\x89dynmis": "a state file, which goes after --state",
    rb"(?s).{257}ustar[\0 ]": "a tar archive; unpack it",
}
_WIDE_ENCODINGS = {
    rb"\xff\xfe\0\0|\0\0\xfe\xff": "utf-32",
    rb"\xff\xfe|\xfe\xff": "utf-16",
    rb"([^\0]\0){2}": "utf-16-le",
    rb"(\0[^\0]){2}": "utf-16-be",
}
_ROW = re.compile(rb"^[ \t]*+(?![#%\n]|```|$)", re.MULTILINE)
_MAYBE_UTF8 = re.compile(rb"[\xc2-\xf4][\x80-\xbf]")


class InputError(ValueError):
    """A fault in a file or in how it was asked to be read."""


def ignore(message: str) -> None:
    """A `Note` that goes nowhere."""


def shown(text: str) -> str:
    """Users' text for a message: quoted, short, and free of terminal escapes."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def counted(count: int, thing: str, things: str = "") -> str:
    return f"{count:,} {thing if count == 1 else things or thing + 's'}"


def _matching(table: dict[bytes, Any], start: bytes) -> Any:
    return next((value for pattern, value in table.items() if re.match(pattern, start)), None)


def _with_start(blocks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """Enough bytes to tell the kind of file, without waiting for a second line; and all the blocks again."""
    start = b""
    for block in blocks:
        start += block
        if len(start) >= 8 or (len(start) >= 4 and start.endswith(b"\n")):
            break
    return start, chain([start], blocks)


class Source:
    """Iterating gives the text once, from `head` on."""

    def __init__(self, path: str | os.PathLike[str], note: Note, live: bool = False) -> None:
        """A `live` pipe is read from its first row on, even if no more have come yet."""
        self.name = "standard input" if path == "-" else os.fspath(path)
        self.suffix = Path(re.sub(r"\.(gz|bz2|xz)$", "", self.name.lower())).suffix
        self._note, self._live = note, live
        target = sys.stdin.fileno() if path == "-" else self.name
        self._file = open(target, "rb", buffering=0, closefd=path != "-")  # noqa: SIM115
        self._line = 1  # of the chunk being decoded
        self._encoding = ""  # known from the first character that is not ASCII
        self.position = 0  # in the file as it is stored
        self.head = b""
        self.hurried = False  # whether `head` is short because a pipe paused
        self.first_row = 0  # where in `head` the first line is that is neither blank nor a comment

    def __enter__(self) -> Self:
        try:
            self._chunks = self._decoded()
            self._read_head()
        except BaseException:
            self._file.close()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        self._file.close()

    def __iter__(self) -> Iterator[bytes]:
        return chain([self.head], self._chunks)

    def error(self, message: str, line: int = 0) -> InputError:
        return InputError(self._placed(message, line))

    def note(self, message: str, line: int = 0) -> None:
        self._note(self._placed(message, line))

    def _placed(self, message: str, line: int) -> str:
        return f"{self.name}, line {line}: {message}" if line else f"{self.name}: {message}"

    def _read_head(self) -> None:
        head = bytearray()
        for chunk in self._chunks:
            head += chunk
            row = _ROW.search(head, self.first_row)
            self.first_row = row.start() if row else len(head)
            if self.first_row > MAX_PREAMBLE:
                raise self.error(f"there is no row in the first {MAX_PREAMBLE >> 20} MB")
            if row and len(head) - self.first_row >= _SAMPLE:
                break
            if row and self._live and self._idle():
                self.hurried = True
                break
        self.head = bytes(head)

    def _idle(self) -> bool:
        if stat.S_ISREG(os.fstat(self._file.fileno()).st_mode):
            return False
        return sys.platform == "win32" or not select.select([self._file], [], [], 0.05)[0]

    def _stored(self) -> Iterator[bytes]:
        while block := self._file.read(min(max(self.position, _SAMPLE), _BLOCK)):
            self.position += len(block)
            yield block

    def _unpacked(self, blocks: Iterator[bytes], new_unpacker: Callable[[], Any]) -> Iterator[bytes]:
        """The standard library's file classes would pass over a damaged second stream in silence."""
        unpacker, size = new_unpacker(), 0
        for data in blocks:
            text = b""
            while data or len(text) == _BLOCK:
                if unpacker.eof:
                    if not (data := data.lstrip(b"\0")):
                        break
                    unpacker = new_unpacker()
                try:
                    text = unpacker.decompress(data, _BLOCK)
                except (OSError, zlib.error, lzma.LZMAError) as error:
                    raise self.error(f"the compressed data is damaged ({error})") from None
                data = unpacker.unused_data if unpacker.eof else getattr(unpacker, "unconsumed_tail", b"")
                size += len(text)
                if size > UNPACKED_FREELY + MAX_EXPANSION * self.position:
                    raise self.error(
                        f"it expands more than {MAX_EXPANSION} times, like a compression bomb; "
                        "if you trust it, unpack it first"
                    )
                yield text
        if not unpacker.eof:
            raise self.error("the compressed data is cut off")

    def _narrowed(self, blocks: Iterator[bytes], encoding: str) -> Iterator[bytes]:
        try:
            yield from map(str.encode, codecs.iterdecode(blocks, encoding))
        except UnicodeError:
            raise self.error(f"it starts as {encoding.upper()} text, but is damaged or cut off") from None

    def _blocks(self) -> Iterator[bytes]:
        start, blocks = _with_start(self._stored())
        for _ in range(2):  # browsers and servers sometimes pack a packed file
            if new_unpacker := _matching(_UNPACKERS, start):
                start, blocks = _with_start(self._unpacked(blocks, new_unpacker))
        if kind := _matching(_NOT_TEXT, start):
            raise self.error(f"this is {kind}")
        encoding = _matching(_WIDE_ENCODINGS, start)
        return self._narrowed(blocks, encoding) if encoding else blocks

    def _whole_lines(self) -> Iterator[bytes]:
        rest, after_cr = bytearray(), False
        for block in filter(None, self._blocks()):
            block, after_cr = block.removeprefix(b"\n" * after_cr), block.endswith(b"\r")
            if b"\r" in block:
                block = re.sub(rb"\r\r?\n|\r", b"\n", block) if b"\r\r" in block else block
                block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            if (zero := block.find(0)) >= 0:
                raise self.error("there is a NUL byte, so this is not text", self._line_at(block, zero))
            if end := block.rfind(b"\n") + 1:
                yield b"".join((rest, memoryview(block)[:end]))
                rest.clear()
            rest += block[end:]
            if len(rest) > MAX_LINE:
                raise self.error(f"the line is longer than {MAX_LINE >> 20} MB", self._line)
        if rest := rest.removesuffix(b"\x1a"):  # the end mark of DOS
            yield bytes(rest) + b"\n"

    def _decoded(self) -> Iterator[bytes]:
        for chunk in self._whole_lines():
            yield chunk if chunk.isascii() else self._as_utf8(chunk)
            self._line += count_lines(chunk)

    def _line_at(self, chunk: bytes, offset: int) -> int:
        return self._line + chunk.count(b"\n", 0, offset)

    def _as_utf8(self, chunk: bytes) -> bytes:
        fault = _utf8_fault(chunk)
        if fault is None and self._encoding != "cp1252":
            self._encoding = "utf-8"
            return chunk.replace(codecs.BOM_UTF8, b"")  # files that were joined have several
        line = self._line_at(chunk, fault or 0)
        if self._encoding == "utf-8" or (_MAYBE_UTF8.search(chunk) and _has_utf8_line(chunk)):
            raise self.error("UTF-8 is mixed with another encoding; save the file as UTF-8", line)
        if not self._encoding:
            self.note("not UTF-8, so read as cp1252 (Windows Western)", line)
            self._encoding = "cp1252"
        try:
            return chunk.decode("cp1252").encode()
        except UnicodeDecodeError as error:
            raise self.error("this is neither UTF-8 nor cp1252", self._line_at(chunk, error.start)) from None


def _utf8_fault(data: bytes) -> int | None:
    try:
        data.decode()
    except UnicodeDecodeError as error:
        return error.start
    return None


def _has_utf8_line(chunk: bytes) -> bool:
    return any(not line.isascii() and _utf8_fault(line) is None for line in chunk.split(b"\n"))
