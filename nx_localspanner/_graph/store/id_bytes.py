"""Ids as bytes that sort as the ids do, for the engine that sorts them. No file holds these."""

import math
import struct
from typing import Any

from ..._core.ids import Vertex, canonical
from .values import decode, encode

#: The first byte, in the order of ids.
NEGATIVE, ZERO, POSITIVE, TEXT, TUPLE = b"\1", b"\2", b"\3", b"\4", b"\5"
END = b"\0"
POINT = b"P"  # the last byte of a point, with which no JSON ends
_COORDINATES = struct.Struct("<dd")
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
    return _ordered(v) + END + encode(v).encode()


def id_from_bytes(found: bytes) -> Vertex:
    """The id from which `id_as_bytes` made these bytes."""
    if found.startswith(TEXT):
        return found[1:].decode("utf-8", "surrogatepass")
    if found.endswith(POINT):
        return _COORDINATES.unpack_from(found, len(found) - _COORDINATES.size - 1)
    return decode(found.rpartition(END)[2].decode())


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
    """Its binary exponent, and then its digits, alike for integers of any size and for floats."""
    if number == math.inf:
        return b"\xff"
    # The digits are aligned so that the first bit begins a hexadecimal digit.
    if isinstance(number, int):
        exponent = number.bit_length()
        digits = number << (-exponent % 4)
    else:
        fraction, exponent = math.frexp(number)
        digits = int(fraction * 2.0**56)
    return (exponent + 2**31).to_bytes(4, "big") + (b"%x" % digits).rstrip(b"0") + END
