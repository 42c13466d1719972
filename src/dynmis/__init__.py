"""Keep a large maximal independent set of a graph while its edges and vertices come and go."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._engine import Change
    from ._results import Optimization, Stats
    from .checking import check
    from .coloring import DynamicColoring
    from .matching import DynamicMatching
    from .mis import DynamicMIS
    from .ordered import OrderedMIS
    from .reading import read
    from .spaced import SpacedMIS
    from .thinning import pairs, thin
    from .window import Window

__all__ = [
    "Change",
    "DynamicColoring",
    "DynamicMIS",
    "DynamicMatching",
    "Optimization",
    "OrderedMIS",
    "SpacedMIS",
    "Stats",
    "Window",
    "check",
    "pairs",
    "read",
    "thin",
]
__version__ = "0.2.0"

_HOMES = {
    "Change": "_engine",
    "DynamicColoring": "coloring",
    "DynamicMIS": "mis",
    "DynamicMatching": "matching",
    "Optimization": "_results",
    "OrderedMIS": "ordered",
    "SpacedMIS": "spaced",
    "Stats": "_results",
    "Window": "window",
    "check": "checking",
    "read": "reading",
    "pairs": "thinning",
    "thin": "thinning",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `dynmis --help` does not wait for NumPy."""
    if name not in _HOMES:
        raise AttributeError(f"module 'dynmis' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f".{_HOMES[name]}", __name__), name)
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
