"""The pairs that a kernel decides, and the graph of those that it has kept so far.

`KeptGraph` is the twin in plain Python. An *arc* is twice its pair's index, and one more if it
runs from the high end to the low one. So ``arc >> 1`` is its pair, and ``arc ^ 1`` its opposite.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._core.arrays import Floats, Longs, Numbers, Scalars, Verdicts
from .._core.compiler.intrinsics_kernel import prefetch
from .._core.compiler.jit import inlined, inner, wide
from .._graph.compiled.pairs_kernel import Pairs

#: Unsigned, because Numba tests every signed index for being negative.
Indexes: TypeAlias = NDArray[np.uint32]

# Columns of the vertex table. A vertex's links lie side by side, from its FIRST_LINK on.
FIRST_LINK, LINK_COUNT, PAIR_COUNT, WITHHELD_FROM, WITHHELD_ARC = range(5)
# A pair's `since` is its rough turn (`greedy/order_kernel.py`), and after its turn one of these.
ALWAYS = -1  # it is kept
IF_OPTIMISTIC = 2**63 - 1  # it stayed undecided, as it can in a window


class Candidates(NamedTuple):
    """The pairs that are to be decided, and their verdicts so far."""

    low: Numbers
    high: Numbers
    lengths: Floats  # by arc; NaN where there is none
    verdicts: Verdicts
    stretch: float
    directed: bool

    def existing_arcs(self) -> Longs:
        return np.flatnonzero(~np.isnan(self.lengths))

    def tails(self, arcs: Scalars) -> Numbers:
        """The tails of these arcs, and so the heads of ``arcs ^ 1``."""
        return np.stack([self.low, self.high], 1).take(arcs)

    def as_matrix(self, arcs: Longs, n: int) -> Any:
        """The CSR array of these arcs' lengths, among n vertices. Parallel ones are added up."""
        from scipy.sparse import csr_array

        return csr_array((self.lengths[arcs], (self.tails(arcs), self.tails(arcs ^ 1))), (n, n))


class Incidence(NamedTuple):
    """All the pairs at vertex v are the entries from starts[v] to starts[v + 1]."""

    starts: Indexes
    neighbors: Indexes
    arcs: Indexes  # from v to that neighbour


def incidence_of(pairs: Pairs) -> Incidence:
    starts, neighbors = pairs.starts.view(np.uint32), pairs.neighbors.view(np.uint32)
    arcs = np.empty_like(neighbors)
    _fill_in_arcs(pairs.low.view(np.uint32), pairs.high.view(np.uint32), starts.copy(), arcs)
    return Incidence(starts, neighbors, arcs)


@inner
def _fill_in_arcs(low: Indexes, high: Indexes, filled: Indexes, arcs: Indexes) -> None:
    """List each vertex's arcs in the order of the pairs, as its neighbours are."""
    for p in range(len(low)):
        for v, arc in (low[p], 2 * p), (high[p], 2 * p + 1):
            arcs[filled[v]] = arc
            filled[v] += 1


class LinkedGraph(NamedTuple):
    """The pairs that a search may use. Each has a *link* at both its ends.

    The link to a vertex that has just one pair is withheld until it gets a second. No path leads
    on from there, and a hub may have any number of such dead ends.
    """

    vertices: Indexes  # [vertex, column]
    to: Indexes  # by link
    lengths: Floats  # [way, link]: there, and in a directed graph also back
    pairs: Indexes  # by link; filled in only for `since`
    since: Longs  # by pair: when it starts to serve. Empty if all links serve every search
    least: float  # no link is shorter
    levels: Numbers  # by vertex, from `topological_levels`; empty until they are needed


def blank_graph(n: int, links: int, directed: bool, least: float) -> LinkedGraph:
    """A graph without links, in which the caller fills in each vertex's FIRST_LINK."""
    return LinkedGraph(
        np.zeros((n, 5), np.uint32),
        np.empty(links, np.uint32),
        np.empty((2 if directed else 1, links)),
        np.empty(links, np.uint32),
        np.empty(0, np.int64),
        least,
        np.empty(0, np.int32),
    )


@inlined
def link(graph: LinkedGraph, candidates: Candidates, a: int, b: int, p: int) -> None:
    """Add the pair p, whose low end is the graph's vertex a, and whose high end is b."""
    if a == b:  # its ends were merged
        return
    vertices = graph.vertices
    for v, w, arc in (a, b, 2 * p), (b, a, 2 * p + 1):
        vertices[w, PAIR_COUNT] += 1
        if vertices[w, PAIR_COUNT] == 1:
            vertices[w, WITHHELD_FROM], vertices[w, WITHHELD_ARC] = v, arc
            continue
        if vertices[w, PAIR_COUNT] == 2:
            withheld_from, withheld = vertices[w, WITHHELD_FROM], vertices[w, WITHHELD_ARC]
            _append(graph, candidates, wide(withheld_from), w, wide(withheld))
        _append(graph, candidates, v, w, arc)


@inlined
def _append(graph: LinkedGraph, candidates: Candidates, v: int, w: int, arc: int) -> None:
    new = graph.vertices[v, FIRST_LINK] + graph.vertices[v, LINK_COUNT]
    graph.vertices[v, LINK_COUNT] += 1
    graph.to[new], graph.lengths[0, new] = w, candidates.lengths[arc]
    if len(graph.since):
        graph.pairs[new] = arc >> 1
    if candidates.directed:
        graph.lengths[1, new] = candidates.lengths[arc ^ 1]


@inlined
def serves(graph: LinkedGraph, link: int, now: int, optimistic: bool) -> bool:
    """Whether a search may use the link, for a pair whose rough turn is `now`.

    An *optimistic* search also uses the pairs that have stayed undecided.
    """
    if len(graph.since) == 0:
        return True
    since = graph.since[graph.pairs[link]]
    return bool(since < now or (optimistic and since == IF_OPTIMISTIC))


@inlined
def prefetch_links(graph: LinkedGraph, v: int) -> None:
    """Fetch the first eight links of v, whose lengths may lie in two lines of the cache."""
    first = wide(graph.vertices[v, FIRST_LINK])
    prefetch(graph.to, first)
    prefetch(graph.lengths[0], first)
    prefetch(graph.lengths[0], first + 7)


@inlined
def unlink(graph: LinkedGraph, a: int, b: int) -> None:
    """Undo the latest `link`, which joined a and b."""
    vertices = graph.vertices
    for v, w in (b, a), (a, b):
        if vertices[w, PAIR_COUNT] >= 2:
            vertices[v, LINK_COUNT] -= 1
        if vertices[w, PAIR_COUNT] == 2:
            vertices[vertices[w, WITHHELD_FROM], LINK_COUNT] -= 1
        vertices[w, PAIR_COUNT] -= 1
