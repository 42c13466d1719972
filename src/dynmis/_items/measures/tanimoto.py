"""`tanimoto=`: fingerprints conflict if they share this much of the bits that either has set."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from ..._engine import Index, SharedBits, Table
from ..._support.types import Slots
from ..._support.words import refuse_any
from ..joins.exact import ExactJoin
from ..joins.sketch import Features
from .base import Drawing, Form, Measure, Rows, flattened
from .cosine import VECTOR_NAMES
from .tables import numbers_of


class Tanimoto(Measure):
    """Rows are stored eight bits to a byte, in whole 64-bit words."""

    name, cells = "tanimoto", "a vector"
    usual_columns: ClassVar = VECTOR_NAMES
    example = "FIRST..LAST"

    def rows(self, given: Any) -> Rows:
        bits = numbers_of(given).values
        if bits.dtype != bool:
            refuse_any(((bits != 0) & (bits != 1)).any(axis=1), "a value is neither 0 nor 1")
        packed = np.packbits(bits.astype(bool, copy=False), axis=1)
        return Rows(np.ascontiguousarray(np.pad(packed, ((0, 0), (0, -packed.shape[1] % 8)))), bits.shape[1])

    def can_have_stored(self, form: Form) -> bool:
        return form.dtype == "B" and form.columns == (form.width + 63) // 64 * 8 > 0

    def index(self, table: Table, form: Form) -> Index:
        def features(slots: Slots) -> Features:
            bits = np.unpackbits(table.rows(slots), axis=1).astype(np.float32)
            counts = np.maximum(bits.sum(axis=1), 1)  # so that an empty fingerprint is no candidate
            return Features(bits, counts * (self.threshold / (1 + self.threshold)))

        return SharedBits(table, ExactJoin(table, features, rescoring=2), self.threshold)

    def drawing(self, rows_of: Callable[[Slots], Any], slots: Slots, form: Form) -> Drawing:
        return flattened(lambda some: np.unpackbits(rows_of(some), axis=1), slots)
