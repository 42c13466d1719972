"""Lets rows with nothing to measure take part in a split."""

from dataclasses import replace

import numpy as np

from .._items.groups import factors_of
from .._items.job import ONE, Job


def with_unmeasured(
    job: Job, count: int, one_of: list[str] | None = None, stratify: list[str] | None = None
) -> Job:
    """Add so many rows, which conflict only through `one_of`. The lists cover all rows, and may have blanks.

    Each new row is a copy of an old one, in a group of its own, where the measure finds nothing.
    """
    batch = job.batch.at(np.arange(len(job) + count, dtype=np.int32) % len(job))
    groups = np.ones(len(job) + count, np.int32) if batch.groups is None else batch.groups
    groups[len(job) :] = groups.max() + 1 + np.arange(count)
    teams = factors_of([team or i for i, team in enumerate(one_of)], "one_of").codes + ONE if one_of else None
    classes = factors_of(stratify, "stratify").codes if stratify else None
    return replace(job, batch=batch._replace(groups=groups, teams=teams), classes=classes)
