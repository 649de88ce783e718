"""The Neo4j driver's own types as lists of plain values, and back."""

from datetime import timezone
from typing import Any
from zoneinfo import ZoneInfo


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
