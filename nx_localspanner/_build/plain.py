"""The local engine on a compiled graph: for small graphs, and for what no window can prove."""

from collections.abc import Hashable
from operator import index
from typing import Any

import numpy as np

from .._core.arrays import DROPPED, FIRST, KEPT, Longs, Verdicts, slices
from .._core.ids import Ids
from .._core.memory import Shares
from .._graph.compiled.census import arc_codes, pair_codes
from .._graph.compiled.graph import CompiledGraph
from .._graph.compiled.layout import GraphLayout
from .._graph.oracles.compiled import CompiledOracle
from .._graph.oracles.reader import NO_LIMIT
from .._query.engine import Engine
from .._rules.rule import Local, Rule

BYTES_PER_LIST = 1_500  # in the local engine's cache
BATCH = 500  # questions between two chances to empty it


class OracleByPlace(CompiledOracle):
    """It names vertices by their places, which spares looking up any id."""

    def __init__(self, graph: CompiledGraph, layout: GraphLayout, weights: Any) -> None:
        super().__init__(graph)
        self._layout, self._weights = layout, weights
        self.directed = is_directed(graph, layout, weights)

    def _place(self, v: int) -> int:
        return v

    def _vertices_in(self, places: Any) -> Any:
        return places.tolist()

    def _weights_of(self, weight: Hashable, edges: Any) -> Any:
        return self._weights[edges].tolist()


class PlainEngine:
    def __init__(
        self, graph: CompiledGraph, layout: GraphLayout, weights: Any, rule: Rule, memory: int
    ) -> None:
        """`weights` are by place."""
        # It reads anywhere and often, so a store's blocks are better checked all at once.
        often_read = ("words", "starts", "neighbors", "ends")
        layout = layout._replace(**{name: getattr(layout, name)[:] for name in often_read})
        oracle = OracleByPlace(graph, layout, None if weights is None else weights[:])
        ids = Ids()
        ids.order = layout.numbers[:].item if layout.is_by_place else index
        ids.word = layout.words.item
        lists = max(Shares(memory).neighbor_lists // BYTES_PER_LIST, 10_000)
        self._engine = Engine(oracle, rule, NO_LIMIT, lists, ids)
        self._layout, self._directed = layout, oracle.directed

    def verdicts(self, edges: Longs) -> Verdicts:
        """For the edges in these places, which are all the edges of their pairs."""
        tails, heads = self._layout.tails[edges], self._layout.heads[edges]
        pairs = pair_codes(tails, heads)
        questions = arc_codes(tails, heads) if self._directed else pairs
        _, asked, question = np.unique(questions, return_index=True, return_inverse=True)
        answers: list[bool] = []
        for span in slices(len(asked), BATCH):
            some = asked[span]
            answers += self._engine.run(self._keeps, tails[some].tolist(), heads[some].tolist())
        is_kept = np.array(answers, np.bool_)[question]
        verdicts = np.where(is_kept, KEPT, DROPPED).astype(np.uint8)
        kept_first = np.argsort(~is_kept, kind="stable")
        first = kept_first[np.unique(pairs[kept_first], return_index=True)[1]]
        verdicts[first[tails[first] != heads[first]]] |= FIRST
        return verdicts

    def _keeps(self, local: Local, tails: list[int], heads: list[int]) -> list[bool]:
        keeps = local.keeps_arc if self._directed else local.keeps
        return [u != v and keeps(u, v) for u, v in zip(tails, heads, strict=True)]


def is_directed(graph: CompiledGraph, layout: GraphLayout, weights: Any) -> bool:
    """An array is undirected after all if each of its arcs has an equal one back."""
    if not graph.may_be_symmetric:
        return bool(graph.about.directed)
    halves = []
    for edges in map(np.flatnonzero, (layout.tails < layout.heads, layout.tails > layout.heads)):
        codes = pair_codes(layout.tails[edges], layout.heads[edges])
        order = np.argsort(codes)
        halves.append((codes[order], () if weights is None else weights[edges[order]]))
    return not all(map(np.array_equal, *halves))
