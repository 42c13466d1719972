"""Finds the text in what users pass: a string, a conversation, or several columns."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence, Sized
from typing import Any
from unicodedata import normalize

import numpy as np

from ..._scans import hash_of_text
from ..._support.missing import is_absent
from ..._support.words import RowError
from ..leaks import BEFORE_NOTES

# Of a turn, or of a part of one. A model is trained on its reasoning too.
_TEXT_KEYS = ("reasoning_content", "reasoning", "thinking", "content", "value", "text", "parts")
# The keys under which the chat formats put the calls of tools, and what those return
_TOOL_KEY = re.compile(r"tool|function|call|^(arguments|args|input|output|results?)$", re.IGNORECASE)
TOKENS_OR_TEXT = "a list of strings with blanks in them could be tokens, or the parts of one text"
_BETWEEN_WORDS = re.compile(r"\S\s+\S")  # a tokenizer may leave a blank at either end of a token
_LABEL = re.compile(r"[!-~]*")  # such as a role, an id, an address or an encoded picture
_IN_A_WORD = re.compile(r"\w")
_ESCAPES = re.compile(r"(?:\\(?:u[0-9a-fA-F]{4}|x[0-9a-f]{2}|[nrt\\]))+")
_DEEPEST = 32  # lists and mappings within each other; turns have four, and the arguments of a tool some more

# Conversations that were written out as one string, in JSON or by Python
_WRITTEN_OUT = ('[{"', "[{'", "[\n", '{"', "{'", "{\n")  # how turns, or a record with them, start
_TURN = re.compile(r"""["'](role|from|content)["']: *["']""")
_STRING = r""""(?:[^"\\]++|\\.)*+"?|'(?:[^'\\]++|\\.)*+'?"""
_ENTRY = re.compile(rf"""["'](?P<key>\w+)["']: *(?:(?P<string>{_STRING})|[\w.+-]*)|{_STRING}""", re.ASCII)


class Noted(str):
    """The text of a conversation, with the *notes* that stand under the other keys of its turns.

    A note may be an answer or the user's country. So it is searched for leaks, but makes no two rows alike.
    """

    notes: str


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


def _pieces(cell: Any, row: int, notes: list[str], depth: int = 0, is_text: bool = True) -> Iterator[str]:
    """Yield the texts within a cell, and add to the notes. Where no text is expected, labels are left out."""
    if depth > _DEEPEST:
        raise RowError(row, f"it has more than {_DEEPEST} lists or mappings within each other")
    if isinstance(cell, str):
        if is_text or not _LABEL.fullmatch(cell):
            yield _with_json_unescaped(cell) if depth else cell
    elif isinstance(cell, Mapping):
        is_turn = depth < 2
        for key in filter(cell.__contains__, _TEXT_KEYS):
            yield from _pieces(cell[key], row, notes, depth + 2, is_text)
        for key, part in cell.items():
            if key in _TEXT_KEYS or (is_turn and key == "role"):
                continue
            if not is_turn or _TOOL_KEY.search(str(key)):
                yield from _pieces([key, part], row, notes, depth + 1, False)
            else:
                notes.extend(_pieces(part, row, notes, depth + 2, False))
    elif _is_list(cell):
        for part in cell:
            yield from _pieces(part, row, notes, depth + 1, is_text)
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
    notes: list[str] = []
    pieces = list(_pieces(cell, row, notes))
    if not pieces and (isinstance(cell, Mapping) or is_conversation(cell)):
        raise RowError(row, "no turn has a text under 'content', 'value' or 'text'")
    return _joined(pieces, notes) if pieces else None


def _joined(pieces: list[str], notes: list[str]) -> str:
    if not notes:
        return "\n".join(pieces)
    text = Noted("\n".join(pieces))
    text.notes = "\n".join(notes)
    return text


def searched(texts: list[str]) -> dict[int, str]:
    """Return by position what `contains=` takes the words of, where that is not the text itself."""
    found = {}
    for i, text in enumerate(texts):
        plain = _unwrapped(text) if text.startswith(_WRITTEN_OUT) else text
        if not _IN_A_WORD.search(plain):
            plain = _as_one_word(plain)
        if isinstance(text, Noted):
            plain = f"{plain} {BEFORE_NOTES} {text.notes}"
        if plain is not text:
            found[i] = plain
    return found


def _as_one_word(signs: str) -> str:
    """Give a text of punctuation or emoji a word that only its copies have. Signs for letters stay."""
    if is_blank(signs) or any(_IN_A_WORD.search(normalize("NFKC", sign)) for sign in set(signs)):
        return signs
    return f"_{hash_of_text(''.join(signs.split()))}"


def _unwrapped(text: str) -> str:
    """Return the plain text of a conversation or record that was written out as a string.

    A CSV file holds them so, and by default a Dask frame does. An escape would hide or alter the word at it,
    and the keys and roles would count as words.
    """
    if _TURN.search(text):
        return _with_json_unescaped(_ESCAPES.sub(_characters_of, _ENTRY.sub(_text_of_entry, text)))
    return _ESCAPES.sub(_characters_of, text) if "\\" in text else text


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
        notes = [text.notes for text in present if isinstance(text, Noted)]
        texts.append(_joined(present, notes) if present else None)
    return texts
