"""Works out what to draw for the rows of a job. plot.py does the drawing."""

from functools import partial

import numpy as np

from .._support.picture import Picture
from .._support.times import NUMBERS
from .._support.types import Mask
from .job import Job
from .measures.geometry import SHAPES


def picture_of(job: Job, kept: Mask) -> Picture:
    if not len(job):
        return Picture.empty()
    if job.form.dtype == SHAPES:
        return Picture(
            "shapes", job.batch.rows[:, 0], ["x", "y"], kept, np.zeros(len(job), np.int32), [], False
        )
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
