"""The local engine on a compiled graph: for small graphs, and for what no window can prove."""

from collections.abc import Hashable
from operator import index
from typing import Any

import numpy as np

from .._core.arrays import Flags, Longs, Numbers, Verdicts, slices
from .._core.ids import Ids
from .._core.resources import NEIGHBOR_LISTS, room
from .._core.verdicts import DROPPED, FIRST, KEPT
from .._graph.compiled.census import arc_codes, pair_codes
from .._graph.compiled.graph import CompiledGraph
from .._graph.compiled.layout import GraphByPlace
from .._graph.oracles.compiled import CompiledOracle
from .._graph.oracles.protocol import NO_LIMIT, ListRequest, Lists
from .._rules.engine import Engine
from .._rules.rule import Local, Rule

BYTES_PER_LIST = 1_500  # in the local engine's cache
BATCH = 500  # questions between two chances to empty it


class OracleByPlace(CompiledOracle):
    """An oracle that names vertices by their places, which spares looking up any id."""

    def __init__(self, graph: CompiledGraph, by_place: GraphByPlace) -> None:
        super().__init__(graph)
        self._layout, self._weights, self._is_selected, self.directed = by_place

    def _place(self, v: int) -> int:
        return v

    def _vertices_in(self, places: Any) -> Any:
        return places.tolist()

    def _weights_of(self, weight: Hashable, edges: Any) -> Any:
        return self._weights[edges].tolist()

    def _read_lists(self, request: ListRequest) -> list[Lists]:
        [v] = request.vertices
        is_selected = self._is_selected[self._layout.ends[self._entries(v)] >> 1]
        return [Lists.of(v, self.adjacency(v, request.weight), is_selected.tolist())]


class PlainEngine:
    """Finds the verdicts on edges by local queries, in plain Python."""

    def __init__(
        self, graph: CompiledGraph, by_place: GraphByPlace, rule: Rule, memory: int
    ) -> None:
        # It reads anywhere and often, so a store's blocks are better checked all at once.
        layout, often_read = by_place.layout, ("words", "starts", "neighbors", "ends")
        layout = layout._replace(**{name: getattr(layout, name)[:] for name in often_read})
        weights = None if by_place.weights is None else by_place.weights[:]
        oracle = OracleByPlace(graph, by_place._replace(layout=layout, weights=weights))
        ids = Ids()
        ids.order = layout.number_at(slice(None)).item if layout.is_by_place else index
        ids.word = layout.words.item
        lists = max(room(memory, NEIGHBOR_LISTS) // BYTES_PER_LIST, 10_000)
        self._engine = Engine(oracle, rule, NO_LIMIT, lists, ids)
        self._layout, self._directed = layout, oracle.directed

    def verdicts(self, edges: Longs) -> Verdicts:
        """The verdicts on the edges in these places, which are all those of their pairs."""
        tails, heads = self._layout.tails[edges], self._layout.heads[edges]
        questions = (arc_codes if self._directed else pair_codes)(tails, heads)
        _, asked, question = np.unique(questions, return_index=True, return_inverse=True)
        answers: list[bool] = []
        for span in slices(len(asked), BATCH):
            some = asked[span]
            answers += self._engine.run(self._keeps, tails[some].tolist(), heads[some].tolist())
        return verdicts_from(np.array(answers, np.bool_)[question], tails, heads)

    def _keeps(self, local: Local, tails: list[int], heads: list[int]) -> list[bool]:
        keeps = local.keeps_arc if self._directed else local.keeps
        return [u != v and keeps(u, v) for u, v in zip(tails, heads, strict=True)]


def verdicts_from(is_kept: Flags, tails: Numbers, heads: Numbers) -> Verdicts:
    """The verdicts on all edges of some pairs. A pair's FIRST edge is a kept one, if any is."""
    verdicts = np.where(is_kept, KEPT, DROPPED).astype(np.uint8)
    kept_first = np.argsort(~is_kept, kind="stable")
    first = kept_first[np.unique(pair_codes(tails, heads)[kept_first], return_index=True)[1]]
    verdicts[first[tails[first] != heads[first]]] |= FIRST
    return verdicts
