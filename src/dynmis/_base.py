"""Pickles name this module and its function, so both stay, and keep reading what earlier releases wrote."""

from typing import Any

from ._results import Stats as Stats  # a pickled Stats names it here
from ._state.snapshot import Snapshot, upgraded


def _unpickle(cls: Any, state: dict[str, Any], *extra: Any) -> Any:
    return cls._restore(upgraded(Snapshot(**state)), *extra)
