"""How the files of a graph are to be read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from .._support.words import shown
from .._tables.conditions import Condition
from .._tables.options import Options
from .._tables.source import InputError
from . import FORMATS
from .tools import KINSHIP_SCALES

KING_CUTOFFS = (0.354, 0.177, 0.0884, 0.0442)  # by degree; Manichaikul et al. 2010, table 1


@dataclass(frozen=True)
class GraphOptions(Options):
    format: str | None = None
    family_ids: bool = False

    # What the job asks of the files, and what it knows of them
    times: Literal["unused", "if any", "needed"] = "unused"
    closeness: bool = False  # whether it is to be known how near each pair is
    replaying: bool = False
    resumed: bool = False  # from a state file
    several: bool = False  # whether the graph has more than one file


def graph_options(
    format: str | None, columns: str | Sequence[str | int] | None, degree: int | None, **others: Any
) -> GraphOptions:
    """Check the arguments of `read`, and make options of them."""
    options = GraphOptions.checked(format=_format(format), columns=_columns(columns), **others)
    if degree is None:
        return options
    if isinstance(degree, bool) or degree not in range(len(KING_CUTOFFS)):
        raise InputError(f"the degree must be 0, 1, 2 or 3, not {degree!r}")
    return replace(options, conditions=(Condition(None, ">", KING_CUTOFFS[int(degree)]), *options.conditions))


def meaning(condition: Condition) -> Condition:
    """Return a condition in a standard form, which degree 2, `Kinship>0.0884` and `PI_HAT>0.1768` share."""
    column = (condition.column or "kinship").casefold()
    if column in KINSHIP_SCALES and not condition.is_about_text:
        return condition._replace(column="kinship", value=condition.value / KINSHIP_SCALES[column])
    return condition._replace(column=column)


def _format(name: str | None) -> str | None:
    if name is not None and str(name).lower() not in FORMATS:
        raise InputError(f"the format must be one of {', '.join(FORMATS)}, not {shown(name)}")
    return name and name.lower()


def _columns(columns: str | Sequence[str | int] | None) -> tuple[str, ...]:
    if columns is None:
        return ()
    names = tuple(str(name).strip() for name in (columns.split(",") if isinstance(columns, str) else columns))
    if len(names) not in (2, 3) or not all(names) or "0" in names:
        raise InputError(f"`columns=` must be U,V or U,V,TIME, as names or positions from 1, not {columns!r}")
    return names
