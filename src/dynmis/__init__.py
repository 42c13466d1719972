"""Keep a large maximal independent set of a graph while its edges and vertices come and go."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._calls.views import EdgeView, NeighborView, NodeView, ValueView
    from ._engine import Batch, Change
    from ._results import Optimization, Stats, Trace
    from .checking import check
    from .coloring import DynamicColoring
    from .matching import DynamicMatching
    from .mis import DynamicMIS
    from .ordered import OrderedMIS
    from .reading import Graph, read
    from .selection import Selection
    from .spaced import SpacedMIS
    from .splitting import folds, groups, split
    from .thinning import pairs, select, thin
    from .window import Window

__all__ = [
    "Batch",
    "Change",
    "DynamicColoring",
    "DynamicMIS",
    "DynamicMatching",
    "EdgeView",
    "Graph",
    "NeighborView",
    "NodeView",
    "Optimization",
    "OrderedMIS",
    "Selection",
    "SpacedMIS",
    "Stats",
    "Trace",
    "ValueView",
    "Window",
    "check",
    "folds",
    "groups",
    "pairs",
    "read",
    "select",
    "split",
    "thin",
]
__version__ = "0.3.0"

_MODULES = {
    "_calls.views": ["EdgeView", "NeighborView", "NodeView", "ValueView"],
    "_engine": ["Batch", "Change"],
    "_results": ["Optimization", "Stats", "Trace"],
    "checking": ["check"],
    "coloring": ["DynamicColoring"],
    "matching": ["DynamicMatching"],
    "mis": ["DynamicMIS"],
    "ordered": ["OrderedMIS"],
    "reading": ["Graph", "read"],
    "selection": ["Selection"],
    "spaced": ["SpacedMIS"],
    "splitting": ["folds", "groups", "split"],
    "thinning": ["pairs", "select", "thin"],
    "window": ["Window"],
}

if not TYPE_CHECKING:  # or else a type checker would take any misspelt name

    def __getattr__(name: str) -> object:
        """Import on first use, so that `dynmis --help` does not wait for NumPy."""
        for module, names in _MODULES.items():
            if name in names:
                globals()[name] = getattr(import_module(f".{module}", __name__), name)
                return globals()[name]
        raise AttributeError(f"module 'dynmis' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
