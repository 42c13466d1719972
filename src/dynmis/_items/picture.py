"""Works out what to draw for the rows of a job. plot.py does the drawing."""

from functools import partial
from typing import NamedTuple

import numpy as np

from .._support.times import NUMBERS
from .._support.types import Floats, Mask, Slots
from .job import Job
from .measures.geometry import SHAPES


class Picture(NamedTuple):
    shape: str  # "points", "discs", "boxes", "shapes", "spans" or "moments"
    numbers: Floats  # a row for each item
    axes: list[str]
    kept: Mask
    groups: Slots
    group_names: list[str]  # by the numbers in `groups`, or empty if there are no groups
    is_dated: bool  # then spans and moments are in nanoseconds since 1970


def picture_of(job: Job, kept: Mask) -> Picture:
    no_groups = np.zeros(len(job), np.int32)
    if not len(job):
        return Picture("points", np.empty((0, 2)), ["x", "y"], np.empty(0, bool), no_groups, [], False)
    if job.form.dtype == SHAPES:
        axes = ["longitude", "latitude"] if job.form.reference.endswith(" EPSG:4326") else ["x", "y"]
        return Picture("shapes", job.batch.rows[:, 0], axes, kept, no_groups, [], False)
    form, table, slots = job.form, job.table(), np.arange(1, len(job) + 1, dtype=np.int32)
    shape, numbers, axes = job.measure.drawing(partial(form.rows, table), slots, form)
    times, _, radii = table.extents_of(slots).T
    is_dated = (form.times if shape == "moments" else form.reference) not in ("", NUMBERS)
    if shape == "moments":
        numbers = times[:, None]
    elif form.has_radii and form.width <= 2:
        shape, numbers = "discs", np.column_stack([numbers, radii])
    values, groups = job.groups.factors(table.tags_of(slots)[:, 0])
    names = [", ".join(map(str, value)) if isinstance(value, tuple) else str(value) for value in values]
    return Picture(shape, numbers, axes, kept, groups.clip(0), names, is_dated)
