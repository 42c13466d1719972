"""Saves figures, of items and of graphs alike."""

import warnings
from pathlib import Path
from typing import Any

from .files import replacing
from .types import FilePath

_DPI = 110  # sharp on a screen, while the file stays small


def save_figure(figure: Any, path: FilePath) -> None:
    """Save a figure of matplotlib in the format that the name says."""
    with replacing(path) as file, warnings.catch_warnings(action="ignore"):  # of missing glyphs
        figure.savefig(file, format=Path(path).suffix.lower()[1:], dpi=_DPI)
