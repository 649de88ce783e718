"""The arcs of a graph and of its subgraph, as arrays whose ends are positions in the graph."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from .._core.arrays import Floats, Longs
from .._core.errors import IdError, NotAnEdgeError, OptionError
from .._core.ids import Ids, Vertex, sort_key, unknown_vertex
from .._core.weights import as_weight, length_attribute
from .._graph.compiled.attributes import values_in
from .._graph.compiled.from_networkx import edges_of
from .._graph.compiled.matrix import as_rows, is_half, is_matrix, labels_of, tails_of
from .._graph.inference import as_floats, integers
from .._graph.oracles.networkx import NetworkXOracle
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
        """One edge for each arc, in order of code. If undirected, from the earlier end."""
        tails, heads, lengths = self
        if not directed:
            tails, heads = np.minimum(tails, heads), np.maximum(tails, heads)
        codes = Edges(tails, heads, lengths).codes()
        order = np.argsort(codes, kind="stable")
        firsts = np.flatnonzero(np.diff(codes[order], prepend=-1))
        chosen = order[firsts]
        return Edges(tails[chosen], heads[chosen], np.minimum.reduceat(lengths[order], firsts))

    def indices_of(self, others: "Edges", directed: bool) -> Longs:
        """Where each of the others' arcs stands among these, which `lightest` made; else -1."""
        tails, heads, lengths = others
        if not directed:
            tails, heads = np.minimum(tails, heads), np.maximum(tails, heads)
        codes, wanted = self.codes(), Edges(tails, heads, lengths).codes()
        found = np.searchsorted(codes, wanted)
        return np.where(np.append(codes, -1)[found] == wanted, found, -1)


class Comparison(NamedTuple):
    vertices: Sequence[Vertex]  # in the graph's order; an edge's ends are positions here
    directed: bool
    listed: Edges  # the graph's, as it lists them, but for loops
    whole: Edges  # the graph's arcs
    kept: Edges  # the subgraph's arcs
    kept_lengths: Floats  # beside `whole`: the arc's length in the subgraph, or NaN

    def from_smaller_ends(self, arcs: Edges) -> Edges:
        """Turn undirected arcs to leave their smaller ends, as in the rules, if ids have order."""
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


def compare(G: Any, H: Any, weight: Hashable | None, directed: bool | None) -> Comparison:
    """Match the arcs of H to those of G. It raises unless H is a subgraph of G."""
    if weight is ...:
        is_graph = isinstance(G, nx.Graph)
        weight = length_attribute(NetworkXOracle(G)._edge_attributes()) if is_graph else "weight"
    if isinstance(G, nx.Graph) and isinstance(H, nx.Graph):
        if directed is not None and bool(directed) != G.is_directed():
            raise OptionError(
                f"directed={directed!r} is for arrays, and a {type(G).__name__} has its own "
                "direction: leave it out, or convert both graphs"
            )
        vertices, directed, listed, own = _of_graphs(G, H, weight)
    elif is_matrix(G) and is_matrix(H):
        vertices, directed, listed, own = _of_matrices(G, H, weight, directed)
    else:
        raise OptionError(
            "the graph and the subgraph must be two NetworkX graphs or two arrays, not "
            f"{type(G).__name__} and {type(H).__name__}"
        )
    whole = listed.lightest(directed)
    indices = whole.indices_of(own, directed)
    if len(foreign := np.flatnonzero(indices < 0)):
        u, v = vertices[own.tails[foreign[0]]], vertices[own.heads[foreign[0]]]
        raise NotAnEdgeError(f"the subgraph has the edge ({u!r}, {v!r}), and the graph has not")
    lengths = np.where(np.isnan(own.lengths), whole.lengths[indices], own.lengths)
    kept_lengths = np.full(len(whole.lengths), np.nan)
    np.fmin.at(kept_lengths, indices, lengths)
    kept = whole._replace(lengths=kept_lengths).take(~np.isnan(kept_lengths))
    return Comparison(vertices, directed, listed, whole, kept, kept_lengths)


def _of_graphs(G: Any, H: Any, weight: Any) -> tuple[Sequence[Vertex], bool, Edges, Edges]:
    """The vertices, the direction and both graphs' edges. H's have NaN if they carry no weight."""
    if G.is_directed() != H.is_directed():
        raise OptionError("the graph and the subgraph must both be directed, or neither")
    vertices = list(G)

    def read(graph: Any, default: object) -> Edges:
        own, tails, heads, data, _ = edges_of(graph)
        if own != vertices:
            positions = _positions_in(G, own)
            tails, heads = positions[tails], positions[heads]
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


def _positions_in(G: Any, vertices: list[Vertex]) -> Longs:
    position = {v: i for i, v in enumerate(G)}
    try:
        return np.fromiter(map(position.__getitem__, vertices), np.int64, len(vertices))
    except KeyError as error:
        raise unknown_vertex(error.args[0], G) from None


def _of_matrices(
    G: Any, H: Any, weight: Any, directed: bool | None
) -> tuple[Sequence[Vertex], bool, Edges, Edges]:
    """The vertices, the direction and both arrays' edges. If undirected, a triangle will do."""
    if callable(weight):
        raise OptionError("weight can be a function only for NetworkX graphs")
    whole, kept = as_rows(G), as_rows(H)
    if whole.shape != kept.shape:
        raise OptionError(f"the graph has the shape {whole.shape}, and the subgraph {kept.shape}")
    vertices, turned = labels_of(G) or range(whole.shape[0]), whole.T.tocsr()
    if labels_of(G) and labels_of(H) not in (None, vertices):
        raise OptionError("the graph and the subgraph must have the same labels, in the same order")
    parts = ["indptr", "indices"] if weight is None else ["indptr", "indices", "data"]
    is_symmetric = all(np.array_equal(getattr(whole, x), getattr(turned, x)) for x in parts)

    def read(rows: Any) -> Edges:
        values = None if weight is None else rows.data
        return _checked(vertices, tails_of(rows), rows.indices, values, weight)

    listed = read(whole)
    directed = not (is_symmetric or is_half(whole)) if directed is None else bool(directed)
    if is_symmetric and not directed:
        listed = listed.take(listed.tails < listed.heads)
    return vertices, directed, listed, read(kept)


def _checked(vertices: Sequence[Vertex], tails: Any, heads: Any, values: Any, name: Any) -> Edges:
    """The edges other than loops, each with its value as a checked length."""
    lengths = np.ones(len(tails))
    if values is not None:
        lengths[:] = as_floats(values)
    is_loop = tails == heads
    for i in np.flatnonzero(~(lengths >= 0) & ~is_loop).tolist():
        if values[i] is not _AS_IN_GRAPH:
            value = values[i].item() if isinstance(values, np.ndarray) else values[i]
            lengths[i] = as_weight(value, name, vertices[tails[i]], vertices[heads[i]])
    return Edges(tails.astype(np.int64), heads.astype(np.int64), lengths).take(~is_loop)
