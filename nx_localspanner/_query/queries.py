"""The questions that users ask, each as a function of a rule's local answers."""

from contextlib import suppress
from typing import Any

from .._core.errors import NotAnEdgeError, OptionError
from .._core.ids import Pair, Vertex, is_same, unknown_vertex
from .._rules.partitioned import parts_in
from .._rules.rule import Local


def as_pair(edge: Pair) -> Pair:
    """The ends of ``(u, v)``, or of the longer tuples that ``G.edges`` can give."""
    try:
        u, v, *_ = () if isinstance(edge, str) else edge
    except (TypeError, ValueError):
        raise OptionError(f"an edge is a pair of vertices (u, v), not {edge!r}") from None
    return u, v


def as_vertices(changed: Any) -> set[Vertex]:
    """The vertices that a caller lists as changed."""
    with suppress(TypeError):
        if not isinstance(changed, str | bytes):
            return set(changed)
    raise OptionError(f"changed must be a collection of vertices, such as [u, v], not {changed!r}")


def is_vertex(local: Local, v: Vertex) -> bool:
    return local.reader.exists(v)


def require_vertex(local: Local, v: Vertex) -> None:
    if not local.reader.exists(v):
        raise unknown_vertex(v, local.reader.oracle)


def has_edge(local: Local, pair: Pair) -> bool:
    """Whether the spanner has an edge from u to v. What is not in the graph is not in it."""
    u, v = pair
    reader = local.reader
    return reader.exists(u) and v in reader.neighbors(u) and _has_arc(local, u, v)


def keeps_edge(local: Local, pair: Pair) -> bool:
    """The same, but what is not in the graph is an error."""
    u, v = pair
    reader = local.reader
    require_vertex(local, u)
    require_vertex(local, v)
    if is_same(u, v) and reader.has_loop(u):
        return False
    if v not in reader.neighbors(u):
        raise NotAnEdgeError(f"({u!r}, {v!r}) is not an edge of the graph")
    if not reader.leads_to(u, v):
        raise NotAnEdgeError(f"({u!r}, {v!r}) is not an edge of the graph; only its reverse is")
    return local.keeps_arc(u, v)


def successors(local: Local, v: Vertex) -> list[Vertex]:
    """The heads of the kept arcs that leave v, in order."""
    return [w for w in _neighbors_in_order(local, v) if _has_arc(local, v, w)]


def predecessors(local: Local, v: Vertex) -> list[Vertex]:
    """The tails of the kept arcs that enter v, in order."""
    return [w for w in _neighbors_in_order(local, v) if _has_arc(local, w, v)]


def _neighbors_in_order(local: Local, v: Vertex) -> list[Vertex]:
    require_vertex(local, v)
    return sorted(local.reader.neighbors(v), key=local.reader.ids.order)


def _has_arc(local: Local, tail: Vertex, head: Vertex) -> bool:
    return local.reader.leads_to(tail, head) and local.keeps_arc(tail, head)


def is_center(local: Local, v: Vertex) -> bool:
    require_vertex(local, v)
    return parts_in(local).cells.is_center(v)


def sub_center(local: Local, v: Vertex) -> Vertex:
    require_vertex(local, v)
    return parts_in(local).sub_center(v)
