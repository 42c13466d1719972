"""`cosine=`: vectors conflict if the cosine of the angle between them is this or more."""

import math
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ..._engine import Index, Joined, Table
from ..._support.types import Slots
from ..._support.words import refuse_any
from ..joins.exact import ExactJoin
from ..joins.recall import RecallJoin, plans_for
from ..joins.sketch import Sketches, rounding_of
from .base import Form, Measure, Rows
from .tables import numbers_of

VECTOR_NAMES = ["embedding", "embeddings", "vector", "emb", "fingerprint", "fp"]
_KINDS = "bBefd"  # NumPy's letters for the types that are stored at their own width
_ROUNDING = 1e-10  # more than twice the error of a cosine as the engine measures it


def units(rows: NDArray[Any]) -> NDArray[np.float32]:
    """Return the vectors scaled to length 1, with no overflow however long or short they are."""
    vectors: Any = rows.astype(np.float64 if rows.dtype == np.float64 else np.float32, copy=False)
    with np.errstate(all="ignore"):
        squares = np.einsum("ij,ij->i", vectors, vectors)
    if not ((squares > 1e-30) & (squares < 1e30)).all():
        vectors = vectors / np.abs(vectors).max(axis=1, keepdims=True)
        squares = np.einsum("ij,ij->i", vectors, vectors)
    return (vectors / np.sqrt(squares)[:, None]).astype(np.float32, copy=False)  # type: ignore[no-any-return]


def as_floats(rows: NDArray[Any]) -> NDArray[np.float32]:
    """Return vectors in the same directions, for which float32 has room."""
    return units(rows) if rows.dtype == np.float64 else rows.astype(np.float32, copy=False)


class Cosine(Measure):
    name, cells = "cosine", "a vector"
    options = ("recall",)
    usual_columns: ClassVar = VECTOR_NAMES
    example = "FIRST..LAST"

    def rows(self, given: Any) -> Rows:
        numbers = numbers_of(given)
        kind = next(kind for kind in _KINDS if np.can_cast(numbers.values.dtype, kind))
        rows = np.require(numbers.values, kind, ["C", "A"])
        is_zero = np.einsum("ij,ij->i", rows, rows) < 1e-300 if kind == "d" else ~rows.any(axis=1)
        refuse_any(is_zero, "the vector is zero, so it has no direction")
        return Rows(rows, rows.shape[1])

    def can_have_stored(self, form: Form) -> bool:
        return form.dtype in list(_KINDS) and form.columns == form.width > 0

    def index(self, table: Table, form: Form) -> Index:
        def units_of(slots: Slots) -> NDArray[np.float32]:
            return units(form.rows(table, slots))

        # The distance of two unit vectors that conflict, and how far rounding can have moved each of them
        radius = math.sqrt(2 - 2 * self.threshold + _ROUNDING) + 2 * rounding_of(form.width, np.float32)
        sketches = Sketches(table, form.dtype, self.threshold, units_of, radius)
        if self.recall == 1:
            return Joined(table, ExactJoin(sketches), self.threshold, form.dtype)
        plans = plans_for(self.threshold, self.recall)
        join = RecallJoin(
            table, sketches, lambda slots: as_floats(form.rows(table, slots)), form.width, plans
        )
        return Joined(table, join, self.threshold, form.dtype)
