"""Finds input that has two readings with different answers. Each function returns the cause, or None."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.names import angle_named, word
from .._support.spans import YEAR_5000, looks_like_a_date
from .._support.words import shown
from .measures.base import Measure
from .measures.geometry import Geometries

_IMAGES = frozenset(["image", "imageid", "imagename", "img", "imgid", "file", "filename", "frame", "frameid"])
_SEQUENCES = frozenset(["chr", "chrom", "chromosome", "contig", "seqid", "seqname", "seqnames"])
_CLOCKS = frozenset(["time", "clock", "hour", "timeofday", "eventtime"])
_TURNS = frozenset(["angle", "rotation", "theta", "yaw", "x3", "y3"])
_FEW_ROWS = 10  # up to which a last row of whole numbers may be the sum of the others by chance


def doubt_about_times(span_has_unit: bool | None, times: NDArray[Any], are_dates: bool) -> str | None:
    """Doubt a span and times that do not agree on whether they have a unit."""
    if span_has_unit is None or not len(times) or span_has_unit == are_dates:
        return None
    if are_dates:
        return "the times are dates, so the span needs a unit, as in `within='30m'`"
    least, most = float(times.min()), float(times.max())
    if most < YEAR_5000 and not (looks_like_a_date(least) and looks_like_a_date(most)):
        return None
    return (
        f"against a span with a unit, the time {most:.15g} would count as seconds; give the times as dates, "
        "or `within=` as a plain number in their own unit"
    )


def doubt_about_degrees(measure: Measure, measured: object, names: Sequence[str]) -> str | None:
    """Doubt a distance on longitudes and latitudes. It would be in degrees, which is rarely meant."""
    if measure.name != "distance":
        return None
    are_named = {"longitude", "latitude"} <= set(map(angle_named, names))
    if are_named or (isinstance(measured, Geometries) and measured.are_in_degrees()):
        return "the points are in degrees, and so is `distance=`; for kilometres on the globe, give `km=`"
    return None


def telling_columns(measure: Measure, names: Sequence[str], measured: list[int]) -> dict[int, str]:
    """Find the columns that would alter the answer if they were used, each with the doubt that it raises.

    A doubt holds only if the column has more than one value.
    """
    are_boxes, is_line = measure.width == 4, measure.name in ("intervals", "distance") and len(measured) < 3
    doubts = {}
    for i, name in enumerate(names):
        text = word(name)
        if (are_boxes and text in _IMAGES) or (is_line and text in _SEQUENCES):
            doubts[i] = f"rows that differ in {shown(name)} would conflict; name that column in `by=`"
    return doubts


def doubt_about_turns(measure: Measure, names: Sequence[str]) -> str | None:
    """Doubt boxes that have an angle or four corners, since they are not upright."""
    name = next((name for name in names if word(name) in _TURNS), None)
    if measure.width != 4 or name is None:
        return None
    return f"the column {shown(name)} suggests turned boxes; give their corners as polygons, in a `geometry`"


def doubt_about_clock(names: Sequence[str], column: int, times: NDArray[Any]) -> str | None:
    """Doubt times that all lie at midnight, if another column may have their time of day."""
    others = [name for i, name in enumerate(names) if i != column and word(name) in _CLOCKS]
    if not others or (times % 86_400e9).any():
        return None
    both = f"{names[column]},{others[0]}"
    return f"the time of day seems to be in {shown(others[0])}; join the two columns, as in `time={both}`"


def ends_in_a_total(table: NDArray[Any]) -> bool:
    """Return whether the last row holds the sums of the others, as the foot of a spreadsheet may.

    Among a few small whole numbers that may be chance, so those do not count.
    """
    if table.dtype.kind not in "if" or table.ndim != 2 or len(table) < 3 or table.shape[1] < 2:
        return False
    is_telling = len(table) > _FEW_ROWS or (table[-1] % 1).any()
    with np.errstate(all="ignore"):
        return bool(
            is_telling and table[-1].all() and np.allclose(table[:-1].sum(axis=0), table[-1], 1e-6, 0)
        )
