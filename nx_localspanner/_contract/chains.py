"""Which vertices of a graph remain, and which edges make up each chain between them."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from .._core.arrays import Flags, Floats, Longs, ranges
from .._core.compiler.compiling import compiling, is_compiled
from .._core.compiler.interpreted import interpreted
from .._graph.compiled.graph import CompiledGraph
from .chains_kernel import list_chains, network_of, open_rings, remove_vertices

NAME = "contraction"
WORTH_COMPILING = 100_000  # vertices and edges; Python runs the kernels on fewer in a second


class Chains:
    """The *pieces* of all chains, one chain after another. A piece is an edge of the graph."""

    def __init__(self, rows: Longs, tails: Longs, heads: Longs, sizes: Longs) -> None:
        self.rows, self.tails, self.heads = rows, tails, heads  # by piece, as its chain runs
        self.sizes = sizes  # by chain
        self.firsts: Longs = np.cumsum(sizes) - sizes
        self.lasts: Longs = self.firsts + sizes - 1

    def __len__(self) -> int:
        return len(self.sizes)

    @cached_property
    def inner_pieces(self) -> Longs:
        """The pieces that follow another in their chain."""
        return ranges(self.firsts + 1, self.lasts + 1)

    def total(self, values: Any) -> Any:
        """For each chain, the sum of its pieces' values."""
        with np.errstate(over="ignore"):
            return np.add.reduceat(values, self.firsts)

    def take(self, chosen: Longs) -> "Chains":
        pieces = ranges(self.firsts[chosen], self.lasts[chosen] + 1)
        return Chains(self.rows[pieces], self.tails[pieces], self.heads[pieces], self.sizes[chosen])


def find_chains(
    graph: CompiledGraph, rows: Longs, weights: Floats, terminals: Longs | None
) -> tuple[Longs, Chains]:
    """The numbers of the vertices that remain, and the chains in order of tail, head and length.

    The edges are those in `rows`, and `weights` has one for each row of the graph.
    """
    directed, must_stay = bool(graph.about.directed), np.zeros(graph.n, np.bool_)
    tails, heads = graph.tails[rows].astype(np.int64), graph.heads[rows].astype(np.int64)
    if not directed:
        tails, heads = np.minimum(tails, heads), np.maximum(tails, heads)
    order = _canonical_order(graph, rows, tails, heads, weights[rows])
    if terminals is None:
        must_stay[tails[tails == heads]] = True
    else:
        must_stay[terminals] = True
        order = order[tails[order] != heads[order]]  # a loop is a dead end
    rows, tails, heads = rows[order], tails[order], heads[order]

    def work(prepare: Callable[[Any], Any]) -> tuple[Flags, Chains]:
        net = network_of(directed, tails, heads, weights[rows], must_stay)
        prepare(remove_vertices)(net, terminals is not None)
        if terminals is None:
            prepare(open_rings)(net)
        steps, bounds = np.empty(2 * len(rows), np.int64), np.empty(len(rows) + 1, np.int64)
        count = prepare(list_chains)(net, steps, bounds)
        steps, sizes = steps[: bounds[count]], np.diff(bounds[: count + 1])
        chains = Chains(rows[steps >> 1], net.vertices[steps], net.vertices[steps ^ 1], sizes)
        return net.is_gone, chains

    if is_compiled(NAME) or graph.n + len(rows) > WORTH_COMPILING:
        with compiling(NAME):
            is_gone, chains = work(lambda kernel: kernel)
    else:
        with np.errstate(over="ignore"):
            is_gone, chains = work(interpreted)
    lengths = chains.total(weights[chains.rows])
    by_ends = np.lexsort((lengths, chains.tails[chains.firsts] << 32 | chains.heads[chains.lasts]))
    return np.flatnonzero(~is_gone), chains.take(by_ends)


def _canonical_order(
    graph: CompiledGraph, rows: Longs, tails: Longs, heads: Longs, lengths: Floats
) -> Longs:
    """Order the edges by ends, then length, then attributes, whatever the source's order."""
    codes = np.minimum(tails, heads) << 32 | np.maximum(tails, heads) << 1 | (tails > heads)
    order = np.argsort(codes, kind="stable")
    codes = codes[order]
    has_parallel = np.zeros(len(order), np.bool_)
    repeats = np.flatnonzero(codes[1:] == codes[:-1])
    has_parallel[repeats] = has_parallel[repeats + 1] = True
    parallel = order[has_parallel]
    texts = np.array(list(map(_as_text, graph.edge_data.dicts(rows[parallel]))), object)
    order[has_parallel] = parallel[np.lexsort((texts, lengths[parallel], codes[has_parallel]))]
    return order


def _as_text(attributes: dict[Any, Any]) -> str:
    """The attributes as text to sort by. A shape gives its bytes, as its own text is cut short."""
    return str(sorted(f"{name!r}={getattr(x, 'wkb', x)!r}" for name, x in attributes.items()))
