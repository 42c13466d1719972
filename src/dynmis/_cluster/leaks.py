"""The tasks for obstacles that are test texts.

Which runs tell of a leak depends on all test texts, so each part is judged against all of them at once.
"""

from functools import partial

import numpy as np

from .parts import POSITION, Settings, Source, job_on, loaded
from .tasks import Columns, count_of, joined, taken


def gathered(*sources: Source) -> Columns:
    return joined(*map(loaded, sources))


def leaks_in(settings: Settings, source: Source, tests: Columns) -> Columns:
    """Return the rows of a part that test texts block. `origin` is the part that the test text is from."""
    part = loaded(source)
    found, nearness = np.full(count_of(part), -1), np.empty(count_of(part))
    if count_of(part) and count_of(tests):
        job = job_on(settings.measure, part, tests)
        found, nearness = job.nearest_other(np.arange(len(job), dtype=np.int32))
    rows = np.flatnonzero(found >= 0)
    blockers = taken({"id": tests["id"], "number": tests["number"]}, found[rows])
    return {
        "number": part["number"][rows],
        "twin": np.full(len(rows), None),
        "nearness": nearness[rows],
        "obstacle": np.fromiter(blockers["id"], object, len(rows)),
        "origin": blockers["number"] >> 32,
    }


def cleared(source: Source, leaks: Columns) -> Source:
    """Return the part with an empty set in place of each leak, so that those conflict with no other row."""
    return partial(_cleared, source, leaks) if callable(source) else _cleared(source, leaks)


def _cleared(source: Source, leaks: Columns) -> Columns:
    part = loaded(source)
    rows = list(part["row"])
    for position in (leaks["number"] & POSITION).tolist():
        rows[position] = b""
    return part | {"row": rows}


def with_duplicates(leaks: Columns, duplicates: Columns) -> Columns:
    return joined(leaks, duplicates | {"origin": np.full(count_of(duplicates), -1)})
