"""Short stand-ins for long vectors, whose products rule out most pairs and never a conflict.

A dot product is at most that of the leading principal components, plus the product of what is left of both
lengths. A *sketch* holds those and the vector's hurdle, so that one matrix product gives each pair's margin.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._support.types import Floats

Sketches = NDArray[np.float32]

SAMPLE = 2048  # rows to learn from
_WIDTHS = (29, 61, 125, 253)  # three columns short of what BLAS likes
_SLACK = 1e-4  # for the rounding of float32, as a share of a squared length


class Features(NamedTuple):
    """Up to rounding, two rows conflict if their vectors' dot product reaches the sum of their hurdles."""

    vectors: NDArray[Any]
    hurdles: Floats


def sketched(features: Features, basis: Sketches | None) -> Sketches:
    """The right factor of the product. Without a basis, a sketch has the whole vector."""
    vectors, hurdles = features
    with np.errstate(all="ignore"):
        squares = np.einsum("ij,ij->i", vectors, vectors)
        leading = vectors.astype(np.float32, copy=False)
        if basis is not None:
            leading = leading @ basis
        sketches = np.ones((len(vectors), leading.shape[1] + 3), np.float32)
        sketches[:, :-3] = leading
        sketches[:, -3] = np.sqrt(
            np.maximum(squares * (1 + _SLACK) - np.einsum("ij,ij->i", leading, leading), 0)
        )
        sketches[:, -1] = hurdles - _SLACK * (squares + np.abs(hurdles))
    sketches[~(squares < 1e30)] = np.nan  # which passes with any other
    return sketches


def as_left(right: Sketches) -> Sketches:
    left = right.copy()
    left[:, -2], left[:, -1] = -right[:, -1], -1
    return left


def learned_basis(sample: Features, rescoring: float) -> tuple[Sketches | None, float]:
    """The basis that is quickest on these rows, and the cost of a pair with it, in multiplications."""
    vectors, hurdles = sample
    tested = len(vectors) // 4
    with np.errstate(all="ignore"):
        lessons = np.nan_to_num(vectors[tested:]).clip(-1e6, 1e6).astype(np.float32)
        span = np.linalg.qr(lessons.T @ (lessons @ lessons[: _WIDTHS[-1]].T / len(lessons)))[0]
        shadows = (lessons @ span).astype(np.float64)
        basis = (span @ np.linalg.eigh(shadows.T @ shadows)[1][:, ::-1]).astype(np.float32)
        choices = [*(basis[:, :width].copy() for width in _WIDTHS if width < vectors.shape[1]), None]
        costs = []
        for choice in choices:
            right = sketched(Features(vectors[:tested], hurdles[:tested]), choice)
            passes = np.triu(as_left(right) @ right.T >= 0, 1)
            costs.append(float(right.shape[1] + 2 * passes.mean() * rescoring * vectors.shape[1]))
    return choices[int(np.argmin(costs))], min(costs)
