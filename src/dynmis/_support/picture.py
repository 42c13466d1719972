"""What is needed to draw a thinning, and the saving of any figure."""

import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .files import replacing
from .types import FilePath, Floats, Mask, Slots


class Picture(NamedTuple):
    shape: str  # "points", "discs", "boxes", "shapes", "spans" or "moments"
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


def save_figure(figure: Any, path: FilePath) -> None:
    """Save a figure of matplotlib in the format that the name says."""
    with replacing(path) as file, warnings.catch_warnings(action="ignore"):  # of missing glyphs
        figure.savefig(file, format=Path(path).suffix.lower()[1:], dpi=110)
