"""Why an edge is kept or dropped."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import networkx as nx

from .._core.ids import Pair, Vertex
from .._core.stats import Stats
from . import queries
from .engine import Engine, Rule

Clause: TypeAlias = Literal[
    "tree-edge", "not-tree-edge", "smallest-rank", "not-smallest-rank",
    "no-detour", "has-detour", "loop",
]  # fmt: skip

REASONS: dict[Clause, str] = {
    "tree-edge": "it is an edge of its part's tree",
    "not-tree-edge": "both ends are in one part, and it is not an edge of that part's tree",
    "smallest-rank": "it is the pair of smallest rank between its two parts",
    "not-smallest-rank": "a pair of smaller rank joins its two parts",
    "no-detour": "when its turn came, one of its arcs had no detour within the stretch",
    "has-detour": "each of its arcs has a detour within the stretch",
    "loop": "a loop is never kept",
}


@dataclass(frozen=True)
class Explanation:
    """The answer for one edge, with its reason. ``print`` gives it in words.

    Attributes
    ----------
    edge, kept
        The question and the answer.
    clause
        What decided. The size rule has "tree-edge" and "not-tree-edge" within a part, and
        "smallest-rank" and "not-smallest-rank" between parts. The stretch rule has "no-detour"
        and "has-detour". Both have "loop".
    parts
        The sub-centers of the two ends.
    cost
        What the answer alone took, before anything more was read to explain it.
    length
        The edge's weight, the lightest if there are several; 1 without `weight`.
    detour, detour_length
        For a dropped edge, the shortest kept path between its ends within their parts. Under the
        size rule it ignores direction. None for a kept edge.
    """

    edge: Pair
    kept: bool
    clause: Clause
    parts: Pair
    cost: Stats
    length: float
    detour: tuple[Vertex, ...] | None
    detour_length: float | None

    def __str__(self) -> str:
        cost = self.cost
        lines = [
            f"{self.edge!r} is {'kept' if self.kept else 'dropped'}: {REASONS[self.clause]}",
            f"  parts:  {self.parts[0]!r} and {self.parts[1]!r}",
            f"  cost:   {cost.lists} lists, {cost.probes} probes, {cost.round_trips} round trips",
        ]
        if self.detour and self.clause != "loop":
            path = " -> ".join(map(repr, self.detour))
            lines.append(f"  detour: {path} (length {self.detour_length:g} for {self.length:g})")
        return "\n".join(lines)


def explain(engine: Engine, u: Vertex, v: Vertex) -> Explanation:
    return engine.run(explanation, (u, v))


def explanation(rule: Rule, edge: Pair) -> Explanation:
    u, v = edge
    kept = queries.keeps_edge(rule, edge)
    cost = rule.reader.meter.added_to(Stats())
    parts = rule.parts.sub_center(u), rule.parts.sub_center(v)
    if u in {v}:
        return Explanation(edge, False, "loop", parts, cost, 0.0, (u,), 0.0)

    clause: Clause
    if rule.reader.options.stretch is not None:
        clause = "no-detour" if kept else "has-detour"
    elif len({*parts}) == 1:
        clause = "tree-edge" if kept else "not-tree-edge"
    else:
        clause = "smallest-rank" if kept else "not-smallest-rank"
    length = _length(rule, u, v)
    assert length is not None
    if kept:
        return Explanation(edge, True, clause, parts, cost, length, None, None)
    detour_length, detour = nx.bidirectional_dijkstra(_kept_arcs(rule, parts), u, v)
    return Explanation(edge, False, clause, parts, cost, length, tuple(detour), detour_length)


def _length(rule: Rule, tail: Vertex, head: Vertex) -> float | None:
    return 1.0 if rule.reader.options.stretch is None else rule.reader.arcs(tail)[head][0]


def _kept_arcs(rule: Rule, parts: Pair) -> nx.DiGraph[Any]:
    order = rule.reader.ids.order
    members = rule.parts.members(parts[0]) | rule.parts.members(parts[1])
    arcs: nx.DiGraph[Any] = nx.DiGraph()
    for x in sorted(members, key=order):  # in order, so that ties fall alike in every process
        for y in sorted(rule.reader.neighbors(x) & members, key=order):
            if (length := _length(rule, x, y)) is not None and rule.keeps(x, y):
                arcs.add_edge(x, y, weight=length)
    return arcs
