"""Doubts input that has two readings with different answers, in a file or in a frame."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.names import angle_named, look_alikes, word
from .._support.words import shown
from .._tables.options import Options
from .._tables.sheet import Sheet
from . import picking
from .measures.base import Measure
from .measures.geometry import Geometries

_IMAGES = frozenset(["image", "imageid", "imagename", "img", "imgid", "file", "filename", "frame", "frameid"])
_SEQUENCES = frozenset(["chr", "chrom", "chromosome", "contig", "seqid", "seqname", "seqnames"])
_CLOCKS = frozenset(["time", "clock", "hour", "timeofday", "eventtime"])
_TURNS = frozenset(["angle", "rotation", "theta", "yaw", "x3", "y3"])
_DAY = 86_400e9  # nanoseconds
_ROUNDING = 1e-6  # the share by which a total may be off, since a spreadsheet saves few digits
_FEW_ROWS = 10  # up to which a last row of whole numbers may be the sum of the others by chance


def doubt_degrees(sheet: Sheet, measure: Measure, rows: object, names: Sequence[str]) -> None:
    """Doubt a distance on longitudes and latitudes. It would be in degrees, which is rarely meant."""
    if measure.name != "distance":
        return
    are_named = {"longitude", "latitude"} <= set(map(angle_named, names))
    if are_named or (isinstance(rows, Geometries) and rows.are_in_degrees()):
        cure = "for kilometres on the globe, give `km=`"
        sheet.doubt(f"the points are in degrees, and so is `distance=`; {cure}")


def telling_columns(sheet: Sheet, measure: Measure, picked: picking.Picked) -> list[int]:
    """Return the unused columns that may say in which plane, or on which line, each row lies."""
    is_line = measure.name in ("intervals", "distance") and len(picked["columns"]) < 3
    names = _IMAGES if measure.width == 4 else _SEQUENCES if is_line else ()
    return [i for i in picking.untaken(sheet, picked) if word(sheet.name(i)) in names]


def doubt_telling(sheet: Sheet, column: int, values: Iterable[Any]) -> None:
    """Doubt one of the telling columns if it has more than one value."""
    if len(set(values)) > 1:
        name = shown(sheet.name(column))
        sheet.doubt(f"rows that differ in {name} would conflict; name that column in `by=`")


def doubt_turns(sheet: Sheet, measure: Measure) -> None:
    """Doubt boxes that have an angle or four corners, since they are not upright."""
    if measure.width == 4 and (name := next((name for name in sheet.names if word(name) in _TURNS), None)):
        cure = "give their corners as polygons, in a `geometry`"
        sheet.doubt(f"the column {shown(name)} suggests turned boxes; {cure}")


def doubt_dates(sheet: Sheet, column: int, times: NDArray[Any], keyword: str) -> None:
    """Doubt times that all lie at midnight, if another column may have their time of day."""
    others = [name for i, name in enumerate(sheet.names) if i != column and word(name) in _CLOCKS]
    if others and not (times % _DAY).any():
        cure = f"join the two columns, as in `{keyword}={sheet.names[column]},{others[0]}`"
        sheet.doubt(f"the time of day seems to be in {shown(others[0])}; {cure}")


def doubt_look_alikes(groups: list[str], options: Options) -> None:
    """Doubt two of these distinct groups if they may be one in two spellings."""
    known = set(groups) - {""}
    abbreviated = ((name[:-1], name) for name in groups if name.endswith(".") and name[:-1] in known)
    if alike := look_alikes(groups) or next(abbreviated, None):
        first, second = (ascii(name[:60]) for name in alike)
        options.doubt(f"the groups {first} and {second} look alike; spell them in one way")


def doubt_total(sheet: Sheet, columns: Any, row: int) -> None:
    """Doubt a last row that holds the sums of the others, as the foot of a spreadsheet may.

    Among a few small whole numbers that may be chance, so those do not count.
    """
    if len(columns) < 2 or len(columns[0]) < 3 or not all(map(_ends_in_its_sum, map(np.asarray, columns))):
        return
    if len(columns[0]) > _FEW_ROWS or any(np.asarray(column)[-1] % 1 for column in columns):
        sheet.doubt("this row seems to be the total of the others; delete it", row)


def _ends_in_its_sum(column: NDArray[Any]) -> bool:
    with np.errstate(all="ignore"):
        is_numeric = column.dtype.kind in "if" and column.ndim == 1
        return bool(is_numeric and column[-1] and np.isclose(column[:-1].sum(), column[-1], _ROUNDING, 0))
