"""The questions that users ask, each as a function of a rule."""

from .._core.errors import NotAnEdgeError, OptionError
from .._core.ids import Pair, Vertex, unknown_vertex
from .engine import Rule


def as_pair(edge: Pair) -> Pair:
    """The ends of ``(u, v)``, or of the longer tuples that ``G.edges`` can give."""
    try:
        u, v, *_ = () if isinstance(edge, str) else edge
    except (TypeError, ValueError):
        raise OptionError(f"an edge is a pair of vertices (u, v), not {edge!r}") from None
    return u, v


def require_vertex(rule: Rule, v: Vertex) -> None:
    if not rule.reader.exists(v):
        raise unknown_vertex(v, rule.reader.oracle)


def has_edge(rule: Rule, pair: Pair) -> bool:
    """Whether the spanner has an edge from u to v. What is not in the graph is not in it."""
    u, v = pair
    reader = rule.reader
    in_graph = reader.exists(u) and v in reader.neighbors(u) and reader.leads_to(u, v)
    return in_graph and rule.keeps(u, v)


def keeps_edge(rule: Rule, pair: Pair) -> bool:
    """The same, but what is not in the graph is an error."""
    u, v = pair
    reader = rule.reader
    require_vertex(rule, u)
    require_vertex(rule, v)
    if u in {v} and reader.has_loop(u):
        return False
    if v not in reader.neighbors(u):
        raise NotAnEdgeError(f"({u!r}, {v!r}) is not an edge of the graph")
    if not reader.leads_to(u, v):
        raise NotAnEdgeError(f"({u!r}, {v!r}) is not an edge of the graph; only its reverse is")
    return rule.keeps(u, v)


def kept_neighbors(rule: Rule, v: Vertex) -> list[Vertex]:
    """The other ends of the kept pairs at v, whatever their direction, in order."""
    require_vertex(rule, v)
    neighbors = sorted(rule.reader.neighbors(v), key=rule.reader.ids.order)
    return [w for w in neighbors if rule.keeps(v, w)]


def successors(rule: Rule, v: Vertex) -> list[Vertex]:
    return [w for w in kept_neighbors(rule, v) if rule.reader.leads_to(v, w)]


def is_center(rule: Rule, v: Vertex) -> bool:
    require_vertex(rule, v)
    return rule.reader.is_center(v)


def sub_center(rule: Rule, v: Vertex) -> Vertex:
    require_vertex(rule, v)
    return rule.parts.sub_center(v)
