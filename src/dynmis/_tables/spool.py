"""Holds a file's text until its rows are written, on the disk if it is large."""

import weakref
from collections.abc import Iterator
from tempfile import SpooledTemporaryFile

import numpy as np
from numpy.typing import NDArray

from .source import LINE_END

_IN_MEMORY = 1 << 24  # bytes, up to which a file's text needs no temporary file
_WINDOW = 1 << 20  # bytes that are read at a time while the wanted rows follow each other


class Spool:
    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._ends = [np.zeros(1, np.int64)]  # of the lines

    def write(self, chunk: bytes) -> None:
        """Add whole lines, with any line ends. All chunks must be written before any is read."""
        ends = np.flatnonzero(np.frombuffer(chunk, np.uint8) == ord("\n")) + 1
        if b"\r" in chunk and chunk.count(b"\r") != chunk.count(b"\r\n"):
            ends = np.array([end.end() for end in LINE_END.finditer(chunk)])
        self._ends.append(ends + self._file.tell())
        self._file.write(chunk)

    def texts(self, firsts: NDArray[np.int64], afters: NDArray[np.int64]) -> Iterator[str]:
        """For each pair of line numbers, from 1, give the text from the first line up to the second."""
        self._ends = [np.concatenate(self._ends)]
        window, offset = b"", 0
        for i in range(0, len(firsts), 1 << 14):
            starts, stops = (
                self._ends[0][lines[i : i + (1 << 14)] - 1].tolist() for lines in (firsts, afters)
            )
            for start, stop in zip(starts, stops, strict=True):
                if not offset <= start <= stop <= offset + len(window):
                    is_next = 0 <= start - offset <= 2 * len(window)
                    offset = self._file.seek(start)
                    window = self._file.read(max(stop - start, _WINDOW if is_next else 1024))
                text = window[start - offset : stop - offset].decode("utf-8", "surrogateescape")
                yield text.rstrip("\r\n").lstrip("\ufeff")
