"""The answers for a tile's core: from the array engine where they are provably the local ones."""

from collections.abc import Sequence
from typing import NamedTuple

from .edge_list import uses_arrays
from .._core.ids import Vertex
from .._query.engine import Engine, Rule
from .._graph.reader import NO_LIMIT
from .grow import Tile


class Answers(NamedTuple):
    degrees: dict[Vertex, int]  # the number of pairs at each vertex of the core
    dropped: dict[Vertex, list[Vertex]]  # the other ends of the dropped ones, where there are any


def solve(tile: Tile, engine: str = "auto") -> Answers:
    answers = Answers({}, {})
    if uses_arrays(engine, sum(len(row.neighbors) for row in tile.lists.values()) // 2):
        from .certify import certain_answers

        answers = Answers(*certain_answers(tile))
    doubtful = [v for v in tile.core if v not in answers.degrees]
    local = Engine(tile.oracle, tile.options, NO_LIMIT)
    local.cache.fetched.update(tile.lists if doubtful else {})
    for v, (degree, dropped) in zip(doubtful, local.run_all(_answer, doubtful), strict=True):
        answers.degrees[v] = degree
        if dropped:
            answers.dropped[v] = list(dropped)
    return answers


def _answer(rule: Rule, v: Vertex) -> tuple[int, Sequence[Vertex]]:
    neighbors = rule.reader.neighbors(v)
    return len(neighbors), [w for w in neighbors if not rule.keeps(v, w)]
