"""Python's ids and attributes as Neo4j's property values, and back.

A node's *key* is the value of its key property, and stands for the vertex's id.
"""

import datetime
import reprlib
import sys
from typing import Any

from nx_localspanner import IdError
from nx_localspanner._for_databases import Vertex, canonical

INT64_RANGE = range(-(2**63), 2**63)
ORDINAL = "parallel_index"  # the property that tells parallel edges apart

#: The bytes that a key may take in a range index. Text takes those of its UTF-8. In a list, a
#: number takes 8, and a string takes 2 more than it would alone.
LONGEST_KEY = 8164


def as_node_key(v: Vertex) -> Any:
    """The property value that equals the id v, or None if Neo4j cannot hold one."""
    if type(v) is int and v in INT64_RANGE:
        return v
    if type(v) is tuple and all(type(x) is float and x == x for x in v):  # such as a point
        return [x + 0.0 for x in v]  # which turns -0.0 into 0.0, as the index tells them apart
    try:
        v = canonical(v)
    except IdError:
        return None
    if type(v) is tuple:
        return _as_list_key(v)
    if type(v) is int and v not in INT64_RANGE:
        is_also_a_float = abs(v) <= sys.float_info.max and float(v) == v
        return float(v) if is_also_a_float else None
    if type(v) is str and not is_unicode(v):
        return None
    return v


def _as_list_key(v: tuple[Any, ...]) -> list[Any] | None:
    """The items of a list in Neo4j are all of one type."""
    items = list(map(as_node_key, v))
    kinds = set(map(type, items))
    if kinds == {int, float} and _are_exact_as_floats(items):
        return list(map(float, items))
    return items if len(kinds) <= 1 and kinds <= {int, float, str} else None


def require_node_key(v: Vertex) -> Any:
    """The key for a node that is about to be written."""
    if (key := as_node_key(v)) is None:
        raise IdError(
            f"Neo4j cannot hold the id {v!r}: a key is a 64-bit integer, a float, a string, "
            "or a flat tuple of numbers or of strings"
        )
    if isinstance(key, str | list) and (size := _bytes_in_index(key)) > LONGEST_KEY:
        raise IdError(
            f"the id {reprlib.repr(v)} is too long for Neo4j's index: it takes {size:,} bytes, "
            f"and the limit is {LONGEST_KEY:,}"
        )
    return key


def _bytes_in_index(key: str | list[Any]) -> int:
    if isinstance(key, str):
        return len(key.encode())
    return sum(2 + len(item.encode()) if isinstance(item, str) else 8 for item in key)


def as_id(key: Any) -> Vertex:
    return tuple(key) if type(key) is list else key


def as_ids(keys: list[Any]) -> list[Any]:
    """Only a key that is a list differs from its id, and most graphs have none."""
    return list(map(as_id, keys)) if list in set(map(type, keys)) else keys


def is_unicode(text: str) -> bool:
    """Python's text may hold half of a surrogate pair, which has no UTF-8."""
    try:
        text.encode()
    except UnicodeEncodeError:
        return False
    return True


def property_value(value: Any) -> Any:
    """An attribute as it is where Neo4j has its type, and otherwise as text (WKT for a shape).

    None stands for a missing value.
    """
    value = _for_the_driver(value)
    if value is None or isinstance(value, bytes | bytearray) or _is_scalar(value):
        return value
    if isinstance(value, list | tuple):
        items = list(map(_for_the_driver, value))
        if all(map(_is_scalar, items)) and _are_alike(items):
            return items
    return str(value)


def _for_the_driver(value: Any) -> Any:
    """The values of NumPy and pandas, and all times, in a form that the driver sends rightly."""
    pandas = sys.modules.get("pandas")  # whose values exist only once it is imported
    if pandas and (value is pandas.NA or value is pandas.NaT):
        return None
    if is_numpy_time(value):
        return list(value) if value.ndim else time_value(value[()])
    if hasattr(value, "tolist"):
        return value.tolist()
    return time_value(value) if kind_of_time(value) else value


def _is_scalar(value: Any) -> bool:
    if isinstance(value, str | float | TIMES):
        return True
    if isinstance(value, int):
        return INT64_RANGE.start <= value < INT64_RANGE.stop
    return type(value).__module__.startswith("neo4j.")  # its points and durations are tuples


def _are_alike(items: list[Any]) -> bool:
    kinds = {kind_of_time(item) or type(item) for item in items}
    return len(kinds) <= 1 or (kinds == {int, float} and _are_exact_as_floats(items))


def _are_exact_as_floats(numbers: list[Any]) -> bool:
    return all(float(x) == x for x in numbers if isinstance(x, int))


# Times in the forms that the driver sends rightly.
#
# The driver counts on zones from pytz. With one from zoneinfo it sends another instant, or crashes
# the interpreter, and it cannot send a time of day with one of Python's own offsets.

TIMES = datetime.date | datetime.time | datetime.timedelta
BILLION = 10**9


def is_numpy_time(value: Any) -> bool:
    """Whether it is a datetime64 or a timedelta64, or an array of these."""
    return getattr(getattr(value, "dtype", None), "kind", None) in ("M", "m")


def time_value(value: Any) -> Any:
    """The same time. It is text if Neo4j has no such time, and None for NumPy's NaT."""
    if is_numpy_time(value):
        return _from_numpy(value)
    if not hasattr(value, "hour"):  # a date or a duration, which has no zone
        return value
    from neo4j.time import DateTime, Time

    native = value.to_native() if isinstance(value, DateTime | Time) else value
    # The driver's own types and those of pandas have nanoseconds, which Python's lack.
    nanosecond = 1000 * native.microsecond + getattr(value, "nanosecond", 0) % 1000
    if isinstance(native, datetime.datetime):
        if native.tzinfo is not None:
            native = native.astimezone(_zone_for_the_driver(native))
        return DateTime(*native.timetuple()[:6], nanosecond, native.tzinfo)
    if native.tzinfo is None:
        return value
    if (offset := native.utcoffset()) is None:  # a zone's name gives no offset without a date
        return f"{native} {native.tzinfo}"
    import pytz

    zone = pytz.FixedOffset(offset.total_seconds() / 60)
    return Time(native.hour, native.minute, native.second, nanosecond, zone)


def kind_of_time(value: Any) -> tuple[str, bool] | None:
    """What the times in one list must share: their type in Neo4j, and whether they have a zone."""
    is_the_drivers = type(value).__module__.startswith("neo4j.time")
    if not isinstance(value, TIMES) and not is_the_drivers:
        return None
    match hasattr(value, "year"), hasattr(value, "hour"):
        case True, True:
            return "datetime", value.tzinfo is not None
        case True, False:
            return "date", False
        case False, True:
            return "time", value.tzinfo is not None
    return "duration", False


def _zone_for_the_driver(moment: datetime.datetime) -> datetime.tzinfo:
    """The zone of the same name, or else the same offset."""
    import pytz

    name = getattr(moment.tzinfo, "key", None) or getattr(moment.tzinfo, "zone", None)
    if name in pytz.all_timezones_set:
        zone: datetime.tzinfo = pytz.timezone(name)
        return zone
    return datetime.timezone(moment.utcoffset() or datetime.timedelta(0))


def _from_numpy(value: Any) -> Any:
    from neo4j.time import DateTime, Duration

    plain = value.item()
    if not isinstance(plain, int):
        return plain
    # NumPy gives a bare count for what Python's types cannot hold.
    is_duration = value.dtype.kind == "m"
    if value.dtype.name.endswith("[ns]"):
        if is_duration:
            return Duration(seconds=plain // BILLION, nanoseconds=plain % BILLION)
        whole_seconds = value.astype("datetime64[s]").item()
        return DateTime.from_native(whole_seconds).replace(nanosecond=plain % BILLION)
    if is_duration and value.dtype.name.endswith(("[Y]", "[M]")):
        return Duration(months=value.astype("timedelta64[M]").item())
    return str(value)
