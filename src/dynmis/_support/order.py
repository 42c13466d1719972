"""How OrderedMIS orders labels and keys. Users rely on the result, so it can never change."""

import math
from datetime import UTC, date, datetime, timedelta
from hashlib import blake2b
from numbers import Number
from typing import Any

import numpy as np

TEXT_BYTES = 40  # of a string key that compiled code compares
_EPOCH = datetime(1970, 1, 1)
_ATTOSECONDS = {"W": 604_800 * 10**18, "D": 86_400 * 10**18, "h": 3600 * 10**18, "m": 60 * 10**18}
_ATTOSECONDS |= {unit: 1000**i for i, unit in enumerate(["as", "fs", "ps", "ns", "us", "ms", "s"])}


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | Number | np.bool_) and not isinstance(value, np.timedelta64)


def label_order(label: Any) -> tuple[Any, ...]:
    """Return a sort key under which labels of different types can be compared."""
    if _is_number(label):
        return 0, label
    if isinstance(label, str):
        return 1, label
    if isinstance(label, bytes):
        return 2, label
    if isinstance(label, tuple):
        return 3, [label_order(part) for part in label]
    if isinstance(label, frozenset):
        return 4, sorted(label_order(part) for part in label)
    return 5, type(label).__qualname__, label


def _spelling(label: Any) -> bytes:
    """Return bytes that are the same for equal labels, and differ otherwise."""
    if isinstance(label, str):
        return b"s" + label.encode("utf-8", "surrogatepass")
    if isinstance(label, bytes):
        return b"b" + label
    if isinstance(label, tuple | frozenset):
        parts = [_spelling(part) for part in label]
        tag, parts = (b"t", parts) if isinstance(label, tuple) else (b"u", sorted(parts))
        return tag + b"".join(b"%d:%s" % (len(part), part) for part in parts)
    if isinstance(label, float | np.floating) and not float(label).is_integer():
        return b"f" + float(label).hex().encode()
    if isinstance(label, int | float | np.integer | np.floating):
        return b"i%x" % int(label)
    if label is None:
        return b"n"
    if type(label).__name__ == "UUID":
        return b"U" + bytes(label.bytes)
    raise TypeError(
        f"the label {label!r} has no hash that is the same in every process; "
        "use strings, numbers or tuples of them, or give OrderedMIS a key"
    )


def hash_of_label(label: Any) -> int:
    """Return a hash of 64 bits for a label that is not itself a 64-bit integer."""
    return int.from_bytes(blake2b(_spelling(label), digest_size=8).digest(), "little")


def _attoseconds(time: np.datetime64) -> float:
    unit, count = np.datetime_data(time.dtype)
    if unit not in _ATTOSECONDS:  # months and years differ in length
        time, unit, count = time.astype("M8[D]"), "D", 1
    return float(int(time.view(np.int64)) * count * _ATTOSECONDS[unit])


def leading_part(key: Any) -> tuple[str, float | bytes]:
    """Return the kind of this key, and a number or bytes that never order two keys of that kind wrongly."""
    if isinstance(key, str):
        return "a string", key[:TEXT_BYTES].encode("utf-8", "surrogatepass").ljust(TEXT_BYTES, b"\0")
    if (_is_number(key) or isinstance(key, datetime | np.datetime64 | np.timedelta64)) and key != key:
        raise ValueError(f"{key!r} cannot be a key, since NaN and NaT have no place in an order")
    if _is_number(key):
        try:
            return "a number", float(key)
        except OverflowError:
            return "a number", math.inf if key > 0 else -math.inf
    if isinstance(key, tuple | list) and key:
        parts = [leading_part(part) for part in key if part is not None]  # each is checked for NaN
        kind, part = parts[0] if key[0] is not None else ("None", 0)
        return f"a {'list' if isinstance(key, list) else 'tuple'} that starts with {kind}", part
    if isinstance(key, datetime):
        if key.utcoffset() is not None:
            return "a time with a zone", datetime.__sub__(key, _EPOCH.replace(tzinfo=UTC)).total_seconds()
        return "a time", datetime.__sub__(key, _EPOCH).total_seconds()
    if isinstance(key, np.datetime64):
        return "a datetime64", _attoseconds(key)
    if isinstance(key, date):
        return "a date", key.toordinal()
    if isinstance(key, timedelta):
        return "a duration", key.total_seconds()
    if key is None:
        raise TypeError("None cannot be a key, since it has no place in an order")
    return "of another type", 0
