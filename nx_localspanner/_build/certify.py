"""The array engine on a tile, and the proof of which of its answers hold in the whole graph.

The tile's graph has every edge at each vertex that was read. Its other vertices, the *rim*, have
been named in a list but not read.

1. A vertex's search (steps 2 to 4) runs as in the whole graph if it meets a center no further off
   than the rim, or never meets the rim. The vertex is then *placed*.
2. A cell is *whole* if its members are read and placed, and so are their neighbours placed: any
   further member would be the child of a member. Its parts (step 5) are then the true ones.
3. Both rules decide a pair from the pairs within and between its two parts. So a vertex's answers
   hold if its own cell and those of its neighbours are whole.
"""

from itertools import chain

import numpy as np
from numpy.typing import NDArray

from .._partition.centers_kernel import choose_centers
from .._core.jit import Flags, Floats, Numbers, kernel
from .._graph.pairs import Pairs, merge_edges
from .._partition.kernel import Partition, partition
from .._rules.groups import choose_pairs
from .edge_list import EdgeList, in_id_order
from .._core.ids import Ids, Vertex
from .._graph.reader import contradiction
from .grow import Tile

UNREACHED = np.iinfo(np.int32).max


def certain_answers(tile: Tile) -> tuple[dict[Vertex, int], dict[Vertex, list[Vertex]]]:
    """The degrees and the dropped neighbours of the core's vertices whose answers hold."""
    options = tile.options
    graph, outgoing, weights = _as_edges(tile)
    words, tails, heads, number = in_id_order(graph, Ids(options.key))
    position = np.arange(len(words)) if number is None else np.argsort(number)
    vertices = [graph.vertices[i] for i in position.tolist()]
    is_read = position < len(tile.lists)

    pairs = merge_edges(len(words), tails, heads)
    disputed = _disputed(pairs, tails, heads, outgoing, weights, bool(graph.directed))
    for p in np.flatnonzero(disputed & is_read[pairs.low] & is_read[pairs.high]):
        u, v = vertices[pairs.low[p]], vertices[pairs.high[p]]
        raise contradiction(f"{u!r} and {v!r} disagree on the edges between them")
    centers = choose_centers(words, options)
    parts = partition(pairs, centers, options.params)
    kept = choose_pairs(pairs, parts, tails, heads, weights, graph.directed, options.stretch)

    wanted = _certain(pairs, parts, centers, is_read)
    wanted &= np.fromiter(map(tile.core.__contains__, vertices), np.bool_, len(vertices))
    finished = map(vertices.__getitem__, np.flatnonzero(wanted).tolist())
    degrees = dict(zip(finished, np.diff(pairs.starts)[wanted].tolist(), strict=True))
    dropped: dict[Vertex, list[Vertex]] = {}
    for near, far in (pairs.low, pairs.high), (pairs.high, pairs.low):
        chosen = wanted[near] & ~kept
        for v, w in zip(near[chosen].tolist(), far[chosen].tolist(), strict=True):
            dropped.setdefault(vertices[v], []).append(vertices[w])
    return degrees, dropped


def _as_edges(tile: Tile) -> tuple[EdgeList, Flags, Floats | None]:
    """An edge for each entry of each list, and whether its tail listed it. The rim comes last."""
    rows, weight, directed = tile.lists.values(), tile.options.weight, tile.oracle.directed
    entries = [w for row in rows for w in row.neighbors]
    vertices = list(dict.fromkeys(chain(tile.lists, entries)))
    number = dict(zip(vertices, range(len(vertices)), strict=True))
    others = np.fromiter(map(number.__getitem__, entries), np.int32, len(entries))
    owners = np.repeat(np.arange(len(rows), dtype=np.int32), [len(row.neighbors) for row in rows])
    outgoing = np.ones(len(entries), np.bool_)
    if directed:
        outgoing[:] = [leaves for row in rows for leaves in row.outgoing]  # type: ignore[union-attr]
    tails, heads = np.where(outgoing, owners, others), np.where(outgoing, others, owners)
    graph = EdgeList(vertices, tails, heads, directed)
    if weight is None:
        return graph, outgoing, None
    stored = ([None] * len(row.neighbors) if row.weights is None else row.weights for row in rows)
    return graph, outgoing, graph.weights(list(chain.from_iterable(stored)), weight)


def _disputed(
    pairs: Pairs, tails: Numbers, heads: Numbers, outgoing: Flags, weights: Floats | None,
    directed: bool,
) -> Flags:  # fmt: skip
    """For each pair, whether the lists of its two ends give it different lightest arcs."""
    upward = tails < heads
    lightest = np.full((len(pairs.low) + 1, 2, 2), -1.0)  # [pair, the end that lists it, arc]
    where = pairs.of_edge, (upward ^ outgoing).view(np.int8), (upward & directed).view(np.int8)
    lengths = np.ones(len(tails)) if weights is None else np.nan_to_num(weights)
    lightest[where] = lengths
    np.minimum.at(lightest, where, lengths)
    differ: Flags = (lightest[:-1, 0] != lightest[:-1, 1]).any(axis=1)
    return differ


def _certain(pairs: Pairs, parts: Partition, centers: Flags, is_read: Flags) -> Flags:
    to_rim = _distances(pairs.starts, pairs.neighbors, np.flatnonzero(~is_read))
    # A small component's stand-in is no center, and may be wrong if the component goes on.
    met_a_center = centers[parts.center] | ((parts.parent < 0) & (parts.depth > 0))
    placed = (to_rim == UNREACHED) | (met_a_center & (parts.depth <= to_rim))
    is_whole = np.ones(len(centers), np.bool_)
    is_whole[parts.center[~(is_read & _with_all_neighbors(pairs, placed))]] = False
    return _with_all_neighbors(pairs, is_whole[parts.center])


def _with_all_neighbors(pairs: Pairs, flags: Flags) -> Flags:
    both = flags.copy()
    both[pairs.low[~flags[pairs.high]]] = both[pairs.high[~flags[pairs.low]]] = False
    return both


@kernel
def _distances(starts: Numbers, neighbors: Numbers, sources: NDArray[np.int64]) -> Numbers:
    distance = np.full(len(starts) - 1, UNREACHED, np.int32)
    queue = np.empty(len(distance), np.int32)
    done, found = 0, 0
    for v in sources:
        distance[v], queue[found] = 0, v
        found += 1
    while done < found:
        v = queue[done]
        done += 1
        for w in neighbors[starts[v] : starts[v + 1]]:
            if distance[w] == UNREACHED:
                distance[w], queue[found] = distance[v] + 1, w
                found += 1
    return distance
