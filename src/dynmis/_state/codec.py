"""Labels and keys to JSON and back, with their types."""

from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any
from uuid import UUID

import numpy as np

MAX_NESTING = 100  # of tuples in a label or key


def label_to_json(label: Any, depth: int = 0) -> Any:
    if type(label) is str or (type(label) is int and label.bit_length() <= 64):
        return label
    if type(label) is int:
        return {"int": hex(label)}
    if isinstance(label, np.integer | np.str_ | np.bytes_):
        return label_to_json(label.item())
    if type(label) is bytes:
        return {"bytes": label.hex()}
    if type(label) is UUID:
        return {"uuid": label.hex}
    if type(label) is not tuple:
        raise TypeError(
            f"only strings, integers, bytes, UUIDs and tuples of them can be saved as labels, not {label!r}"
        )
    return [label_to_json(part, _deeper(depth)) for part in label]


def key_to_json(key: Any, depth: int = 0) -> Any:
    if isinstance(key, np.number | np.bool_ | np.str_) and not isinstance(key, np.timedelta64):
        key = key.item()
    if key is None or isinstance(key, bool | float):
        return {"float": key.hex()} if isinstance(key, float) and not np.isfinite(key) else key
    if isinstance(key, tuple | list):
        parts = [key_to_json(part, _deeper(depth)) for part in key]
        return parts if isinstance(key, tuple) else {"list": parts}
    if isinstance(key, date) and not getattr(key, "nanosecond", 0):
        return {"datetime" if isinstance(key, datetime) else "date": key.isoformat()}
    if type(key) is timedelta:
        return {"timedelta": [key.days, key.seconds, key.microseconds]}
    if isinstance(key, np.datetime64 | Decimal):
        return {"decimal" if isinstance(key, Decimal) else "datetime64": str(key)}
    if type(key) in (str, int, bytes, UUID):
        return label_to_json(key)
    raise TypeError(f"a key of type {type(key).__name__} cannot be saved; use floats, strings or dates")


def _deeper(depth: int) -> int:
    if depth == MAX_NESTING:
        raise TypeError(f"tuples nested more than {MAX_NESTING} deep cannot be saved")
    return depth + 1


def from_json(value: Any, depth: int = 0) -> Any:
    match value:
        case list():
            return tuple(from_json(part, _deeper(depth)) for part in value)
        case {"list": list(parts)}:
            return [from_json(part, _deeper(depth)) for part in parts]
        case {"int": str(text)}:
            return int(text, 16)
        case {"float": str(text)}:
            return float.fromhex(text)
        case {"bytes": str(text)}:
            return bytes.fromhex(text)
        case {"uuid": str(text)}:
            return UUID(text)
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
