"""The backbone rule: exactly the edges that some shortest path uses.

An arc is kept unless the graph has a strictly shorter path from its tail to its head, so no
distance changes. One answer is one bounded search in the graph itself, and rests on no other.

T. Simas, R. B. Correia, L. M. Rocha. The distance backbone of complex networks. Journal of
Complex Networks 9, 2021.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from ..._core.errors import Hint, OptionError
from ..._core.ids import Pair, Vertex
from ..._graph.oracles.reader import OracleReader
from ..._search.plain import Link, Links, Route, Step, path_within, shortest_route
from ..rule import Clause, Local, Rule

if TYPE_CHECKING:
    from ..._core.arrays import Verdicts
    from ..._graph.compiled.layout import Window
    from ..._graph.compiled.pairs_kernel import Pairs


class BackboneRule(Rule):
    name = "backbone"
    title = "Backbone"
    takes_any_numbering = True
    ball = 64
    cheaper = "build the whole backbone, which takes one search for each vertex"
    halo = 10

    def __post_init__(self) -> None:
        if self.options.stretch not in (None, 1):
            raise OptionError(
                "the backbone rule keeps every distance as it is: leave the stretch out, or "
                "choose the greedy rule to let distances grow"
            )
        if self.options.weight is None:
            raise OptionError(
                "the backbone rule needs a weight: where all edges are equally long, each is a "
                "shortest path",
                hint=Hint("weight", of="LocalSpanner"),
            )

    def local(self, reader: OracleReader) -> Local:
        return BackboneLocal(reader)

    def query_kernel(self) -> Callable[..., None]:
        from .query_kernel import answer

        return answer

    def choose(self, window: Window, pairs: Pairs) -> Verdicts:
        from .build_kernel import keep_shortest

        return keep_shortest(window, pairs)

    def record(self) -> dict[str, Any]:
        """The options without the seed, so that runs which differ only in it are the same run."""
        return super().record() | {"stretch": 1.0, "seed": 0}


class KeptArcs(dict[Pair, bool]):
    """The answers that the queries on one cache have found."""


class BackboneLocal(Local):
    def _chooses(self, u: Vertex, v: Vertex) -> bool:
        there, back = self.reader.arcs(u)[v]
        return (there is not None and self._chooses_arc(u, v)) or (
            back is not None and self._chooses_arc(v, u)
        )

    def _chooses_arc(self, tail: Vertex, head: Vertex) -> bool:
        reader = self.reader
        arc = (tail, head) if reader.oracle.directed else reader.ids.pair(tail, head)
        known = reader.cache.facts(KeptArcs)
        if arc not in known:
            known[arc] = not self._has_shorter_path(*arc)
        return known[arc]

    def _has_shorter_path(self, tail: Vertex, head: Vertex) -> bool:
        length = self.reader.arcs(tail)[head][0]
        if not length:
            return False
        reader, ends = self.reader, {tail, head}

        def other_links(v: Vertex) -> Iterator[Link]:
            is_an_end = v in ends
            for w, lengths in reader.arcs(v).items():
                if not (is_an_end and w in ends):
                    yield w, lengths

        def work(v: Vertex) -> int:
            return len(reader.cache.lists.get(v, ())) or 1

        just_shorter = math.nextafter(length, 0)
        return path_within(Links(other_links, work), tail, head, just_shorter) is not None

    def _own_clause(self, tail: Vertex, head: Vertex) -> Clause:
        return "shortest-path" if self._chooses_arc(tail, head) else "has-shorter-path"

    def detour(self, tail: Vertex, head: Vertex) -> Route:
        """The shortest path in the graph itself."""
        reader, order = self.reader, self.reader.ids.order
        if not reader.oracle.directed and order(head) < order(tail):  # as it was decided
            length, path = self.detour(head, tail)
            return Route(length, path[::-1])

        def steps(v: Vertex) -> Iterator[Step]:
            for w, (length, _) in reader.arcs(v).items():
                if length is not None:
                    yield Step(w, length, order(v))

        return shortest_route(tail, head, steps, order)
