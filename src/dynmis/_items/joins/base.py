"""What every join does: it keeps a short stand-in for each held row, and lists candidates."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._solver.graph import pair_keys, starts_in
from ..._support.types import Mask, Slots

Codes = NDArray[np.uint64]

NO_SLOTS: Slots = np.empty(0, np.int32)
NO_PAIRS: Slots = np.empty((0, 2), np.int32)


class Candidates(NamedTuple):
    """For each slot of a block, the held slots and the earlier ones that may conflict with it."""

    starts: NDArray[np.int64]
    slots: Slots
    is_complete: Mask  # false where the list was cut short

    @classmethod
    def of(cls, pairs: Slots, is_complete: Mask) -> "Candidates":
        """Make the lists from pairs of a position in the block and a slot."""
        keys = np.sort(pair_keys(*pairs.T))
        return cls(starts_in(keys, len(is_complete)), keys.astype(np.int32), is_complete)


def grown(array: NDArray[Any], length: int) -> NDArray[Any]:
    """Return the array, or a copy with room for at least so many rows."""
    if length <= len(array):
        return array
    larger = np.zeros((max(length, len(array) * 3 // 2), *array.shape[1:]), array.dtype)
    larger[: len(array)] = array
    return larger


class Shelf:
    """Slots with their stand-ins, in one run without gaps."""

    def __init__(self, width: int, dtype: Any) -> None:
        self._slots, self._stand_ins = NO_SLOTS, np.empty((0, width), dtype)
        self._places = NO_SLOTS  # by slot, its position plus 1, or else 0
        self.count = 0

    @property
    def slots(self) -> Slots:
        return self._slots[: self.count]

    @property
    def stand_ins(self) -> NDArray[Any]:
        return self._stand_ins[: self.count]

    def has(self, slots: Slots) -> Mask:
        self._places = grown(self._places, slots.max(initial=0) + 1)
        return self._places[slots] > 0

    def stand_ins_of(self, slots: Slots) -> NDArray[Any]:
        return self._stand_ins.take(self._places[slots] - 1, axis=0)

    def add(self, slots: Slots, stand_ins: NDArray[Any]) -> None:
        if not len(slots):
            return
        start, end = self.count, self.count + len(slots)
        self._slots, self._stand_ins = grown(self._slots, end), grown(self._stand_ins, end)
        self._places = grown(self._places, slots.max(initial=0) + 1)
        self._slots[start:end], self._stand_ins[start:end] = slots, stand_ins
        self._places[slots] = np.arange(start + 1, end + 1)
        self.count = end

    def discard(self, slots: Slots) -> None:
        """Take these slots off the shelf, if they are on it. The last ones fill the gaps."""
        slots = slots[self.has(slots)] if self.count else NO_SLOTS
        if not len(slots):
            return
        gaps, count = self._places[slots] - 1, self.count - len(slots)
        self._places[slots] = 0
        gaps = gaps[gaps < count]
        last = count + np.flatnonzero(self._places[self.slots[count:]])
        self._slots[gaps], self._stand_ins[gaps] = self._slots[last], self._stand_ins[last]
        self._places[self._slots[gaps]] = gaps + 1
        self.count = count


class Join:
    """The compiled index `Joined` calls these methods.

    A join need not survive an error or Ctrl-C: one through which an exception has passed is thrown away. It
    may also ignore groups and times, since the index itself measures the slots that have few others in their
    group and at their time.
    """

    # For a join that tries every pair: how many it tries in the time that the index takes to measure one.
    speedup: float = math.inf

    def follow(self, slots: Slots, is_held: Mask) -> None:
        """Hear that these slots have come, gone or got new rows."""
        raise NotImplementedError

    def block(self, upcoming: Slots, must_not_miss: bool, most: int) -> Candidates:
        """List the candidates of as many of these slots, from the first on, as is efficient.

        An asker is unlikely to need more than `most`, so a list may be cut short there.
        """
        raise NotImplementedError

    def end_block(self) -> None:
        """Hear that the rows of the last block may now change."""

    def single(self, slot: int, must_not_miss: bool, most: int) -> Slots:
        """List all the held slots that may conflict with this one, or else exactly `most` of them."""
        raise NotImplementedError
