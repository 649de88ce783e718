"""Ids and attributes as JSON. What JSON has no type for is an object with one key, its tag."""

import base64
import datetime
import json
import math
import warnings
from collections.abc import Callable, Mapping
from decimal import Decimal
from json.encoder import encode_basestring_ascii
from typing import Any

from ..._core.ids import Vertex, canonical
from ..source import Hidden
from .driver_values import is_driver_value, put_together, taken_apart


def _shape(text: str) -> Any:
    try:
        from shapely import from_wkt
    except ImportError:
        return text
    return from_wkt(text)


def _items(values: Any) -> list[Any]:
    return list(map(tagged, values))


#: For each tag: its type, the way to JSON, and the way back. A datetime is also a date.
TAGS: dict[str, tuple[Any, Callable[[Any], Any], Callable[[Any], Any]]] = {
    "tuple": (tuple, _items, tuple),
    "set": (set, _items, set),
    "frozenset": (frozenset, _items, frozenset),
    "dict": (Mapping, lambda x: [_items(item) for item in x.items()], dict),
    "bytes": (bytes | bytearray, lambda x: base64.b64encode(x).decode(), base64.b64decode),
    "datetime": (datetime.datetime, lambda x: x.isoformat(), datetime.datetime.fromisoformat),
    "date": (datetime.date, lambda x: x.isoformat(), datetime.date.fromisoformat),
    "time": (datetime.time, lambda x: x.isoformat(), datetime.time.fromisoformat),
    "timedelta": (
        datetime.timedelta,
        lambda x: [x.days, x.seconds, x.microseconds],
        lambda x: datetime.timedelta(*x),
    ),
    "decimal": (Decimal, str, Decimal),
    "hidden": (Hidden, lambda x: x.value, Hidden),
    "shape": ((), str, _shape),
    "neo4j": ((), taken_apart, put_together),
}


def tagged(value: Any) -> Any:
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, list):
        return _items(value)
    if is_driver_value(value):
        return {"neo4j": taken_apart(value)}
    for tag, (kind, to_json, _) in TAGS.items():
        if isinstance(value, kind):
            return {tag: to_json(value)}
    if hasattr(value, "tolist"):  # NumPy
        return tagged(value.tolist())
    if hasattr(value, "wkt"):
        return {"shape": value.wkt}
    warnings.warn(f"a store holds values of type {type(value).__name__} as text", stacklevel=1)
    return str(value)


def _untagged(found: dict[str, Any]) -> Any:
    [(tag, value)] = found.items()
    return TAGS[tag][2](value)


_encode = json.JSONEncoder(separators=(",", ":")).encode
decode = json.JSONDecoder(object_hook=_untagged).decode


def encode(value: Any) -> str:
    """ASCII, so that its characters are its bytes."""
    if type(value) is str:
        return encode_basestring_ascii(value)
    return "null" if value is None else _encode(tagged(value))


def as_key(v: Vertex) -> bytes:
    """Bytes that sort as the ids do, for the engine that sorts them. No file holds these."""
    v = v if type(v) is str else canonical(v)
    if type(v) is str:
        return b"\4" + v.encode("utf-8", "surrogatepass")
    return _ordered(v) + b"\0" + encode(v).encode()


def from_key(key: bytes) -> Vertex:
    if key[0] == 4:
        return key[1:].decode("utf-8", "surrogatepass")
    return decode(key.rpartition(b"\0")[2].decode())


def _ordered(v: Any) -> bytes:
    """None of these is the start of another."""
    if type(v) is tuple:
        return b"\5" + b"".join(map(_ordered, v)) + b"\0"
    if type(v) is str:
        return b"\4" + v.encode("utf-8", "surrogatepass").replace(b"\0", b"\0\xff") + b"\0\0"
    if v == 0:
        return b"\2"
    size = b"\xff"
    if abs(v) != math.inf:  # its binary exponent, and then its digits
        top, bottom = abs(v).as_integer_ratio()
        exponent = top.bit_length() - bottom.bit_length() + 2**31
        digits = (b"%x" % (top << -top.bit_length() % 4)).rstrip(b"0")
        size = exponent.to_bytes(4, "big") + digits + b"\0"
    return b"\3" + size if v > 0 else b"\1" + bytes(255 - byte for byte in size)
