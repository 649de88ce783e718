"""The questions that users ask, each as a function of a rule's plain answers."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from .._core.attributes import length_attribute
from .._core.counts import Stats
from .._core.errors import NotAnEdgeError, OptionError
from .._core.ids import Ids, Pair, Vertex, is_same, unknown_vertex
from .._core.options import Options
from .._graph.oracles.convert import as_oracle
from .._graph.oracles.networkx import NetworkXOracle, WeightFunction
from .._graph.oracles.protocol import Oracle
from .._rules import choose_rule
from .._rules.partition.rule import PartitionedLocal, parts_in
from .._rules.rule import REASONS, Clause, Local, Rule


def oracle_and_rule(G: Any, options: Options) -> tuple[Oracle, Rule]:
    """The graph as an oracle, and the rule with the weight that it has on this graph."""
    oracle, chosen = as_oracle(G), choose_rule(options)
    weight = chosen.options.weight
    if weight is ...:
        weight = length_attribute(oracle._edge_attributes())
    elif callable(weight):
        if not isinstance(oracle, NetworkXOracle):
            raise OptionError(
                "weight can be a function only for a NetworkX graph in memory: here it must be the "
                "name of an edge attribute"
            )
        weight = WeightFunction(weight, oracle.graph, Ids(options.key))
    options = replace(options, weight=weight, first_thru_node=oracle._first_thru_node())
    return oracle, replace(chosen, options=options)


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


@dataclass(frozen=True)
class Explanation:
    """The answer for one edge, with its reason. ``print`` gives it in words.

    Attributes
    ----------
    edge, kept
        The question and the answer.
    clause
        What decided. The size rule has "tree-edge" and "not-tree-edge" within a part, and
        "smallest-rank" and "not-smallest-rank" between parts. The stretch rule and the greedy rule
        have "no-detour" and "has-detour", as the size rule has beside "tree-edge" on a directed
        graph. The backbone rule has "shortest-path" and "has-shorter-path". All have "loop", and
        "forced" for a pair that `keep` selects.
    parts
        The sub-centers of the two ends. None under a rule that has no parts.
    cost
        What the answer alone took, before anything more was read to explain it.
    length
        The edge's weight, the lightest if there are several; 1 without `weight`.
    detour, detour_length
        For a dropped edge, the shortest kept path between its ends within their parts. Under the
        greedy rule it is the shortest among the pairs that came before it, and under the backbone
        rule the shortest in the graph. None for a kept edge.

    Examples
    --------
    >>> import networkx as nx, nx_localspanner as nls
    >>> print(nls.LocalSpanner(nx.cycle_graph(3)).explain(1, 2))
    (1, 2) is dropped: both ends are in one part, and it is not an edge of that part's tree
      parts:  0 and 0
      cost:   3 lists, 9 probes, 0 round trips
      detour: 1 -> 0 -> 2 (length 2 for 1)
    """

    edge: Pair
    kept: bool
    clause: Clause
    parts: Pair | None
    cost: Stats
    length: float
    detour: tuple[Vertex, ...] | None
    detour_length: float | None

    def __str__(self) -> str:
        cost = self.cost
        lines = [
            f"{self.edge!r} is {'kept' if self.kept else 'dropped'}: {REASONS[self.clause]}",
            *([f"  parts:  {self.parts[0]!r} and {self.parts[1]!r}"] if self.parts else []),
            f"  cost:   {cost.lists} lists, {cost.probes} probes, {cost.round_trips} round trips",
        ]
        if self.detour and self.clause != "loop":
            path = " -> ".join(map(repr, self.detour))
            lines.append(f"  detour: {path} (length {self.detour_length:g} for {self.length:g})")
        return "\n".join(lines)


def explanation(local: Local, edge: Pair) -> Explanation:
    u, v = edge
    kept = keeps_edge(local, edge)
    cost = local.reader.meter.added_to(Stats())
    parts = local.parts_of(u, v) if isinstance(local, PartitionedLocal) else None
    if is_same(u, v):
        return Explanation(edge, False, "loop", parts, cost, 0.0, (u,), 0.0)
    length = local.reader.own_arcs(u)[v][0]
    assert length is not None
    detour_length, detour = (None, None) if kept else local.detour(u, v)
    return Explanation(edge, kept, local.clause(u, v), parts, cost, length, detour, detour_length)


class ForPlain(Exception):
    """A compiled query has met something amiss. The plain engine is to answer, or to report it."""


class Rows(NamedTuple):
    """The kept arcs at some vertices, one vertex after another, each in order of id."""

    vertices: list[Vertex]
    stops: list[int]  # where each vertex's arcs end in the next two
    neighbors: list[Vertex]
    lengths: list[float]
