"""Finds the text in what users pass: a string, a conversation, or several columns."""

import json
import re
from collections.abc import Mapping, Sequence, Sized
from typing import Any

import numpy as np

from ..._support.missing import is_absent
from ..._support.words import RowError

# Of a turn, or of a part of one. A model is trained on its reasoning too.
_TEXT_KEYS = ("reasoning_content", "reasoning", "thinking", "content", "value", "text", "parts")
TOKENS_OR_TEXT = "a list of strings with blanks in them could be tokens, or the parts of one text"
_BETWEEN_WORDS = re.compile(r"\S\s+\S")  # a tokenizer may leave a blank at either end of a token
_WRITTEN_OUT = ('[{"', "[{'", "[\n", '{"', "{'")  # how turns, or a record with them, start in JSON or Python
_ESCAPES = re.compile(r"(?:\\(?:u[0-9a-fA-F]{4}|x[0-9a-f]{2}|[nrt\\]))+")
_DEEPEST = 8  # lists and mappings within each other; real conversations have four


def _is_list(cell: Any) -> bool:
    return isinstance(cell, list | tuple) or (isinstance(cell, np.ndarray) and cell.ndim == 1)


def is_blank(cell: Any) -> bool:
    """Return whether it is missing, or a text of blanks, or an empty list."""
    if isinstance(cell, str):
        return not cell.strip()
    return is_absent(cell) or (isinstance(cell, Sized) and not len(cell))


def is_conversation(cell: Any) -> bool:
    return _is_list(cell) and len(cell) > 0 and isinstance(cell[0], Mapping)


def has_phrases(cell: Any) -> bool:
    """Return whether it is a list with a string of several words."""
    return _is_list(cell) and any(isinstance(part, str) and _BETWEEN_WORDS.search(part) for part in cell)


def _pieces(cell: Any, row: int, depth: int = 0) -> list[str]:
    """Return the texts within a cell. A turn that is a picture or the call of a tool has none."""
    if is_absent(cell):
        return []
    if isinstance(cell, str | int | float | np.number):
        return [str(cell)]
    if depth == _DEEPEST or not (isinstance(cell, Mapping) or _is_list(cell)):
        raise RowError(row, f"a {type(cell).__name__} stands where a text should")
    parts = map(cell.get, _TEXT_KEYS) if isinstance(cell, Mapping) else cell
    return [piece for part in parts for piece in _pieces(part, row, depth + 1)]


def text_of_cell(cell: Any, row: int) -> str | None:
    """Return all the text of a conversation or of any other cell, or None if the cell is missing."""
    pieces = _pieces(cell, row)
    if not pieces and (isinstance(cell, Mapping) or is_conversation(cell)):
        raise RowError(row, "no turn has a text under 'content', 'value' or 'text'")
    return "\n".join(pieces) if pieces else None


def unescaped(texts: list[str]) -> dict[int, str]:
    """Return by position the conversations that were written out as strings, with their escapes undone.

    A CSV file holds them so, and by default a Dask frame does. An escape would hide or alter the word at it.
    """
    return {
        i: _ESCAPES.sub(_characters_of, text)
        for i, text in enumerate(texts)
        if text.startswith(_WRITTEN_OUT) and "\\" in text
    }


def _characters_of(escapes: re.Match[str]) -> str:
    return str(json.loads('"' + escapes[0].replace("\\x", "\\u00") + '"'))


def joined_texts(columns: Sequence[Sequence[Any]]) -> list[str | None]:
    """Join the cells of each row by line breaks. A row whose cells are all missing gives None."""
    texts: list[str | None] = []
    for row, cells in enumerate(zip(*columns, strict=True)):
        found = [cell if type(cell) is str else text_of_cell(cell, row) for cell in cells]
        present = [text for text in found if text is not None]
        texts.append("\n".join(present) if present else None)
    return texts
