"""Python's ids and attributes as Neo4j's property values, and back."""

import datetime
from typing import Any

from nx_localspanner import IdError
from nx_localspanner._for_databases import INT64_RANGE, Vertex, canonical

ORDINAL = "parallel_index"  # the property that tells parallel edges apart


def stored_key(v: Vertex) -> Any:
    """The property value that equals the id v, or None if Neo4j cannot hold one."""
    if type(v) is int and v in INT64_RANGE:
        return v
    try:
        v = canonical(v)
    except IdError:
        return None
    if type(v) is tuple:
        items = list(map(stored_key, v))
        kinds = set(map(type, items))
        if kinds == {int, float} and all(float(item) == item for item in items):
            return list(map(float, items))
        return items if len(kinds) <= 1 and kinds <= {int, float, str} else None
    if type(v) is int and v not in INT64_RANGE:
        return float(v) if abs(v) < 1e308 and float(v) == v else None
    if type(v) is str and v != v.encode("utf-8", "replace").decode():
        return None  # a lone surrogate
    return v


def require_key(v: Vertex) -> Any:
    if (key := stored_key(v)) is None:
        raise IdError(
            f"Neo4j cannot hold the id {v!r}: a key is a 64-bit integer, a float, a string, "
            "or a flat tuple of numbers or of strings"
        )
    return key


def as_id(key: Any) -> Vertex:
    return tuple(key) if type(key) is list else key


def stored_value(value: Any) -> Any:
    """An attribute as it is where Neo4j has its type, and otherwise as text (WKT for a shape)."""
    if hasattr(value, "tolist"):  # NumPy
        value = value.tolist()
    if isinstance(value, bytes | bytearray) or _is_scalar(value):  # a point is a tuple too
        return value
    if isinstance(value, list | tuple):
        items = [item.tolist() if hasattr(item, "tolist") else item for item in value]
        kinds = set(map(type, items))
        alike = len(kinds) <= 1 or (
            kinds == {int, float} and all(x != x or float(x) == x for x in items)
        )
        return items if alike and all(map(_is_scalar, items)) else str(value)
    return None if value is None else str(value)


def _is_scalar(value: Any) -> bool:
    if isinstance(value, int):
        return -(2**63) <= value < 2**63
    kinds = str, float, datetime.date, datetime.time, datetime.timedelta
    return isinstance(value, kinds) or type(value).__module__.startswith("neo4j.")
