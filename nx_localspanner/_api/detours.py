"""What replaces each edge that a subgraph lacks."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from itertools import islice, repeat
from typing import TYPE_CHECKING, Any, NamedTuple

from .._core.docstrings import documented
from .._core.ids import Pair, Vertex
from .._core.memory import collector_paused
from .._graph.column import items_at

if TYPE_CHECKING:
    from .._compare.arcs import Comparison


class Detour(NamedTuple):
    """An arc that a subgraph lacks, and the shortest path that the subgraph has in its place.

    It is a named tuple, and `detours` gives one for each such arc.

    Attributes
    ----------
    edge
        The arc, as (tail, head). The tail of an undirected edge is its smaller end.
    length
        Its weight.
    path
        The vertices from the tail to the head, or None if the subgraph has no such path.
    detour_length
        The length of that path, or infinity.

    Examples
    --------
    >>> import networkx as nx
    >>> [detour] = detours(nx.cycle_graph(4), nx.path_graph(4))
    >>> detour.path, detour.detour_length / detour.length
    ((0, 1, 2, 3), 3.0)
    """

    edge: Pair
    length: float
    path: tuple[Vertex, ...] | None
    detour_length: float


@documented
def detours(
    G: Any, H: Any, *, weight: Hashable | None = ..., directed: bool | None = None
) -> Iterator[Detour]:
    """For each arc of G that its subgraph H lacks, the shortest path in H.

    Parallel edges are one arc, as light as the lightest of them, and loops are left out. It takes
    one search for each tail, which is compiled where that pays.

    Parameters
    ----------
    $compared
    directed : bool, optional
        For arrays: whether their entries are one-way. By default they are unless G is symmetric.
        Pass what `local_spanner_array` was given.

    Returns
    -------
    iterator of Detour
        Named tuples of ``edge``, ``length``, ``path`` and ``detour_length``, grouped by tail.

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

    return _detours(compare(G, H, weight, directed))


def _detours(comparison: Comparison) -> Iterator[Detour]:
    import numpy as np

    from .._compare.routes import find_routes

    def named(positions: Any) -> Any:
        vertices = comparison.vertices
        return items_at(vertices, positions) if isinstance(vertices, list) else positions.tolist()

    lacking = comparison.from_smaller_ends(comparison.whole.take(np.isnan(comparison.kept_lengths)))
    for indices, routes in find_routes(comparison, lacking, wants_paths=True):
        tails, heads, lengths = lacking.take(indices)
        with collector_paused():
            vertices = iter(named(routes.vertices))
            paths = [tuple(islice(vertices, size)) or None for size in routes.sizes.tolist()]
            edges = zip(named(tails), named(heads), strict=True)
            rows = zip(edges, lengths.tolist(), paths, routes.lengths.tolist(), strict=True)
            batch = list(map(tuple.__new__, repeat(Detour), rows))  # twice as fast as `Detour`
        yield from batch
