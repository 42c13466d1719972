"""Imports of the optional packages."""

from importlib import import_module
from typing import Any


class MissingExtra(ImportError, ValueError):
    """An optional package is not installed. As a ValueError, the command reports it as bad input."""


def needed(module: str, extra: str, purpose: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise MissingExtra(f"{purpose} needs {package}; run: pip install 'dynmis[{extra}]'") from None
