"""Real graphs and streams, from a folder that the user names."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from yardstick import Stream, stream

from dynmis._graphs.formats import updates_in
from dynmis._graphs.options import GraphOptions
from dynmis._graphs.reader import Reader
from dynmis._graphs.updates import INSERT, MENTION
from dynmis._tables.source import InputError


def _all_in(folder: Path | None, *patterns: str) -> Iterator[tuple[str, Stream]]:
    """Each file that reads without flags, as its rows in order."""
    patterns = (patterns or ("static/*.*", "temporal/*.*")) if folder else ()
    for path in (path for pattern in patterns for path in sorted(folder.rglob(pattern))):
        reader = Reader(GraphOptions(replaying=True))
        try:
            parts = list(updates_in(path, reader))
        except InputError:
            continue
        if parts:
            pairs, asks = (np.concatenate([part[i] for part in parts]) for i in (0, 1))
            keep = (asks != MENTION) & (pairs[:, 0] != pairs[:, 1])
            yield path.name, stream(len(reader.names.labels), *pairs[keep].T, asks[keep] == INSERT)


def streams_in(folder: Path | None) -> Iterator[tuple[str, Stream]]:
    return ((name, found) for name, found in _all_in(folder) if not found.insert.all())


def graphs_in(folder: Path | None, *patterns: str) -> Iterator[tuple[str, Stream]]:
    named = _all_in(folder, *patterns)
    return ((name, found) for name, found in named if found.insert.all() and len(found.u) >= 3000)
