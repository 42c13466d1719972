"""The parsed flags, as the library takes them."""

from argparse import Namespace
from dataclasses import fields, replace
from typing import Any, TypeVar

from .._graphs.options import GraphOptions, graph_options
from .._tables.options import Options
from .console import say, warn
from .progress import Progress

_Settings = TypeVar("_Settings")


def reading(args: Namespace, progress: Progress, **job: Any) -> GraphOptions:
    names = "format", "columns", "where", "degree", "header", "encoding", "family_ids", "as_is"
    flags = {name: getattr(args, name) for name in (*names, "layer", "comments", "quotes")}
    flags["dates"] = getattr(args, "dates", None)
    return graph_options(
        **flags, warn=warn, progress=progress.reading(args.files), say=say, several=len(args.files) > 1, **job
    )


def options_of(args: Namespace, progress: Progress) -> Options:
    """Return how the files are to be read."""
    names = "where", "header", "encoding", "comments", "quotes", "layer", "as_is"
    flags = {name: getattr(args, name) for name in names}
    options = Options.checked(**flags, compares_text=True, warn=warn, say=say)
    return replace(options, dates=args.dates, progress=progress.reading(args.files))


def filled(kind: type[_Settings], args: Namespace) -> _Settings:
    """Return a dataclass filled from the flags, after which its fields are named."""
    given = {field.name: getattr(args, field.name, None) for field in fields(kind)}  # type: ignore[arg-type]
    return kind(**{name: value for name, value in given.items() if value is not None})
