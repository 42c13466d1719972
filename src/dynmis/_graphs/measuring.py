"""Applies a job's conditions to one file, and keeps count for what is said of it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.types import Mask
from .._support.words import counted
from .._tables.cells import gaps_in
from .._tables.conditions import Condition, described
from .._tables.source import Source
from .options import GraphOptions
from .tools import Tool

MAY_CONFLICT = "so it is not known whether the pair conflicts; fill it in"


def conditions_for(source: Source, options: GraphOptions, tool: Tool | None, width: int) -> list[Condition]:
    """Return the job's conditions, with a degree put in terms of this file's measure."""
    if tool and tool.needs_cutoff and not options.conditions:
        degree = "`degree=2` (second-degree relatives) or " if tool.scale else ""
        raise source.error(
            f"such a table lists unrelated pairs too, so it needs a cutoff: "
            f"give {degree}`where='{tool.measure}>...'`"
        )
    found = []
    for condition in options.conditions:
        if condition.column is not None:
            found.append(condition)
        elif tool and tool.scale:
            found.append(condition._replace(column=tool.measure, value=condition.value * tool.scale))
        elif tool and tool.all_related:
            continue
        elif width == 2 and (options.resumed or options.several):
            source.note("there is no kinship column, so every pair counts as related")
        else:
            hint = f"give `where='{tool.measure}>...'`" if tool else "give `where=` instead"
            raise source.error(
                f"a cutoff by `degree=` needs a column such as Kinship, PI_HAT or PropIBD; {hint}"
            )
    return found


class Tally:
    def __init__(self, conditions: list[Condition]) -> None:
        self.conditions = conditions
        self.seen = self.passed = 0

    def passing(self, columns: list[NDArray[Any]], count: int) -> Mask:
        """Return which of so many entries pass every condition, each of which has its column."""
        passed = np.ones(count, bool)
        for condition, values in zip(self.conditions, columns, strict=True):
            passed &= condition.passed_by(values)
        self.seen += count
        self.passed += int(np.count_nonzero(passed))
        return passed

    def undecided(self, columns: list[NDArray[Any]], among: Mask) -> Mask:
        """Return which of these entries fail only for want of a value."""
        gaps = [gaps_in(values) for values in columns]
        found: Mask = among & np.logical_or.reduce(gaps)
        if found.any():
            for condition, values, is_gap in zip(self.conditions, columns, gaps, strict=True):
                found &= is_gap | condition.passed_by(values)
        return found

    def report(self, source: Source, options: GraphOptions, what: str, thing: str) -> None:
        count = counted(self.seen, thing)
        if self.conditions:
            count = f"{self.passed:,} of {count} with {described(self.conditions)}"
        options.say(f"{source.name}: {what}; {count}")
        if self.seen and not self.passed:
            source.note(f"no {thing} has {described(self.conditions)}, so nothing in it conflicts")
