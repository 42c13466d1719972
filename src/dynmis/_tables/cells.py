"""Turns a column of any format into labels, numbers or vectors. A fault in a cell is a RowError."""

import json
import math
import re
import struct
from collections.abc import Callable
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.exact import unrounded_array
from .._support.types import Mask
from .._support.words import RowError, shown
from .conditions import Condition
from .sheet import TEXT, Column, Sheet
from .text.separators import SAMPLE_ROWS
from .text.values import Numbers, is_missing


def objects(cells: Any) -> NDArray[np.object_]:
    return np.fromiter(cells, object, len(cells))


def packed(cells: list[Any], how: str) -> Column:
    """Put Python's numbers, or lists of them, in an array, which takes a fraction of the room."""
    kinds = set(map(type, cells))
    if how != TEXT and (kinds <= {int, float} or (kinds == {list} and len(set(map(len, cells))) == 1)):
        try:
            array = unrounded_array(cells)
        except ValueError:
            return cells
        if array.dtype.kind in "biuf" and array.ndim < 3 and array.size:
            return array
    return cells


def joined(parts: list[Column]) -> Column:
    """Join the parts of a column. The list is emptied on the way, so that the column is not held twice."""
    parts[:] = [part for part in parts if len(part)]
    arrays = [part for part in parts if isinstance(part, np.ndarray)]
    if not parts or len(arrays) < len(parts) or len({(part.dtype, part.shape[1:]) for part in arrays}) > 1:
        return [cell for part in parts for cell in (part if isinstance(part, list) else listed(part))]
    whole = np.empty((sum(map(len, parts)), *arrays[0].shape[1:]), arrays[0].dtype)
    del arrays
    end = len(whole)
    while parts:
        part = parts.pop()
        whole[end - len(part) : end], end = part, end - len(part)
    return whole


def listed(column: Column) -> list[Any]:
    if isinstance(column, list):
        return column
    return column.tolist() if column.ndim == 1 and column.dtype.kind not in "Mm" else list(column)


def each(column: Column, convert: Callable[[Any], Any]) -> list[Any]:
    """Convert every cell. A fault becomes a RowError."""
    found: list[Any] = []
    try:
        for cell in listed(column):
            found.append(convert(cell))
    except (ValueError, struct.error) as error:
        raise RowError(len(found), str(error)) from None
    return found


def is_gap(cell: Any) -> bool:
    if isinstance(cell, str):
        return is_missing(cell.strip()) or cell == "NaT"
    return cell is None or (isinstance(cell, float | np.generic) and bool(cell != cell))


def gaps_in(column: Column) -> Mask:
    if isinstance(column, np.ndarray) and column.dtype != object:
        gaps: Mask = column != column
        return gaps.all(axis=1) if gaps.ndim > 1 else gaps  # type: ignore[return-value]
    return np.fromiter(map(is_gap, column), bool, len(column))


def text_of(cell: Any) -> str:
    """Return a cell as it would stand in a text table."""
    if isinstance(cell, str) or cell is None:
        return cell or ""
    if isinstance(cell, float):
        return str(cell).removesuffix(".0") if cell == cell else ""
    if isinstance(cell, bytes):
        try:
            return cell.hex() if 0 in cell else cell.decode()
        except UnicodeError:
            return cell.hex()
    if isinstance(cell, (bool, list, dict)):
        return json.dumps(cell, ensure_ascii=False, default=text_of)
    return str(cell)


def texts_of(cells: list[Any]) -> list[str]:
    """Return `text_of` each cell, with short cuts for the usual columns."""
    kinds = set(map(type, cells))
    if kinds == {str}:
        return cells
    if kinds <= {str, int, date, datetime}:
        return list(map(str, cells))
    if kinds <= {int, float}:
        return ["" if text == "nan" else text.removesuffix(".0") for text in map(str, cells)]
    return list(map(text_of, cells))


def labels_of(column: Column) -> NDArray[np.object_]:
    """Return the cells as text. A missing cell gives an empty string."""
    return objects(texts_of(listed(column)))


def numbers_of(column: Column, title: str, lenient: bool = False) -> NDArray[Any]:
    """Return the cells as numbers, or NaN if missing. If a float would round any, they are objects."""
    if isinstance(column, np.ndarray) and column.ndim == 1 and column.dtype.kind in "biufO":
        return column
    cells = listed(column)
    parser = Numbers(title, [cell for cell in cells[:SAMPLE_ROWS] if isinstance(cell, str)], lenient)

    def number(cell: Any) -> Any:
        if isinstance(cell, int | float | Decimal):
            return cell
        return math.nan if cell is None else parser.parse(text_of(cell))

    return unrounded_array(each(cells, number))


def passing(sheet: Sheet, condition: Condition, index: int, column: Column) -> Mask:
    """Return which cells pass a condition. `column` holds those of the sheet's column with this index."""
    title = sheet.title(index)
    if not condition.is_about_text:
        return condition.passed_by(numbers_of(column, title))
    labels = labels_of(column)
    wanted = condition.value.strip().casefold()
    for label in dict.fromkeys(labels.tolist()):
        if label != condition.value and label.strip().casefold() == wanted:
            cause = f"{title} has {shown(label)}, which differs from {shown(condition.value)} in `where=`"
            sheet.doubt(
                f"{cause} only by letter case or blanks; spell them alike", (labels == label).argmax()
            )
            break
    passed: Mask = (labels == condition.value) == (condition.test == "==")
    return passed


def _vector(cell: Any) -> Any:
    if not isinstance(cell, str):
        if np.ndim(cell) == 0 and not is_gap(cell):
            raise ValueError(f"{shown(cell)} is no vector; give all columns, as in `columns=FIRST..LAST`")
        return cell if np.ndim(cell) and len(cell) else None
    if is_gap(cell) or cell.replace(" ", "") == "[]":
        return None
    if re.fullmatch("[01]+", cell):
        return np.frombuffer(cell.encode(), np.uint8) == ord("1")
    if "..." in cell:
        raise ValueError("the vector was cut short with ... when it was written, as NumPy prints long arrays")
    try:
        vector = np.array(cell.strip().strip("[](){}").replace(",", " ").split(), float)
    except ValueError:
        raise ValueError(f"{shown(cell)} is not a list of numbers") from None
    return vector if len(vector) > 1 else _vector(float(vector[0]))


def vectors_of(column: Column) -> NDArray[Any]:
    """Return a table of numbers, or else an array of vectors in which a missing one is None."""
    return column if isinstance(column, np.ndarray) and column.ndim == 2 else objects(each(column, _vector))
