"""Turns a text into its set of *tokens*: a 64-bit hash of each run of words, sorted and without repeats.

Saved sets hold these hashes, so they can never change.
"""

from itertools import groupby
from unicodedata import category, combining, normalize

import cython
import numpy as np
from cython.cimports.cpython.bytes import PyBytes_FromStringAndSize
from cython.cimports.cpython.unicode import PyUnicode_DATA, PyUnicode_KIND
from cython.cimports.dynmis._native.structs import Bits, BytePtr, IdPtr, highest_bit, i64, u8, u32, u64
from cython.cimports.libc.stdlib import qsort
from cython.cimports.libc.string import memset

if not cython.compiled:
    from ..support.buffers import data_of, ids_in
    from ..support.scramble import scramble

Character = cython.fused_type(cython.uchar, cython.ushort, cython.uint)
Text = cython.struct(data=cython.p_void, width=i64, length=i64, tokens=i64)

UNKNOWN = cython.declare(cython.const[u8], 0)  # the roles of characters
BETWEEN = cython.declare(cython.const[u8], 1)
IN_WORD = cython.declare(cython.const[u8], 2)
ALONE = cython.declare(cython.const[u8], 3)  # a word by itself
FACTOR = cython.declare(u64, cython.cast(u64, 0x9E3779B97F4A7C15))
UNSPACED = [  # the scripts that are written without spaces
    *[(0x0E00, 0x0EFF), (0x1780, 0x17FF)],  # Thai, Lao and Khmer
    *[(0x1000, 0x109F), (0xA9E0, 0xA9FF), (0xAA60, 0xAA7F)],  # Myanmar
    *[(0x3040, 0x30FF), (0x31F0, 0x31FF), (0x1AFF0, 0x1B16F)],  # kana
    *[(0x3005, 0x3007), (0x3021, 0x3029), (0x3038, 0x303B), (0x3400, 0x9FFF)],  # Han
    *[(0xF900, 0xFAFF), (0x20000, 0x3FFFF)],
]
LONG_RUN = cython.declare(i64, 30)  # combining marks in a row; Unicode's stream-safe format allows no more
roles = cython.declare(u8[0x110000])  # filled in as characters are met
is_mark = cython.declare(u8[0x110000])  # likewise: it decomposes into combining marks alone
lower = cython.declare(u8[128], [ord(chr(code).lower()) for code in range(128)])


@cython.cfunc
def learn_roles(text: str) -> cython.int:
    for character in text:
        code: u32 = ord(character)
        if roles[code] == UNKNOWN:
            is_mark[code] = all(map(combining, normalize("NFKD", character)))
            roles[code] = role_of(code)
    return 0


def role_of(code: int) -> int:
    if category(chr(code))[0] not in "LNM" and chr(code) != "_":
        return BETWEEN
    return ALONE if any(low <= code <= high for low, high in UNSPACED) else IN_WORD


learn_roles("".join(map(chr, range(128))))


@cython.cfunc
def normalized(text: str) -> str:
    """Return the text in NFKC form and without case.

    Python sorts each run of combining marks by insertion, in quadratic time, so long runs are sorted here.
    """
    learn_roles(text)
    run: i64 = 0
    for character in text:
        run = run + 1 if is_mark[ord(character)] else 0
        if run > LONG_RUN:
            return normalize("NFKC", decomposed(text)).casefold()
    return normalize("NFKC", text).casefold()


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
@cython.nogil
@cython.exceptval(check=False)
def hash_words(text: cython.pointer[Character], length: i64, words: Bits) -> i64:
    """Write a hash of each word, and count them. `words` needs room for one more."""
    count: i64 = 0
    word: u64 = 1
    was_in_word: i64 = 0
    for i in range(length):
        code: u32 = text[i]
        role: u8 = roles[code]
        is_in_word: i64 = role == IN_WORD
        words[count] = word  # without a branch at the end of each word
        count += was_in_word & ~is_in_word
        word = with_character(word & -was_in_word | (1 - was_in_word), lower[code] if code < 128 else code)
        was_in_word = is_in_word
        if role == ALONE:
            words[count] = with_character(1, code)
            count += 1
    words[count] = word
    return count + was_in_word


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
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
@cython.exceptval(check=False)
def sort_distinct(tokens: Bits, count: i64, spare: Bits, ends: IdPtr) -> i64:
    """Hashes are spread evenly, so their leading bits nearly sort them. `ends` has room for 2 count + 2."""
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
    """The set of these uint64, each of which stands for one token."""
    count: i64 = len(numbers)
    room = np.empty(3 * count + 2, np.uint64)
    given = cython.cast(Bits, data_of(numbers, 8 * count))
    tokens = cython.cast(Bits, data_of(room, room.nbytes))
    for i in range(count):
        tokens[i] = scramble(given[i] + FACTOR)
    return as_bytes(
        tokens, sort_distinct(tokens, count, tokens + count, cython.cast(IdPtr, tokens + 2 * count))
    )


def runs_of_words(texts: list, length: i64) -> list:
    """The set of each text. One without words has a single token, which only an equal text shares."""
    count: i64 = len(texts)
    folded = [text if text.isascii() else normalized(text) for text in map(str.__str__, texts)]
    records = np.empty(count * cython.sizeof(Text), np.uint8)
    views = cython.cast(cython.pointer[Text], data_of(records, len(records)))
    total: i64 = 0
    longest: i64 = 0
    for i in range(count):
        text = folded[i]
        if not text.isascii():
            learn_roles(text)
        views[i] = Text(PyUnicode_DATA(text), PyUnicode_KIND(text), len(text), 0)
        total, longest = total + views[i].length, max(longest, views[i].length)
    room, scratch = np.empty(total + longest + 2, np.uint64), np.empty(2 * longest + 2, np.int32)
    first = cython.cast(Bits, data_of(room, room.nbytes))  # pages that stay unused cost nothing
    tokens, ends = first, ids_in(scratch).items
    with cython.nogil:
        for i in range(count):
            view = views + i
            if view.width == 1:
                view.tokens = hash_words(cython.cast(BytePtr, view.data), view.length, tokens)
            elif view.width == 2:
                view.tokens = hash_words(cython.cast(cython.p_ushort, view.data), view.length, tokens)
            else:
                view.tokens = hash_words(cython.cast(cython.p_uint, view.data), view.length, tokens)
            view.tokens = sort_distinct(
                tokens, hash_runs(tokens, view.tokens, length), first + total + 1, ends
            )
            tokens += view.tokens
    sets, tokens = [], first
    for i in range(count):
        whole: u64 = 0 if views[i].tokens else scramble(hash_of_text(str(texts[i])))
        sets.append(
            as_bytes(tokens, views[i].tokens) if views[i].tokens else as_bytes(cython.address(whole), 1)
        )
        tokens += views[i].tokens
    return sets
