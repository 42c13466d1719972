"""Works out what to draw for the rows of a job. plot.py does the drawing."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._scans import tokens_of
from .._support.times import NUMBERS
from .._support.types import Floats, Mask, Slots
from .job import Job
from .measures.cosine import units
from .measures.geometry import SHAPES

PLANE, GLOBE = ["x", "y"], ["longitude", "latitude"]
_SAMPLE = 1000  # vectors, which are enough to choose the plane of a picture
_PART = 4096  # vectors that are projected at a time, so that all are never held as floats


class Picture(NamedTuple):
    shape: str  # "points", "discs", "boxes", "shapes", "spans" or "moments"
    numbers: Any  # for each item: x and y, and a disc's radius; two corners; a shape; two times; or one
    axes: list[str]
    kept: Mask
    groups: Slots
    group_names: list[str]  # by the numbers in `groups`, or empty if there are no groups
    is_dated: bool  # then spans and moments are in nanoseconds since 1970


def picture_of(job: Job, kept: Mask) -> Picture:
    shape, numbers, axes = _drawing(job) if len(job) else ("points", np.empty((0, 2)), PLANE)
    form, batch = job.form, job.batch
    if shape == "points" and batch.radii is not None and form.width <= 2:
        shape, numbers = "discs", np.column_stack([numbers, batch.radii])
    tags = np.zeros(len(job), np.int32) if batch.groups is None else batch.groups
    values, groups = job.groups.factors(tags)
    names = [", ".join(map(str, value)) if isinstance(value, tuple) else str(value) for value in values]
    is_dated = (form.times if shape == "moments" else form.reference) != NUMBERS
    return Picture(shape, numbers, axes, kept, groups.clip(0), names, is_dated)


def _drawing(job: Job) -> tuple[str, Any, list[str]]:
    """Return the shape, the numbers and the axes of the picture."""
    rows, form = job.batch.rows, job.form
    if form.dtype == SHAPES:
        return "shapes", rows[:, 0], GLOBE if form.reference.endswith(" EPSG:4326") else PLANE
    match job.measure.name:
        case "pairs":
            raise ValueError("rows without a measure have no place in a picture")
        case "km":
            x, y, z = rows.T
            return "points", np.degrees(np.column_stack([np.arctan2(y, x), np.arcsin(z.clip(-1, 1))])), GLOBE
        case "distance" if form.width <= 2:
            return "points", np.pad(rows[:, : form.width], ((0, 0), (0, 2 - form.width))), PLANE
        case "boxes" | "iou" | "overlap":
            return "boxes", rows[:, :4], PLANE
        case "intervals":
            return "spans", rows[:, :2], ["position" if form.reference == NUMBERS else "time"]
        case "within":
            return "moments", np.asarray(job.batch.times)[:, :1], ["time"]
    return "points", _flattened(rows, _AS_VECTORS[job.measure.name]), ["first principal component", "second"]


def _bits(rows: Any) -> Any:
    return np.unpackbits(rows, axis=1)


def _profiles(rows: list[bytes]) -> Any:
    """Return a vector for each text, which counts its tokens by their first bytes."""
    firsts = (np.frombuffer(tokens_of(row) or row, np.uint8)[::8] for row in rows)
    counts = np.array([np.bincount(some, minlength=256) for some in firsts])
    centred = counts - counts.mean(axis=1, keepdims=True)
    return centred / np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-9)


_AS_VECTORS: dict[str, Callable[[Any], Any]] = {
    "distance": np.asarray,
    "cosine": units,
    "tanimoto": _bits,
    "hamming": _bits,
    "jaccard": _profiles,
    "contains": _profiles,
}


def _flattened(rows: Any, as_vectors: Callable[[Any], Any]) -> Floats:
    """Return the first two principal components of the rows."""
    sample = as_vectors(rows[:: len(rows) // _SAMPLE + 1]).astype(float)
    centre = sample.mean(axis=0)
    basis = np.linalg.svd(sample - centre, full_matrices=False)[2][:2].T
    parts = [(as_vectors(rows[i : i + _PART]) - centre) @ basis for i in range(0, len(rows), _PART)]
    return np.pad(np.concatenate(parts), ((0, 0), (0, 1)))[:, :2]
