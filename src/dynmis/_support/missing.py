"""The ways in which tables say that a value is missing. None of them can be a label."""

import sys
from datetime import datetime
from decimal import Decimal
from typing import Any

import numpy as np

_MAY_EQUAL_NOTHING = (float, complex, Decimal, datetime, np.inexact, np.datetime64, np.timedelta64)


def is_absent(cell: Any) -> bool:
    """Return whether a cell is None, NaN, NaT or pandas's NA."""
    if isinstance(cell, _MAY_EQUAL_NOTHING):
        return bool(cell != cell)
    return cell is None or type(cell).__name__ == "NAType"


def checked_label(label: Any) -> Any:
    pandas, arrow = sys.modules.get("pandas"), sys.modules.get("pyarrow")
    if arrow and isinstance(label, arrow.Scalar):
        raise TypeError(f"{label!r} is an Arrow scalar; give its `as_py()`, or the whole array")
    if (pandas and label is pandas.NA) or (isinstance(label, _MAY_EQUAL_NOTHING) and label != label):
        raise ValueError(f"{label} cannot be a label, since like NaN it equals nothing; is a value missing?")
    return label
