"""A subgraph against its graph. Its search is its own, so that it can check the rules."""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from .._core.arrays import Floats, Longs, Numbers
from .._core.attributes import as_weight, length_attribute
from .._core.compiler import jit
from .._core.compiler.compiling import compiling, interpreted, is_compiled, plainly_if_sooner
from .._core.counts import STARTING_A_SEARCH, spend
from .._core.errors import IdError, NotAnEdgeError, OptionError
from .._core.ids import Ids, Pair, Vertex, sort_key, unknown_vertex
from .._graph.compiled.attributes import values_in
from .._graph.compiled.census import pair_codes
from .._graph.compiled.from_networkx import edges_of
from .._graph.compiled.matrix import as_rows, is_half, is_matrix, is_symmetric, labels_of, tails_of
from .._graph.inference import as_floats, integers
from .._graph.oracles.networkx import NetworkXOracle, WeightFunction
from .._search.routes_kernel import READ, blank_tree, search

_AS_IN_GRAPH = object()  # the weight of an edge of the subgraph that has none of its own


class Edges(NamedTuple):
    tails: Longs
    heads: Longs
    lengths: Floats

    def take(self, chosen: Any) -> "Edges":
        return Edges(self.tails[chosen], self.heads[chosen], self.lengths[chosen])

    def codes(self, directed: bool) -> Longs:
        """One integer for each edge, which sorts by tail and then by head.

        If undirected, an edge counts as leaving its earlier end.
        """
        return self.tails << 31 | self.heads if directed else pair_codes(self.tails, self.heads)

    def lightest(self, directed: bool) -> "Edges":
        """One edge for each arc, in order of code. If undirected, from the earlier end."""
        order = np.argsort(codes := self.codes(directed), kind="stable")
        firsts = np.flatnonzero(np.diff(codes[order], prepend=-1))
        tails, heads = np.divmod(codes[order[firsts]], 2**31)
        return Edges(tails, heads, np.minimum.reduceat(self.lengths[order], firsts))

    def indices_of(self, others: "Edges", directed: bool) -> Longs:
        """Where each of the others' arcs stands among these, which `lightest` made; else -1."""
        codes, wanted = self.codes(directed), others.codes(directed)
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
    vertices = labels_of(G) or range(whole.shape[0])
    if labels_of(G) and labels_of(H) not in (None, vertices):
        raise OptionError("the graph and the subgraph must have the same labels, in the same order")
    is_mirrored = is_symmetric(whole, in_values=weight is not None)

    def read(rows: Any) -> Edges:
        values = None if weight is None else rows.data
        return _checked(vertices, tails_of(rows), rows.indices, values, weight)

    listed = read(whole)
    directed = not (is_mirrored or is_half(whole)) if directed is None else bool(directed)
    if is_mirrored and not directed:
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


BATCH = 250_000  # arcs whose paths are held at once, unless one tail has more
NAME = "detours"
INTERPRETING = 4  # the work of a link in a kernel that Python runs


class Routes(NamedTuple):
    """The shortest paths in the subgraph for some arcs."""

    lengths: Floats  # infinite where there is none
    sizes: Longs  # of each path, in vertices; 0 where there is none
    vertices: Numbers  # of all the paths, one after another


def find_routes(
    comparison: Comparison, arcs: Edges, wants_paths: bool
) -> Iterator[tuple[Longs, Routes]]:
    """Find the arcs' routes, and give them in batches, each with its arcs' indices."""
    leaving, entering = _lists(comparison)
    trees = jit.ScratchPool(lambda: (blank_tree(*leaving), blank_tree(*entering)))

    def routes_of(batch: Edges) -> Routes:
        bounds = np.flatnonzero(np.diff(batch.tails, prepend=-1, append=-1))  # of each tail's arcs
        pieces: dict[int, Any] = {}

        def search_tails(start: int, stop: int, function: Callable[..., Any]) -> int:
            """Search from some of these tails, and give the first that is left."""
            if start == stop:
                return stop
            tails, heads, _ = batch.take(slice(bounds[start], bounds[stop]))
            with trees.one() as (forward, backward):
                found = function(forward, backward, tails, heads, wants_paths, jit.WORK_PER_CALL)
                spend(
                    INTERPRETING
                    * (STARTING_A_SEARCH + forward.counts[READ] + backward.counts[READ])
                )
            pieces[start] = found
            return int(bounds.searchsorted(bounds[start] + len(found[0])))

        def plainly() -> bool:
            plain_search = interpreted(search)
            with np.errstate(over="ignore"):
                for i in range(len(bounds) - 1):
                    search_tails(i, i + 1, plain_search)
            return True

        edges = len(batch.tails)
        if is_compiled(NAME) or not plainly_if_sooner(NAME, edges, plainly):
            pieces.clear()
            with compiling(NAME):
                jit.in_threads(search_tails, len(bounds) - 1, 20 * edges, search)
        in_order = [pieces[start] for start in sorted(pieces)]
        return Routes(*map(np.concatenate, zip(*in_order, strict=True)))

    by_tail = np.argsort(arcs.tails, kind="stable")
    tails = arcs.tails[by_tail]
    cuts = np.unique(np.searchsorted(tails, tails[::BATCH]))
    for start, stop in pairwise([*cuts.tolist(), len(tails)]):
        yield by_tail[start:stop], routes_of(arcs.take(by_tail[start:stop]))


def _lists(comparison: Comparison) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
    """The subgraph's links that leave each vertex and those that enter it, as CSR arrays."""
    n, (tails, heads, lengths) = len(comparison.vertices), comparison.kept
    if not comparison.directed:
        tails, heads = np.concatenate([heads, tails]), np.concatenate([tails, heads])
        lengths = np.concatenate([lengths, lengths])
    leaving = csr_array((lengths, (tails, heads)), shape=(n, n))
    entering = leaving.T.tocsr() if comparison.directed else leaving
    return _as_arrays(leaving), _as_arrays(entering)


def _as_arrays(rows: Any) -> tuple[Longs, Numbers, Floats]:
    return rows.indptr.astype(np.int64), rows.indices.astype(np.int32, copy=False), rows.data


class Size(NamedTuple):
    pairs: int
    components: int
    length: float


def size_of(comparison: Comparison, arcs: Edges) -> Size:
    n = len(comparison.vertices)
    tails, heads, lengths = arcs.lightest(directed=False) if comparison.directed else arcs
    pairs = csr_array((np.ones(len(tails)), (tails, heads)), shape=(n, n))
    components = connected_components(pairs, directed=False)[0]
    return Size(len(tails), int(components), _total(lengths))


def stretch_of(comparison: Comparison) -> tuple[float, float, Pair | None]:
    """The worst and the mean stretch of the graph's arcs, and the first edge with the worst."""
    whole, listed = comparison.whole, comparison.listed
    # The subgraph lacks these arcs, or has only heavier edges for them.
    lacking = np.flatnonzero(~(comparison.kept_lengths <= whole.lengths))
    arcs = comparison.from_smaller_ends(whole.take(lacking))
    stretches = np.ones(len(whole.lengths))
    for indices, routes in find_routes(comparison, arcs, wants_paths=False):
        lengths = arcs.lengths[indices]
        with np.errstate(all="ignore"):
            ratios = np.abs(routes.lengths / lengths)  # a weight can be -0.0
        stretches[lacking[indices]] = np.where(routes.lengths <= lengths, 1.0, ratios)
    worst = float(stretches.max(initial=1.0))
    if worst == 1:
        return 1.0, 1.0, None
    first = stretches[whole.indices_of(listed, comparison.directed)].argmax()
    edge = comparison.vertices[listed.tails[first]], comparison.vertices[listed.heads[first]]
    return worst, _total(stretches) / len(stretches), edge


def _total(values: Floats) -> float:
    try:
        return math.fsum(values.data)
    except OverflowError:
        return math.inf
