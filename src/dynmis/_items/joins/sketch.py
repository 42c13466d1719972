"""The screen for vectors and points: *sketches* of some dozens of bytes, which rule out no conflict.

Each row is taken as a point, and two that conflict are within a known *radius*. A point is moved to the
centre, scaled, and drawn into a ball. Its sketch is then its leading principal components and the length of
the rest, or else its first coordinates, clipped to a box and rounded. _native/joins/bytes.h multiplies them.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._engine import Table
from ..._scans import Rack
from ..._support.types import Slots

Points = NDArray[Any]  # of float32 or float64

_TOP = 127  # the largest coordinate of a sketch, at which the kernel's products cannot saturate
_BALL = 256  # its radius, in steps of a sketch; it keeps the rounding of far points small
_SLACK = 1e-3  # steps, which is far more than underflow and the last steps in float64 can add to an error
_USUAL_LENGTH = 140  # of a sketch, from its centre; pairs of longer ones would often wrap round, and pass
_USUAL_SHARE = 0.9  # of the sample, which sets the scale
_FINE = 64  # by which the kernel divides the products of fine sketches, as in bytes.h
_WIDTHS = (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 128, 160, 192, 256)  # of sketches by principal components
_MOST_COORDINATES = 16_384  # of a sketch without them; rounding more would leave no room for the radius
_MOST_IN_FLOAT32 = 2048  # coordinates; beyond that, the bound on a product's rounding needs float64
_LEAST_TO_CHOOSE = 8192  # rows; fewer are joined sooner than a narrow sketch is found
_FOR_THE_CENTRE = 127  # rows, whose median is the centre
_TRIED_SHARE = 1 / 4  # of the sample, on whose pairs the widths are tried; the rest gives the components
BYTE_COST = 0.007  # nanoseconds for one coordinate of one pair
_FINE_COST = 2  # times as much, for fine sketches
_FETCH_COST, _NUMBER_COST = 100, 0.4  # nanoseconds to measure a pair: for its rows, and for each number


def rounding_of(width: int, dtype: Any) -> float:
    """Bound the relative error of a dot product of this width, in any order, and of a few more steps."""
    return 1.01 * (width + 8) * float(np.finfo(dtype).eps) / 2


def _squares(points: Points) -> Points:
    return np.einsum("ij,ij->i", points, points)  # type: ignore[no-any-return]


class Sketcher(NamedTuple):
    """One way to make sketches.

    Why no conflict is lost. Let f take a point to its sketch before rounding, in exact arithmetic. Apart
    from the scale s, no step of f can lengthen a distance. A ball and a box are convex, so drawing points
    into them cannot. Orthonormal components with the length of the rest cannot, since two rests differ by at
    least the difference of their lengths. So points within the radius r have |f(x) - f(y)| <= s r.

    The stored sketch X is within e of f(x), where e is the length of its rounding plus the bound from
    `_unrounded`. Let p = s r / 2 + e, and q the same for y. A conflict has |X - Y| <= p + q, and so
    |X - Y|^2 / 2 <= p^2 + q^2. The bias of X is p^2 - |X|^2 / 2, rounded up. So the margin, which is
    X.Y + bias(X) + bias(Y), is p^2 + q^2 - |X - Y|^2 / 2 plus less than 2. For a conflict that is not
    negative. `fitted` keeps p and q below 127, so it is also below 2^15. The kernel, which adds modulo 2^16,
    therefore finds its true value.

    For a *fine* sketch, the kernel divides X.Y by u = 64 and rounds down, and each bias is divided by u
    before it is rounded up. The margin is then a whole number above (p^2 + q^2 - |X - Y|^2 / 2) / u - 1, so
    for a conflict it is not negative. `fitted` keeps p and q below 127 sqrt(u), so it is again below 2^15.
    """

    centre: Points
    radius: float
    width: int  # the coordinates of a sketch, which are an even number
    basis: Points | None = None  # orthonormal columns, one fewer than the width
    skew: float = 0  # how far from orthonormal they are
    scale: float = 0
    middle: Any = 0  # of the box, before the scale
    divisor: int = 1  # of the products; more than 1 for a fine sketch

    def _drift(self) -> float:
        """Bound the error of the computed components, as a share of the point's length.

        With g from `rounding_of`, each of k components is off by at most g of that length, and so all by
        g sqrt(k). The subtraction, the length and the scaling add at most g, and the basis adds its skew.
        """
        if self.basis is None:
            return rounding_of(len(self.centre), self.centre.dtype)
        return (math.sqrt(self.width) + 1) * rounding_of(len(self.centre), self.centre.dtype) + self.skew

    def _unrounded(self, points: Points, scale: float, ball: float) -> tuple[NDArray[Any], NDArray[Any]]:
        """Return the coordinates before the box, and for each point a bound on their error.

        For a point of length n the components are off by d n at most, where d is the drift. The square of the
        rest is a difference of two squares, and off by at most E = 3 d n^2. Its root R is then off by at most
        sqrt(E), and also by at most E / R.
        """
        moved = points - self.centre
        lengths = np.sqrt(_squares(moved), dtype=np.float64) * scale
        shrinking = 1 / np.maximum(lengths / ball, 1)
        lengths *= shrinking
        leading = moved[:, : self.width] if self.basis is None else moved @ self.basis
        coordinates = np.zeros((len(points), self.width))
        np.multiply(leading, (scale * shrinking)[:, None], out=coordinates[:, : leading.shape[1]])
        errors = self._drift() * lengths
        if self.basis is not None:
            rests = np.sqrt(np.maximum(lengths**2 - _squares(coordinates), 0))
            doubts = 3 * errors * lengths
            errors += doubts / np.maximum(np.maximum(rests, np.sqrt(doubts)), 1e-300)
            coordinates[:, -1] = rests
        return coordinates, errors

    def fitted(self, sample: Points) -> "Sketcher":
        """Choose the box, and the largest scale at which the sample fits and no margin can overflow."""
        coordinates = self._unrounded(sample, 1, math.inf)[0]
        middle = np.zeros(self.width)
        if self.basis is not None:
            middle[-1] = np.median(coordinates[:, -1])
        coordinates -= middle
        usual = int(_USUAL_SHARE * len(sample))
        length = np.sort(np.linalg.norm(coordinates, axis=1))[usual]
        side = np.sort(np.abs(coordinates).max(axis=1))[usual]
        drift, stretch = self._drift(), math.sqrt(self.divisor)
        worst_error = math.sqrt(self.width) / 2 + stretch * _BALL * (drift + math.sqrt(3 * drift)) + 1
        room = stretch * _TOP - worst_error
        step = max(length / (stretch * _USUAL_LENGTH), side / (_TOP / 2), self.radius / 2 / room)
        return self._replace(scale=1 / float(step), middle=middle)

    def sketches(self, points: Points) -> NDArray[np.uint8]:
        """Return the coordinates of each sketch, and then two bytes for its bias."""
        coordinates, errors = self._unrounded(points, self.scale, math.sqrt(self.divisor) * _BALL)
        coordinates += (_TOP + 1) // 2 - self.scale * self.middle
        np.minimum(np.maximum(coordinates, 0, out=coordinates), _TOP, out=coordinates)
        rounded = np.rint(coordinates)
        coordinates -= rounded
        errors += np.sqrt(_squares(coordinates)) + _SLACK
        biases = (self.scale * self.radius / 2 + errors) ** 2 - _squares(rounded) / 2
        sketches = np.empty((len(points), self.width + 2), np.uint8)
        sketches[:, :-2] = rounded
        sketches.view(np.uint16)[:, -1] = np.ceil(biases / self.divisor).astype(np.int64)
        return sketches


def _passing_share(sketches: NDArray[np.uint8], divisor: int) -> float:
    """Estimate the share of pairs that the kernel would pass."""
    coordinates, biases = sketches[:, :-2].astype(np.float32), sketches.view(np.int16)[:, -1].copy()
    margins = (
        (coordinates @ coordinates.T / divisor).astype(np.int32).astype(np.int16) + biases + biases[:, None]
    )
    return max(int(np.count_nonzero(margins >= 0)) - len(margins), 0) / margins.size


def _principal_axes(moved: Points, count: int) -> NDArray[np.float64]:
    """Find about the leading principal axes, by one step of subspace iteration. Far points count as usual."""
    lengths = np.sqrt(_squares(moved))
    lengths = np.maximum(lengths, max(float(np.median(lengths)), 1e-30))
    lessons = (moved / lengths[:, None]).astype(np.float32, copy=False)
    span = np.linalg.qr((lessons.T @ (lessons @ lessons[:count].T)).astype(np.float64))[0]
    shadows = lessons @ span.astype(np.float32)
    return span @ np.linalg.eigh((shadows.T @ shadows).astype(np.float64))[1][:, ::-1]  # type: ignore[no-any-return]


def _choices(whole: Sketcher, lessons: Points) -> Iterator[Sketcher]:
    """Yield the ways to sketch, the cheapest first. Principal components would gain little on the widest."""
    dimensions = len(whole.centre)
    widths = [width for width in _WIDTHS if width < min(dimensions, len(lessons))]
    if widths:
        centre = whole.centre.astype(np.float64) if dimensions > _MOST_IN_FLOAT32 else whole.centre
        axes = _principal_axes(lessons - whole.centre, widths[-1] - 1).astype(centre.dtype)
        products = axes.T.astype(np.float64) @ axes
        skew = float(np.linalg.norm(products - np.eye(len(products)))) + 1e-9
        for width in widths:
            yield Sketcher(centre, whole.radius, width, axes[:, : width - 1].copy(), skew)
    width = 2 * _WIDTHS[-1]
    while width < whole.width:
        yield whole._replace(width=width)
        width += width // 4 * 2
    yield from _in_full(whole)


def _in_full(whole: Sketcher) -> list[Sketcher]:
    """Return the ways to sketch all coordinates. A fine sketch pays only if it is wide."""
    return [whole, whole._replace(divisor=_FINE)] if whole.width > _WIDTHS[-1] else [whole]


class Sketches:
    """The screen. `points_of` gives the points of some slots, and those of a conflict are within `radius`."""

    def __init__(
        self, table: Table, kind: str, threshold: float, points_of: Callable[[Slots], Points], radius: float
    ) -> None:
        self._table, self._kind, self._threshold = table, kind, threshold
        self._points_of, self._radius = points_of, radius
        self._sketcher: Sketcher | None = None  # until it has learned, all pairs pass
        self.width = 2  # the bytes of a stand-in
        self.pair_cost = math.inf  # in nanoseconds

    def learn(self, sample: Slots, count: int) -> None:
        points = self._points_of(sample)
        dimensions, tried = points.shape[1], math.ceil(len(points) * _TRIED_SHARE)
        some = points[:_FOR_THE_CENTRE]
        centre = np.sort(some, axis=0)[len(some) // 2]
        whole = Sketcher(centre, self._radius, min(dimensions + dimensions % 2, _MOST_COORDINATES))
        if count < _LEAST_TO_CHOOSE:
            choices, tried = iter(_in_full(whole)), min(tried, len(some))
        else:
            choices = _choices(whole, points[tried:])
        self.pair_cost = math.inf
        for choice in choices:
            cost = choice.width * BYTE_COST * (_FINE_COST if choice.divisor > 1 else 1)
            if cost >= self.pair_cost:
                break
            sketcher = choice.fitted(some)
            share = _passing_share(sketcher.sketches(points[:tried]), choice.divisor)
            cost += share * (_FETCH_COST + _NUMBER_COST * dimensions)
            if cost < self.pair_cost:
                self._sketcher, self.pair_cost = sketcher, cost
        assert self._sketcher
        self.width = self._sketcher.width + 2

    def stand_ins(self, slots: Slots) -> NDArray[np.uint8]:
        if self._sketcher is None:
            return np.zeros((len(slots), self.width), np.uint8)
        return self._sketcher.sketches(self._points_of(slots))

    def new_rack(self) -> Rack:
        is_fine = self._sketcher is not None and self._sketcher.divisor > 1
        return Rack(self._table, self._kind, self._threshold, self.width, None, is_fine)
