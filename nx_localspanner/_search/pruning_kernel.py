"""What keeps searches small on awkward graphs: merging vertices, and levels.

The *quotient* graph merges vertices that a search need not tell apart.

In a window, all vertices that were not read become one, the *outside*, as if the rest of the graph
joined them for nothing. A path through it may not exist, so it can only leave a pair undecided.

Vertices that pairs of length zero join in both directions become one too. Adding zero changes no
sum, and a search would have to cross all of such a *cluster* before it could end.
"""

from typing import NamedTuple

import numpy as np

from .._core.arrays import Flags, Longs, Numbers
from .._core.compiler.jit import inlined, inner, wide
from .links_kernel import FIRST_LINK, PAIR_COUNT, Candidates, Indexes, LinkedGraph, blank_graph

#: A cluster of fewer vertices is crossed quickly, and is left as it is.
LARGE_CLUSTER = 64
NO_OUTSIDE = -1


class Quotient(NamedTuple):
    """The same pairs between the merged vertices. Some may now be parallel, or loops."""

    candidates: Candidates
    degrees: Indexes
    outside: int  # the last vertex, or NO_OUTSIDE
    clusters: Numbers  # the vertices that stand for one

    def without_links(self, least: float, since: Longs) -> LinkedGraph:
        """A graph in which each vertex has room for all its links."""
        n, links = len(self.degrees), len(self.candidates.lengths)
        graph = blank_graph(n, links, self.candidates.directed, least)
        np.cumsum(self.degrees[:-1], out=graph.vertices[1:, FIRST_LINK])
        # A cluster is never a dead end: its only link may be the detour of a parallel pair.
        graph.vertices[self.clusters, PAIR_COUNT] = 2
        return graph._replace(since=since)

    def is_at_rim(self) -> Flags:
        """For each pair, whether an end of it is the outside."""
        low, high = self.candidates.low, self.candidates.high
        found: Flags = (low == self.outside) | (high == self.outside)
        return found


def quotient(
    candidates: Candidates, degrees: Indexes, is_read: Flags, with_clusters: bool
) -> Quotient:
    """Merge the outside, and if asked each large cluster into one of its vertices."""
    n, is_window = len(is_read), not is_read.all()
    clusters = members = roots = np.empty(0, np.int32)
    if with_clusters:
        members, roots = _large_clusters(candidates, is_read)
        clusters = members[members == roots]
    if not is_window and not len(clusters):
        return Quotient(candidates, degrees, NO_OUTSIDE, clusters)
    merged_into = np.arange(n, dtype=np.int32)
    merged_into[members], merged_into[~is_read] = roots, n
    low, high = merged_into.take(candidates.low), merged_into.take(candidates.high)
    degrees = np.bincount(merged_into, degrees, minlength=n).astype(np.uint32)
    outside = n if is_window else NO_OUTSIDE
    return Quotient(candidates._replace(low=low, high=high), degrees, outside, clusters)


def is_in_a_cluster(candidates: Candidates, is_read: Flags, pairs: Longs) -> Flags:
    """Whether each of these pairs has length zero both ways, and two ends that were read."""
    low, high, lengths = candidates.low[pairs], candidates.high[pairs], candidates.lengths
    is_zero = (lengths[2 * pairs] == 0) & (lengths[2 * pairs + 1] == 0)
    found: Flags = is_zero & is_read[low] & is_read[high]
    return found


def _large_clusters(candidates: Candidates, is_read: Flags) -> tuple[Numbers, Numbers]:
    """The members of all large clusters, and for each the one that stands for its cluster."""
    pairs = np.flatnonzero(candidates.lengths[::2] == 0)
    pairs = pairs[is_in_a_cluster(candidates, is_read, pairs)]
    if len(pairs) + 1 < LARGE_CLUSTER:
        return np.empty(0, np.int32), np.empty(0, np.int32)
    roots = np.arange(len(is_read), dtype=np.int32)
    _join_all(roots, candidates.low[pairs], candidates.high[pairs])
    members = np.flatnonzero(np.bincount(roots)[roots] >= LARGE_CLUSTER).astype(np.int32)
    return members, roots[members]


def are_connected(
    candidates: Candidates, n: int, asked: Longs, in_order: Longs, counts: Longs
) -> Flags:
    """Whether the first ``counts[i]`` pairs of `in_order` connect the ends of ``asked[i]``.

    Direction is ignored, and the counts must not fall. There are n vertices.
    """
    found = np.empty(len(asked), np.bool_)
    parents = np.arange(n, dtype=np.int32)
    _ask_while_joining(parents, candidates.low, candidates.high, asked, in_order, counts, found)
    return found


@inner
def _ask_while_joining(
    parents: Numbers, low: Numbers, high: Numbers, asked: Longs, in_order: Longs, counts: Longs,
    found: Flags,
) -> None:  # fmt: skip
    joined = 0
    for i in range(len(asked)):
        for p in in_order[joined : counts[i]]:
            _join(parents, wide(low[p]), wide(high[p]))
        joined, p = counts[i], asked[i]
        found[i] = _root(parents, wide(low[p])) == _root(parents, wide(high[p]))


@inner
def _join_all(parents: Numbers, low: Numbers, high: Numbers) -> None:
    """Join these pairs' ends, and leave each vertex with its root as its parent."""
    for p in range(len(low)):
        _join(parents, wide(low[p]), wide(high[p]))
    for v in range(len(parents)):
        parents[v] = _root(parents, v)


@inlined
def _join(parents: Numbers, a: int, b: int) -> None:
    """The union of a union-find forest."""
    a, b = _root(parents, a), _root(parents, b)
    parents[max(a, b)] = min(a, b)


@inlined
def _root(parents: Numbers, v: int) -> int:
    """Its find, which halves the path."""
    while parents[v] != v:
        parents[v] = parents[parents[v]]
        v = wide(parents[v])
    return v


# Levels that no path descends, which keep the searches of a one-way graph small.
#
# Where most arcs cannot be reached again, as in a graph without cycles, the two sides of a search
# run away from each other through all that lies downstream and upstream. But a path from a tail to
# a head stays between their levels.

#: Finding levels costs about this much of a search's work for each pair.
COST_PER_PAIR = 20


def topological_levels(candidates: Candidates, n: int) -> Numbers:
    """For each of n vertices, the most strong components that a path passes before its own."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    arcs = candidates.as_matrix(candidates.existing_arcs(), n).tocoo()
    count, component = connected_components(arcs, connection="strong")
    tails, heads = component[arcs.row], component[arcs.col]
    tails, heads = tails[tails != heads], heads[tails != heads]
    between = csr_array((np.ones(len(tails)), (tails, heads)), shape=(count, count))
    starts, successors = between.indptr.astype(np.int64), between.indices.astype(np.int64)
    levels, entering = np.zeros(count, np.int32), np.bincount(successors, minlength=count)
    _longest_paths(starts, successors, entering, np.empty(count, np.int64), levels)
    return levels.take(component)


@inner
def _longest_paths(
    starts: Longs, successors: Longs, entering: Longs, queue: Longs, levels: Numbers
) -> None:
    """Kahn's algorithm: a vertex is queued once all the arcs that enter it have been followed."""
    queued = 0
    for v in range(len(levels)):
        if entering[v] == 0:
            queue[queued] = v
            queued += 1
    for i in range(len(levels)):
        v = queue[i]
        for w in successors[starts[v] : starts[v + 1]]:
            levels[w] = max(levels[w], levels[v] + 1)
            entering[w] -= 1
            if entering[w] == 0:
                queue[queued] = w
                queued += 1
