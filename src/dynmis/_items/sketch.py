"""Short stand-ins for long vectors, whose products rule out most pairs and never a conflict.

A dot product is at most that of the leading principal components, plus the product of what is left of both
lengths. A sketch holds those, and the hurdle, so that one matrix product gives each pair's margin.
"""

import numpy as np
from numpy.typing import NDArray

from .measures import Floats, Measure, Rows

Sketches = NDArray[np.float32]

SAMPLE = 2048  # rows to learn from
_WIDTHS = (29, 61, 125, 253)  # three columns short of what BLAS likes
_SLACK = 1e-4  # for the rounding of float32, as a share of a squared length


class Sketcher:
    def __init__(self, measure: Measure, basis: Sketches | None = None, learned_at: int = 0) -> None:
        """Without a basis, a sketch is the whole vector."""
        self.measure, self._basis, self.learned_at = measure, basis, learned_at

    def right(self, rows: Rows) -> Sketches:
        """The right factor of the product."""
        with np.errstate(all="ignore"):
            return self._sketched(*self.measure.features(rows))

    @staticmethod
    def left(right: Sketches) -> Sketches:
        left = right.copy()
        left[:, -2], left[:, -1] = -right[:, -1], -1
        return left

    def _sketched(self, vectors: Floats, hurdles: Floats) -> Sketches:
        squares = np.einsum("ij,ij->i", vectors, vectors)
        leading = vectors.astype(np.float32)
        if self._basis is not None:
            leading = leading @ self._basis
        rest = np.sqrt((squares * (1 + _SLACK) - np.einsum("ij,ij->i", leading, leading)).clip(0))
        ends = [rest, np.ones(len(rest)), hurdles - _SLACK * (squares + np.abs(hurdles))]
        sketches = np.column_stack([leading, *(end.astype(np.float32) for end in ends)])
        sketches[~(squares < 1e30)] = np.nan  # which passes with any other
        return sketches

    @classmethod
    def learned(cls, measure: Measure, sample: Rows, count: int) -> "Sketcher":
        """With the width that is quickest on these rows, which at low thresholds is the whole."""
        with np.errstate(all="ignore"):
            vectors, hurdles = measure.features(sample)
            lessons = np.nan_to_num(vectors[len(vectors) // 4 :]).clip(-1e6, 1e6).astype(np.float32)
            span = np.linalg.qr(lessons.T @ (lessons @ lessons[: _WIDTHS[-1]].T / len(lessons)))[0]
            shadows = (lessons @ span).astype(np.float64)
            basis = (span @ np.linalg.eigh(shadows.T @ shadows)[1][:, ::-1]).astype(np.float32)
            choices = [cls(measure, basis[:, :k].copy(), count) for k in _WIDTHS if k < vectors.shape[1]]

            def cost(sketcher: Sketcher) -> float:
                right = sketcher._sketched(vectors[: len(vectors) // 4], hurdles[: len(vectors) // 4])
                passes = np.triu(cls.left(right) @ right.T >= 0, 1)
                return float(right.shape[1] + 2 * passes.mean() * measure.rescoring * vectors.shape[1])

            return min([*choices, cls(measure, None, count)], key=cost)
