"""Finds the *codes*, which are rows of 64-bit words, that differ in few bits. See _items/joins/bands.py."""

import cython
import numpy as np
from cython.cimports.dynmis._native.joins.nearness import bits_between
from cython.cimports.dynmis._native.structs import (
    Bits,
    BytePtr,
    IdPtr,
    IdsPtr,
    LongPtr,
    i64,
    prefetch,
    u32,
    u64,
)
from cython.cimports.libc.string import memcpy

if not cython.compiled:
    from ..support.buffers import as_array, data_of
    from ..support.memory import push
    from ..support.owner import Owner
    from ..support.scramble import scramble
    from .words import FACTOR

Band = cython.struct(
    codes=Bits,
    keys=Bits,  # sorted: a hash of a code's bits in the band, and below that its position
    count=i64,
    masks=Bits,  # of all the bands up to this one
    number=i64,
    bound=i64,
    asks=BytePtr,  # by position, whether its pairs with earlier codes are wanted
    most=i64,
    bucket=Bits,  # room for a copy of the codes that share a hash
    pairs=IdsPtr,
    crowded=IdsPtr,
)


@cython.cfunc
def words_in(array: object) -> Bits:
    return cython.cast(Bits, data_of(array, 8 * array.size))


@cython.cfunc
@cython.inline
@cython.nogil
def scan(codes: Bits, count: i64, code: Bits, bound: i64, words: i64, found: IdsPtr) -> cython.int:
    for i in range(count):
        if bits_between(codes + words * i, code, words) <= bound:
            push(found, i)
    return 0


def near_codes(codes: object, code: object, bound: i64) -> object:
    """Return the positions of the codes that differ from this one in at most so many bits."""
    count, words = cython.cast(i64, len(codes)), cython.cast(i64, codes.shape[1])
    rows, row = words_in(codes), cython.cast(Bits, data_of(code, 8 * words))
    scratch: Owner = Owner()
    found = scratch.new_list()
    with cython.nogil:
        if words == 1:  # the compiler unrolls the common widths
            scan(rows, count, row, bound, 1, found)
        elif words == 4:
            scan(rows, count, row, bound, 4, found)
        else:
            scan(rows, count, row, bound, words, found)
    return as_array(found)


@cython.cfunc
@cython.inline
@cython.nogil
def keep_near(codes: Bits, code: Bits, bound: i64, words: i64, positions: IdPtr, count: i64) -> i64:
    kept: i64 = 0
    for i in range(count):
        ahead = codes + words * positions[min(i + 32, count - 1)]
        prefetch(ahead)
        prefetch(ahead + words - 1)
        if bits_between(codes + words * positions[i], code, words) <= bound:
            positions[kept] = positions[i]
            kept += 1
    return kept


def near_in_buckets(
    codes: object, code: object, bound: i64, members: object, starts: object, buckets: object, most: i64
) -> object:
    """Do as `near_codes`, among the members of these buckets. Return None if they are more than `most`.

    The members of bucket b are the positions from `members[starts[b]]` up to `members[starts[b + 1]]`.
    """
    words, probes = cython.cast(i64, codes.shape[1]), cython.cast(i64, len(buckets))
    rows, row = words_in(codes), cython.cast(Bits, data_of(code, 8 * words))
    start, bucket = cython.cast(LongPtr, words_in(starts)), cython.cast(LongPtr, words_in(buckets))
    member = cython.cast(IdPtr, data_of(members, 4 * members.size))
    count: i64 = 0
    for i in range(probes):
        count += start[bucket[i] + 1] - start[bucket[i]]
        prefetch(member + start[bucket[i]])
    if count > most:
        return None
    array = np.empty(count, np.int32)
    positions = cython.cast(IdPtr, data_of(array, 4 * count))
    with cython.nogil:
        count = 0
        for i in range(probes):
            size = start[bucket[i] + 1] - start[bucket[i]]
            memcpy(positions + count, member + start[bucket[i]], 4 * size)
            count += size
        if words == 4:
            count = keep_near(rows, row, bound, 4, positions, count)
        else:
            count = keep_near(rows, row, bound, words, positions, count)
    return array[:count]


def distance_counts(codes: object) -> object:
    """Count, for each number of bits, the pairs of these codes that differ in so many."""
    count, words = cython.cast(i64, len(codes)), cython.cast(i64, codes.shape[1])
    array = np.zeros(64 * words + 1, np.int64)
    rows, counts = words_in(codes), cython.cast(LongPtr, words_in(array))
    for i in range(count):
        for j in range(i):
            counts[bits_between(rows + words * i, rows + words * j, words)] += 1
    return array


def band_keys(codes: object, mask: object, groups: object) -> object:
    """Return for each code a hash of its group and its bits in the mask, with its position below that."""
    count, words = cython.cast(i64, len(codes)), cython.cast(i64, codes.shape[1])
    array = np.empty(count, np.uint64)
    rows, keys, group = words_in(codes), words_in(array), cython.cast(IdPtr, data_of(groups, 4 * count))
    bits = cython.cast(Bits, data_of(mask, 8 * words))
    with cython.nogil:
        for i in range(count):
            key: u64 = group[i]
            for k in range(words):
                key = ((key << 29 | key >> 35) + (rows[words * i + k] & bits[k])) * FACTOR
            keys[i] = scramble(key) >> 32 << 32 | i
    return array


@cython.cfunc
@cython.inline
@cython.nogil
def is_first_band(band: cython.pointer[Band], a: Bits, b: Bits, words: i64) -> cython.bint:
    """Return whether this is the first band in which two codes agree. Only that one lists them."""
    for number in range(band.number + 1):
        differences: u64 = 0
        for k in range(words):
            differences |= (a[k] ^ b[k]) & band.masks[words * number + k]
        if not differences:
            return number == band.number
    return False


@cython.cfunc
@cython.inline
@cython.nogil
def pair_with_earlier(band: cython.pointer[Band], keys: Bits, i: i64, words: i64) -> cython.int:
    bucket, bound = band.bucket, band.bound
    matches: i64 = 0
    for j in range(i):
        if bits_between(bucket + words * i, bucket + words * j, words) <= bound:
            matches += 1
            if matches > band.most:
                return push(band.crowded, cython.cast(u32, keys[i]))
            if is_first_band(band, bucket + words * i, bucket + words * j, words):
                push(band.pairs, cython.cast(u32, keys[i]))
                push(band.pairs, cython.cast(u32, keys[j]))
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
def go_through_buckets(band: cython.pointer[Band], words: i64) -> cython.int:
    keys, count = band.keys, band.count
    start: i64 = 0
    for end in range(count):
        ahead = keys + min(end + 24, count - 1)
        prefetch(band.codes + words * cython.cast(u32, ahead[0]))
        if end and (keys[end] ^ keys[end - 1]) >> 32:
            start = end
        for k in range(words):
            band.bucket[words * (end - start) + k] = band.codes[words * cython.cast(u32, keys[end]) + k]
        if end > start and band.asks[cython.cast(u32, keys[end])]:
            pair_with_earlier(band, keys + start, end - start, words)
    return 0


def band_pairs(codes: object, keys: object, masks: object, bound: i64, asks: object, most: i64) -> tuple:
    """List each code with earlier ones within the bound, if the last of `masks` is their first band.

    It also returns the codes that have more than `most` such neighbours, whose pairs are cut short.
    """
    count, words = cython.cast(i64, len(codes)), cython.cast(i64, codes.shape[1])
    room = np.empty_like(codes)  # of which only the start is touched
    scratch: Owner = Owner()
    band = cython.declare(Band)
    band.codes, band.keys, band.count = words_in(codes), cython.cast(Bits, data_of(keys, 8 * count)), count
    band.masks, band.number, band.bound = words_in(masks), len(masks) - 1, bound
    band.asks, band.most, band.bucket = cython.cast(BytePtr, data_of(asks, count)), most, words_in(room)
    band.pairs, band.crowded = scratch.new_list(), scratch.new_list()
    with cython.nogil:
        if words == 1:
            go_through_buckets(cython.address(band), 1)
        elif words == 4:
            go_through_buckets(cython.address(band), 4)
        else:
            go_through_buckets(cython.address(band), words)
    return as_array(band.pairs).reshape(-1, 2), as_array(band.crowded)
