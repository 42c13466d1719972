"""`tanimoto=`: fingerprints conflict if they share this much of the bits that either has set."""

import re
import sys
from typing import Any, ClassVar

import numpy as np

from ..._engine import Index, Joined, Table
from ..._support.columns import columns_of, series_of
from ..._support.words import RowError, refuse_any
from ..joins.exact import Columns, ExactJoin
from .base import Form, Measure, Rows
from .cosine import VECTOR_NAMES
from .tables import MAX_WIDTH, numbers_of

_PART = 1 << 20  # bits that are checked and packed at a time, so that they stay in the cache
_REVERSED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))  # each byte with its bits in reverse
_NOT_BITS = re.compile(rb"(?s)[0-9a-fA-F]{16,}|\xe0\xff\xff\xff(..[\0\1]\0){2}.*")  # text, or `ToBinary`


def _empty_rows(count: int, width: int) -> Rows:
    return Rows(np.zeros((count, (width + 63) // 64 * 8), np.uint8), width)


def _of_numbers(given: Any) -> Rows:
    bits = numbers_of(given).values
    rows, step = _empty_rows(*bits.shape), _PART // max(bits.shape[1], 1)
    is_faulty = np.zeros(len(bits), bool)
    for start in range(0, len(bits), step):
        part = bits[start : start + step]
        is_set = part.astype(bool, copy=False)
        if is_set is not part:
            is_faulty[start : start + step] = (part != is_set).any(axis=1)
        rows.data[start : start + step, : (rows.width + 7) // 8] = np.packbits(is_set, axis=1)
    refuse_any(is_faulty, "a value is neither 0 nor 1; give a packed fingerprint as `bytes`")
    return rows


def _is_from_rdkit(cell: Any) -> bool:
    return type(cell).__module__.startswith("rdkit.")


def _packed(row: int, cell: Any) -> tuple[bytes, int]:
    """Return a fingerprint's bytes, with the lowest bit first as in FPS files, and the number of its bits."""
    if isinstance(cell, bytes):
        if not row and _NOT_BITS.fullmatch(cell):
            raise RowError(row, "its bytes are text or a pickle, not packed bits")
        packed, width = cell, 8 * len(cell)
    elif _is_from_rdkit(cell) and hasattr(cell, "GetNumOnBits"):
        packed, width = None, cell.GetNumBits()
    elif _is_from_rdkit(cell):
        raise RowError(
            row, f"RDKit's {type(cell).__name__} is no bit vector; use a generator's `GetFingerprint`"
        )
    else:
        raise RowError(row, "the fingerprint is missing, or is of another type than the first")
    if not 0 < width <= MAX_WIDTH:
        raise RowError(row, f"it has {width:,} bits, but a fingerprint must have from 1 to {MAX_WIDTH:,}")
    return packed or sys.modules["rdkit.DataStructs"].BitVectToBinaryText(cell), width


def _of_packed(cells: Any) -> Rows:
    rows = _empty_rows(len(cells), _packed(0, cells[0])[1])
    data, stride = rows.data.reshape(-1).data, rows.data.shape[1]
    for row, cell in enumerate(cells):
        packed, width = _packed(row, cell)
        if width != rows.width:
            raise RowError(row, f"it has {width} bits, but the first row has {rows.width}")
        data[row * stride : row * stride + len(packed)] = packed.translate(_REVERSED)
    return rows


def _packed_cells(given: Any) -> Any:
    """Return the rows as a sequence if they are bytes or RDKit's objects, and otherwise None."""
    columns = columns_of(given)
    series = series_of(given, "rows") if columns is None or len(columns) == 1 else None
    if series is not None:
        return series.to_list() if _packed_cells(series.drop_nulls().head(1).to_list()) else None
    if isinstance(given, np.ndarray) and given.dtype.kind == "S":
        raise TypeError(
            "an array of NumPy's byte strings loses the zeros at their ends; give a list of `bytes`"
        )
    if type(given) in (list, tuple) or (isinstance(given, np.ndarray) and given.ndim == 1):
        first = next((cell for cell in given if cell is not None), None)
        return given if isinstance(first, bytes) or _is_from_rdkit(first) else None
    return None


class Tanimoto(Measure):
    """Rows are stored eight bits to a byte with the highest first, in whole 64-bit words."""

    name, cells = "tanimoto", "a vector"
    usual_columns: ClassVar = VECTOR_NAMES
    example = "FIRST..LAST"

    def rows(self, given: Any) -> Rows:
        cells = _packed_cells(given)
        return _of_numbers(given) if cells is None else _of_packed(cells)

    def can_have_stored(self, form: Form) -> bool:
        return (
            form.dtype == "B" and form.columns == (form.width + 63) // 64 * 8 > 0 and form.width <= MAX_WIDTH
        )

    def index(self, table: Table, form: Form) -> Index:
        return Joined(table, ExactJoin(Columns(table, self.threshold)), self.threshold, "t")
