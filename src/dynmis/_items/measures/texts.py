"""Finds the text in what users pass: a string, a conversation, or several columns."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence, Sized
from typing import Any

import numpy as np

from ..._support.missing import is_absent
from ..._support.words import RowError

# Of a turn, or of a part of one. A model is trained on its reasoning too.
_TEXT_KEYS = ("reasoning_content", "reasoning", "thinking", "content", "value", "text", "parts")
# The keys under which the chat formats put the calls of tools, and what those return
_TOOL_KEY = re.compile(r"tool|function|call|^(arguments|args|input|output|results?)$", re.IGNORECASE)
TOKENS_OR_TEXT = "a list of strings with blanks in them could be tokens, or the parts of one text"
_BETWEEN_WORDS = re.compile(r"\S\s+\S")  # a tokenizer may leave a blank at either end of a token
_LABEL = re.compile(r"[!-~]*")  # such as a role, an id, an address or an encoded picture
_ESCAPES = re.compile(r"(?:\\(?:u[0-9a-fA-F]{4}|x[0-9a-f]{2}|[nrt\\]))+")
_DEEPEST = 32  # lists and mappings within each other; turns have four, and the arguments of a tool some more

# Conversations that were written out as one string, in JSON or by Python
_WRITTEN_OUT = ('[{"', "[{'", "[\n", '{"', "{'", "{\n")  # how turns, or a record with them, start
_TURN = re.compile(r"""["'](role|from|content)["']: *["']""")
_STRING = r""""(?:[^"\\]++|\\.)*+"?|'(?:[^'\\]++|\\.)*+'?"""
_ENTRY = re.compile(rf"""["'](?P<key>\w+)["']: *(?:(?P<string>{_STRING})|[\w.+-]*)|{_STRING}""", re.ASCII)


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


def _pieces(cell: Any, row: int, depth: int = 0, is_text: bool = True) -> Iterator[str]:
    """Yield the texts within a cell. Where a text is not expected, labels and other values are left out."""
    if depth > _DEEPEST:
        raise RowError(row, f"it has more than {_DEEPEST} lists or mappings within each other")
    if isinstance(cell, str):
        if is_text or not _LABEL.fullmatch(cell):
            yield _with_json_unescaped(cell) if depth else cell
    elif isinstance(cell, Mapping):
        is_turn = depth < 2  # whose other keys hold notes, such as the time or the user's country
        for key in filter(cell.__contains__, _TEXT_KEYS):
            yield from _pieces(cell[key], row, depth + 2, is_text)
        for key, part in cell.items():
            if key not in _TEXT_KEYS and (not is_turn or _TOOL_KEY.search(str(key))):
                yield from _pieces([key, part], row, depth + 1, False)
    elif _is_list(cell):
        for part in cell:
            yield from _pieces(part, row, depth + 1, is_text)
    elif is_text and not is_absent(cell):
        if not isinstance(cell, int | float | np.number):
            raise RowError(row, f"a {type(cell).__name__} stands where a text should")
        yield str(cell)


def _with_json_unescaped(text: str) -> str:
    """If a text has JSON in it, as the call of a tool does, add a copy with the escapes undone."""
    unescaped = _ESCAPES.sub(_characters_of, text) if '":' in text else text
    return text if unescaped == text else f"{text}\n{unescaped}"


def text_of_cell(cell: Any, row: int) -> str | None:
    """Return all the text of a conversation or of any other cell, or None if the cell is missing."""
    pieces = list(_pieces(cell, row))
    if not pieces and (isinstance(cell, Mapping) or is_conversation(cell)):
        raise RowError(row, "no turn has a text under 'content', 'value' or 'text'")
    return "\n".join(pieces) if pieces else None


def unwrapped(texts: list[str]) -> dict[int, str]:
    """Return by position the plain text of each conversation or record that was written out as a string.

    A CSV file holds them so, and by default a Dask frame does. An escape would hide or alter the word at it,
    and the keys and roles would count as words.
    """
    plain = {}
    for i, text in enumerate(texts):
        if not text.startswith(_WRITTEN_OUT):
            continue
        if _TURN.search(text):
            bare = _ENTRY.sub(_text_of_entry, text)
            plain[i] = _with_json_unescaped(_ESCAPES.sub(_characters_of, bare))
        elif "\\" in text:
            plain[i] = _ESCAPES.sub(_characters_of, text)
    return plain


def _text_of_entry(entry: re.Match[str]) -> str:
    """Leave out a key, and also its value unless that is a text. A string without a key stays."""
    if entry["key"] is None:
        return entry[0]
    string = entry["string"] or ""
    is_label = entry["key"] not in _TEXT_KEYS and _LABEL.fullmatch(string) and "\\" not in string
    return " " if is_label else string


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
