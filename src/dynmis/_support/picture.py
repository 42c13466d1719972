"""What is needed to draw a thinning."""

from typing import NamedTuple

import numpy as np

from .types import Floats, Mask, Slots


class Picture(NamedTuple):
    shape: str  # "points", "discs", "boxes", "spans" or "moments"
    numbers: Floats  # a row for each item
    axes: list[str]
    kept: Mask
    groups: Slots
    group_names: list[str]  # by the numbers in `groups`, or empty if there are no groups
    is_dated: bool  # then spans and moments are in nanoseconds since 1970

    @classmethod
    def empty(cls) -> "Picture":
        return cls(
            "points", np.empty((0, 2)), ["x", "y"], np.empty(0, bool), np.empty(0, np.int32), [], False
        )
