"""What a reader is asked for, and what it yields."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import filterfalse
from typing import Literal, NamedTuple
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from .._tokenizer import Names
from .cutoff import Cutoff
from .families import Families
from .source import Note, Source, counted, ignore

DELETE, INSERT, MENTION = 0, 1, 2  # what a row asks for; a mention only makes its ends vertices
MAX_DECLARED = 50_000_000  # vertices that a header may promise
_PAGE = 1 << 18


class Batch(NamedTuple):
    pairs: NDArray[np.int32]  # (rows, 2) codes in the request's `names`
    asks: NDArray[np.uint8]
    lines: NDArray[np.int64] | None = None  # None for vertices that are declared, which are no rows
    times: NDArray[np.float64] | None = None

    @classmethod
    def of_edges(cls, pairs: NDArray[np.int32], lines: NDArray[np.int64]) -> "Batch":
        return cls(pairs, np.full(len(pairs), INSERT, np.uint8), lines)

    @classmethod
    def of_vertices(cls, codes: NDArray[np.int32]) -> "Batch":
        return cls(np.column_stack([codes, codes]), np.full(len(codes), MENTION, np.uint8))


@dataclass
class Request:
    """One is shared by all the files of a job."""

    note: Note
    announce: Note = ignore  # for what is no cause for doubt
    format: str | None = None
    columns: list[str] | None = None
    cutoff: Cutoff | None = None
    times: Literal["unused", "if any", "needed"] = "unused"
    replaying: bool = False
    resumed: bool = False
    several: bool = False  # files

    # What the files have shown so far.
    names: Names = field(default_factory=Names)
    families: Families = field(default_factory=Families)
    kinship: bool = False
    dated: bool = False  # whether times were dates
    biobank: bool = False
    weights: dict[str, float] = field(default_factory=dict)

    def withdrawn(self) -> list[str]:
        """UK Biobank gives negative ids to people who have left it."""
        labels = self.names.labels if self.biobank else []
        found = sorted(label for label in labels if label.startswith("-") and label[1:].isdigit())
        if found:
            self.note(f"{counted(len(found), 'negative id')} excluded, as withdrawn from UK Biobank")
        return found

    def note_lookalikes(self) -> None:
        """macOS stores an accent apart from its letter, and others do not."""
        seen: dict[str, str] = {}
        for label in filterfalse(str.isascii, self.names.labels):
            if (other := seen.setdefault(normalize("NFC", label), label)) != label:
                self.note(f"the ids {other[:60]!a} and {label[:60]!a} look alike, but count as two vertices")
                return

    def declare(self, source: Source, first: int, count: int, line: int) -> NDArray[np.int32]:
        """The codes of the vertices first, first + 1, ..."""
        check_declared(source, count, line)
        return np.concatenate([np.empty(0, np.int32), *self._numbered(first, first + count)])

    def _numbered(self, start: int, stop: int) -> Iterator[NDArray[np.int32]]:
        for page in range(start, stop, _PAGE):
            yield self.names.codes(list(map(str, range(page, min(page + _PAGE, stop)))))


def check_declared(source: Source, count: int, line: int) -> None:
    if count > MAX_DECLARED:
        raise source.error(f"the header promises {count:,} vertices; the limit is {MAX_DECLARED:,}", line)
