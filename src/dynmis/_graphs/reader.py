"""What the files of one job have in common."""

from itertools import filterfalse
from threading import Event
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from .._support.types import FilePath
from .._support.words import counted
from .._tables.source import Source
from .._tokenizer import Names
from .options import GraphOptions
from .samples import Samples

MAX_DECLARED = 50_000_000  # vertices that a header may promise
FREELY_DECLARED = 2_000_000  # beyond that, the file must have a byte for each
_PAGE = 1 << 18


class Reader:
    """The options, which never change, and what the files have shown so far. One thread uses it at a time."""

    def __init__(self, options: GraphOptions) -> None:
        self.options = options
        self.names = Names()
        self.samples = Samples(self.names, options.family_ids)
        self.weights: dict[str, float] = {}  # of a METIS or DIMACS file's vertices
        self.kinship = False  # whether there was a table of samples
        self.biobank = False  # and one of UK Biobank's
        self.uncut: Source | None = None  # a table whose numbers no condition used

    def open(self, path: FilePath, stop: Event | None = None) -> Source:
        return Source(path, self.options.warn, self.options.encoding, stop)

    def declare(self, source: Source, first: int, count: int, line: int) -> NDArray[np.int32]:
        """The codes of the vertices first, first + 1, ..."""
        check_declared(source, count, line)
        codes = np.empty(count, np.int32)
        for start in range(0, count, _PAGE):
            numbers = range(first + start, first + min(start + _PAGE, count))
            codes[start : start + _PAGE] = self.names.codes(list(map(str, numbers)))
        return codes

    def withdrawn(self) -> list[str]:
        """UK Biobank gives negative ids to people who have left it."""
        if not self.biobank:
            return []
        found = sorted(label for label in self.names.labels if label.startswith("-") and label[1:].isdigit())
        if found:
            self.options.warn(f"{counted(len(found), 'negative id')} excluded, as withdrawn from UK Biobank")
        return found

    def warn_of_doubts(self, nodes: int, edges: int) -> None:
        """Those that show only in the whole graph."""
        if self.uncut and nodes > 2 and 2 * edges == nodes * (nodes - 1):
            self.uncut.note("every pair conflicts, and a column of numbers went unused; is `where=` missing?")
        seen: dict[str, str] = {}
        for label in filterfalse(str.isascii, self.names.labels):
            other = seen.setdefault(normalize("NFC", label), label)  # macOS stores an accent apart
            if other != label:
                self.options.warn(
                    f"the ids {other[:60]!a} and {label[:60]!a} look alike, but count as two vertices"
                )
                return


def check_declared(source: Source, count: int, line: int) -> None:
    if count > MAX_DECLARED:
        raise source.error(f"the header promises {count:,} vertices; the limit is {MAX_DECLARED:,}", line)
    if count > FREELY_DECLARED and not source.is_as_long_as(count):
        raise source.error(
            f"the header promises {count:,} vertices; beyond {FREELY_DECLARED:,}, the limit is one for each "
            "byte of the file",
            line,
        )
