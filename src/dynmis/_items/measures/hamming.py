"""`hamming=`: hashes conflict if they differ in this many bits or fewer.

Every form of a hash is read as one number, which is stored in 64-bit words, the lowest byte first.
"""

import itertools
import math
import re
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ..._engine import Index, Joined, Table
from ..._support.columns import cells_in, columns_of, series_of
from ..._support.missing import is_absent
from ..._support.numbers import whole_number
from ..._support.words import RowError, refuse_any, shown
from ..joins.bands import BandJoin, Plans, as_codes
from ..joins.base import Codes
from ..joins.buckets import MOST_PIECES, PIECE, radii_for
from .base import Form, Measure, Rows
from .tables import MAX_WIDTH, numbers_of

_HEXADECIMAL = re.compile(r"\s*(0[xX])?([0-9a-fA-F]+)\s*")
_MOST_BANDS = 2000  # of a plan, each of which sorts all the codes once
_MOST_AGREEING = 12  # parts in a band; more would make it little more selective
_WIDEST_BAND = 128  # bits that a plan reckons with, since unrelated codes never agree on so many


def _stored(big_endian: NDArray[np.uint8], width: int) -> Rows:
    rows = np.zeros((len(big_endian), max(-(-big_endian.shape[1] // 8), 1) * 8), np.uint8)
    rows[:, : big_endian.shape[1]] = big_endian[:, ::-1]
    return Rows(rows, width)


def _of_array(array: NDArray[Any]) -> Rows:
    if array.ndim == 1 or array.dtype in (np.uint8, np.uint64):
        big = np.ascontiguousarray(
            array[:, None] if array.ndim == 1 else array, array.dtype.newbyteorder(">")
        )
        is_sized = array.ndim == 2 or array.dtype == np.uint64
        return _stored(big.view(np.uint8), 8 * big.shape[1] * big.itemsize if is_sized else 0)
    bits = numbers_of(array).values
    refuse_any(
        ((bits != 0) & (bits != 1)).any(axis=1), "a value is neither 0 nor 1; packed bytes must be uint8"
    )
    return _stored(np.packbits(np.pad(bits != 0, ((0, 0), (-bits.shape[1] % 8, 0))), axis=1), bits.shape[1])


def _number_and_width(cell: Any) -> tuple[int, int]:
    """Return a hash as a number, and its bits. Those are 0 for an integer or for the text of `hex`."""
    if isinstance(cell, str) and (parts := _HEXADECIMAL.fullmatch(cell)):
        return int(parts[2], 16), 0 if parts[1] else 4 * len(parts[2])
    if isinstance(cell, bytes | bytearray) and cell:
        return int.from_bytes(cell), 8 * len(cell)
    if isinstance(cell, int | np.integer) and cell >= -(2**63):
        return int(cell) % 2**64 if cell < 0 else int(cell), 0  # databases hold hashes as signed integers
    if np.ndim(cell) and np.size(cell):
        data, width, _ = _of_array(np.reshape(cell, (1, -1)))
        return int.from_bytes(data.tobytes(), "little"), width
    if isinstance(cell, str) and cell.strip():
        raise ValueError(f"{shown(cell)} is not hexadecimal")
    if is_absent(cell) or isinstance(cell, str | bytes):
        raise ValueError("the hash is missing")
    raise ValueError(f"{shown(cell)} is no hash; give an integer, hexadecimal text, bytes or booleans")


def _of_cells(cells: list[Any]) -> Rows:
    numbers: list[int] = []
    width = 0
    try:
        for cell in cells:
            number, own = _number_and_width(cell)
            if own and width not in (0, own):
                raise ValueError(f"it has {own} bits, but earlier rows have {width}")
            width = width or own
            numbers.append(number)
    except ValueError as error:
        raise RowError(len(numbers), getattr(error, "cause", str(error))) from None
    lengths = np.fromiter(map(int.bit_length, numbers), np.int64, len(numbers))
    refuse_any(lengths > min(width or MAX_WIDTH, MAX_WIDTH), f"it has more than {width or MAX_WIDTH:,} bits")
    size = -(-max(width, int(lengths.max(initial=1))) // 8)
    data = b"".join(number.to_bytes(size) for number in numbers)
    return _stored(np.frombuffer(data, np.uint8).reshape(-1, size), width)


def _plans(bits: int, words: int, distance: int) -> Plans:
    """Return the plans. Two near codes agree on all but `distance` of m parts; each such choice is a band."""
    tried = range(distance + 1, min(bits, distance + _MOST_AGREEING) + 1)
    parts = [m for m in tried if math.comb(m, distance) <= _MOST_BANDS]

    def masks(plan: int) -> Codes:
        part_of = np.where(np.arange(64 * words) < bits, np.arange(64 * words) % parts[plan], -1)
        choices = itertools.combinations(range(parts[plan]), parts[plan] - distance)
        return as_codes(np.array([np.isin(part_of, chosen) for chosen in choices]))

    sizes = np.array([min(64 * words * (m - distance) // m, _WIDEST_BAND) for m in parts], np.int64)
    counts = np.array([math.comb(m, distance) for m in parts], np.int64)
    radii = radii_for(distance + 1, min(bits // PIECE, MOST_PIECES))
    return Plans(min(distance, 64 * words), sizes, counts, masks, radii)


class Hamming(Measure):
    name, unit, width_unit, cells, is_distance = "hamming", "bits", "bits", "a hash", True
    usual_columns: ClassVar = ["phash", "hash"]
    example = "HASH"

    def checked(self, threshold: Any) -> int:
        return whole_number(threshold, self.name, MAX_WIDTH)

    def rows(self, given: Any) -> Rows:
        if len(columns_of(given) or ()) > 1:
            return _of_array(np.column_stack(columns_of(given) or ()))
        series = series_of(given, "rows")
        if series is not None and series.dtype.is_integer() and not series.null_count():
            given = series.to_numpy()
        kind = given.dtype.kind if isinstance(given, np.ndarray) and given.ndim else "O"
        if kind == "S":  # whose items would lose their last zeros
            return _of_array(np.ascontiguousarray(given).view(np.uint8).reshape(len(given), given.itemsize))
        if kind in "biuf" and given.ndim > 1:
            return _of_array(given.reshape(len(given), math.prod(given.shape[1:])))
        if kind in "iu":
            return _of_array(given)
        return _of_cells(cells_in(given, "rows"))

    def can_have_stored(self, form: Form) -> bool:
        is_sized = not form.width or form.columns == -(-form.width // 64) * 8
        return form.dtype == "B" and form.columns > 0 and not form.columns % 8 and is_sized

    def index(self, table: Table, form: Form) -> Index:
        words = form.columns // 8
        plans = _plans(form.width or 64 * words, words, int(self.threshold))
        join = BandJoin(table, lambda slots: table.rows(slots).view(np.uint64), words, plans)
        return Joined(table, join, self.threshold, "h")
