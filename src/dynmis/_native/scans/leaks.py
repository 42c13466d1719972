"""Finds the test texts that a document holds. docs/leaks.md gives the rule.

A *run* is three words in a row. It is *telling* if few test texts have it, and otherwise *common*. Most runs
of a document are in no test text, and cost one look at a Bloom filter. The others are *hits*. A test text
with too few telling runs to be found by its hits is *weak*, and is sought word for word.
"""

import cython
from cython.cimports.dynmis._native.structs import (
    Bits,
    IdPtr,
    Ids,
    IdsPtr,
    Map,
    highest_bit,
    i32,
    i64,
    prefetch,
    u64,
)
from cython.cimports.libc.math import ceil

if not cython.compiled:
    from ..support.buffers import as_array
    from ..support.hashmap import map_discard, map_get, map_put
    from ..support.memory import push, push_if, reserve
    from ..support.owner import Owner
    from ..support.scramble import scramble
    from ..support.text_rows import TextRow, Words
    from .words import FACTOR, parts_of_row

MOST_HOLDERS, SHORTEST = 10, 6  # the test texts that may have a telling run; the words of one that is sought
FEWEST = cython.declare(i64, 4)  # runs that show a test text, or a template; fewer may meet by chance
COMMON = cython.declare(i32, -1)  # in place of the test text of a run
VERBATIM = cython.declare(i32, 1 << 30)  # a flag in the count of a test text's hits
AHEAD = cython.declare(i64, 8)  # runs by which a prefetch leads
BLOCK = cython.declare(i64, 64)  # runs of a document that are fetched together; `fetch` has room for them
FETCHED = cython.declare(i64, 3)  # runs of a bucket; few have more

Run = cython.struct(key=u64, test=i32, next=i32)  # `next` is in the same bucket, or 0
Test = cython.struct(first_run=i32, length=i32, telling=i32)
Tally = cython.struct(needed=i32, hits=i32, last_hit=i32)
Hit = cython.struct(place=i32, run=i32, earlier=i32)  # `earlier` is a hit on the same test text, or -1


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def run_key(words: Words) -> u64:
    """Return a hash of the run that starts here. It is never 0."""
    key: u64 = words[0] * cython.cast(u64, 0x9E3779B97F4A7C15)
    key += words[1] * cython.cast(u64, 0xBF58476D1CE4E5B9) + words[2] * cython.cast(u64, 0x94D049BB133111EB)
    return key | 1


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def filter_bits(key: u64) -> u64:
    one: u64 = 1
    return one << (key >> 1 & 63) | one << (key >> 7 & 63) | one << (key >> 13 & 63)


@cython.cfunc
@cython.nogil
def text_key(words: Words, count: i64) -> u64:
    """Return a polynomial hash, which `seek_weak` can find for any stretch of a document in one step."""
    key: u64 = 0
    for word in words[:count]:
        key = key * FACTOR + word
    return scramble(key) | 1


@cython.final
@cython.cclass
class RunIndex(Owner):
    """The runs of some test texts, whose words must differ. It never changes, so threads can share it."""

    count: i64
    tests: cython.pointer[Test]
    longest: i64
    shortest: i64
    runs: cython.pointer[Run]  # from 1, in the order of the texts
    buckets: IdPtr  # the first run of each, by the leading bits of a key
    bloom: Bits  # a word for every four buckets
    shift: i64
    # From the key of a weak test text to its number plus 1. The key of its first run, and the odd numbers
    # after that, lead to the lengths of such texts.
    weak: Map
    powers: Bits  # of FACTOR, up to `longest`

    def __cinit__(self, rows: list) -> None:
        self.count, self.shortest = len(rows), SHORTEST
        total: i64 = sum([parts_of_row(row).word_count for row in rows]) + 16
        if total >= 1 << 30:
            raise ValueError("the obstacles have more than a billion words; give `contains=False`")
        self.shift = 63 - highest_bit(total)
        bucket_count: i64 = 2 << highest_bit(total)
        self.fit(cython.address(self.tests), self.count * cython.sizeof(Test))
        self.fit(cython.address(self.runs), total * cython.sizeof(Run))
        self.fit(cython.address(self.buckets), 4 * bucket_count)
        self.fit(cython.address(self.bloom), 2 * bucket_count)
        total, most_holders = 1, cython.cast(i64, MOST_HOLDERS)
        for test in range(self.count):
            text = parts_of_row(rows[test])
            self.tests[test] = Test(total, text.word_count, 0)
            self.longest = max(self.longest, text.word_count)
            for i in range(text.word_count - 2):
                self.runs[total] = Run(run_key(text.words + i), test, 0)
                total += 1
        for run in range(1, total):
            prefetch(self.buckets + (self.runs[min(run + 2 * AHEAD, total)].key >> self.shift))
            prefetch(self.runs + self.buckets[self.runs[min(run + AHEAD, total)].key >> self.shift])
            self.add_run(run, most_holders)
        self.fit(cython.address(self.powers), (self.longest + 1) * 8)
        for i in range(self.longest + 1):
            self.powers[i] = self.powers[i - 1] * FACTOR if i else 1
        for test in range(self.count):
            if self.tests[test].telling < FEWEST:
                self.add_weak(test, parts_of_row(rows[test]))

    def __dealloc__(self) -> None:
        map_discard(cython.address(self.weak))

    @cython.cfunc
    @cython.exceptval(check=False)
    def add_run(self, number: i32, most_holders: i64) -> cython.void:
        """Put a run in its bucket: a telling one once for each test text that has it, a common one once."""
        new = self.runs + number
        bucket = self.buckets + (new.key >> self.shift)
        holders: i64 = 0
        old = self.runs + bucket[0]
        while old != self.runs:
            if old.key == new.key and (old.test == new.test or old.test == COMMON):
                return
            holders += old.key == new.key
            old = self.runs + old.next
        if holders < most_holders:
            self.tests[new.test].telling += 1
        else:
            new.test, link = COMMON, bucket
            while link[0]:
                old = self.runs + link[0]
                if old.key == new.key:
                    self.tests[old.test].telling -= 1
                    link[0] = old.next
                else:
                    link = cython.address(old.next)
        new.next, bucket[0] = bucket[0], number
        self.bloom[new.key >> self.shift + 2] |= filter_bits(new.key)

    @cython.cfunc
    def add_weak(self, test: i64, text: TextRow) -> cython.void:
        weak = cython.address(self.weak)
        if text.word_count >= self.shortest:
            key = run_key(text.words)
            while map_get(weak, key) not in (0, text.word_count):
                key += 2
            map_put(weak, key, text.word_count)
        map_put(weak, text_key(text.words, text.word_count), test + 1)

    def search(self, rows: list, share: cython.double) -> tuple:
        """Return two arrays. The first has a line for each find: the row, the test text, and the share held
        as a fraction. The second has a line for each row: its words, or -1, and its runs within templates.
        """
        search: RunSearch = RunSearch(self, rows, share)
        with cython.nogil:
            for row in range(search.count):
                search.scan(search.texts[row])
                search.conclude(row)
        found, counts = as_array(search.found), as_array(search.counts)
        return found.reshape(-1, 4), counts.reshape(-1, 2)


@cython.final
@cython.cclass
class RunSearch(Owner):
    """What one thread needs to search some documents."""

    index: RunIndex
    count: i64
    texts: cython.pointer[TextRow]
    tallies: cython.pointer[Tally]  # by test text
    repeats: IdPtr  # by the place of a run in one test text: how often it stands in the stretch
    sums: Bits  # the polynomial hash of each start of the document, as far as `summed`
    summed: i64
    places: IdsPtr  # in the document, of the runs that pass the filter
    hits: IdsPtr  # three numbers for each Hit
    touched: IdsPtr  # the test texts that the document has hit
    found: IdsPtr
    counts: IdsPtr

    def __cinit__(self, index: RunIndex, rows: list, share: cython.double) -> None:
        self.index, self.count = index, len(rows)
        self.fit(cython.address(self.texts), self.count * cython.sizeof(TextRow))
        self.fit(cython.address(self.tallies), index.count * cython.sizeof(Tally))
        self.fit(cython.address(self.repeats), index.longest * 4)
        self.places, self.hits, self.touched = self.new_list(), self.new_list(), self.new_list()
        self.found, self.counts = self.new_list(), self.new_list()
        reserve(self.touched, index.count + 1)
        longest: i64 = 0
        for row in range(self.count):
            self.texts[row] = parts_of_row(rows[row])
            longest = max(longest, self.texts[row].word_count)
        self.fit(cython.address(self.sums), (longest + 1) * 8)
        for test in range(index.count):
            needed = cython.cast(i64, ceil(share * index.tests[test].telling - 1e-9))
            self.tallies[test] = Tally(max(FEWEST, needed), 0, -1)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def scan(self, text: TextRow) -> cython.int:
        """Note the hits of a document, and count its runs that stand among FEWEST common ones in a row."""
        runs, buckets, bloom, shift = self.index.runs, self.index.buckets, self.index.bloom, self.index.shift
        reserve(self.places, text.word_count)
        places: Ids = self.places[0]
        for place in range(text.word_count - 2):
            key = run_key(text.words + place)
            prefetch(bloom + (run_key(text.words + min(place + BLOCK, text.word_count - 3)) >> shift + 2))
            push_if(cython.address(places), place, not filter_bits(key) & ~bloom[key >> shift + 2])
        in_templates: i64 = 0
        streak: i64 = 0
        last_common: i64 = -2
        for i in range(places.size):
            if i % BLOCK == 0:
                self.fetch(text.words, places.items + i, min(BLOCK, places.size - i))
            place = places.items[i]
            key = run_key(text.words + place)
            run: i32 = buckets[key >> shift]
            while run:
                if runs[run].key == key and runs[run].test == COMMON:
                    streak, last_common = streak + 1 if place == last_common + 1 else 1, place
                    in_templates += FEWEST if streak == FEWEST else 1 if streak > FEWEST else 0
                elif runs[run].key == key:
                    self.note_hit(place, run)
                run = runs[run].next
            self.seek_weak(text, place, key)
        if text.words and text.word_count < self.index.shortest:
            self.note_verbatim(text_key(text.words, text.word_count))
        push(self.counts, text.word_count if text.words else -1)
        return push(self.counts, in_templates)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def fetch(self, words: Words, places: IdPtr, count: i64) -> cython.void:
        """Bring these runs' buckets into the cache, all a step at a time, so that the misses overlap."""
        runs, numbers = self.index.runs, cython.declare(i32[64])
        for i in range(count):
            numbers[i] = self.index.buckets[run_key(words + places[i]) >> self.index.shift]
        for _ in range(FETCHED):
            for i in range(count):
                prefetch(self.tallies + max(runs[numbers[i]].test, 0))
                numbers[i] = runs[numbers[i]].next
                prefetch(runs + numbers[i])

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def tally_of(self, test: i32) -> cython.pointer[Tally]:
        push_if(self.touched, test, not self.tallies[test].hits)
        return self.tallies + test

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(-1)
    def note_hit(self, place: i32, run: i32) -> cython.int:
        tally, hits = self.tally_of(self.index.runs[run].test), self.hits
        reserve(hits, 3)
        cython.cast(cython.pointer[Hit], hits.items + hits.size)[0] = Hit(place, run, tally.last_hit)
        tally.hits, tally.last_hit = tally.hits + 1, hits.size // 3
        hits.size += 3
        return 0

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(-1)
    def seek_weak(self, text: TextRow, place: i64, key: u64) -> cython.int:
        """Try each length that a weak test text has which starts with the run of this key and place."""
        while length := map_get(cython.address(self.index.weak), key):
            key += 2
            if place + length > text.word_count:
                continue
            while self.summed < place + length:
                self.sums[self.summed + 1] = self.sums[self.summed] * FACTOR + text.words[self.summed]
                self.summed += 1
            stretch: u64 = self.sums[place + length] - self.sums[place] * self.index.powers[length]
            self.note_verbatim(scramble(stretch) | 1)
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def note_verbatim(self, key: u64) -> cython.void:
        if number := map_get(cython.address(self.index.weak), key):
            tally = self.tally_of(number - 1)
            tally.hits |= VERBATIM

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def conclude(self, row: i64) -> cython.int:
        """List the test texts that the document holds, and forget its hits."""
        found = self.found
        for test in self.touched.items[: self.touched.size]:
            tally = self.tallies + test
            is_verbatim: cython.bint = tally.hits & VERBATIM != 0
            held: i64 = self.most_in_a_stretch(test) if tally.hits >= tally.needed else 0
            if is_verbatim or held >= tally.needed:
                push(found, row)
                push(found, test)
                push(found, 1 if is_verbatim else held)
                push(found, 1 if is_verbatim else self.index.tests[test].telling)
            tally.hits, tally.last_hit = 0, -1
        self.touched.size = self.hits.size = self.summed = 0
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def most_in_a_stretch(self, number: i32) -> i64:
        """Slide a stretch of twice the test text's length over its hits, and count the distinct runs."""
        test, hits = self.index.tests + number, cython.cast(cython.pointer[Hit], self.hits.items)
        front = back = self.tallies[number].last_hit
        distinct: i64 = 0
        most: i64 = 0
        while back >= 0:
            if front >= 0 and hits[back].place - hits[front].place < 2 * test.length:
                repeats = self.repeats + (hits[front].run - test.first_run)
                distinct += repeats[0] == 0
                repeats[0] += 1
                front, most = hits[front].earlier, max(most, distinct)
            else:
                repeats = self.repeats + (hits[back].run - test.first_run)
                repeats[0] -= 1
                distinct -= repeats[0] == 0
                back = hits[back].earlier
        return most
