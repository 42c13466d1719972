"""`jaccard=`: sets conflict if they share this much of their union. A text's set is its runs of words.

`contains=`, beside it or alone: a text also conflicts with each obstacle that it holds.
"""

import sys
from collections.abc import Collection, Mapping
from copy import copy
from itertools import chain
from typing import Any, ClassVar, Self

import numpy as np

from ..._engine import HeldTexts, Index, SharedTokens, Table
from ..._scans import hash_of_text, rows_of_texts, token_set, with_words_of
from ..._support.columns import Columns, cells_in
from ..._support.missing import checked_label, is_absent
from ..._support.numbers import real_number, whole_number
from ..._support.order import hash_of_label
from ..._support.threads import in_parallel, in_parts
from ..._support.words import RowError, refuse_any, shown
from ..leaks import LeakFinder
from .base import Form, Measure, Rows
from .texts import (
    TOKENS_OR_TEXT,
    has_phrases,
    is_blank,
    is_conversation,
    joined_texts,
    searched,
    text_of_cell,
)

DEFAULT_NGRAM, MAX_NGRAM = 5, 1000
DEFAULT_SHARE = 0.6  # it finds nine in ten questions of which a tenth is edited, and flags no clean page
MAX_TEXT = 1 << 25  # characters, or tokens of a set; ten times War and Peace
_TASK = 1 << 20  # characters that one thread takes at a time
TEXTS, TOKENS = "texts", "sets of tokens"  # the two kinds of rows, which have no token in common
_BLANK = "this obstacle has no text, so it would block nothing"


def _share_of(given: Any) -> float:
    """Return the share that `contains=` asks for, or 0 if it is off."""
    if isinstance(given, bool):
        return DEFAULT_SHARE * given
    if not 0 < (share := real_number(given, "contains")) <= 1:
        raise ValueError(f"contains must be above 0 and at most 1, or False, not {given}")
    return share


def _number_of(token: Any) -> int:
    if isinstance(token, str):
        return hash_of_text(str(token))
    is_whole = isinstance(token, int | np.integer) or (isinstance(token, float) and token.is_integer())
    return int(token) if is_whole and 0 <= token < 2**64 else hash_of_label(checked_label(token))


def _of_tokens(row: int, tokens: Any) -> bytes:
    if not isinstance(tokens, Collection) or isinstance(tokens, bytes | bytearray | Mapping):
        raise RowError(row, f"{shown(tokens)[:60]} is neither a string nor a set of tokens")
    if len(tokens) > MAX_TEXT:
        raise RowError(row, f"it has more than {MAX_TEXT:,} tokens")
    if isinstance(tokens, np.ndarray) and tokens.dtype.kind == "b":
        raise RowError(row, "it is booleans, which `tanimoto=` measures")
    if has_phrases(tokens):
        raise RowError(row, f"{TOKENS_OR_TEXT}; make it a set, or join it into one string")
    try:
        return token_set(np.fromiter(map(_number_of, tokens), np.uint64, len(tokens)))
    except (TypeError, ValueError):
        raise RowError(row, "a token is missing, or is no string, number, bytes or tuple of them") from None


def _kind_of(cells: list[Any]) -> str:
    """Return whether the rows are texts or tokens, or "" if all are blank. Refuse a mixture."""
    kinds = {i: TEXTS if isinstance(x, str) else TOKENS for i, x in enumerate(cells) if not is_blank(x)}
    first = next(iter(kinds.values()), "")
    for row, kind in kinds.items():
        if kind != first:
            raise RowError(row, f"{kind} cannot be mixed with the earlier {first}")
    return first


def _of_sparse(matrix: Any) -> list[bytes]:
    matrix = matrix.tocsr(copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    columns = np.split(matrix.indices.astype(np.uint64), matrix.indptr[1:-1])
    return list(map(token_set, columns))[: matrix.shape[0]]


class Jaccard(Measure):
    name, cells = "jaccard", "a text"
    options: ClassVar[tuple[str, ...]] = "ngram", "recall", "chars", "contains"
    usual_columns: ClassVar = ["text"]
    example = "TEXT"
    _refuses_blanks = False
    _finder: LeakFinder | None = None  # the last one, since several indexes may hold the same obstacles

    def __init__(self, keywords: dict[str, Any]) -> None:
        super().__init__(keywords)
        self.recall = 1.0  # on one machine the exact index is the quicker one
        self.ngram = whole_number(keywords.get("ngram", DEFAULT_NGRAM), "ngram", MAX_NGRAM, least=1)
        self.chars, self.contains = keywords.get("chars", False), _share_of(keywords.get("contains", True))
        if self.chars not in (True, False):
            raise ValueError(f"chars must be True or False, not {self.chars!r}")

    def keywords(self) -> dict[str, Any]:
        keywords = super().keywords() | {"ngram": self.ngram} | ({"chars": True} if self.chars else {})
        return keywords | ({} if self.contains == DEFAULT_SHARE else {"contains": self.contains or False})

    def of_obstacles(self) -> Self:
        strict = copy(self)
        strict._refuses_blanks = True
        return strict

    def rows(self, given: Any) -> Rows:
        sparse = sys.modules.get("scipy.sparse")
        if sparse and sparse.issparse(given) and self.ngram:
            return Rows(_of_sparse(given), 0, TOKENS)
        if isinstance(given, Columns) and len(given) > 1:
            given = joined_texts([cells_in(column, "rows") for column in given])
        cells = cells_in(given, "rows")
        are_texts = set(map(type, cells)) == {str}
        if not are_texts:
            cells = [text_of_cell(cell, i) if is_conversation(cell) else cell for i, cell in enumerate(cells)]
        if self._refuses_blanks:
            refuse_any(np.array(list(map(is_blank, cells)), bool), _BLANK)
        if are_texts:
            return Rows(self._of_texts(cells), 0, TEXTS)
        texts = self._of_texts([cell if isinstance(cell, str) else "" for cell in cells])
        rows = [texts[i] if isinstance(x, str) else self._of_tokens(i, x) for i, x in enumerate(cells)]
        return Rows(rows, 0, _kind_of(cells))

    def _of_texts(self, texts: list[str]) -> list[bytes]:
        def rows_of(some: list[str]) -> list[bytes]:
            if max(map(len, some)) > MAX_TEXT:
                row = next(i for i, text in enumerate(texts) if len(text) > MAX_TEXT)
                raise RowError(row, f"the text has more than {MAX_TEXT:,} characters")
            rows = rows_of_texts(some, self.ngram, bool(self.chars), bool(self.contains))
            plain = searched(some) if self.contains else {}  # the tokens stay those that saved sets have
            for i, words in zip(plain, rows_of_texts([*plain.values()], 0, False, True), strict=True):
                rows[i] = with_words_of(rows[i], words)
            return rows

        return list(chain.from_iterable(in_parallel(rows_of, in_parts(texts, _TASK))))

    def _of_tokens(self, row: int, tokens: Any) -> bytes:
        if is_absent(tokens):
            raise RowError(row, "the text is missing")
        if not (self.ngram or is_blank(tokens)):
            raise RowError(row, f"{shown(tokens)[:60]} is neither a string nor a conversation")
        return _of_tokens(row, tokens)

    def can_have_stored(self, form: Form) -> bool:
        return not form.dtype

    def index(self, table: Table, form: Form) -> Index:
        return SharedTokens(table, self.threshold)

    def index_of_obstacles(self, table: Table, form: Form) -> Index:
        index = (
            HeldTexts(table, self.threshold, self._finder_of) if self.contains else self.index(table, form)
        )
        index.has_obstacles = True
        return index

    def _finder_of(self, tests: list[bytes]) -> LeakFinder:
        finder = self._finder
        if finder is None or finder.tests != tests:
            finder = self._finder = LeakFinder(tests, self.contains, self.ngram)
        return finder


class Contains(Jaccard):
    """`contains=` alone. A row has its words and no tokens, so no two items conflict."""

    name, options, unit = "contains", (), "share"

    def __init__(self, keywords: dict[str, Any]) -> None:
        super().__init__(keywords)
        self.ngram = 0

    def checked(self, threshold: Any) -> float:
        return _share_of(threshold)

    def keywords(self) -> dict[str, Any]:
        return Measure.keywords(self)
