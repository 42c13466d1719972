"""What the formats with vertices 1 to n have in common: lines of numbers, handled a chunk at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..._support.words import shown
from ..._tables.source import InputError, Source
from ..._tokenizer import numeric_lines

Places = NDArray[np.intp]  # positions among a chunk's lines


@dataclass
class Lines:
    source: Source
    chunk: bytes
    first: int  # the number of the first
    tags: NDArray[np.uint8]  # a line's first character, or 0 if it is blank or starts with a number
    counts: NDArray[np.int32]  # of the words after the tag
    values: NDArray[np.float64]  # all those words; NaN where one is no number

    @cached_property
    def starts(self) -> NDArray[np.int64]:
        """Return where each line's words start in `values`."""
        return np.cumsum(self.counts, dtype=np.int64) - self.counts

    @cached_property
    def _texts(self) -> list[bytes]:
        return self.chunk.split(b"\n")

    def text(self, row: int) -> str:
        return self._texts[row].decode().strip()

    def error(self, row: int, message: str) -> InputError:
        return self.source.error(f"{message}: {shown(self.text(row))}", self.first + row)

    def filled(self, comments: bytes) -> Places:
        """Return the lines that are neither blank nor comments."""
        return np.flatnonzero(((self.tags > 0) | (self.counts > 0)) & ~self.tagged(comments))

    def tagged(self, tags: bytes) -> NDArray[np.bool_]:
        return np.isin(self.tags, list(tags))

    def require(self, rows: Places, holds: NDArray[np.bool_], message: str) -> None:
        """Refuse the first of `rows` that fails. `holds` has a boolean, or a row of them, for each."""
        if not holds.all():
            raise self.error(rows[np.argwhere(~holds)[0, 0]], message)

    def whole_numbers(self, row: int, skip: int, least: int, most: int, expected: str) -> list[int]:
        """Return the numbers of a header line, after `skip` words."""
        words = self.text(row).split()[skip:]
        if not least <= len(words) <= most or not all(
            w.isascii() and w.isdigit() and len(w) < 30 for w in words
        ):
            raise self.error(row, f"expected {expected}")
        return [int(word) for word in words]

    def vertices(self, rows: Places, values: NDArray[np.float64], n: int) -> NDArray[np.int32]:
        """Check the values, and return them as vertices from 0."""
        valid = (values >= 1) & (values <= n) & (values == np.floor(values))
        self.require(rows, valid, f"a vertex must be a whole number from 1 to {n}")
        return values.astype(np.int32) - 1

    def pairs(self, rows: Places, n: int) -> NDArray[np.int32]:
        """Return the first two words of each line, as vertices from 0."""
        self.require(rows, self.counts[rows] >= 2, "an edge needs two vertices")
        return self.vertices(rows, self.values[self.starts[rows, None] + np.arange(2)], n)

    def lists(self, rows: Places, skip: int, step: int, n: int) -> tuple[NDArray[np.intp], NDArray[np.int32]]:
        """For every `step`th word after `skip`, return its line's place in `rows`, and its vertex."""
        lengths = np.maximum(self.counts[rows] - skip, 0) // step
        owners = np.repeat(np.arange(len(rows)), lengths)
        within = np.arange(len(owners)) - (np.cumsum(lengths) - lengths)[owners]
        return owners, self.vertices(
            rows[owners], self.values[self.starts[rows][owners] + skip + step * within], n
        )


def chunks(source: Source) -> Iterator[Lines]:
    first = 1
    for chunk in source:
        lines = Lines(source, chunk, first, *numeric_lines(chunk))
        first += len(lines.tags)
        yield lines


def check_count(source: Source, promised: int, found: int, things: str) -> None:
    message = f"the header promises {promised:,} {things}, but there are {found:,}"
    if found < promised:
        raise source.error(f"{message}; is the file cut off?")
    if found > promised:
        source.note(message)
