"""The local engine on a compiled graph: for small graphs, and for what windows leave in doubt."""

from collections.abc import Hashable
from operator import index
from typing import Any

import numpy as np

from .._core.arrays import DROPPED, FIRST, KEPT, Floats, Longs, Verdicts
from .._core.ids import Ids
from .._graph.compiled.graph import CompiledGraph, pair_codes
from .._graph.oracles.numbered import NumberedOracle
from .._graph.oracles.protocol import Adjacency
from .._graph.oracles.reader import NO_LIMIT
from .._query.engine import Engine
from .._rules.rule import Local, Rule

BYTES_PER_LIST = 1_500  # in the local engine's cache
BATCH = 500  # pairs between two chances to empty it


class PlainEngine(NumberedOracle):
    """Its vertices are the graph's numbers, which compare as the ids do."""

    def __init__(
        self, graph: CompiledGraph, weights: Floats | None, rule: Rule, memory: int
    ) -> None:
        super().__init__(graph.n)
        self._graph, self._weights = graph, weights
        self.directed = bool(graph.about.directed) and not self._is_symmetric()
        ids = Ids()
        ids.order, ids.word = index, graph.words.item
        self._engine = Engine(self, rule, NO_LIMIT, max(memory // BYTES_PER_LIST, 10_000), ids)

    def verdicts(self, rows: Longs) -> Verdicts:
        """For these edges, which are all the edges of their pairs."""
        tails, heads = self._graph.tails[rows], self._graph.heads[rows]
        codes = pair_codes(tails, heads)
        questions = codes << 1 | (tails > heads) if self.directed else codes
        _, asked, question = np.unique(questions, return_index=True, return_inverse=True)
        answers: list[bool] = []
        for start in range(0, len(asked), BATCH):
            some = asked[start : start + BATCH]
            answers += self._engine.run(self._keeps, tails[some].tolist(), heads[some].tolist())
        is_kept = np.array(answers, np.bool_)[question]
        verdicts = np.where(is_kept, KEPT, DROPPED).astype(np.uint8)
        kept_first = np.argsort(~is_kept, kind="stable")
        first = kept_first[np.unique(codes[kept_first], return_index=True)[1]]
        verdicts[first[tails[first] != heads[first]]] |= FIRST
        return verdicts

    def _keeps(self, local: Local, tails: list[int], heads: list[int]) -> list[bool]:
        keeps = local.keeps_arc if self.directed else local.keeps
        return [u != v and keeps(u, v) for u, v in zip(tails, heads, strict=True)]

    def neighbors(self, v: int) -> Any:
        starts, neighbors, _ = self._graph.lists
        return neighbors[starts[v] : starts[v + 1]].tolist()

    def adjacency(self, v: int, weight: Hashable | None) -> Adjacency:
        starts, _, all_ends = self._graph.lists
        ends = all_ends[starts[v] : starts[v + 1]]
        return Adjacency(
            self.neighbors(v),
            None if self._weights is None else self._weights[ends >> 1].tolist(),
            (ends & 1 == 0).tolist() if self.directed else None,
        )

    def _is_symmetric(self) -> bool:
        graph = self._graph
        if not graph.may_be_symmetric:
            return False
        halves = []
        for rows in map(np.flatnonzero, (graph.tails < graph.heads, graph.tails > graph.heads)):
            codes = pair_codes(graph.tails[rows], graph.heads[rows])
            order = np.argsort(codes)
            halves.append(
                (codes[order], () if self._weights is None else self._weights[rows[order]])
            )
        return all(map(np.array_equal, *halves))
