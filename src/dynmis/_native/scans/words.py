"""Turns a text into its row. That has a 64-bit *token* for each run of words, and may have the words too.

support/text_rows.py has the layout. Saved sets hold these hashes, so they can never change.
"""

from itertools import groupby
from unicodedata import category, combining, normalize

import cython
import numpy as np
from cython.cimports.cpython.bytes import PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cython.cimports.cpython.unicode import PyUnicode_DATA, PyUnicode_KIND
from cython.cimports.dynmis._native.structs import Bits, BytePtr, IdPtr, highest_bit, i64, u8, u32, u64
from cython.cimports.libc.stdlib import qsort
from cython.cimports.libc.string import memcpy, memmove, memset

if not cython.compiled:
    from ..support.buffers import data_of, ids_in
    from ..support.scramble import scramble
    from ..support.text_rows import WITH_WORDS, TextRow, Words, text_row

Character = cython.fused_type(cython.uchar, cython.ushort, cython.uint)
Text = cython.struct(data=cython.p_void, width=i64, length=i64, cells=i64)
Reader = cython.struct(end=Bits, word=u64, is_in_word=i64)  # `end` is where its next word goes

UNKNOWN = cython.declare(cython.const[u8], 0)  # the roles of characters
BETWEEN = cython.declare(cython.const[u8], 1)
IN_WORD = cython.declare(cython.const[u8], 2)
ALONE = cython.declare(cython.const[u8], 3)  # a word by itself
SPACE = cython.declare(cython.const[u32], 32)
FACTOR = cython.declare(u64, cython.cast(u64, 0x9E3779B97F4A7C15))
UNSPACED = [  # the scripts that are written without spaces
    *[(0x0E00, 0x0EFF), (0x1780, 0x17FF)],  # Thai, Lao and Khmer
    *[(0x1000, 0x109F), (0xA9E0, 0xA9FF), (0xAA60, 0xAA7F)],  # Myanmar
    *[(0x3040, 0x30FF), (0x31F0, 0x31FF), (0x1AFF0, 0x1B16F)],  # kana
    *[(0x3005, 0x3007), (0x3021, 0x3029), (0x3038, 0x303B), (0x3400, 0x9FFF)],  # Han
    *[(0xF900, 0xFAFF), (0x20000, 0x3FFFF)],
]
LONG_RUN = cython.declare(i64, 30)  # combining marks in a row; Unicode's stream-safe format allows no more
GAP = cython.declare(i64, 64)  # characters between two hard ones, from which they are normalized apart
JOINING = [(0x1160, 0x11FF), (0x16D67, 0x16D68)]  # letters that join the one before them, as marks do

# These are filled in as characters are met. A character is *hard* if no single one can stand for it.
roles = cython.declare(u8[0x110000])
folds = cython.declare(u32[0x110000])  # its form in NFKC and without case, or itself if it is hard
is_easy = cython.declare(u8[0x110000])
is_mark = cython.declare(u8[0x110000])  # it decomposes into combining marks alone


@cython.cfunc
def learn(code: u32) -> cython.void:
    character = chr(code)
    folded, start = normalize("NFKC", character).casefold(), normalize("NFKD", character)[0]
    joins = category(start)[0] == "M" or is_within(ord(start), JOINING)
    easy = len(folded) == 1 and not joins
    folds[code] = ord(folded) if easy else code
    is_mark[code] = all(map(combining, normalize("NFKD", character)))
    roles[code] = role_of(folds[code])
    is_easy[code] = easy


def is_within(code: int, ranges: list) -> bool:
    return any(low <= code <= high for low, high in ranges)


def role_of(code: int) -> int:
    if category(chr(code))[0] not in "LNM" and chr(code) != "_":
        return BETWEEN
    return ALONE if is_within(code, UNSPACED) else IN_WORD


for ascii_code in range(128):
    learn(ascii_code)


@cython.cfunc
def foldable(text: str) -> str:
    """Normalize the stretches that have hard characters. `folds` then turns the text into its normal form.

    That is NFKC without case. An easy character joins none before it, so the text may be cut before each.
    """
    pieces: list = []
    done: i64 = 0
    start: i64 = 0
    end: i64 = 0
    i: i64 = 0
    for character in text:
        i += 1
        if is_easy[ord(character)]:
            continue
        if roles[ord(character)] == UNKNOWN:
            learn(ord(character))
        if is_easy[ord(character)]:
            continue
        if not end or i - end > GAP:
            pieces += [text[done:start], normalized(text[start:end])]
            done, start = end, max(i - 2, 0)
        end = i
    return "".join([*pieces, text[done:start], normalized(text[start:end]), text[end:]]) if end else text


@cython.cfunc
def normalized(text: str) -> str:
    """Return the text in NFKC form and without case. Its characters must have been learned.

    Python sorts each run of combining marks by insertion, in quadratic time, so long runs are sorted here.
    """
    run: i64 = 0
    for character in text:
        run = run + 1 if is_mark[ord(character)] else 0
        if run > LONG_RUN:
            text = decomposed(text)
            break
    text = normalize("NFKC", text).casefold()
    for character in text:
        if roles[ord(character)] == UNKNOWN:
            learn(ord(character))
    return text


def decomposed(text: str) -> str:
    """Return the text in NFKD form, in O(n log n) time."""
    characters = "".join([normalize("NFKD", character) for character in text])
    runs = groupby(characters, key=lambda character: combining(character) > 0)
    return "".join(["".join(sorted(run, key=combining)) for _, run in runs])


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def with_character(word: u64, code: u32) -> u64:
    word = (word ^ code) * FACTOR
    return word ^ word >> 32


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def take_character(reader: cython.pointer[Reader], code: u32) -> cython.void:
    """Add a character to the hash of its word, which starts as 1. The end of a word takes no branch."""
    role, was_in_word = roles[code], reader.is_in_word
    reader.is_in_word = role == IN_WORD
    reader.end[0] = reader.word
    reader.end += was_in_word & ~reader.is_in_word
    reader.word = with_character(reader.word & -was_in_word, folds[code] ^ 1 ^ was_in_word)
    if role == ALONE:
        reader.end[0] = with_character(1, folds[code])
        reader.end += 1


@cython.cfunc
@cython.nogil
def hash_words(text: cython.pointer[Character], length: i64, words: Bits) -> i64:
    """Write a hash of each word, and count them. `words` needs room for two more than there are characters.

    Each step of a hash waits for the one before it, so the two halves of the text are read side by side.
    """
    half: i64 = (length + 1) // 2
    while half < length and roles[text[half]] == IN_WORD:
        half += 1
    first: Reader = Reader(words, 0, 0)
    second: Reader = Reader(words + half + 1, 0, 0)
    for i in range(length - half):
        take_character(cython.address(first), text[i])
        take_character(cython.address(second), text[half + i])
    for i in range(length - half, half):
        take_character(cython.address(first), text[i])
    take_character(cython.address(first), SPACE)
    take_character(cython.address(second), SPACE)
    count: i64 = second.end - (words + half + 1)
    memmove(first.end, words + half + 1, 8 * count)
    return first.end - words + count


@cython.cfunc
@cython.nogil
def hash_runs(words: Bits, count: i64, length: i64) -> i64:
    """Replace the words by their runs of this length, and count those. Fewer words make one run."""
    length = min(length, count)
    run: u64 = 0
    oldest: u64 = 1  # the factor of the first word of a run
    for i in range(count):
        words[i] = scramble(words[i])
    for i in range(length - 1):
        run, oldest = run * FACTOR + words[i], oldest * FACTOR
    for i in range(count - length + 1 if count else 0):
        run = run * FACTOR + words[i + length - 1]
        run, words[i] = run - oldest * words[i], scramble(run)
    return count - length + 1 if count else 0


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def by_value(
    a: cython.pointer[cython.const[cython.void]], b: cython.pointer[cython.const[cython.void]]
) -> cython.int:
    x, y = cython.cast(Bits, a)[0], cython.cast(Bits, b)[0]
    return cython.cast(cython.int, x > y) - cython.cast(cython.int, x < y)


@cython.cfunc
@cython.nogil
def sort_distinct(tokens: Bits, count: i64, spare: Bits, ends: IdPtr) -> i64:
    """Sort hashes by their leading bits first, and drop repeats. `ends` has room for 2 count + 2."""
    shift: i64 = 63 - highest_bit(count | 1)
    memset(ends, 0, 4 * ((2 << 63 - shift) + 1))
    for token in tokens[:count]:
        ends[(token >> shift) + 1] += 1
    for i in range(2 << 63 - shift):
        ends[i + 1] += ends[i]
    for token in tokens[:count]:
        spare[ends[token >> shift]] = token
        ends[token >> shift] += 1
    moves: i64 = 0
    for i in range(1, count):
        token, j = spare[i], i
        while j and spare[j - 1] > token:
            spare[j] = spare[j - 1]
            j -= 1
        spare[j] = token
        moves += i - j
        if moves > 8 * count:  # many repeats
            qsort(spare, count, 8, by_value)
            break
    distinct: i64 = 0
    for i in range(count):
        tokens[distinct] = spare[i]
        distinct += i == 0 or spare[i] != spare[i - 1]
    return distinct


@cython.cfunc
def as_bytes(tokens: Bits, count: i64) -> bytes:
    return PyBytes_FromStringAndSize(cython.cast(cython.p_char, tokens), 8 * count)


def hash_of_text(text: str) -> int:
    word: u64 = 2
    for character in text:
        word = with_character(word, ord(character))
    return word


def token_set(numbers: object) -> bytes:
    """Return the set of these uint64, each of which stands for one token."""
    count: i64 = len(numbers)
    room = np.empty(3 * count + 2, np.uint64)
    given = cython.cast(Bits, data_of(numbers, 8 * count))
    tokens = cython.cast(Bits, data_of(room, room.nbytes))
    for i in range(count):
        tokens[i] = scramble(given[i] + FACTOR)
    spare, ends = tokens + count, cython.cast(IdPtr, tokens + 2 * count)
    return as_bytes(tokens, sort_distinct(tokens, count, spare, ends))


@cython.cfunc
def parts_of_row(row: bytes) -> TextRow:
    return text_row(PyBytes_AS_STRING(row), len(row))


def tokens_of(row: bytes) -> bytes:
    """Return the row without its words."""
    parts = parts_of_row(row)
    return as_bytes(parts.tokens, parts.token_count) if parts.words else row


def with_words_of(row: bytes, other: bytes) -> bytes:
    """Give a row the words of another. Both must have words, and the other no tokens."""
    return row[:12] + other[12:16] + tokens_of(row) + other[16:]


def words_of(row: bytes) -> bytes | None:
    """Return four bytes for each word of the row, or None if it was stored without them."""
    parts = parts_of_row(row)
    if not parts.words:
        return None
    return PyBytes_FromStringAndSize(cython.cast(cython.p_char, parts.words), 4 * parts.word_count)


@cython.cfunc
@cython.nogil
def hash_units(text: Text, are_characters: cython.bint, units: Bits) -> i64:
    """Write a number for each word, or else for each character, and count them."""
    if are_characters:
        narrow, wide = cython.cast(BytePtr, text.data), cython.cast(cython.p_ushort, text.data)
        widest = cython.cast(cython.p_uint, text.data)
        for i in range(text.length):
            code: u32 = narrow[i] if text.width == 1 else wide[i] if text.width == 2 else widest[i]
            units[i] = folds[code] + FACTOR
        return text.length
    if text.width == 1:
        return hash_words(cython.cast(BytePtr, text.data), text.length, units)
    if text.width == 2:
        return hash_words(cython.cast(cython.p_ushort, text.data), text.length, units)
    return hash_words(cython.cast(cython.p_uint, text.data), text.length, units)


def rows_of_texts(texts: list, length: i64, by_characters: cython.bint, with_words: cython.bint) -> list:
    """Return the row of each text. Its tokens are its runs of this length; with a length of 0 it has none.

    A text that has nothing to make runs of gets a single token, which only an equal text shares.
    """
    count: i64 = len(texts)
    folded = [text if text.isascii() else foldable(text) for text in map(str.__str__, texts)]
    if by_characters:
        folded = [" ".join(text.split()) for text in folded]
    records = np.empty(count * cython.sizeof(Text), np.uint8)
    views = cython.cast(cython.pointer[Text], data_of(records, len(records)))
    total: i64 = 0
    longest: i64 = 0
    for i in range(count):
        text = folded[i]
        views[i] = Text(PyUnicode_DATA(text), PyUnicode_KIND(text), len(text), 0)
        total, longest = total + 2 * views[i].length + 4, max(longest, views[i].length)
    room, scratch = np.empty(total + longest, np.uint64), np.empty(3 * longest + 4, np.int32)
    first = cython.cast(Bits, data_of(room, room.nbytes))  # pages that stay unused cost nothing
    ends = ids_in(scratch).items
    row, words = first, cython.cast(Words, ends + 2 * longest + 2)
    with cython.nogil:
        for i in range(count):
            tokens = row + 2 * with_words
            units = hash_units(views[i], False, tokens)
            word_count: i64 = units if with_words else 0
            for k in range(word_count):
                words[k] = cython.cast(u32, tokens[k])
            words[word_count] = 0
            if by_characters:
                units = hash_units(views[i], True, tokens)
            size: i64 = 0
            if length and units:
                size = sort_distinct(tokens, hash_runs(tokens, units, length), first + total, ends)
            elif length:
                with cython.gil:
                    tokens[0], size = scramble(hash_of_text(str(texts[i]))), 1
            if with_words:
                counts = cython.cast(Words, row + 1)
                row[0], counts[0], counts[1] = WITH_WORDS, size, word_count
                memcpy(tokens + size, words, 8 * ((word_count + 1) // 2))
            views[i].cells = tokens - row + size + (word_count + 1) // 2
            row += views[i].cells
    rows, row = [], first
    for i in range(count):
        rows.append(as_bytes(row, views[i].cells))
        row += views[i].cells
    return rows
