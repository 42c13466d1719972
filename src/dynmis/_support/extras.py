"""Imports of the optional packages."""

from importlib import import_module
from typing import Any


class MissingExtra(ImportError, ValueError):
    """The command reports it as it does bad input."""


def needed(module: str, extra: str, purpose: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise MissingExtra(f"{purpose} needs {package}; run: pip install 'dynmis[{extra}]'") from None
