"""The exact join of fingerprints, vectors and points: it tries every pair, on all cores.

A *screen* gives each row a stand-in, with which a compiled kernel rules out nearly all pairs. The rest are
measured at once, so the lists hold only conflicts, and depend neither on the screen nor on the cores.
See _native/joins/scan.h.
"""

from threading import Event

import numpy as np
from numpy.typing import NDArray

from ..._engine import Table
from ..._scans import Rack, Scan
from ..._solver.graph import starts_in
from ..._support.draws import Draws
from ..._support.threads import cores, in_parallel, in_slices, without_blas_threads
from ..._support.types import Slots
from .base import Candidates, Join, Shelf
from .sketch import Sketches

StandIns = NDArray[np.uint8]

_SAMPLE = 2048  # rows that a screen learns from
_LEAST_TO_LEARN = 128  # rows; among fewer it is quicker to measure all pairs
_LEARN_AGAIN = 2  # times as many rows as there were must have come since, which pays for new stand-ins
_MOST_GAPS = 1 / 2  # of the rows on the rack, before it is built anew
_LEAST_BLOCK = 256  # askers; a block has as many as are held, since in a crowd most of them will not be
_MOST_BLOCK = 4096  # askers, which share the cost of fetching each tile from memory
_BLOCK_BYTES = 1 << 20  # of its stand-ins at most, since the kernel's terms take up to 32 times as much
_MOST_LISTED = 1024  # conflicts of one asker in a block; one that wants more asks again alone
_PART = 512  # rows whose stand-ins are made at a time, so that they stay in the cache
_PAIRS_FOR_A_THREAD = 1_000_000  # fewer take less time than it takes to start one
_TASKS_FOR_A_CORE = 2  # so that a core that is ahead can take over work


class Columns:
    """The screen for fingerprints, which are their own stand-ins. It learns which bits are rare."""

    def __init__(self, table: Table, threshold: float) -> None:
        self._table, self._threshold, self.width = table, threshold, table.stride
        self._ranks = np.arange(8 * self.width, dtype=np.int32)

    def learn(self, sample: Slots, count: int) -> None:
        """Fit the stand-ins to a random sample of so many rows. All earlier ones are then void."""
        rows = self.stand_ins(sample)
        counts = np.column_stack([(rows >> bit & 1).sum(axis=0, dtype=np.uint16) for bit in range(8)])
        self._ranks = np.argsort(np.argsort(counts.ravel(), kind="stable")).astype(np.int32)

    def stand_ins(self, slots: Slots) -> StandIns:
        return self._table.rows(slots)  # type: ignore[no-any-return]

    def new_rack(self) -> Rack:
        return Rack(self._table, "t", self._threshold, self.width, self._ranks)


class ExactJoin(Join):
    speedup = 1024  # the index waits for each row to come from memory, while a kernel takes 0.2 ns a pair

    def __init__(self, screen: Columns | Sketches) -> None:
        self._screen, self._rack = screen, screen.new_rack()
        self._waiting = Shelf(0, np.uint8)  # held slots that no search has needed yet
        self._block: Shelf | None = None  # the stand-ins of the last block, many of which will be held
        self._learned_from = 0  # rows
        self._arrivals = 0  # since then
        self.measured = 0  # counted work: the pairs that the kernels have not ruled out

    def follow(self, slots: Slots, is_held: NDArray[np.bool_]) -> None:
        self._rack.discard(slots)
        self._waiting.discard(slots)
        slots = slots[is_held]
        self._arrivals += len(slots)
        if self._block:
            is_known = self._block.has(slots)
            self._rack.add(slots[is_known], self._block.stand_ins_of(slots[is_known]))
            slots = slots[~is_known]
        self._waiting.add(slots, np.empty((1, 0)))

    def end_block(self) -> None:
        self._block = None

    def learn(self, upcoming: Slots) -> None:
        """Fit the screen anew if most rows have come since it last learned."""
        if self._arrivals + len(upcoming) < max(_LEAST_TO_LEARN, _LEARN_AGAIN * self._learned_from):
            return
        slots = np.concatenate([self._rack.slots(), self._waiting.slots, upcoming])
        sample = Draws(0).sample(slots, _SAMPLE)
        with without_blas_threads():
            self._screen.learn(sample, len(slots))
        self._learned_from, self._arrivals, self._block = len(slots), 0, None
        self._rebuild()

    def _rebuild(self) -> None:
        slots, self._rack = self._rack.slots(), self._screen.new_rack()
        self._put_on_rack(slots)

    def _put_on_rack(self, slots: Slots) -> None:
        for start in range(0, len(slots), _MOST_BLOCK):
            part = slots[start : start + _MOST_BLOCK]
            self._rack.add(part, self._stand_ins(part))

    def _stand_ins(self, slots: Slots) -> StandIns:
        return in_slices(self._screen.stand_ins, slots, _PART)

    def _catch_up(self, askers: Slots) -> StandIns:
        """Put all held slots on the rack, and return the stand-ins of the askers."""
        if self._rack.gaps > _MOST_GAPS * self._rack.count + _LEAST_BLOCK:
            self._rebuild()
        if not self._waiting.count:
            return self._stand_ins(askers)
        waiting = self._waiting.slots.copy()
        self._waiting.discard(waiting)
        self._put_on_rack(waiting[:-1])
        stand_ins = self._stand_ins(np.concatenate([waiting[-1:], askers]))  # one call serves a single `add`
        self._rack.add(waiting[-1:], stand_ins[:1])
        return stand_ins[1:]

    def single(self, slot: int, must_not_miss: bool, most: int) -> Slots:
        slots = np.array([slot], np.int32)
        self.learn(slots)
        stand_ins = self._catch_up(slots)
        most = min(most, self._rack.count)
        scan = Scan(self._rack, slots, stand_ins, np.zeros(1, np.int32), most)
        while scan.advance():
            pass
        self.measured += scan.measured
        return scan.found.astype(np.int32)

    def block(self, upcoming: Slots, must_not_miss: bool, most: int) -> Candidates:
        self.learn(upcoming)
        size = max(self._rack.count + self._waiting.count, _LEAST_BLOCK)
        slots = upcoming[: min(size, _MOST_BLOCK, _BLOCK_BYTES // self._screen.width)]
        stand_ins, most = self._catch_up(slots), min(most, _MOST_LISTED)
        self._block = Shelf(self._screen.width, np.uint8)
        self._block.add(slots, stand_ins)
        keys = self._conflicts(slots, stand_ins, most)
        starts = starts_in(keys, len(slots))
        return Candidates(starts, keys.astype(np.int32), np.diff(starts) < most)

    def _conflicts(self, slots: Slots, stand_ins: StandIns, most: int) -> NDArray[np.int64]:
        """Let each asker pass the held rows and the earlier askers. Return what the scans found, sorted."""
        held, newcomers, stop = self._rack, self._screen.new_rack(), Event()
        is_new = ~held.has(slots)
        newcomers.add(slots[is_new], stand_ins[is_new])
        earlier: Slots = (np.cumsum(is_new) - is_new).astype(np.int32)
        worth = 1 + len(slots) * (held.count + newcomers.count) // _PAIRS_FOR_A_THREAD
        tasks = min(_TASKS_FOR_A_CORE * cores(), len(slots), worth)

        def work(task: int) -> Scan:
            scan = Scan(held, slots, stand_ins, np.arange(task, len(slots), tasks, dtype=np.int32), most)
            while not stop.is_set() and scan.advance():
                pass
            scan.go_on_to(newcomers, earlier)
            while not stop.is_set() and scan.advance():
                pass
            return scan

        scans = in_parallel(work, range(tasks), stop)
        self.measured += sum(scan.measured for scan in scans)
        return np.sort(np.concatenate([scan.found for scan in scans]))
