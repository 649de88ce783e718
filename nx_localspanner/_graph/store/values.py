"""Ids and attributes as JSON. What JSON has no type for is an object with one key, its tag."""

import base64
import datetime
import json
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from decimal import Decimal
from importlib import import_module
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from ..._core.coordinates import as_shape
from ..._core.errors import warn
from ..column import Value, is_shape
from ..source import Hidden
from .driver_values import driver_value_from_list, driver_value_to_list, is_driver_value


def shapes_from(wkb: list[bytes | None]) -> list[Value]:
    from shapely import from_wkb

    return list(from_wkb(wkb))


def as_extended_wkb(shapes: list[Value]) -> list[bytes]:
    from shapely import to_wkb

    return list(to_wkb(shapes, include_srid=True))


def has_wkb(kind: type) -> bool:
    """Whether WKB holds this type. It has no rings, and would give one back as a line."""
    return is_shape(kind) and kind.__name__ != "LinearRing"


def _zone_name(value: datetime.datetime) -> str | None:
    """The name of a time's zone, as zoneinfo and pytz give it."""
    return getattr(value.tzinfo, "key", None) or getattr(value.tzinfo, "zone", None)


def _in_zone(parts: list[str]) -> datetime.datetime:
    """A time in its named zone; with only its offset, if this machine does not know the zone."""
    text, zone = parts
    moment = _moment(text)
    try:
        return moment.astimezone(ZoneInfo(zone))
    except (ZoneInfoNotFoundError, OverflowError):
        return moment


def _moment(text: str) -> datetime.datetime:
    """The time that a text stands for. Only pandas writes nanoseconds, or can hold them."""
    if re.search(r"\.\d{9}", text):
        with suppress(ImportError):
            moment: datetime.datetime = import_module("pandas").Timestamp(text)
            return moment
    return datetime.datetime.fromisoformat(text)


def _numpy_time(parts: tuple[str, int]) -> object:
    dtype, ticks = parts
    return np.int64(ticks).astype(dtype)


def is_missing(value: object) -> bool:
    """Whether it is pandas' NA or NaT, or NumPy's NaT."""
    if isinstance(value, np.datetime64 | np.timedelta64):
        return bool(np.isnat(value))
    return type(value).__name__ in ("NAType", "NaTType")


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _items(values: Iterable[Value]) -> list[object]:
    return list(map(tagged, values))


#: For each tag: its type, the way to JSON, and the way back. A datetime is also a date.
#: The tags without a type are chosen by `_tag_of`.
TAGS: dict[str, tuple[Any, Callable[[Any], Any], Callable[[Any], Any]]] = {
    "tuple": (tuple, _items, tuple),
    "set": (set, _items, set),
    "frozenset": (frozenset, _items, frozenset),
    "dict": (Mapping, lambda x: [_items(item) for item in x.items()], dict),
    "bytes": (bytes | bytearray, _base64, base64.b64decode),
    "datetime": (datetime.datetime, lambda x: x.isoformat(), _moment),
    "date": (datetime.date, lambda x: x.isoformat(), datetime.date.fromisoformat),
    "time": (datetime.time, lambda x: x.isoformat(), datetime.time.fromisoformat),
    "timedelta": (
        datetime.timedelta,
        lambda x: [x.days, x.seconds, x.microseconds],
        lambda x: datetime.timedelta(*x),
    ),
    "decimal": (Decimal, str, Decimal),
    "hidden": (Hidden, lambda x: x.value, Hidden),
    "shape": ((), lambda x: x.wkt, as_shape),
    "wkb": (
        (),
        lambda x: _base64(as_extended_wkb([x])[0]),
        lambda x: as_shape(base64.b64decode(x)),
    ),
    "zoned": ((), lambda x: [x.isoformat(), _zone_name(x)], _in_zone),
    "numpy_time": ((), lambda x: [x.dtype.str, int(x.astype(np.int64))], _numpy_time),
    "neo4j": ((), driver_value_to_list, driver_value_from_list),
}


def tagged(value: Value) -> object:
    """The value in the types that JSON has, with a tag for each other type."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, list):
        return _items(value)
    if is_missing(value):
        return None
    if tag := _tag_of(value):
        return {tag: TAGS[tag][1](value)}
    if hasattr(value, "tolist"):  # NumPy
        return tagged(value.tolist())
    warn(f"a store holds values of type {type(value).__name__} as text")
    return str(value)


def _tag_of(value: object) -> str | None:
    """The value's key in `TAGS`, if it has one."""
    if is_driver_value(value):
        return "neo4j"
    if isinstance(value, datetime.datetime) and _zone_name(value):
        return "zoned"
    # In coarser units, `tolist` gives Python's own times.
    if isinstance(value, np.datetime64 | np.timedelta64) and type(value.item()) is int:
        return "numpy_time"
    for tag, (kind, _, _) in TAGS.items():
        if isinstance(value, kind):
            return tag
    if has_wkb(type(value)):
        return "wkb"
    return "shape" if hasattr(value, "wkt") else None


def _untagged(found: dict[str, object]) -> Value:
    [(tag, value)] = found.items()
    return TAGS[tag][2](value)


_encode = json.JSONEncoder(separators=(",", ":")).encode
decode = json.JSONDecoder(object_hook=_untagged).decode


def encode(value: object) -> str:
    """The value as JSON. That is ASCII, so its characters are its bytes."""
    return "null" if value is None else _encode(tagged(value))
