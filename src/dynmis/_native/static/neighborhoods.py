"""The closed neighbourhoods of a dense graph as rows of bits, which take far less room than its edges.

A row holds only its words that are not zero. If neighbours have similar numbers, a word serves dozens.
"""

import cython
import numpy as np
from cython.cimports.dynmis._native.structs import Bits, Id, IdPtr, LongPtr, i32, i64, lowest_bit, u64
from cython.cimports.libc.stdlib import free

if not cython.compiled:
    from ..support.bits import bit
    from ..support.buffers import data_of
    from ..support.memory import enlarge
    from .graph import ids_of
    from .meter import Meter


Word = cython.struct(place=i64, bits=u64)  # for the nodes from 64 * place on
WordPtr = cython.typedef(cython.pointer[Word])
WORD_COST = cython.declare(i64, 2)  # the work of looking at a word of a row, or at one bit
ROW_COST = cython.declare(i64, 20)  # and that of fetching the row


@cython.final
@cython.cclass
class Neighborhoods:
    """Every node is open at first. The *candidates* are open nodes that lie in several rows at once."""

    arrays: list
    count: Id  # of the rows so far
    words: WordPtr
    size = cython.declare(i64, visibility="readonly")  # of all rows, in words
    capacity: i64
    starts: LongPtr  # of each row in `words`
    is_open: Bits
    candidates: Bits
    listed: WordPtr  # the words of `candidates` that are not zero
    listed_size: i64
    spare: WordPtr

    def __cinit__(self, nodes: Id) -> None:
        width: i64 = nodes // 64 + 2
        sizes = nodes + 1, width, width, 2 * width, 2 * width
        self.arrays = [np.zeros(size, np.int64) for size in sizes]
        self.arrays[1][:] = -1
        self.starts = cython.cast(LongPtr, data_of(self.arrays[0], self.arrays[0].nbytes))
        self.is_open = cython.cast(Bits, data_of(self.arrays[1], 8 * width))
        self.candidates = cython.cast(Bits, data_of(self.arrays[2], 8 * width))
        self.listed = cython.cast(WordPtr, data_of(self.arrays[3], 16 * width))
        self.spare = cython.cast(WordPtr, data_of(self.arrays[4], 16 * width))

    def __dealloc__(self) -> None:
        free(self.words)

    def extend(self, degrees: object, neighbors: object) -> None:
        """Add the rows of the next nodes, from their degrees and then all their neighbours in turn."""
        neighbor: IdPtr = ids_of(neighbors)
        for degree in ids_of(degrees)[: len(degrees)]:
            self.add_candidate(self.count)
            for y in neighbor[:degree]:
                self.add_candidate(y)
            neighbor += degree
            for i in range(self.listed_size):
                if self.size == self.capacity:
                    grown = enlarge(self.words, cython.address(self.capacity), 0, cython.sizeof(Word))
                    self.words = cython.cast(WordPtr, grown)
                self.words[self.size] = Word(self.listed[i].place, self.candidates[self.listed[i].place])
                self.size += 1
            self.clear_candidates()
            self.count += 1
            self.starts[self.count] = self.size

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def add_candidate(self, x: Id) -> cython.void:
        """Make x a candidate. Its word in `listed` gets a place, but its bits go only to `candidates`."""
        self.listed[self.listed_size].place = x >> 6
        self.listed_size += not self.candidates[x >> 6]
        self.candidates[x >> 6] |= bit(x)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def clear_candidates(self) -> cython.void:
        for i in range(self.listed_size):
            self.candidates[self.listed[i].place] = 0
        self.listed_size = 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def narrow(self, x: Id, meter: Meter) -> cython.void:
        """Keep only the candidates that lie in the row of x."""
        size: i64 = 0
        for i in range(self.starts[x], self.starts[x + 1]):
            word = self.words[i]
            self.spare[size] = Word(word.place, word.bits & self.candidates[word.place])
            size += self.spare[size].bits != 0
        self.clear_candidates()
        self.listed, self.spare, self.listed_size = self.spare, self.listed, size
        for i in range(size):
            self.candidates[self.listed[i].place] = self.listed[i].bits
        meter.work += ROW_COST + WORD_COST * (self.starts[x + 1] - self.starts[x])

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def drop_dominated_by(self, x: Id, ranks: IdPtr, meter: Meter) -> cython.void:
        """Close each other node that ranks no higher than x, and whose neighbourhood holds that of x."""
        for i in range(self.starts[x], self.starts[x + 1]):
            bits: u64 = self.words[i].bits & self.is_open[self.words[i].place]
            while bits:
                y: Id = 64 * self.words[i].place + lowest_bit(bits)
                if y != x and ranks[y] <= ranks[x]:
                    self.add_candidate(y)
                bits &= bits - 1
                meter.work += WORD_COST
        # One neighbour from each word comes first: those lie far apart, and mostly leave no candidate.
        for is_thorough in range(2):
            for i in range(self.starts[x], self.starts[x + 1]):
                bits = self.words[i].bits & self.is_open[self.words[i].place]
                while bits and self.listed_size:
                    self.narrow(64 * self.words[i].place + lowest_bit(bits), meter)
                    bits = bits & (bits - 1) if is_thorough else 0
        for i in range(self.listed_size):
            self.is_open[self.listed[i].place] &= ~self.candidates[self.listed[i].place]
        self.clear_candidates()

    def drop_dominated(self, order: object, ranks: object, meter: Meter) -> object:
        """Let each open node in this order close those that it dominates. Return those that stay open."""
        nodes, rank = ids_of(order), ids_of(ranks)
        length: i32 = len(order)
        with cython.nogil:
            for x in nodes[:length]:
                if self.is_open[x >> 6] & bit(x) and not meter.is_out():
                    self.drop_dominated_by(x, rank, meter)
        return order[self.arrays[1][order >> 6] >> (order & 63) & 1 == 1]

    def cover(self, meter: Meter) -> object:
        """Close all open nodes, clique by clique. Return the first node of each one's clique, or else -1."""
        array = np.full(self.count, -1, np.int32)
        firsts = ids_of(array)
        with cython.nogil:
            for first in range(self.count):
                if self.is_open[first >> 6] & bit(first):
                    self.close_clique(first, firsts, meter)
        return array

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def close_clique(self, first: Id, firsts: IdPtr, meter: Meter) -> cython.void:
        """Grow a clique by the lowest open node that fits, which tends to lie near those before it."""
        self.listed_size = self.starts[first + 1] - self.starts[first]
        for i in range(self.listed_size):
            word = self.listed[i] = self.words[self.starts[first] + i]
            self.candidates[word.place] = word.bits & self.is_open[word.place]
        x: Id = first
        while x < self.count:
            firsts[x] = first
            self.is_open[x >> 6] &= ~bit(x)
            self.candidates[x >> 6] &= ~bit(x)
            self.narrow(x, meter)
            x = self.count
            for i in range(self.listed_size):
                x = min(x, 64 * self.listed[i].place + lowest_bit(self.listed[i].bits))
