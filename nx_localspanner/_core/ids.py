"""Vertex ids: one total order and one 64-bit word for each, alike in every process.

Stored results depend on both, so neither may ever change. docs/algorithm.md specifies them.
"""

import math
import numbers
import re
from collections.abc import Callable, Container
from contextlib import suppress
from hashlib import blake2b
from typing import Any, TypeAlias

from .errors import Hint, IdError, UnknownVertexError

Vertex: TypeAlias = Any
Pair: TypeAlias = tuple[Vertex, Vertex]
KeyFunction: TypeAlias = Callable[[Vertex], Any]

#: An integer as it is plainly written.
INTEGER = re.compile("0|-?[1-9][0-9]{0,99}")
INT64_RANGE = range(-(2**63), 2**63)

# SplitMix64 (Steele, Lea and Flood): the hash of word x is output number x of that generator.
STRIDE = 0x9E3779B97F4A7C15
MIX_1 = 0xBF58476D1CE4E5B9
MIX_2 = 0x94D049BB133111EB
PRIME = 2**61 - 1  # the modulus of the polynomial that may stand in for that hash


def canonical(v: Vertex) -> Any:
    """The built-in int, float, str or tuple that stands for every id equal to `v`."""
    if type(v) is int or type(v) is str:
        return v
    if type(v) is float and not math.isnan(v):  # as in a point's id; the tests below are slow
        return int(v) if v.is_integer() else v
    if isinstance(v, tuple):
        return tuple(map(canonical, v))
    if isinstance(v, str):
        return str.__str__(v)
    if isinstance(v, numbers.Integral):
        return int(v)
    if isinstance(v, numbers.Real) and float(v) == v:
        number = float(v)
        return int(number) if number.is_integer() else number
    raise IdError(
        f"the id {v!r} ({type(v).__name__}) has no fixed order: ids are integers, strings, floats "
        "other than NaN, and tuples of these. Rename the vertices, as with "
        "nx.convert_node_labels_to_integers, or give a function from each vertex to such an id",
        hint=Hint("key", of="local_spanner", has_namesake=True),
    )


def sort_key(v: Vertex) -> tuple[int, Any]:
    """Numbers come before strings, and strings before tuples; each kind keeps Python's order."""
    if type(v) is int:
        return 0, v
    v = canonical(v)
    if type(v) is tuple:
        return 2, tuple(map(sort_key, v))
    return (1 if type(v) is str else 0), v


def word(v: Vertex) -> int:
    """A signed 64-bit word: the id itself where it is one, otherwise a digest of it."""
    if type(v) is not int:
        v = canonical(v)
    if type(v) is int and v in INT64_RANGE:
        return v
    return int.from_bytes(blake2b(encode(v), digest_size=8).digest(), "big", signed=True)


def encode(v: Any) -> bytes:
    """Bytes that differ for different canonical ids."""
    if type(v) is tuple:
        tag, body = b"t", b"".join(map(encode, v))
    elif type(v) is str:
        tag, body = b"s", v.encode("utf-8", "surrogatepass")
    elif type(v) is float:
        tag, body = b"f", v.hex().encode()
    else:
        tag, body = b"i", b"%x" % v
    return b"%s%d:%s" % (tag, len(body), body)


def is_same(u: Vertex, v: Vertex) -> bool:
    """Equality as a dictionary sees it. ``==`` on a NumPy number and a tuple gives an array."""
    return u in {v}


class Ids:
    """The order and the words of a graph's vertices, through the user's key function if any."""

    def __init__(self, key: KeyFunction | None = None) -> None:
        self.key = key
        self.order: KeyFunction = sort_key if key is None else lambda v: sort_key(key(v))
        self.word: Callable[[Vertex], int] = word if key is None else lambda v: word(key(v))

    def pair(self, u: Vertex, v: Vertex) -> Pair:
        """The two ends, smaller first."""
        return (u, v) if self.order(u) <= self.order(v) else (v, u)

    def rank(self, u: Vertex, v: Vertex) -> tuple[Any, Any]:
        a, b = self.order(u), self.order(v)
        return (a, b) if a <= b else (b, a)


def shared_key(u: Vertex, v: Vertex) -> IdError:
    return IdError(f"key gives {u!r} and {v!r} the same id; it must tell all vertices apart")


def twin_of(v: Vertex, graph: Container[Vertex]) -> Vertex | None:
    """The graph's vertex that is this text as a number, or this number as text."""
    for kind in (int, float) if isinstance(v, str) else (str,):
        with suppress(ValueError):
            if (twin := kind(v)) in graph:
                return twin
    return None


def unknown_vertex(v: Vertex, graph: Container[Vertex]) -> UnknownVertexError:
    message = f"the graph has no vertex {v!r}"
    if (twin := twin_of(v, graph)) is not None:
        name = {int: "integer", float: "float", str: "string"}[type(twin)]
        message += f" ({type(v).__name__}), but it has the {name} {twin!r}: check the id's type"
    return UnknownVertexError(message)
