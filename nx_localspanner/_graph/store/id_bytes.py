"""Ids as bytes that sort as the ids do, for the engine that sorts them. No file holds these."""

import math
from typing import Any

from ..._core.ids import Vertex, canonical
from .values import decode, encode

#: The first byte, in the order of ids.
NEGATIVE, ZERO, POSITIVE, TEXT, TUPLE = b"\1", b"\2", b"\3", b"\4", b"\5"
END = b"\0"
_INVERTED = bytes(range(255, -1, -1))


def id_as_bytes(v: Vertex) -> bytes:
    """Text is its own bytes. Any other id is followed by its JSON, from which it is read back."""
    if type(v) is not str and not _is_point(v):
        v = canonical(v)
    if type(v) is str:
        return TEXT + v.encode("utf-8", "surrogatepass")
    return _ordered(v) + END + encode(v).encode()


def id_from_bytes(found: bytes) -> Vertex:
    if found.startswith(TEXT):
        return found[1:].decode("utf-8", "surrogatepass")
    return decode(found.rpartition(END)[2].decode())


def _is_point(v: Vertex) -> bool:
    """Whether it is two floats with fractions, as the ends of lines are, and so is canonical."""
    if type(v) is not tuple or len(v) != 2:
        return False
    x, y = v
    return type(x) is type(y) is float and x % 1 > 0 and y % 1 > 0


def _ordered(v: Any) -> bytes:
    """None of these is the start of another."""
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
    top, bottom = number.as_integer_ratio()
    exponent = top.bit_length() - bottom.bit_length() + 2**31
    aligned = top << (-top.bit_length() % 4)  # so that its first bit begins a hexadecimal digit
    return exponent.to_bytes(4, "big") + (b"%x" % aligned).rstrip(b"0") + END
