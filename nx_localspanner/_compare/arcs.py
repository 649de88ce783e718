"""The arcs of a graph and of its subgraph, as arrays on the same vertex numbers."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from .._core.arrays import Floats, Longs
from .._core.errors import IdError, NotAnEdgeError, OptionError
from .._core.hints import Hint
from .._core.ids import Ids, Vertex, sort_key, unknown_vertex
from .._core.weights import as_weight
from .._graph.compiled.attributes import values_in
from .._graph.compiled.from_networkx import edges_of
from .._graph.compiled.graph import as_floats, integers
from .._graph.compiled.matrix import as_rows, is_matrix, tails_of, warn_if_distances_are_ignored
from .._graph.oracles.weight_function import WeightFunction

_AS_IN_GRAPH = object()  # the weight of an edge of the subgraph that has none of its own


class Edges(NamedTuple):
    tails: Longs
    heads: Longs
    lengths: Floats

    def take(self, chosen: Any) -> "Edges":
        return Edges(self.tails[chosen], self.heads[chosen], self.lengths[chosen])

    def codes(self) -> Longs:
        """One integer for each edge, which sorts by tail and then by head."""
        return self.tails << 32 | self.heads

    def lightest(self, directed: bool) -> "Edges":
        """One edge for each arc, in order of code. If undirected, from the smaller number."""
        tails, heads, lengths = self
        if not directed:
            tails, heads = np.minimum(tails, heads), np.maximum(tails, heads)
        codes = Edges(tails, heads, lengths).codes()
        order = np.argsort(codes, kind="stable")
        firsts = np.flatnonzero(np.diff(codes[order], prepend=-1))
        chosen = order[firsts]
        return Edges(tails[chosen], heads[chosen], np.minimum.reduceat(lengths[order], firsts))

    def positions_of(self, others: "Edges", directed: bool) -> Longs:
        """Where each of the others' arcs stands among these, which `lightest` made; else -1."""
        tails, heads, lengths = others
        if not directed:
            tails, heads = np.minimum(tails, heads), np.maximum(tails, heads)
        codes, wanted = self.codes(), Edges(tails, heads, lengths).codes()
        found = np.searchsorted(codes, wanted)
        return np.where(np.append(codes, -1)[found] == wanted, found, -1)


class Comparison(NamedTuple):
    vertices: Sequence[Vertex]  # by number
    directed: bool
    listed: Edges  # the graph's, as it lists them, but for loops
    whole: Edges  # the graph's arcs
    kept: Edges  # the subgraph's arcs
    kept_lengths: Floats  # beside `whole`: the arc's length in the subgraph, or NaN

    def from_smaller_ends(self, arcs: Edges) -> Edges:
        """An undirected arc leaves its smaller end, as in the rules, if ids have an order."""
        if self.directed or isinstance(self.vertices, range):
            return arcs
        ranks = integers(self.vertices)
        if ranks is None:
            try:
                keys = list(map(sort_key, self.vertices))
            except IdError:
                return arcs
            ranks = np.argsort(sorted(range(len(keys)), key=keys.__getitem__))
        tails, heads, lengths = arcs
        turns = ranks[heads] < ranks[tails]
        return Edges(np.where(turns, heads, tails), np.where(turns, tails, heads), lengths)


def compare(G: Any, H: Any, weight: Hashable | None) -> Comparison:
    """Raises unless H is a subgraph of G."""
    if isinstance(G, nx.Graph) and isinstance(H, nx.Graph):
        vertices, directed, listed, own = _of_graphs(G, H, weight)
    elif is_matrix(G) and is_matrix(H):
        vertices, directed, listed, own = _of_matrices(G, H, weight)
    else:
        raise OptionError(
            "the graph and the subgraph must be two NetworkX graphs or two arrays, not "
            f"{type(G).__name__} and {type(H).__name__}"
        )
    whole = listed.lightest(directed)
    positions = whole.positions_of(own, directed)
    if len(foreign := np.flatnonzero(positions < 0)):
        u, v = vertices[own.tails[foreign[0]]], vertices[own.heads[foreign[0]]]
        raise NotAnEdgeError(f"the subgraph has the edge ({u!r}, {v!r}), and the graph has not")
    lengths = np.where(np.isnan(own.lengths), whole.lengths[positions], own.lengths)
    kept_lengths = np.full(len(whole.lengths), np.nan)
    np.fmin.at(kept_lengths, positions, lengths)
    kept = whole._replace(lengths=kept_lengths).take(~np.isnan(kept_lengths))
    return Comparison(vertices, directed, listed, whole, kept, kept_lengths)


def _of_graphs(G: Any, H: Any, weight: Any) -> tuple[Sequence[Vertex], bool, Edges, Edges]:
    """The subgraph's edges that carry no weight have the length NaN."""
    if G.is_directed() != H.is_directed():
        raise OptionError("the graph and the subgraph must both be directed, or neither")
    vertices = list(G)

    def read(graph: Any, default: object) -> Edges:
        own, tails, heads, data, _ = edges_of(graph)
        if own != vertices:
            numbers = _numbers_in(G, own)
            tails, heads = numbers[tails], numbers[heads]
        name, values = weight, None
        if callable(weight):
            position = {v: i for i, v in enumerate(vertices)}
            name = WeightFunction(weight, graph, Ids(position.__getitem__))
            edges = zip(tails.tolist(), heads.tolist(), data, strict=True)
            values = [name(vertices[a], vertices[b], attributes) for a, b, attributes in edges]
        elif weight is not None:
            values = values_in(data, weight, default)
        return _checked(vertices, tails, heads, values, name)

    return vertices, G.is_directed(), read(G, None), read(H, _AS_IN_GRAPH)


def _numbers_in(G: Any, vertices: list[Vertex]) -> Longs:
    number = {v: i for i, v in enumerate(G)}
    try:
        return np.fromiter(map(number.__getitem__, vertices), np.int64, len(vertices))
    except KeyError as error:
        raise unknown_vertex(error.args[0], G) from None


def _of_matrices(G: Any, H: Any, weight: Any) -> tuple[Sequence[Vertex], bool, Edges, Edges]:
    """Both are undirected if the graph's is symmetric, so the subgraph's may be one triangle."""
    if callable(weight):
        raise OptionError("weight can be a function only for NetworkX graphs")
    whole, kept = as_rows(G), as_rows(H)
    if whole.shape != kept.shape:
        raise OptionError(f"the graph has the shape {whole.shape}, and the subgraph {kept.shape}")
    if weight is None:
        warn_if_distances_are_ignored(G, whole, Hint("weight", "weight", of="check_spanner"))
    vertices, turned = range(whole.shape[0]), whole.T.tocsr()
    parts = ["indptr", "indices"] if weight is None else ["indptr", "indices", "data"]
    is_symmetric = all(np.array_equal(getattr(whole, x), getattr(turned, x)) for x in parts)

    def read(rows: Any) -> Edges:
        values = None if weight is None else rows.data
        return _checked(vertices, tails_of(rows), rows.indices, values, weight)

    listed = read(whole)
    if is_symmetric:
        listed = listed.take(listed.tails < listed.heads)
    return vertices, not is_symmetric, listed, read(kept)


def _checked(vertices: Sequence[Vertex], tails: Any, heads: Any, values: Any, name: Any) -> Edges:
    """Without loops, and with each value as a length."""
    lengths = np.ones(len(tails))
    if values is not None:
        lengths[:] = as_floats(values)
    is_loop = tails == heads
    for i in np.flatnonzero(~(lengths >= 0) & ~is_loop).tolist():
        if values[i] is not _AS_IN_GRAPH:
            value = values[i].item() if isinstance(values, np.ndarray) else values[i]
            lengths[i] = as_weight(value, name, vertices[tails[i]], vertices[heads[i]])
    return Edges(tails.astype(np.int64), heads.astype(np.int64), lengths).take(~is_loop)
