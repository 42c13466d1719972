"""The five ways in which items can conflict."""

import math
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from .._io.tables import headers
from .._space import Tree, similarities
from .._support.numbers import real_number
from .records import Ids
from .rows import MAX_WIDTH, RowError, is_tame, refuse_any

Rows = NDArray[Any]
Floats = NDArray[np.float64]

EARTH_RADIUS = 6371.0088  # km, the mean
_MOST_AXES = 12  # for a tree
_ROUNDING = 1e-13  # of a similarity, so that parallel vectors reach 1


def _squares(rows: Rows) -> Floats:
    squares: Floats = np.einsum("ij,ij->i", rows, rows, dtype=np.float64)
    return squares


def _least_square(distance: float) -> float:
    """The least number whose root is the distance or more, so that comparing squares is exact."""
    square = distance * distance
    while math.sqrt(square) >= distance:
        square = math.nextafter(square, 0)
    while math.sqrt(square) < distance:
        square = math.nextafter(square, math.inf)
    return square


class Measure:
    """It has a `tree` or, for a join, `features`. Rows are as `stored` gives them."""

    name: ClassVar[str]
    unit: ClassVar[str]  # of `nearness`
    is_distance: ClassVar[bool] = False  # then less is nearer
    rescoring: ClassVar[float] = 80  # the time of `conflict`, in that of a matrix product for one pair

    def __init__(self, threshold: Any) -> None:
        self.threshold = real_number(threshold, self.name)
        low, high = (1e-150, 1e150) if self.is_distance else (0, 1)
        if isinstance(threshold, bool) or not low < self.threshold <= high:
            raise ValueError(f"{self.name} must be above 0 and at most {high:g}, not {threshold}")

    def in_order(self, table: Rows, names: list[str]) -> Rows:
        """With its columns as the measure takes them, if their names say that they come in another order."""
        return table

    def stored(self, table: Rows) -> Rows:
        """Raises RowError for a row that cannot be measured."""
        return np.ascontiguousarray(table, np.float64)

    def holds(self, rows: Rows, width: int) -> bool:
        """Whether rows from a file can be those that `stored` made of a table so wide."""
        like = self.stored(np.ones((1, min(width, MAX_WIDTH)), rows.dtype))
        return rows.dtype == like.dtype and rows.shape[1:] == like.shape[1:] and is_tame(rows)

    def tree(self, width: int) -> Tree | None:
        return None

    def nearness(self, rows: Rows, xs: Ids, ys: Ids) -> Floats:
        """Of these pairs of rows."""
        return similarities(rows, xs, ys)

    def conflict(self, rows: Rows, xs: Ids, ys: Ids) -> NDArray[np.bool_]:
        nearness = self.nearness(rows, xs, ys)
        return nearness < self.threshold if self.is_distance else nearness >= self.threshold - _ROUNDING

    def shuts_out_copies(self, rows: Rows) -> NDArray[np.bool_]:
        return np.ones(len(rows), bool)

    def features(self, rows: Rows) -> tuple[Floats, Floats]:
        """Vectors and hurdles: up to rounding, a pair conflicts if its dot product clears both hurdles."""
        raise NotImplementedError

    def flattened(self, rows: Rows, sites: Ids) -> tuple[Floats, list[str]]:
        """For a picture: these sites in a plane, and the names of its axes."""
        width = self.features(rows[sites[:1]])[0].shape[1] if len(sites) else 0
        if not width or (width <= 2 and self.is_distance):
            return np.pad(rows[sites], ((0, 0), (0, 2)))[:, :2], ["x", "y"]
        sample = self.features(rows[sites[:: len(sites) // 1000 + 1]])[0]
        centre = sample.mean(axis=0)
        basis = np.linalg.svd(sample - centre, full_matrices=False)[2][:2].T
        parts = [
            (self.features(rows[sites[i : i + 4096]])[0] - centre) @ basis for i in range(0, len(sites), 4096)
        ]
        return np.pad(np.concatenate(parts), ((0, 0), (0, 1)))[:, :2], ["first principal component", "second"]


def _require_width(table: Rows, width: int, meaning: str) -> None:
    if table.shape[1] != width:
        raise RowError(0, f"it has {table.shape[1]} numbers, but a row must be {meaning}")


class Distance(Measure):
    name, unit, is_distance = "distance", "distance", True
    _origin: Floats | None = None  # near the data, so that dot products keep their digits

    def tree(self, width: int) -> Tree | None:
        return Tree(width, False, _least_square(self.threshold)) if width <= _MOST_AXES else None

    def nearness(self, rows: Rows, xs: Ids, ys: Ids) -> Floats:
        return np.sqrt(np.square(rows[xs] - rows[ys]).sum(axis=1))  # type: ignore[no-any-return]

    def features(self, rows: Rows) -> tuple[Floats, Floats]:
        if self._origin is None:
            self._origin = np.median(rows, axis=0)
        vectors = (rows - self._origin) / self.threshold
        return vectors, _squares(vectors) / 2 - 1 / 4


class Globe(Measure):
    """Points on the unit sphere, which has no poles and no date line."""

    name, unit, is_distance = "km", "km", True

    def in_order(self, table: Rows, names: list[str]) -> Rows:
        words = [headers.word(name) for name in names]
        is_swapped = len(words) == 2 and (words[0] in headers.LATITUDES or words[1] in headers.LONGITUDES)
        return table[:, ::-1] if is_swapped else table

    def stored(self, table: Rows) -> Rows:
        _require_width(table, 2, "a longitude and a latitude")
        longitude, latitude = table.T.astype(np.float64)
        refuse_any(np.abs(latitude) > 90, "the latitude is beyond 90; a row is longitude, then latitude")
        refuse_any(np.abs(longitude) > 360, "the longitude is beyond 360")
        longitude, latitude = np.radians(longitude), np.radians(latitude)
        ring = np.cos(latitude)
        return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])

    def tree(self, width: int) -> Tree:
        angle = self.threshold / EARTH_RADIUS
        return Tree(3, False, (2 * math.sin(angle / 2)) ** 2 if angle <= math.pi else 5)

    def nearness(self, rows: Rows, xs: Ids, ys: Ids) -> Floats:
        a, b = rows[xs], rows[ys]
        half_angle: Floats = np.arctan2(np.linalg.norm(a - b, axis=1), np.linalg.norm(a + b, axis=1))
        return 2 * EARTH_RADIUS * half_angle

    def flattened(self, rows: Rows, sites: Ids) -> tuple[Floats, list[str]]:
        x, y, z = rows[sites].reshape(-1, 3).T
        return np.degrees(np.c_[np.arctan2(y, x), np.arcsin(z.clip(-1, 1))]), ["longitude", "latitude"]


class Boxes(Measure):
    name, unit = "boxes", "overlap"

    def __init__(self, threshold: Any) -> None:
        if threshold != 1:
            raise ValueError(f"boxes must be True or False, not {threshold!r}")
        self.threshold = 1.0

    def in_order(self, table: Rows, names: list[str]) -> Rows:
        words = [headers.word(name) for name in names]
        for corners in map(str.split, headers.CORNERS):
            if sorted(corners) == sorted(words):
                return table[:, [words.index(name) for name in corners]]
        return table

    def stored(self, table: Rows) -> Rows:
        _require_width(table, 4, "x0, y0, x1, y1")
        refuse_any((table[:, 2:] < table[:, :2]).any(axis=1), "x1 or y1 is less than x0 or y0")
        return super().stored(table)

    def tree(self, width: int) -> Tree:
        return Tree(2, True, 0)

    def nearness(self, rows: Rows, xs: Ids, ys: Ids) -> Floats:
        """Intersection over union."""
        a, b = rows[xs], rows[ys]
        shared = (np.minimum(a[:, 2:], b[:, 2:]) - np.maximum(a[:, :2], b[:, :2])).clip(0).prod(axis=1)
        union = (a[:, 2:] - a[:, :2]).prod(axis=1) + (b[:, 2:] - b[:, :2]).prod(axis=1) - shared
        return shared / np.where(union, union, 1)  # type: ignore[no-any-return]

    def flattened(self, rows: Rows, sites: Ids) -> tuple[Floats, list[str]]:
        return rows[sites].reshape(-1, 4), ["x", "y"]

    def shuts_out_copies(self, rows: Rows) -> NDArray[np.bool_]:
        return (rows[:, 0] < rows[:, 2]) & (rows[:, 1] < rows[:, 3])


class Cosine(Measure):
    name, unit = "cosine", "similarity"
    rescoring = 50

    def stored(self, table: Rows) -> Rows:
        rows = np.ascontiguousarray(table, np.float32 if np.can_cast(table.dtype, np.float32) else np.float64)
        refuse_any(_squares(rows) < 1e-300, "the vector is zero, so it has no direction")
        return rows

    def features(self, rows: Rows) -> tuple[Floats, Floats]:
        return rows / np.sqrt(_squares(rows))[:, None], np.full(len(rows), self.threshold / 2)


class Tanimoto(Measure):
    """Rows are packed, eight to a byte."""

    name, unit = "tanimoto", "similarity"
    rescoring = 1.5

    def stored(self, table: Rows) -> Rows:
        if table.dtype != bool:
            refuse_any(
                ((table < 0) | (table > 1) | (table % 1 > 0)).any(axis=1), "a value is neither 0 nor 1"
            )
        refuse_any(~table.any(axis=1), "the vector is zero, so it is like no other")
        packed = np.packbits(table.astype(bool, copy=False), axis=1)
        return np.ascontiguousarray(np.pad(packed, ((0, 0), (0, -packed.shape[1] % 4))))

    def features(self, rows: Rows) -> tuple[Floats, Floats]:
        bits = np.unpackbits(rows, axis=1)
        return bits.astype(np.float64), bits.sum(axis=1, dtype=np.uint32) * (
            self.threshold / (1 + self.threshold)
        )


MEASURES = {kind.name: kind for kind in (Distance, Globe, Cosine, Tanimoto, Boxes)}


def chosen(**thresholds: Any) -> Measure:
    given = [name for name, value in thresholds.items() if value is not None and value is not False]
    if len(given) != 1:
        raise TypeError(f"give exactly one of {', '.join(MEASURES)}, not {' and '.join(given) or 'none'}")
    return MEASURES[given[0]](thresholds[given[0]])
