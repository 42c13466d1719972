"""What is known of an item, and arrays by number."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Ids = NDArray[np.int32]
Records = NDArray[np.void]

# As the struct Item. A site of 0 means that there is no such item.
RECORD = np.dtype([("site", "i4"), ("rule", "i4"), ("weight", "f8"), ("score", "f8"), ("arrival", "i8")])
EXCLUDED, FREE, PINNED = range(3)  # a higher rule wins among copies

NOBODY: Ids = np.empty(0, np.int32)
NO_PAIRS: Ids = np.empty((0, 2), np.int32)
UNLIMITED = 1 << 62


def grown(array: NDArray[Any], length: int) -> NDArray[Any]:
    """The array itself if it is that long, or else one at least twice as long, filled up with zeros."""
    if length <= len(array):
        return array
    longer = np.zeros((max(length, 2 * len(array)), *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    return longer


def distinct(parts: list[Ids]) -> Ids:
    """Sorted. Several times quicker than `np.unique`, for few and for many."""
    ids = np.concatenate(parts) if parts else NOBODY
    if len(ids) < 2:
        return ids
    ids.sort()
    first = np.ones(len(ids), bool)
    first[1:] = ids[1:] != ids[:-1]
    return ids[first]
