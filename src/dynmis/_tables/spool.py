"""Holds a file's text until its rows are written, on the disk if it is large."""

import weakref
from collections.abc import Iterator
from tempfile import SpooledTemporaryFile

import numpy as np
from numpy.typing import NDArray

from .source import LINE_END

_IN_MEMORY = 1 << 24  # bytes, up to which a file's text needs no temporary file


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
        starts, stops = self._ends[0][firsts - 1], self._ends[0][afters - 1]
        file = self._file._file  # which is documented, and is much faster than its wrapper
        for start, stop in zip(starts.data, stops.data, strict=True):
            file.seek(start)
            yield file.read(stop - start).decode("utf-8", "surrogateescape").rstrip("\r\n").lstrip("\ufeff")
