"""The state file. docs/state-file.md describes the format; every release must open every earlier version."""

import errno
import json
import math
import operator
import os
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._engine import IS_EXCLUDED, IS_MEMBER, IS_PINNED, IS_PREFERRED
from .._files import replacing
from .._types import FilePath
from .codec import from_json, key_to_json, label_to_json
from .snapshot import Snapshot, WindowState, upgraded

MAGIC, VERSION = b"\x89dynmis\n", 2
_PREFIX = struct.Struct("<8sIQ")  # magic, version, the header's length
_CHECKSUM = struct.Struct("<I")
_KINDS = ("|u1", "<i4", "<i8", "<f4", "<f8")  # of a class's own arrays
_OPTIONS: dict[str, dict[str, type]] = {
    "DynamicMIS": {"effort": int},
    "OrderedMIS": {"seed": int, "keyed": bool},
    "SpacedMIS": {"measure": str, "threshold": float, "keep": str, "width": int},
}


@contextmanager
def locked(path: FilePath) -> Iterator[None]:
    """Keep other writers out. The system drops the lock when a process dies."""
    import filelock

    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "its folder does not exist", os.fspath(path))
    try:
        lock = filelock.FileLock(target.with_name(f".{target.name[:100]}.lock")).acquire(blocking=False)
    except filelock.Timeout:
        raise BlockingIOError(
            errno.EAGAIN, "the state file is in use by another run", os.fspath(path)
        ) from None
    with lock:
        yield


@contextmanager
def blamed_on(path: FilePath) -> Iterator[None]:
    """Words any fault in the file's content as a ValueError that names it."""
    try:
        yield
    except (ValueError, TypeError, LookupError, ArithmeticError, RecursionError, AttributeError) as error:
        raise ValueError(f"{os.fspath(path)}: the state cannot be loaded: {error}") from None


def _all_text(values: list[Any]) -> bool:
    return set(map(type, values)) <= {str}


def _layout(header: dict[str, Any]) -> dict[str, tuple[str, int]]:
    """The type and length of each array that follows this header, in order."""
    n, window = header["nodes"], header.get("window")
    arrays = {"edges": ("<i4", 2 * header["edges"]), "flags": ("u1", n)}
    if header["weighted"]:
        arrays["weights"] = "<f8", n
    if header["labels"] is None:
        arrays["labels"] = "<i8", n
    if header.get("scored"):
        arrays["scores"] = "<f8", n
    if window:
        arrays["sightings"] = "<i4", 2 * window["sightings"]
        arrays["times"] = "<f8", window["sightings"]
    for name, (kind, shape) in header.get("arrays", {}).items():
        if kind not in _KINDS or name in arrays:
            raise ValueError("an array is of an unknown kind")
        arrays[name] = kind, math.prod(map(operator.index, shape))
    return arrays


def write(path: FilePath, snapshot: Snapshot) -> None:
    labels, keys, arrays = snapshot.labels, snapshot.keys, vars(snapshot) | snapshot.columns
    header: dict[str, Any] = {
        "options": snapshot.options,
        "job": snapshot.job,
        "nodes": len(labels),
        "edges": len(snapshot.edges),
        "weighted": snapshot.weights is not None,
        "scored": snapshot.scores is not None,
        "window": None,
        "labels": None,
        "keys": None if keys is None else [key_to_json(key) for key in keys],
    }
    if isinstance(labels, list):
        header["labels"] = labels if _all_text(labels) else [label_to_json(label) for label in labels]
    for name, column in snapshot.columns.items():
        if isinstance(column, list):
            header.setdefault("lists", {})[name] = [key_to_json(value) for value in column]
        else:
            header.setdefault("arrays", {})[name] = column.dtype.newbyteorder("<").str, column.shape
    if snapshot.window:
        span, now, arrays["sightings"], arrays["times"] = snapshot.window
        header["window"] = {
            "span": span,
            "now": now if now > -math.inf else None,
            "sightings": len(arrays["times"]),
        }
    text = json.dumps(header, separators=(",", ":"), allow_nan=False, ensure_ascii=False)
    data = text.encode("utf-8", "surrogatepass")
    parts: list[bytes | memoryview] = [_PREFIX.pack(MAGIC, VERSION, len(data)), data]
    for name, (kind, _) in _layout(header).items():
        parts.append(np.ascontiguousarray(arrays[name], kind).ravel().data)
    checksum = 0
    with replacing(path) as file:
        for part in parts:
            file.write(part)
            checksum = zlib.crc32(part, checksum)
        file.write(_CHECKSUM.pack(checksum))


def read(path: FilePath) -> Snapshot:
    name = os.fspath(path)
    with Path(path).open("rb", buffering=0) as file:
        prefix = file.read(_PREFIX.size)
        if not prefix.startswith(MAGIC):
            raise ValueError(f"{name}: this is not a dynmis state file, or its start is damaged")
        data = memoryview(file.read())
    _, version, length = _PREFIX.unpack(prefix.ljust(_PREFIX.size, b"\0"))
    if version > VERSION:
        raise ValueError(
            f"{name}: has format version {version}, which is newer than this release reads; upgrade dynmis"
        )
    body, checksum = data[: -_CHECKSUM.size], data[-_CHECKSUM.size :]
    if checksum != _CHECKSUM.pack(zlib.crc32(body, zlib.crc32(prefix))):
        raise ValueError(f"{name}: the state file is damaged or cut off (its checksum is wrong)")
    with blamed_on(path):
        snapshot = upgraded(_parse(json.loads(bytes(body[:length])), body[length:]))
        _check(snapshot)
    return snapshot


def _parse(header: dict[str, Any], data: memoryview) -> Snapshot:
    layout, arrays = _layout(header), {}
    if not all(type(count) is int and count >= 0 for _, count in layout.values()):
        raise ValueError("its counts are no whole numbers")
    if len(data) != sum(np.dtype(kind).itemsize * count for kind, count in layout.values()):
        raise ValueError("its length does not match its counts")
    for name, (kind, count) in layout.items():
        array = np.frombuffer(data, kind, count)
        arrays[name] = array.astype(array.dtype.newbyteorder("="))
        data = data[array.nbytes :]
    labels, keys, window = header["labels"], header["keys"], header.get("window")
    for values in (labels, keys):
        if values is not None and not (isinstance(values, list) and len(values) == header["nodes"]):
            raise ValueError("its labels or keys do not match its counts")
    if labels is not None and not _all_text(labels):
        labels = [from_json(label) for label in labels]
    if window:
        now = -math.inf if window["now"] is None else window["now"]
        window = window["span"], now, arrays["sightings"].reshape(-1, 2), arrays["times"]
    columns: dict[str, Any] = {
        name: list(map(from_json, values)) for name, values in header.get("lists", {}).items()
    }
    columns |= {name: arrays[name].reshape(shape) for name, (_, shape) in header.get("arrays", {}).items()}
    return Snapshot(
        arrays.get("labels", labels),
        arrays["edges"].reshape(-1, 2),
        arrays["flags"],
        arrays.get("weights"),
        None if keys is None else [from_json(key) for key in keys],
        dict(header["options"]),
        dict(header["job"]),
        arrays.get("scores"),
        window or None,
        columns,
    )


def _check_edges(edges: NDArray[np.int32], count: int) -> None:
    if edges.size and (edges.min() < 0 or edges.max() >= count or (edges[:, 0] == edges[:, 1]).any()):
        raise ValueError("an edge does not join two of its vertices")


def _check_window(window: WindowState, count: int) -> None:
    span, now, edges, times = window
    _check_edges(edges, count)
    in_order = np.isfinite(times).all() and (times[1:] >= times[:-1]).all() and (times[-1:] <= now).all()
    if not (0 < float(span) < math.inf and now < math.inf and in_order):
        raise ValueError("its window is not valid")


def _check(snapshot: Snapshot) -> None:
    """The engine trusts a snapshot, so nothing may be wrong with one."""
    edges, flags, options = snapshot.edges, snapshot.flags, snapshot.options
    ordered = options["class"] == "OrderedMIS"
    if any(type(options[name]) is not kind for name, kind in _OPTIONS[options["class"]].items()):
        raise ValueError("its options are not valid")
    allowed = [0, IS_MEMBER] if ordered else [0, IS_MEMBER, IS_MEMBER | IS_PINNED, IS_EXCLUDED]
    if not np.isin(flags if ordered else flags & ~np.uint8(IS_PREFERRED), allowed).all():
        raise ValueError("a vertex has unknown flags")
    _check_edges(edges, len(flags))
    if (flags[edges[:, 0]] & flags[edges[:, 1]] & IS_MEMBER).any():
        raise ValueError("two members are neighbours")
    for values, least in ((snapshot.weights, 0), (snapshot.scores, -math.inf)):
        if values is not None and (ordered or not ((least < values) & (values < math.inf)).all()):
            raise ValueError("a weight or a score is not valid")
    needs_keys = ordered and options["keyed"] and len(flags) > 0
    if needs_keys if snapshot.keys is None else not ordered:
        raise ValueError("its keys do not match its order")
    if snapshot.window:
        _check_window(snapshot.window, len(flags))
