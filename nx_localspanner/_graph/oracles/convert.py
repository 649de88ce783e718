"""Whatever users pass as an oracle, and any oracle as a whole graph."""

from __future__ import annotations

import sys
from collections.abc import Hashable, Iterator
from itertools import compress, islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import networkx as nx

from ..._core.errors import UnsupportedError
from ..._core.ids import Ids, Pair, Vertex
from ..column import as_columns
from ..source import About, Batch, Hidden, Source, Wanted, contradiction
from .networkx import NetworkXOracle
from .numbered import SparseOracle
from .protocol import NO_LIMIT, Adjacency, Attributes, Oracle, counts_quickly
from .reader import Lengths, lightest_arcs

if TYPE_CHECKING:
    from ..compiled.graph import CompiledGraph


def as_oracle(source: Any) -> Oracle:
    if isinstance(source, Oracle):
        return source
    if isinstance(source, nx.Graph):
        return NetworkXOracle(source)
    # Whoever holds a sparse array has imported SciPy already.
    if "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(source):
        return SparseOracle(source)
    if hasattr(source, "columns") and hasattr(source, "index"):
        raise UnsupportedError(f"a table is no graph; convert it: {_conversion(source)}")
    raise UnsupportedError(
        f"expected a NetworkX graph, a SciPy sparse array or an Oracle, not {type(source).__name__}"
    )


def _conversion(table: Any) -> str:
    """The line for a pandas or GeoPandas table, with its own names where they are evident."""
    if list(getattr(table.index, "names", ()))[:2] == ["u", "v"]:
        return "osmnx.convert.graph_from_gdfs(nodes, edges)"
    names = list(table.columns)
    usual = ("source", "target"), ("u", "v"), ("from", "to")
    tail, head = next((pair for pair in usual if set(pair) <= set(names)), [*names, *usual[0]][:2])
    return (
        f"nx.from_pandas_edgelist(table, {tail!r}, {head!r}, edge_attr=True, "
        "create_using=nx.MultiGraph), or nx.MultiDiGraph for one-way edges"
    )


REQUEST = 5_000  # lists in one request
BUCKETS = 1024


def source_of(oracle: Oracle, wanted: Wanted) -> Source:
    return oracle._source(wanted) or OracleSource(oracle, wanted)


def compiled_from(
    oracle: Oracle, wanted: Wanted, memory: int, folder: Path | None = None
) -> CompiledGraph:
    from ..gather import gather

    own = oracle._compiled(wanted, memory, folder)
    return own or gather(source_of(oracle, wanted), memory, folder, wanted.key)


class OracleSource(Source):
    def __init__(self, oracle: Oracle, wanted: Wanted) -> None:
        self._oracle, self._weight, self._order = oracle, wanted.weight, Ids(wanted.key).order
        self.about = About(oracle.directed, oracle._graph_attributes(), sorts_names=True)
        self.edge_count = 2 * oracle.vertex_count() if counts_quickly(oracle) else None

    def batches(self) -> Iterator[Batch]:
        """The vertices and edges, with a check that both ends of every pair agree.

        A pair's hash is added to a bucket at one end, and taken from it at the other.
        """
        balances = [0] * BUCKETS
        for lists in self._lists():
            found = self._oracle.attributes(list(lists))
            vertices, edges, weights = [], [], []
            for v, adjacency in lists.items():
                if found and v not in found:
                    raise contradiction(f"the vertex {v!r} has gone")
                own, owned = found[v] if found else bare_attributes(adjacency, self._weight)
                if {w for w, _ in owned} != set(_leaving(adjacency.neighbors, adjacency)):
                    raise contradiction(f"two readings of the edges at {v!r} differ")
                vertices.append(own)
                arcs, larger = lightest_arcs(v, adjacency, self._weight), {v}
                for pair, lengths, sign in self._pairs(v, arcs):
                    balances[hash(pair) % BUCKETS] += sign * hash((pair, lengths))
                    larger.add(pair[1])
                for w, data in owned:
                    if self._oracle.directed or w in larger:
                        edges.append((v, w, data))
                        weights.append(arcs[w][0] if w in arcs else 0.0)
            yield Batch((list(lists),), as_columns(vertices))
            tails, heads, rows = ([edge[i] for edge in edges] for i in range(3))
            hidden = {} if self._weight is None else {Hidden.WEIGHT: weights}
            yield Batch((tails, heads), as_columns(rows) | hidden)
        for bucket in compress(range(BUCKETS), balances):
            raise contradiction(self._disagreement(bucket))

    def _lists(self) -> Iterator[dict[Vertex, Adjacency]]:
        remaining = self._oracle.vertices()
        while batch := list(islice(remaining, REQUEST)):
            found = self._oracle.read_many(batch, self._weight, around=(), limit=NO_LIMIT)
            for v in batch:
                if v not in found:
                    raise contradiction(f"{v!r} was listed, but is not a vertex")
            yield {v: found[v] for v in batch}

    def _pairs(self, v: Vertex, arcs: dict[Vertex, Lengths]) -> Iterator[tuple[Pair, Lengths, int]]:
        """Each pair at v and its lengths, from its smaller end; and 1 if that is v, else -1."""
        own = self._order(v)
        for w, (there, back) in arcs.items():
            yield (
                ((v, w), (there, back), 1) if own < self._order(w) else ((w, v), (back, there), -1)
            )

    def _disagreement(self, bucket: int) -> str:
        """Read the graph again, to name a pair in a bucket that is out of balance."""
        unmatched: set[tuple[Pair, Lengths]] = set()
        for lists in self._lists():
            for v, adjacency in lists.items():
                arcs = lightest_arcs(v, adjacency, self._weight)
                pairs = (said[:2] for said in self._pairs(v, arcs))
                unmatched ^= {said for said in pairs if hash(said[0]) % BUCKETS == bucket}
        for (u, v), _ in unmatched:
            return f"{u!r} and {v!r} disagree on the edges between them"
        return "two vertices disagreed on the edges between them"


def bare_attributes(adjacency: Adjacency, weight: Hashable | None) -> Attributes:
    """What a list itself tells, for an oracle that has no attributes."""
    neighbors, weights, _ = adjacency
    if weights is None:
        return Attributes({}, [(w, {}) for w in dict.fromkeys(_leaving(neighbors, adjacency))])
    edges = [(w, {weight: x}) for w, x in zip(neighbors, weights, strict=True)]
    return Attributes({}, _leaving(edges, adjacency))


def _leaving(entries: Any, adjacency: Adjacency) -> Any:
    return entries if adjacency.outgoing is None else list(compress(entries, adjacency.outgoing))
