"""Values as JSON, with a tag for each type that JSON lacks; and ids as bytes that sort."""

import base64
import datetime
import json
import re
import struct
import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from datetime import timezone
from decimal import Decimal
from importlib import import_module
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from ..._core.coordinates import as_shape
from ..._core.errors import warn
from ..._core.ids import Vertex, canonical
from ..column import Value, is_shape
from ..source import Hidden


def is_driver_value(value: object) -> bool:
    """Whether it is a time or a point of the driver's, without importing the driver."""
    return type(value).__module__.startswith(("neo4j.time", "neo4j.spatial", "neo4j._spatial"))


def driver_value_to_list(value: Any) -> list[object]:
    """The name of its type, and then its parts."""
    if hasattr(value, "srid"):
        return [type(value).__name__, *value]
    if (kind := type(value).__name__) == "Duration":
        return [kind, value.months, value.days, value.seconds, value.nanoseconds]
    zone = getattr(value, "tzinfo", None)
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)  # zoneinfo's, or pytz's
    if kind == "DateTime" and isinstance(zone, ZoneInfo):
        # The driver hands its own type to the zone to ask for the offset, which crashes Python.
        value = value.replace(tzinfo=timezone(value.to_native().utcoffset()))
    return [kind, value.iso_format(), name]


def driver_value_from_list(parts: list[Any]) -> object:
    import pytz  # the driver's own choice
    from neo4j import spatial, time

    match parts:
        case ["CartesianPoint" | "WGS84Point" | "Point" as kind, *numbers]:
            return getattr(spatial, kind)(numbers)
        case ["Duration", months, days, seconds, nanoseconds]:
            return time.Duration(months=months, days=days, seconds=seconds, nanoseconds=nanoseconds)
        case ["Date" | "Time" | "DateTime" as kind, text, zone]:
            value = getattr(time, kind).from_iso_format(text)
            return value.as_timezone(pytz.timezone(zone)) if zone and kind == "DateTime" else value
    raise ValueError(f"{parts[:1]} is no type of Neo4j's")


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
    if type(value) is tuple:  # as each id of a map's lines is, so it skips the tests below
        return {"tuple": _items(value)}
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
from_json = json.JSONDecoder(object_hook=_untagged).decode


def to_json(value: object) -> str:
    """The value as JSON. That is ASCII, so its characters are its bytes."""
    return "null" if value is None else _encode(tagged(value))


#: The first byte, in the order of ids.
NEGATIVE, ZERO, POSITIVE, TEXT, TUPLE = b"\1", b"\2", b"\3", b"\4", b"\5"
END = b"\0"
POINT = b"P"  # the last byte of a point, with which no JSON ends
_COORDINATES = struct.Struct("<dd")
_FLOAT_AND_SIZE = struct.Struct(">dI")  # the bytes of a positive float sort as it does
_INVERTED = bytes(range(255, -1, -1))


def id_as_bytes(v: Vertex) -> bytes:
    """Bytes that sort as the id does, and from which it can be read back.

    Text is its own bytes. Any other id is followed by its JSON, or a point by its two floats, which
    take a fraction of the time.
    """
    if type(v) is str:
        return TEXT + v.encode("utf-8", "surrogatepass")
    if _is_point(v):
        return _point_as_bytes(v)
    v = canonical(v)
    if type(v) is str or _is_point(v):
        return id_as_bytes(v)
    return _ordered(v) + END + to_json(v).encode()


def id_from_bytes(found: bytes) -> Vertex:
    """The id from which `id_as_bytes` made these bytes."""
    if found.startswith(TEXT):
        return found[1:].decode("utf-8", "surrogatepass")
    if found.endswith(POINT):
        return _COORDINATES.unpack_from(found, len(found) - _COORDINATES.size - 1)
    return from_json(found.rpartition(END)[2].decode())


def _is_point(v: Vertex) -> bool:
    """Whether it is two floats with fractions, as the ends of lines are, and so is canonical."""
    if type(v) is not tuple or len(v) != 2:
        return False
    x, y = v
    return type(x) is type(y) is float and x % 1 > 0 and y % 1 > 0


def _point_as_bytes(point: Any) -> bytes:
    x, y = point
    return b"".join([TUPLE, _ordered(x), _ordered(y), END, END, _COORDINATES.pack(x, y), POINT])


def _ordered(v: Any) -> bytes:
    """Bytes that sort as the id does, and are not the start of those of any other id."""
    if type(v) is tuple:
        return TUPLE + b"".join(map(_ordered, v)) + END
    if type(v) is str:
        return TEXT + v.encode("utf-8", "surrogatepass").replace(END, END + b"\xff") + 2 * END
    if v == 0:
        return ZERO
    return POSITIVE + _magnitude(v) if v > 0 else NEGATIVE + _magnitude(-v).translate(_INVERTED)


def _magnitude(number: float) -> bytes:
    """The largest float that is no larger, and then what an integer has beyond that."""
    if not isinstance(number, int):
        return _FLOAT_AND_SIZE.pack(number, 0)
    within = min(number, int(sys.float_info.max))
    spare = max(within.bit_length() - sys.float_info.mant_dig, 0)
    rest = number - (within >> spare << spare)
    size = (rest.bit_length() + 7) // 8
    return _FLOAT_AND_SIZE.pack(number - rest, size) + rest.to_bytes(size, "big")
