"""What is known of a table before it is scanned: its separator, its header and its first rows."""

import math
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from ..._support.names import word
from ..._support.words import shown, some_of
from ..source import Source
from .separators import Record


@dataclass
class Layout:
    source: Source
    separator: str
    header: Record | None
    body: list[Record]  # a sample of the rows
    hint: str = ""  # what else the file may be, for messages about rows of the wrong width

    @property
    def names(self) -> list[str]:
        return self.header.fields if self.header else []

    @cached_property
    def width(self) -> int:
        """Return the usual number of cells in a row."""
        widths = Counter(len(record.fields) for record in self.body if len(record.fields) > 1)
        return len(self.names) or max(widths, key=widths.__getitem__, default=2)

    def column(self, i: int) -> list[str]:
        return [record.fields[i] for record in self.body if i < len(record.fields)]

    def name(self, i: int) -> str:
        """Return the column's name or, if it has none, its position from 1."""
        return self.names[i] if i < len(self.names) and self.names[i] else str(i + 1)

    def title(self, i: int) -> str:
        return f"column {shown(self.names[i]) if i < len(self.names) and self.names[i] else i + 1}"

    def find(self, name: str, exactly: bool = False) -> int:
        """Find a column, as `find_column` does. Without rows, any position passes."""
        widest = max((max(len(record.fields), self.width) for record in self.body), default=math.inf)
        return find_column(self.names, widest, name, exactly, self.source.error)


def find_column(
    names: list[str], width: float, name: str, exactly: bool, error: Callable[[str], Exception]
) -> int:
    """Find a column by its name, apart from case and, unless `exactly`, punctuation; or by its position."""
    for spelling in (str, str.casefold) if exactly else (str, str.casefold, word):
        places = [i for i, text in enumerate(names) if spelling(text) == spelling(name) != ""]
        if len(places) > 1:
            raise error(f"two columns are named {shown(name)}; give its position instead")
        if places:
            return places[0]
    if not is_position(name):
        raise error(f"there is no column {shown(name)}; {listing(names) or 'no header has it'}")
    if int(name) > width:
        raise error(f"there is no column {name}, since the rows have {width}")
    return int(name) - 1


def listing(names: list[str]) -> str:
    """Name the first columns for a message. It is empty if they have no names."""
    return f"the columns are {some_of(names)}" if names else ""


def is_position(name: str) -> bool:
    return bool(re.fullmatch(r"[1-9][0-9]{0,3}", name))
