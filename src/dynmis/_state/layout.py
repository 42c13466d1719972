"""A snapshot as bytes. docs/state-file.md describes the format; every release opens every earlier version."""

import json
import math
import operator
import struct
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np

from .codec import from_json, key_to_json, label_to_json
from .snapshot import Snapshot

MAGIC, VERSION = b"\x89dynmis\n", 4
_PREFIX = struct.Struct("<8sIQ")  # magic, version, the header's length
_CHECKSUM = struct.Struct("<I")
SEAL = _CHECKSUM.size
_KINDS = ("|u1", "|i1", "<i4", "<i8", "<f2", "<f4", "<f8")  # of a class's own arrays


def _converted(values: list[Any], convert: Callable[[Any], Any]) -> list[Any]:
    """Convert each value to or from JSON. Text stays as it is, so a list of it takes no call for each."""
    return values if set(map(type, values)) <= {str} else [convert(value) for value in values]


def _layout(header: dict[str, Any]) -> dict[str, tuple[str, int]]:
    """Return the type and length of each array that follows this header, in order."""
    n, window = header["nodes"], header.get("window")
    arrays = {"edges": ("<i4", 2 * header["edges"]), "flags": ("u1", n)}
    if header["weighted"]:
        arrays["weights"] = "<f8", n
    if header["labels"] is None:
        arrays["labels"] = "<i8", n
    if header.get("scored"):
        arrays["scores"] = "<f8", n
    if header.get("score_rests"):
        arrays["score_rests"] = "<f8", n
    if window:
        arrays["sightings"] = "<i4", 2 * window["sightings"]
        arrays["times"] = "<f8", window["sightings"]
    for name, (kind, shape) in header.get("arrays", {}).items():
        if kind not in _KINDS or name in arrays:
            raise ValueError("an array is of an unknown kind")
        arrays[name] = kind, math.prod(map(operator.index, shape))
    return arrays


def encoded(snapshot: Snapshot) -> list[bytes | memoryview]:
    labels, keys, arrays = snapshot.labels, snapshot.keys, vars(snapshot) | snapshot.columns
    header: dict[str, Any] = {
        "options": snapshot.options,
        "job": snapshot.job,
        "nodes": len(labels),
        "edges": len(snapshot.edges),
        "weighted": snapshot.weights is not None,
        "scored": snapshot.scores is not None,
        "score_rests": snapshot.score_rests is not None,
        "window": None,
        "labels": _converted(labels, label_to_json) if isinstance(labels, list) else None,
        "keys": None if keys is None else _converted(keys, key_to_json),
    }
    for name, column in snapshot.columns.items():
        if isinstance(column, list):
            to_json = label_to_json if name == "newcomers" else key_to_json
            header.setdefault("lists", {})[name] = _converted(column, to_json)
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
        parts.append(np.ascontiguousarray(arrays[name], kind).ravel().view(np.uint8).data)
    checksum = 0
    for part in parts:
        checksum = zlib.crc32(part, checksum)
    return [*parts, _CHECKSUM.pack(checksum)]


def version_of(data: bytes | memoryview) -> int:
    """Return the version of a state or a journal. In both it follows the magic bytes."""
    return int.from_bytes(data[len(MAGIC) : len(MAGIC) + 4], "little")


def sealed(data: bytes) -> bytes:
    """Return the data followed by its checksum."""
    return data + _CHECKSUM.pack(zlib.crc32(data))


def is_intact(data: bytes | memoryview) -> bool:
    """Return whether the data ends in the checksum of the rest, which has room for a prefix at least."""
    body, checksum = data[:-SEAL], data[-SEAL:]
    return len(body) >= _PREFIX.size and checksum == _CHECKSUM.pack(zlib.crc32(body))


def decoded(data: memoryview) -> Snapshot:
    """Return the snapshot in intact data. Its counts are checked, and nothing else."""
    end = _PREFIX.size + _PREFIX.unpack_from(data)[2]
    return _parse(json.loads(bytes(data[_PREFIX.size : end])), data[end:-SEAL])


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
    if window:
        now = -math.inf if window["now"] is None else window["now"]
        window = window["span"], now, arrays["sightings"].reshape(-1, 2), arrays["times"]
    lists = header.get("lists", {})
    columns: dict[str, Any] = {name: _converted(list(values), from_json) for name, values in lists.items()}
    columns |= {name: arrays[name].reshape(shape) for name, (_, shape) in header.get("arrays", {}).items()}
    return Snapshot(
        arrays["labels"] if labels is None else _converted(labels, from_json),
        arrays["edges"].reshape(-1, 2),
        arrays["flags"],
        arrays.get("weights"),
        None if keys is None else _converted(keys, from_json),
        dict(header["options"]),
        dict(header["job"]),
        arrays.get("scores"),
        window or None,
        columns,
        arrays.get("score_rests"),
    )
