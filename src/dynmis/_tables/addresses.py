"""How a list or a column of a table is named."""

from pathlib import Path
from typing import NamedTuple


class Address(NamedTuple):
    """A file, and perhaps a column and the end of it that wins. It is written TABLE[:COLUMN][:low|:high]."""

    path: str
    column: str | None = None
    best: str | None = None  # the end that wins

    @classmethod
    def parsed(cls, text: str) -> "Address":
        """Split an address. If a file has the whole text as its name, its colons split nothing."""
        best = None
        if not Path(text).exists() and text.lower().endswith((":low", ":high")):
            text, _, best = text.rpartition(":")
        for colon in reversed([i for i, letter in enumerate(text) if letter == ":"]):
            if not Path(text).exists() and (text[:colon] == "-" or Path(text[:colon]).exists()):
                return cls(text[:colon], text[colon + 1 :] or None, best and best.lower())
        return cls(text, None, best and best.lower())
