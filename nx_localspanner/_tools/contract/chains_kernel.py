"""Removing vertices, and listing the chains of edges that are left between the others.

Edge e has two *ends*: 2e at its tail, and 2e + 1 at its head. A vertex is bypassed by joining an
end that arrives there to one that leaves, so a chain is a linked list of ends. All of it takes
linear time.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._core.arrays import Flags, Floats, Longs, ranges
from ..._core.compiler.compiling import kernels_for
from ..._core.compiler.jit import inlined, inner, wide
from ..._graph.compiled.census import arc_codes
from ..._graph.compiled.graph import CompiledGraph

NONE = -1
#: A vertex's four lightest ends: to and from its first neighbour, and to and from its second. An
#: undirected edge counts as leading to its neighbour.
TO_FIRST, FROM_FIRST, TO_SECOND, FROM_SECOND = range(4)


class Network(NamedTuple):
    directed: bool
    # By vertex:
    starts: Longs  # the ends that still matter at v are incident[starts[v] : stops[v]]
    stops: Longs
    must_stay: Flags
    is_gone: Flags
    is_marked: Flags  # as waiting on the stack, or as visited
    stack: Longs
    # By end:
    vertices: Longs  # where it lies
    joined: Longs  # the end by which its chain goes on, or NONE
    far_ends: Longs  # the other end of its chain
    lengths: Floats  # of its chain
    incident: Longs  # all ends, grouped by vertex
    lightest: Longs  # of the vertex at hand


def network_of(
    directed: bool, tails: Longs, heads: Longs, lengths: Floats, must_stay: Flags
) -> Network:
    """The network in which each edge is a chain by itself. A vertex with a loop must stay."""
    n, vertices = len(must_stay), np.stack([tails, heads], 1).ravel()
    degrees = np.bincount(vertices, minlength=n)
    return Network(
        directed,
        starts=np.cumsum(degrees) - degrees,
        stops=np.cumsum(degrees),
        must_stay=must_stay,
        is_gone=np.zeros(n, np.bool_),
        is_marked=np.zeros(n, np.bool_),
        stack=np.empty(n, np.int64),
        vertices=vertices,
        joined=np.full(len(vertices), NONE),
        far_ends=np.arange(len(vertices)) ^ 1,
        lengths=np.repeat(lengths, 2),
        incident=np.argsort(vertices, kind="stable"),
        lightest=np.empty(4, np.int64),
    )


@inner
def remove_vertices(net: Network, prunes: bool) -> None:
    """Bypass each vertex that only passes traffic on.

    If it `prunes`, dead ends go too, and a vertex is looked at again whenever a neighbour goes.
    Otherwise each vertex is judged by the edges that it had at the start.
    """
    waiting = wide(0)
    for v in range(len(net.must_stay)):
        waiting = _enqueue(net, v, waiting)
    while waiting:
        waiting -= 1
        v = net.stack[waiting]
        net.is_marked[v] = False
        first, second, has_more = _neighbors(net, v, prunes)
        if has_more:
            continue
        if second == NONE:
            net.is_gone[v] = prunes
        else:
            net.is_gone[v] = _bypass(net, prunes)
        if prunes and net.is_gone[v]:
            waiting = _enqueue(net, second, _enqueue(net, first, waiting))


@inlined
def _enqueue(net: Network, v: int, waiting: int) -> int:
    if v == NONE or net.must_stay[v] or net.is_marked[v]:
        return waiting
    net.stack[waiting], net.is_marked[v] = v, True
    return waiting + 1


@inlined
def _neighbors(net: Network, v: int, prunes: bool) -> tuple[int, int, bool]:
    """Two of v's neighbours, or NONE, and whether it has more. It fills in `lightest`.

    The other ends that it has read leave v's list, so a hub costs little however often it is read.
    """
    lightest, first, second = net.lightest, wide(NONE), wide(NONE)
    for slot in range(4):
        lightest[slot] = NONE
    i = net.starts[v]
    while i < net.stops[v]:
        end = net.incident[i]
        w = net.vertices[net.far_ends[end]]
        if not (prunes and net.is_gone[w]):
            if first == NONE or w == first:
                first, slot = w, TO_FIRST
            elif second == NONE or w == second:
                second, slot = w, TO_SECOND
            else:
                break
            if net.directed:
                slot += end & 1
            if lightest[slot] == NONE or _is_lighter(net, end, lightest[slot]):
                lightest[slot] = end
        i += 1
    has_more = i < net.stops[v]
    for slot in range(4):
        if lightest[slot] != NONE:
            i -= 1
            net.incident[i] = lightest[slot]
    net.starts[v] = i
    return first, second, has_more


@inlined
def _is_lighter(net: Network, end: int, other: int) -> bool:
    """Whether a chain is lighter than a parallel one. A tie is broken alike at both vertices."""
    if net.lengths[end] != net.lengths[other]:
        return bool(net.lengths[end] < net.lengths[other])
    return bool(min(end, net.far_ends[end]) < min(other, net.far_ends[other]))


@inlined
def _bypass(net: Network, prunes: bool) -> bool:
    """Join the `lightest` ends, if all that comes from either neighbour can go on to the other."""
    to_first, from_first = net.lightest[TO_FIRST], net.lightest[FROM_FIRST]
    to_second, from_second = net.lightest[TO_SECOND], net.lightest[FROM_SECOND]
    if not net.directed:
        from_first, to_first = to_first, NONE
    if (from_first == NONE) != (to_second == NONE) or (from_second == NONE) != (to_first == NONE):
        return False
    for arriving, leaving in ((from_first, to_second), (from_second, to_first)):
        if arriving != NONE:
            net.joined[arriving], net.joined[leaving] = leaving, arriving
            if prunes:
                start, stop = net.far_ends[arriving], net.far_ends[leaving]
                net.far_ends[start], net.far_ends[stop] = stop, start
                net.lengths[start] = net.lengths[stop] = net.lengths[start] + net.lengths[stop]
    return True


@inner
def open_rings(net: Network) -> None:
    """Bring back the smallest vertex of each ring that has lost them all.

    The edges must be in order of their smaller vertex, so that a ring is first met at that one.
    """
    for end in range(0, len(net.vertices), 2):
        start = end if net.vertices[end] < net.vertices[end + 1] else end + 1
        v = net.vertices[start]
        if net.joined[start] == NONE or net.is_marked[v]:
            continue
        onward = start
        while onward != NONE and not net.is_marked[net.vertices[onward]]:
            net.is_marked[net.vertices[onward]] = True
            onward = net.joined[onward ^ 1]
        if onward == start:
            net.is_gone[v] = False


@inner
def list_chains(net: Network, steps: Longs, bounds: Longs) -> int:
    """List the chains between vertices that remain, and give their number.

    Chain i is steps[bounds[i] : bounds[i + 1]], and a step is the end by which an edge is entered.
    An undirected chain starts at its smaller vertex. `steps` needs room for two for each edge.
    """
    count = bounds[0] = 0
    for start in range(0, len(net.vertices), 2 if net.directed else 1):
        tail = net.vertices[start]
        if net.is_gone[tail]:
            continue
        steps[bounds[count]] = start
        used, stop = bounds[count] + 1, start ^ 1
        while net.is_gone[net.vertices[stop]] and net.joined[stop] != NONE:
            steps[used] = net.joined[stop]
            used, stop = used + 1, net.joined[stop] ^ 1
        head = net.vertices[stop]
        is_forward = net.directed or tail < head or (tail == head and start < stop)
        if is_forward and not net.is_gone[head]:
            count += 1
            bounds[count] = used
    return count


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

    with kernels_for(NAME, graph.n + len(rows) > WORTH_COMPILING) as prepare:
        net = network_of(directed, tails, heads, weights[rows], must_stay)
        prepare(remove_vertices)(net, terminals is not None)
        if terminals is None:
            prepare(open_rings)(net)
        steps, bounds = np.empty(2 * len(rows), np.int64), np.empty(len(rows) + 1, np.int64)
        count = prepare(list_chains)(net, steps, bounds)
    steps, sizes = steps[: bounds[count]], np.diff(bounds[: count + 1])
    chains = Chains(rows[steps >> 1], net.vertices[steps], net.vertices[steps ^ 1], sizes)
    lengths = chains.total(weights[chains.rows])
    by_ends = np.lexsort((lengths, chains.tails[chains.firsts] << 32 | chains.heads[chains.lasts]))
    return np.flatnonzero(~net.is_gone), chains.take(by_ends)


def _canonical_order(
    graph: CompiledGraph, rows: Longs, tails: Longs, heads: Longs, lengths: Floats
) -> Longs:
    """Order the edges by ends, then length, then attributes, whatever the source's order."""
    codes = arc_codes(tails, heads)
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
