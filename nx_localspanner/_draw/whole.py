"""A picture's region from a whole build, with no Python object for a pair that is not shown."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
from scipy.sparse import csgraph, csr_array

from .._build.path import build
from .._build.run import check_run
from .._build.sink import Sink, Spanner
from .._core.arrays import Longs
from .._core.ids import Vertex
from .._core.memory import UNLIMITED, collector_paused
from .._core.verdicts import FIRST
from .._graph.compiled.graph import CompiledGraph
from .._graph.oracles.protocol import Attributes, Oracle
from .._rules.rule import Rule
from .scene import PairLayer, Region, shown_of


class DrawingSink(Sink[Spanner]):
    """Gives the spanner as it is, with all its attributes, which locate what is drawn."""

    def take(self, spanner: Spanner) -> Spanner:
        return spanner


def region_of_whole(
    oracle: Oracle, rule: Rule, around: Vertex, size: int, besides: list[Vertex]
) -> Region:
    """Build the whole spanner, and take from it the region that local queries would find."""
    with collector_paused():
        spanner = build(oracle, rule, DrawingSink(), check_run(UNLIMITED))
    graph = spanner.graph
    ids = list(graph.ids_of(np.arange(graph.n)).tolist())
    number = {v: i for i, v in enumerate(ids)}
    rows = np.flatnonzero(spanner.verdicts[:] & FIRST)  # one for each pair
    tails, heads = graph.tails[rows], graph.heads[rows]
    ball = _nearest_by_hops(graph.n, tails, heads, number[around], size) if graph.n > size else []
    numbers = np.array(list(dict.fromkeys([*ball, *map(number.__getitem__, besides)])))
    is_inside = np.zeros(graph.n, np.bool_)
    is_inside[numbers] = True
    rows = rows[is_inside[tails] & is_inside[heads]]
    edges: dict[Vertex, list[Any]] = defaultdict(list)

    def layer(chosen: Longs) -> PairLayer:
        shown = chosen[shown_of(len(chosen), len(numbers))]
        ends = np.sort([graph.tails[shown], graph.heads[shown]], 0).T.tolist()
        pairs = [(ids[smaller], ids[larger]) for smaller, larger in ends]
        for (u, v), data in zip(pairs, graph.edge_data.dicts(shown), strict=True):
            edges[u].append((v, data))
        return PairLayer(pairs, len(chosen))

    is_kept, forced = spanner.is_kept(rows), rows[:0]
    if (keep := rule.options.keep) is not None:
        selected = np.flatnonzero(graph.selected(keep, "keep"))
        forced = rows[np.isin(_pair_codes(graph, rows), _pair_codes(graph, selected))]
    layers = layer(rows[is_kept]), layer(rows[~is_kept]), layer(forced)
    vertices = [ids[i] for i in numbers.tolist()]
    own = graph.vertex_data.dicts(graph.positions_of(numbers))
    attributes = {v: Attributes(data, edges[v]) for v, data in zip(vertices, own, strict=True)}
    return Region(vertices, *layers, attributes)


def _nearest_by_hops(n: int, tails: Any, heads: Any, start: int, size: int) -> list[int]:
    """The numbers of the vertices nearest to the start by hops, and among equals by id."""
    pairs = csr_array((np.ones(len(tails)), (tails, heads)), shape=(n, n))
    hops = csgraph.dijkstra(pairs, directed=False, indices=[start], unweighted=True)[0]
    nearest = np.argsort(hops, kind="stable")[:size]
    found: list[int] = nearest[np.isfinite(hops[nearest])].tolist()
    return found


def _pair_codes(graph: CompiledGraph, rows: Longs) -> Longs:
    tails, heads = graph.tails[rows].astype(np.int64), graph.heads[rows]
    codes: Longs = np.minimum(tails, heads) << 32 | np.maximum(tails, heads)
    return codes
