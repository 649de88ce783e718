"""The smallest reaches of a whole graph, by one search from all its vertices at once."""

import numpy as np

from .._core.arrays import Flags, Floats, Longs, Numbers, slices
from .._core.compiler.compiling import kernels_for
from .._core.compiler.jit import kernel
from .._core.options import Options
from .._graph.compiled.graph import CompiledGraph
from .._search.heap_kernel import pop, push
from .mending import reach_per_length

BATCH = 2**16
FEW_ENTRIES = 20_000  # these take Python less time than it takes to compile the kernel


def find_reaches(graph: CompiledGraph, options: Options) -> Floats:
    """The reach to store at each vertex, by place. It is 0 where the vertex's own list shows it.

    The arrays lie in files if the graph does.
    """
    (layout, weights, is_selected, _), entries = graph.by_place(options), 2 * graph.m
    lengths, is_forced = graph.scratch(entries, np.float64), graph.scratch(entries, np.bool_)
    for span in slices(entries, BATCH):
        edges = layout.ends[span] >> 1
        lengths[span] = 1.0 if weights is None else weights[edges]
        if is_selected is not None:
            is_forced[span] = is_selected[edges]
    reaches: Floats = graph.scratch(graph.n, np.float64)
    heap = graph.scratch(graph.n + entries, np.float64), graph.scratch(graph.n + entries, np.int32)
    lists = np.asarray(layout.starts[:]), np.asarray(layout.neighbors[:])
    shared = *lists, lengths, is_forced, reach_per_length(options.stretch), reaches
    with kernels_for("reach", entries > FEW_ENTRIES) as prepare:
        prepare(_spread)(*shared, *heap)
        prepare(_drop_evident)(*shared, graph.scratch(graph.n, np.float64))
    return reaches


@kernel
def _spread(
    starts: Longs,
    neighbors: Numbers,
    lengths: Floats,
    is_forced: Flags,
    per_length: float,
    reaches: Floats,
    keys: Floats,
    items: Numbers,
) -> None:
    """Dijkstra's search, largest reach first. The heap's keys are the negated reaches."""
    size = 0
    for v in range(len(reaches)):
        for entry in range(starts[v], starts[v + 1]):
            if neighbors[entry] != v and not is_forced[entry]:
                reaches[v] = max(reaches[v], per_length * lengths[entry])
        size = push(keys, items, size, -reaches[v], v)
    while size:
        reach, v = -keys[0], items[0]
        size = pop(keys, items, size)
        if reach < reaches[v]:
            continue
        for entry in range(starts[v], starts[v + 1]):
            w = neighbors[entry]
            left = reach if reach == np.inf else reach - lengths[entry]
            if w != v and left > reaches[w]:
                reaches[w] = left
                size = push(keys, items, size, -left, w)


@kernel
def _drop_evident(
    starts: Longs,
    neighbors: Numbers,
    lengths: Floats,
    is_forced: Flags,
    per_length: float,
    reaches: Floats,
    lightest: Floats,
) -> None:
    """Set to 0 each reach that the lightest edge of one of the vertex's own pairs accounts for."""
    for v in range(len(reaches)):
        for entry in range(starts[v], starts[v + 1]):
            lightest[neighbors[entry]] = np.inf
        for entry in range(starts[v], starts[v + 1]):
            w = neighbors[entry]
            lightest[w] = 0.0 if w == v or is_forced[entry] else min(lightest[w], lengths[entry])
        for entry in range(starts[v], starts[v + 1]):
            if per_length * lightest[neighbors[entry]] >= reaches[v]:
                reaches[v] = 0.0
