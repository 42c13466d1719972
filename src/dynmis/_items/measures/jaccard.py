"""`jaccard=`: sets conflict if they share this much of their union. A text's set is its runs of words."""

import sys
from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any, ClassVar

import numpy as np

from ..._engine import Index, SharedTokens, Table
from ..._scans import hash_of_text, runs_of_words, token_set
from ..._support.columns import cells_in
from ..._support.missing import checked_label
from ..._support.numbers import whole_number
from ..._support.order import hash_of_label
from ..._support.threads import in_parallel
from ..._support.types import Floats, Slots
from ..._support.words import RowError, refuse_any, shown
from .base import Drawing, Form, Measure, Rows, flattened

DEFAULT_NGRAM, MAX_NGRAM = 5, 1000
MAX_TEXT = 1 << 25  # characters, or tokens of a set; ten times War and Peace
_TASK = 1 << 20  # characters that one thread takes at a time


def _number_of(token: Any) -> int:
    if isinstance(token, str):
        return hash_of_text(str(token))
    is_whole = isinstance(token, int | np.integer) or (isinstance(token, float) and token.is_integer())
    return int(token) if is_whole and 0 <= token < 2**64 else hash_of_label(checked_label(token))


def _of_tokens(row: int, tokens: Any) -> bytes:
    if not isinstance(tokens, Collection) or isinstance(tokens, bytes | bytearray | Mapping):
        is_missing = tokens is None or isinstance(tokens, float) or type(tokens).__name__ == "NAType"
        cause = f"{shown(tokens)[:60]} is neither a string nor a set of tokens"
        raise RowError(row, "the text is missing" if is_missing else cause)
    if len(tokens) > MAX_TEXT:
        raise RowError(row, f"it has more than {MAX_TEXT:,} tokens")
    if isinstance(tokens, np.ndarray) and tokens.dtype.kind == "b":
        raise RowError(row, "it is booleans, which `tanimoto=` measures")
    try:
        return token_set(np.fromiter(map(_number_of, tokens), np.uint64, len(tokens)))
    except (TypeError, ValueError):
        raise RowError(row, "a token is missing, or is no string, number, bytes or tuple of them") from None


def _of_sparse(matrix: Any) -> list[bytes]:
    matrix = matrix.tocsr(copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    columns = np.split(matrix.indices.astype(np.uint64), matrix.indptr[1:-1])
    return list(map(token_set, columns))[: matrix.shape[0]]


def _of_texts(texts: list[str], ngram: int) -> list[bytes]:
    if len(texts) == 1 and len(texts[0]) <= MAX_TEXT:
        return runs_of_words(texts, ngram)
    lengths = np.fromiter(map(len, texts), np.int64, len(texts))
    refuse_any(lengths > MAX_TEXT, f"the text has more than {MAX_TEXT:,} characters")
    stops = (np.flatnonzero(np.diff(np.cumsum(lengths + 20) // _TASK, append=-1)) + 1).tolist()
    parts = [texts[start:stop] for start, stop in zip([0, *stops], stops, strict=False)]
    return [row for rows in in_parallel(partial(runs_of_words, length=ngram), parts) for row in rows]


class Jaccard(Measure):
    name, cells, options = "jaccard", "a text", ("ngram", "recall")
    usual_columns: ClassVar = ["text"]
    example = "TEXT"

    def __init__(self, keywords: dict[str, Any]) -> None:
        super().__init__(keywords)
        self.recall = 1.0  # on one machine the exact index is the quicker one
        self.ngram = whole_number(keywords.get("ngram", DEFAULT_NGRAM), "ngram", MAX_NGRAM, least=1)

    def keywords(self) -> dict[str, Any]:
        return super().keywords() | {"ngram": self.ngram}

    def rows(self, given: Any) -> Rows:
        sparse = sys.modules.get("scipy.sparse")
        if sparse and sparse.issparse(given):
            return Rows(_of_sparse(given))
        cells = cells_in(given, "rows")
        texts = [cell if isinstance(cell, str) else None for cell in cells]
        if None not in texts:
            return Rows(_of_texts(cells, self.ngram))
        sets = _of_texts([text or "" for text in texts], self.ngram)
        return Rows([_of_tokens(i, cells[i]) if text is None else sets[i] for i, text in enumerate(texts)])

    def can_have_stored(self, form: Form) -> bool:
        return not form.dtype

    def index(self, table: Table, form: Form) -> Index:
        return SharedTokens(table, self.threshold)

    def drawing(self, rows_of: Callable[[Slots], Any], slots: Slots, form: Form) -> Drawing:
        def profiles(some: Slots) -> Floats:
            counts = np.array(
                [np.bincount(np.frombuffer(row, np.uint8)[::8], minlength=256) for row in rows_of(some)]
            )
            centred = counts - counts.mean(axis=1, keepdims=True)
            return centred / np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-9)  # type: ignore[no-any-return]

        return flattened(profiles, slots)
