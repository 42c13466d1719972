"""What the files of one job have in common."""

import os
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from threading import Event

import numpy as np
from numpy.typing import NDArray

from .._support.types import FilePath
from .._support.words import counted
from .._tables.formats import kind_of
from .._tables.opening import open_table, origins_of
from .._tables.source import Source
from .._tokenizer import Names
from .heading import names_a_pair
from .options import GraphOptions
from .samples import Samples
from .sheets import SheetSource

MAX_DECLARED = 50_000_000  # vertices that a header may promise
FREELY_DECLARED = 2_000_000  # beyond that, the file must have a byte for each
_PAGE = 1 << 18  # declared vertices that are named at a time, so that few strings are held at once


class Reader:
    """The options of a job, and what its files have shown so far. One thread uses it at a time."""

    def __init__(self, options: GraphOptions) -> None:
        self.options = options
        self.names = Names()
        self.samples = Samples(self.names, options)
        self.weights: dict[str, float] = {}  # of a METIS or DIMACS file's vertices
        self.kinship = False  # whether there was a table of samples
        self.biobank = False  # and one of UK Biobank's
        self.titles: dict[str, str] = {}  # by a position that the user gave, the column's last name
        self.uncut: Source | None = None  # a table whose numbers no condition used
        self.remembered = 0  # so many of the first ids come from a state file
        self.is_stopped = False  # whether the reading of a pipe was called off
        self._origins = [(0, "the state file")]  # the first code of each file, and its name
        # `layer` is for the files of the graph or, if none of them has layers, for lists.
        self._has_used_layer = False

    def sources(self, path: FilePath, stop: Event | None = None, is_list: bool = False) -> Iterator[Source]:
        """Open a file, or each part of a folder in turn. With `stop`, a pipe is live, as for `Source`."""
        path = os.fspath(path)
        self._origins.append((len(self.names.labels), "standard input" if path == "-" else path))
        for origin in origins_of(path, self.options):
            takes_layer = kind_of(origin.path) in ("zip", "gpkg") and not (is_list and self._has_used_layer)
            self._has_used_layer |= takes_layer and not is_list
            # Whether a workbook has a header is for the rules of pairs and lists to say.
            options = replace(self.options, header=False, layer=self.options.layer if takes_layer else None)
            known = origin.known if is_list else names_a_pair  # which tells a sheet of pairs from notes
            with ExitStack() as stack:
                table = open_table(replace(origin, options=options, known=known), stack, stop)
                source = table if isinstance(table, Source) else SheetSource(table)
                source.of_items = False
                yield source

    def origin_of(self, code: int) -> str:
        """Return the name of the first file that had this id."""
        return next(name for first, name in reversed(self._origins) if first <= code)

    def doubt(self, message: str) -> None:
        """Refuse a doubtful input, unless it is a pipe that the user has ended, whose result is due now."""
        (self.options.warn if self.is_stopped else self.options.doubt)(message)

    def declare(self, source: Source, first: int, count: int, line: int) -> NDArray[np.int32]:
        """Return the codes of so many vertices, which are numbered from `first`."""
        check_declared(source, count, line)
        codes = np.empty(count, np.int32)
        for start in range(0, count, _PAGE):
            numbers = range(first + start, first + min(start + _PAGE, count))
            codes[start : start + _PAGE] = self.names.codes(list(map(str, numbers)))
        return codes

    def withdrawn(self) -> list[str]:
        """Return the negative ids, which UK Biobank gives to people who have left it, and warn of them."""
        if not self.biobank:
            return []
        found = sorted(label for label in self.names.labels if label.startswith("-") and label[1:].isdigit())
        if found:
            self.options.warn(f"{counted(len(found), 'negative id')} excluded, as withdrawn from UK Biobank")
        return found

    def check_cutoff(self, nodes: int, edges: int) -> None:
        """Refuse a table of all against all that was read without a cutoff."""
        if self.uncut and nodes > 2 and 2 * edges == nodes * (nodes - 1):
            self.doubt(
                f"{self.uncut.name}: every pair conflicts, and a column of numbers went unused; "
                "give a cutoff with `where=`"
            )


def check_declared(source: Source, count: int, line: int) -> None:
    if count > MAX_DECLARED:
        raise source.error(f"the header promises {count:,} vertices; the limit is {MAX_DECLARED:,}", line)
    if count > FREELY_DECLARED and not source.is_as_long_as(count):
        raise source.error(
            f"the header promises {count:,} vertices; beyond {FREELY_DECLARED:,}, the limit is one for each "
            "byte of the file",
            line,
        )
