"""The kept edges of a solved tile, with their attributes."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import repeat
from typing import Any

import networkx as nx

from .._core.ids import Ids, Vertex
from .._graph.reader import contradiction
from .._core.options import Options
from .._graph.protocol import Attributes, Oracle
from .grow import REQUEST, Tile
from .solve import Answers, solve


def kept_attributes(tile: Tile, answers: Answers) -> Iterator[Attributes]:
    """For each answered vertex, its attributes and its kept edges. Each edge is given once."""
    vertices, directed = list(answers.degrees), tile.oracle.directed
    order = Ids(tile.options.key).order
    for start in range(0, len(vertices), REQUEST):
        batch = vertices[start : start + REQUEST]
        found = tile.oracle.attributes(batch)
        for v in batch:
            own, edges = found[v] if v in found else _bare(tile, v)
            row = tile.lists[v]
            ends = {w for w, _ in edges}
            if ends != set(_owned(row.neighbors, row.outgoing)) or (found and v not in found):
                raise contradiction(f"two readings of the edges at {v!r} differ")
            ends.difference_update((v,), answers.dropped.get(v, ()))
            if not directed:
                least = order(v)
                ends = {w for w in ends if order(w) > least}
            yield Attributes(own, [edge for edge in edges if edge[0] in ends])


def _owned(entries: Any, outgoing: Any) -> Any:
    return (
        entries
        if outgoing is None
        else [x for x, out in zip(entries, outgoing, strict=True) if out]
    )


def _bare(tile: Tile, v: Vertex) -> Attributes:
    """What the list itself tells, for an oracle that has no attributes."""
    neighbors, weights, outgoing = tile.lists[v]
    if weights is None:
        return Attributes({}, [(w, {}) for w in dict.fromkeys(_owned(neighbors, outgoing))])
    data = map(dict.fromkeys, repeat([tile.options.weight]), weights)
    return Attributes({}, _owned(list(zip(neighbors, data, strict=True)), outgoing))


def spanner_of_oracle(oracle: Oracle, options: Options, engine: str) -> nx.Graph[Any]:
    """The whole graph as one tile."""
    tile = Tile(oracle, options)
    tile.core = dict.fromkeys(oracle.vertices())
    tile.read(tile.core)
    answers = solve(tile, engine)
    found = dict(zip(answers.degrees, kept_attributes(tile, answers), strict=True))
    parallel = any(len({w for w, _ in edges}) < len(edges) for _, edges in found.values())
    H = graph_class(oracle.directed, parallel)()
    for v in tile.core:
        H.add_node(v)
        H.nodes[v].update(found[v].vertex)
    H.add_edges_from((v, w, dict(data)) for v in tile.core for w, data in found[v].edges)
    return H


def graph_class(directed: bool, parallel: bool) -> type[nx.Graph[Any]]:
    if parallel:
        return nx.MultiDiGraph if directed else nx.MultiGraph
    return nx.DiGraph if directed else nx.Graph
