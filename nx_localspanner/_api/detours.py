"""What replaces each edge that a subgraph lacks."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from itertools import islice, repeat
from typing import TYPE_CHECKING, Any, NamedTuple

from .._core.docstrings import documented
from .._core.ids import Pair, Vertex
from .._core.memory import collector_paused
from .._graph.source import take

if TYPE_CHECKING:
    from .._compare.arcs import Comparison


class Detour(NamedTuple):
    """An arc that a subgraph lacks, and the shortest path that the subgraph has in its place."""

    edge: Pair
    length: float
    path: tuple[Vertex, ...] | None
    detour_length: float


@documented
def detours(G: Any, H: Any, *, weight: Hashable | None = None) -> Iterator[Detour]:
    """For each arc of G that its subgraph H lacks, the shortest path in H.

    Parallel edges are one arc, as light as the lightest of them, and loops are left out. It takes
    one search for each tail, which is compiled where that pays.

    Parameters
    ----------
    $compared

    Returns
    -------
    iterator
        Named tuples, grouped by tail. ``edge`` is (tail, head), where the tail of an undirected
        edge is its smaller end, and ``length`` is its weight. ``path`` is a tuple of vertices
        from the tail to the head, and ``detour_length`` is its length. Where H has no such path,
        they are None and infinity.

    Raises
    ------
    $not_compared

    Examples
    --------
    >>> import networkx as nx
    >>> list(detours(nx.cycle_graph(4), nx.path_graph(4)))
    [Detour(edge=(0, 3), length=1.0, path=(0, 1, 2, 3), detour_length=3.0)]
    """
    from .._compare.arcs import compare

    return _detours(compare(G, H, weight))


def _detours(comparison: Comparison) -> Iterator[Detour]:
    import numpy as np

    from .._compare.routes import find_routes

    def named(numbers: Any) -> Any:
        vertices = comparison.vertices
        return numbers.tolist() if isinstance(vertices, range) else take(vertices, numbers)

    lacking = comparison.from_smaller_ends(comparison.whole.take(np.isnan(comparison.kept_lengths)))
    for positions, routes in find_routes(comparison, lacking, wants_paths=True):
        tails, heads, lengths = lacking.take(positions)
        with collector_paused():
            vertices = iter(named(routes.vertices))
            paths = [tuple(islice(vertices, size)) or None for size in routes.sizes.tolist()]
            edges = zip(named(tails), named(heads), strict=True)
            rows = zip(edges, lengths.tolist(), paths, routes.lengths.tolist(), strict=True)
            batch = list(map(tuple.__new__, repeat(Detour), rows))  # twice as fast as `Detour`
        yield from batch
