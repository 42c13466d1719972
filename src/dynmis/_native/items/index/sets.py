"""An exact index of sets of tokens, by prefix filter.

All sets put their tokens in one order, the rare ones first. Two similar sets share so much that their first
common token lies in a short *prefix* of each, and for the smaller set in a still shorter *head*. So only
prefixes are indexed. The order rests on counts that stay frozen until the index is built anew.
"""

import cython
from cython.cimports.dynmis._native.structs import (
    BytePtr,
    Id,
    IdPtr,
    IdsPtr,
    count_bits,
    highest_bit,
    i32,
    i64,
    prefetch,
    u32,
    u64,
)
from cython.cimports.libc.math import ceil
from cython.cimports.libc.string import memset

if not cython.compiled:
    from ...support.memory import reserve
    from ...support.pulse import pulse
    from ...support.text_rows import TextRow, text_row
    from ..table import Table
    from .base import Index
    from .cells import Cells
    from .postings import Postings
    from .shapes import SAFETY

# A token flips one of the bits of `parities`, so two sets differ in at least as many tokens as bits.
Summary = cython.struct(parities=u64[4], size=i32, postings=i32, seen=i64)
SummaryPtr = cython.typedef(cython.pointer[Summary])

LEAST_SAMPLE = cython.declare(i64, 1 << 20)  # tokens, from which only some sets are counted
WIDEST_STEP = cython.declare(i64, 5)  # at least one set in so many is counted, to tell the common tokens
GROWTH_TO_RELEARN = cython.declare(i64, 4)  # so that all the rebuilding costs a third more than the last
STEPS_TO_RELEARN = cython.declare(i64, 16)  # for each token; searches have then cost more than a rebuilding
BEYOND_HEAD = cython.declare(u32, 0x9E3779B9)  # sets apart the postings of such tokens


@cython.cclass
class SharedTokens(Index):
    """The postings of a slot that has gone stay until a search meets them, or the index is rebuilt."""

    threshold: cython.double
    postings: Postings
    summaries: SummaryPtr  # by slot
    tallies: BytePtr  # by the leading bits of a token, how often it was seen, up to 255
    tally_shift: i64
    tokens: i64  # of the held sets
    learned_at: i64  # tokens
    posted: i64  # postings, with those of sets that have gone
    live: i64
    built_at: i64  # steps
    arrived: i64  # tokens, since it was built

    # The set that asked last
    subject: Id
    summary: Summary
    prefix: IdsPtr  # its tags, those of the head first
    head: i64
    levels: IdsPtr
    searches: i64

    def __init__(self, table: Table, threshold: cython.double) -> None:
        self.table, self.threshold, self.postings = table, threshold, Postings()
        self.cells = Cells(table)
        self.prefix, self.levels, self.tally_shift = self.new_list(), self.new_list(), 63
        self.fit(cython.address(self.tallies), 2)

    @cython.cfunc
    def on_growth(self, capacity: i64) -> cython.void:
        self.fit(cython.address(self.summaries), capacity * cython.sizeof(Summary))

    @cython.cfunc
    @cython.exceptval(check=False)
    def nearness(self, x: Id, y: Id) -> cython.double:
        return similarity(self.table, x, y, 0)

    @cython.cfunc
    @cython.exceptval(check=False)
    def are_near(self, x: Id, y: Id) -> cython.bint:
        return similarity(self.table, x, y, self.threshold) >= self.threshold

    @cython.cfunc
    def apart(self, x: Id, y: Id) -> cython.double:
        return 1 - self.nearness(x, y)

    @cython.cfunc
    def leeway(self, x: Id, y: Id) -> cython.double:
        return self.nearness(x, y) - self.threshold - SAFETY

    @cython.cfunc
    def expect(self, slots: IdPtr, count: i64) -> cython.void:
        coming: i64 = 0
        self.subject = 0
        for x in slots[:count]:
            coming += row_at(self.table, x).token_count
        if self.tokens + coming > GROWTH_TO_RELEARN * self.learned_at:
            rebuild_postings(self, slots, count, coming)

    @cython.cfunc
    @cython.exceptval(-1)
    def on_arrival(self, x: Id) -> cython.int:
        size = row_at(self.table, x).token_count
        self.tokens, self.arrived = self.tokens + size, self.arrived + size
        is_littered: cython.bint = self.posted > 2 * self.live + self.capacity
        is_slow: cython.bint = (
            self.steps - self.built_at > STEPS_TO_RELEARN * self.learned_at and self.arrived > self.learned_at
        )
        if is_littered or is_slow or self.tokens > GROWTH_TO_RELEARN * self.learned_at:
            rebuild_postings(self, cython.NULL, 0, 0)
        else:
            post(self, x)
        return 0

    @cython.cfunc
    @cython.exceptval(-1)
    def on_departure(self, x: Id) -> cython.int:
        self.tokens -= self.summaries[x].size
        self.live -= self.summaries[x].postings
        return 0

    @cython.cfunc
    @cython.exceptval(-1)
    def search(self, x: Id) -> cython.int:
        if self.search_cells(0):
            return 0
        describe_set(self, x)
        self.searches += 1
        for i in range(self.prefix.size):
            look_up(self, self.prefix.items[i])
            if i < self.head:
                look_up(self, self.prefix.items[i] ^ BEYOND_HEAD)
            if self.found.size >= self.limit:
                break
        return 0


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def row_at(table: Table, x: Id) -> TextRow:
    return text_row(table.row(x), table.size(x))


@cython.cfunc
def similarity(table: Table, x: Id, y: Id, least: cython.double) -> cython.double:
    """Return the Jaccard similarity, or 0 as soon as it is sure to be below `least`."""
    own, other = row_at(table, x), row_at(table, y)
    a, b, m, n = own.tokens, other.tokens, own.token_count, other.token_count
    most_apart: i64 = cython.cast(i64, (m + n) * (1 - least) / (1 + least)) + 1
    i: i64 = 0
    j: i64 = 0
    shared: i64 = 0
    while i < m and j < n:
        u, v = a[i], b[j]
        shared += u == v
        i += u <= v
        j += u >= v
        if i + j - 2 * shared > most_apart:
            return 0
    return shared / cython.cast(cython.double, m + n - shared) if shared else 0


@cython.cfunc
@cython.inline
def prefix_length(size: i64, share: cython.double) -> i64:
    """Return the number of a set's tokens of which any set with this share of them must have one."""
    return min(size - cython.cast(i64, ceil(size * share * (1 - 1e-12))) + 1, size)


@cython.cfunc
def describe_set(s: SharedTokens, x: Id) -> cython.void:
    """Find the summary and the prefix of x. Tokens go by the logarithm of their tally, then by value."""
    row = row_at(s.table, x)
    tokens, size = row.tokens, row.token_count
    reserve(s.levels, size)
    s.prefix.size = 0
    reserve(s.prefix, size)
    levels, prefix, tallies, shift = s.levels.items, s.prefix.items, s.tallies, s.tally_shift
    starts = cython.declare(i64[9], [0, 0, 0, 0, 0, 0, 0, 0, 0])
    parities = cython.declare(u64[4], [0, 0, 0, 0])
    for i in range(size):
        levels[i] = highest_bit(tallies[tokens[i] >> shift] | 1)
        parities[tokens[i] >> 38 & 3] ^= cython.cast(u64, 1) << (tokens[i] >> 32 & 63)
    for level in levels[:size]:
        starts[level + 1] += 1
    for level in range(8):
        starts[level + 1] += starts[level]
    for i in range(size):
        prefix[starts[levels[i]]] = cython.cast(u32, tokens[i])
        starts[levels[i]] += 1
    s.subject, s.prefix.size = x, prefix_length(size, s.threshold)
    s.head = prefix_length(size, 2 * s.threshold / (1 + s.threshold))
    s.summary.parities, s.summary.size, s.summary.postings = parities, size, s.prefix.size
    for tag in prefix[: s.prefix.size]:
        s.postings.fetch(tag)
        s.postings.fetch(tag ^ BEYOND_HEAD)


@cython.cfunc
def post(s: SharedTokens, x: Id) -> cython.void:
    if s.subject != x:
        describe_set(s, x)
    for i in range(s.prefix.size):
        s.postings.add(s.prefix.items[i] ^ (0 if i < s.head else BEYOND_HEAD), x)
    s.summaries[x], s.subject = s.summary, 0
    s.posted, s.live = s.posted + s.prefix.size, s.live + s.prefix.size


@cython.cfunc
@cython.inline
def try_candidate(s: SharedTokens, y: Id) -> cython.int:
    own, other = cython.address(s.summary), s.summaries + y
    if other.seen == s.searches:
        return 0
    other.seen = s.searches
    apart: i64 = 0
    for k in range(4):
        apart += count_bits(own.parities[k] ^ other.parities[k])
    apart = max(apart, own.size - other.size, other.size - own.size)
    if apart * (1 + s.threshold) <= (own.size + other.size) * (1 + 1e-12 - s.threshold):
        s.consider(y)
    return 0


@cython.cfunc
@cython.inline
def look_up(s: SharedTokens, tag: u32) -> cython.int:
    value = s.postings.cell(tag).value
    if value >= 0:
        return try_candidate(s, value) if s.held[value] else 0
    slots: IdsPtr = s.postings.lists - value - 1
    i: i64 = 0
    while i < slots.size and s.found.size < s.limit:
        prefetch(s.summaries + slots.items[min(i + 6, slots.size - 1)])
        if s.held[slots.items[i]]:
            try_candidate(s, slots.items[i])
            i += 1
        else:
            slots.size -= 1
            slots.items[i] = slots.items[slots.size]
    s.steps += i
    return 0


@cython.cfunc
@cython.exceptval(check=False)
def tally_tokens(s: SharedTokens, x: Id) -> cython.void:
    row = row_at(s.table, x)
    for token in row.tokens[: row.token_count]:
        s.tallies[token >> s.tally_shift] += s.tallies[token >> s.tally_shift] < 255


@cython.cfunc
def rebuild_postings(s: SharedTokens, coming: IdPtr, count: i64, coming_tokens: i64) -> cython.void:
    """Count the tokens of the held sets and of those to come, and index the held ones in the new order."""
    s.learned_at = s.tokens + coming_tokens + s.capacity // 8 + 256
    step: i64 = min(s.learned_at // LEAST_SAMPLE + 1, WIDEST_STEP)
    bits: i64 = highest_bit(s.learned_at // step) + 2
    s.fit(cython.address(s.tallies), cython.cast(i64, 1) << bits)
    memset(s.tallies, 0, cython.cast(i64, 1) << bits)
    s.postings, s.tally_shift = Postings(), 64 - bits
    s.posted = s.live = s.arrived = s.subject = 0
    s.built_at = s.steps
    for i in range(0, count, step):
        tally_tokens(s, coming[i])
    for x in range(1, s.capacity, step):
        if s.held[x]:
            tally_tokens(s, x)
    for x in range(1, s.capacity):
        pulse(None, x, s.capacity)
        if s.held[x]:
            post(s, x)
