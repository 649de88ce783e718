"""Why an edge is kept or dropped."""

from __future__ import annotations

from dataclasses import dataclass

from .._core.ids import Pair, Vertex, is_same
from .._core.stats import Stats
from .._rules.partitioned import PartitionedLocal
from .._rules.rule import REASONS, Clause, Local
from . import queries
from .engine import Engine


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


def explain(engine: Engine, u: Vertex, v: Vertex) -> Explanation:
    return engine.run(explanation, (u, v))


def explanation(local: Local, edge: Pair) -> Explanation:
    u, v = edge
    kept = queries.keeps_edge(local, edge)
    cost = local.reader.meter.added_to(Stats())
    parts = local.parts_of(u, v) if isinstance(local, PartitionedLocal) else None
    if is_same(u, v):
        return Explanation(edge, False, "loop", parts, cost, 0.0, (u,), 0.0)
    length = local.reader.own_arcs(u)[v][0]
    assert length is not None
    detour_length, detour = (None, None) if kept else local.detour(u, v)
    return Explanation(edge, kept, local.clause(u, v), parts, cost, length, detour, detour_length)
