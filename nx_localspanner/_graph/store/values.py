"""Ids and attributes as JSON. What JSON has no type for is an object with one key, its tag."""

import base64
import datetime
import json
from collections.abc import Callable, Mapping
from decimal import Decimal
from json.encoder import encode_basestring_ascii
from typing import Any

from ..._core.errors import warn
from ..compiled.attributes import is_shape
from ..source import Hidden
from .driver_values import is_driver_value, put_together, taken_apart


def _shape(text: str) -> Any:
    try:
        from shapely import from_wkt
    except ImportError:
        return text
    return from_wkt(text)


def shapes_from(wkb: list[Any]) -> list[Any]:
    """Without Shapely they stay bytes."""
    try:
        from shapely import from_wkb
    except ImportError:
        return wkb
    return list(from_wkb(wkb))


def as_wkb(shapes: list[Any]) -> list[Any]:
    from shapely import to_wkb

    return list(to_wkb(shapes, include_srid=True))


def has_wkb(kind: type) -> bool:
    """WKB has no rings, and would give one back as a line."""
    return is_shape(kind) and kind.__name__ != "LinearRing"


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
    "wkb": ((), as_wkb, lambda x: shapes_from([base64.b64decode(x)])[0]),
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
    if has_wkb(type(value)):
        return {"wkb": base64.b64encode(as_wkb([value])[0]).decode()}
    if hasattr(value, "wkt"):
        return {"shape": value.wkt}
    warn(f"a store holds values of type {type(value).__name__} as text")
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
