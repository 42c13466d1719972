"""The state file. docs/state-file.md describes the format; every release must open every earlier version."""

import errno
import json
import os
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from .._engine import IS_EXCLUDED, IS_MEMBER, IS_PINNED
from .._files import replacing
from .snapshot import Snapshot

MAGIC, VERSION = b"\x89dynmis\n", 1
MAX_NESTING = 100  # of tuples in a label or key
_PREFIX = struct.Struct("<8sIQ")  # magic, version, the header's length
_CHECKSUM = struct.Struct("<I")
_Path = str | os.PathLike[str]


@contextmanager
def locked(path: _Path) -> Iterator[None]:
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
def blamed_on(path: _Path) -> Iterator[None]:
    """Words any fault in the file's content as a ValueError that names it."""
    try:
        yield
    except (ValueError, TypeError, LookupError, ArithmeticError, RecursionError) as error:
        raise ValueError(f"{os.fspath(path)}: the state cannot be loaded: {error}") from None


def _label_to_json(label: Any, depth: int = 0) -> Any:
    if type(label) is str or (type(label) is int and label.bit_length() <= 64):
        return label
    if type(label) is int:
        return {"int": hex(label)}
    if isinstance(label, np.integer | np.str_):
        return label.item()
    if type(label) is not tuple:
        raise TypeError(f"only strings, integers and tuples of them can be saved as labels, not {label!r}")
    return [_label_to_json(part, _deeper(depth)) for part in label]


def _key_to_json(key: Any, depth: int = 0) -> Any:
    if isinstance(key, np.number | np.bool_ | np.str_) and not isinstance(key, np.timedelta64):
        key = key.item()
    if key is None or isinstance(key, bool | float):
        return {"float": key.hex()} if isinstance(key, float) and not np.isfinite(key) else key
    if isinstance(key, tuple | list):
        parts = [_key_to_json(part, _deeper(depth)) for part in key]
        return parts if isinstance(key, tuple) else {"list": parts}
    if isinstance(key, date) and not getattr(key, "nanosecond", 0):
        return {"datetime" if isinstance(key, datetime) else "date": key.isoformat()}
    if type(key) is timedelta:
        return {"timedelta": [key.days, key.seconds, key.microseconds]}
    if isinstance(key, np.datetime64 | Decimal):
        return {"decimal" if isinstance(key, Decimal) else "datetime64": str(key)}
    if type(key) is bytes:
        return {"bytes": key.hex()}
    if type(key) in (str, int):
        return _label_to_json(key)
    raise TypeError(f"a key of type {type(key).__name__} cannot be saved; use floats, strings or dates")


def _deeper(depth: int) -> int:
    if depth == MAX_NESTING:
        raise TypeError(f"tuples nested more than {MAX_NESTING} deep cannot be saved")
    return depth + 1


def _from_json(value: Any, depth: int = 0) -> Any:
    match value:
        case list():
            return tuple(_from_json(part, _deeper(depth)) for part in value)
        case {"list": list(parts)}:
            return [_from_json(part, _deeper(depth)) for part in parts]
        case {"int": str(text)}:
            return int(text, 16)
        case {"float": str(text)}:
            return float.fromhex(text)
        case {"bytes": str(text)}:
            return bytes.fromhex(text)
        case {"decimal": str(text)}:
            return Decimal(text)
        case {"datetime64": str(text)}:
            return np.datetime64(text)
        case {"date": str(text)}:
            return date.fromisoformat(text)
        case {"datetime": str(text)}:
            return datetime.fromisoformat(text)
        case {"timedelta": [int(days), int(seconds), int(microseconds)]}:
            return timedelta(days, seconds, microseconds)
        case dict():
            raise ValueError("a value is of an unknown type")
    return value


def _all_text(values: list[Any]) -> bool:
    return set(map(type, values)) <= {str}


def write(path: _Path, snapshot: Snapshot) -> None:
    labels, keys = snapshot.labels, snapshot.keys
    arrays = [np.ascontiguousarray(snapshot.edges, "<i4"), np.ascontiguousarray(snapshot.flags, "u1")]
    header = {
        "options": snapshot.options,
        "job": snapshot.job,
        "nodes": len(labels),
        "edges": len(snapshot.edges),
        "weighted": snapshot.weights is not None,
        "labels": None,
        "keys": None if keys is None else [_key_to_json(key) for key in keys],
    }
    if snapshot.weights is not None:
        arrays.append(np.ascontiguousarray(snapshot.weights, "<f8"))
    if isinstance(labels, list):
        header["labels"] = labels if _all_text(labels) else [_label_to_json(label) for label in labels]
    else:
        arrays.append(np.ascontiguousarray(labels, "<i8"))
    text = json.dumps(header, separators=(",", ":"), allow_nan=False, ensure_ascii=False).encode(
        "utf-8", "surrogatepass"
    )
    parts: list[bytes | memoryview] = [_PREFIX.pack(MAGIC, VERSION, len(text)), text]
    checksum = 0
    with replacing(path) as file:
        for part in parts + [array.ravel().data for array in arrays]:
            file.write(part)
            checksum = zlib.crc32(part, checksum)
        file.write(_CHECKSUM.pack(checksum))


def read(path: _Path) -> Snapshot:
    name = os.fspath(path)
    with Path(path).open("rb") as file:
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
        snapshot = _parse(json.loads(bytes(body[:length])), body[length:])
        _check(snapshot)
    return snapshot


def _parse(header: dict[str, Any], data: memoryview) -> Snapshot:
    n, m, labels, keys = header["nodes"], header["edges"], header["labels"], header["keys"]
    if not all(type(count) is int and count >= 0 for count in (n, m)):
        raise ValueError("its counts are no whole numbers")
    parts = [("<i4", 2 * m), ("u1", n), ("<f8", n * bool(header["weighted"])), ("<i8", n * (labels is None))]
    if len(data) != sum(np.dtype(kind).itemsize * count for kind, count in parts):
        raise ValueError("its length does not match its counts")
    arrays = []
    for kind, count in parts:
        array = np.frombuffer(data, kind, count)
        arrays.append(array.astype(array.dtype.newbyteorder("=")))
        data = data[array.nbytes :]
    edges, flags, weights, numbers = arrays
    if not all(
        values is None or (isinstance(values, list) and len(values) == n) for values in (labels, keys)
    ):
        raise ValueError("its labels or keys do not match its counts")
    return Snapshot(
        numbers
        if labels is None
        else labels
        if _all_text(labels)
        else [_from_json(label) for label in labels],
        edges.reshape(m, 2),
        flags,
        weights if header["weighted"] else None,
        None if keys is None else [_from_json(key) for key in keys],
        dict(header["options"]),
        dict(header["job"]),
    )


def _check(snapshot: Snapshot) -> None:
    """The engine trusts a snapshot, so nothing may be wrong with one."""
    edges, flags, weights, options = snapshot.edges, snapshot.flags, snapshot.weights, snapshot.options
    ordered = {"DynamicMIS": False, "OrderedMIS": True}[options["class"]]
    if type(options["seed" if ordered else "effort"]) is not int or (
        ordered and type(options["keyed"]) is not bool
    ):
        raise ValueError("its options are not valid")
    allowed = [0, IS_MEMBER] if ordered else [0, IS_MEMBER, IS_MEMBER | IS_PINNED, IS_EXCLUDED]
    if not np.isin(flags, allowed).all():
        raise ValueError("a vertex has unknown flags")
    if edges.size and (edges.min() < 0 or edges.max() >= len(flags) or (edges[:, 0] == edges[:, 1]).any()):
        raise ValueError("an edge does not join two of its vertices")
    if (flags[edges[:, 0]] & flags[edges[:, 1]] & IS_MEMBER).any():
        raise ValueError("two members are neighbours")
    if weights is not None and (ordered or not (np.isfinite(weights) & (weights > 0)).all()):
        raise ValueError("a weight is not valid")
    if (not ordered) if snapshot.keys is not None else (len(flags) and ordered and options["keyed"]):
        raise ValueError("its keys do not match its order")
