"""Times in the forms that the driver sends rightly.

The driver counts on zones from pytz. With one from zoneinfo it sends another instant, or crashes
the interpreter, and it cannot send a time of day with one of Python's own offsets.
"""

import datetime
from typing import Any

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
