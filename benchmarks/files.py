"""Real graphs and streams, from a folder that the user names."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from yardstick import Stream, stream

from dynmis._io.detect import batches
from dynmis._io.request import INSERT, MENTION, Request
from dynmis._io.source import InputError, Source, ignore


def _all_in(folder: Path | None) -> Iterator[tuple[str, Stream]]:
    """Each file that reads without flags, as its rows in order."""
    for path in sorted(folder.rglob("*.*")) if folder else ():
        request = Request(ignore, replaying=True)
        try:
            with Source(path, ignore) as source:
                parts = list(batches(source, request))
        except (InputError, IsADirectoryError):
            continue
        if parts:
            pairs, asks = (np.concatenate([part[i] for part in parts]) for i in (0, 1))
            keep = (asks != MENTION) & (pairs[:, 0] != pairs[:, 1])
            yield path.name, stream(len(request.names.labels), *pairs[keep].T, asks[keep] == INSERT)


def streams_in(folder: Path | None) -> Iterator[tuple[str, Stream]]:
    return ((name, found) for name, found in _all_in(folder) if not found.insert.all())


def graphs_in(folder: Path | None) -> Iterator[tuple[str, Stream]]:
    return ((name, found) for name, found in _all_in(folder) if found.insert.all() and len(found.u) >= 3000)
