"""How the row of a text, or of a set of tokens, is stored.

A plain row is its tokens: distinct uint64 in ascending order. A row *with words* starts with WITH_WORDS, with
which no plain row of two tokens can start, and with two uint32 that count its tokens and its words. Then come
the tokens, and then a uint32 hash of each word in turn, padded with zeros to a multiple of eight bytes.
"""

import cython
from cython.cimports.dynmis._native.structs import Bits, i64, u32, u64

Words = cython.typedef(cython.pointer[u32])
TextRow = cython.struct(tokens=Bits, token_count=i64, words=Words, word_count=i64)  # `words` may be NULL
WITH_WORDS = cython.declare(u64, ~cython.cast(u64, 0))


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def text_row(data: cython.p_void, size: i64) -> TextRow:
    """Find the parts of a row of so many bytes. They lie within it, even if it comes from a damaged file."""
    cells = cython.cast(Bits, data)
    if size < 16 or cells[0] != WITH_WORDS:
        return TextRow(cells, size // 8, cython.NULL, 0)
    counts = cython.cast(Words, cells + 1)
    tokens: i64 = min(cython.cast(i64, counts[0]), size // 8 - 2)
    words: i64 = min(cython.cast(i64, counts[1]), size // 4 - 4 - 2 * tokens)
    return TextRow(cells + 2, tokens, cython.cast(Words, cells + 2 + tokens), words)
