"""Asking by stops: their nearest vertices, their distances, and their subset spanner."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any, cast

from .._build.workers import check_run
from .._core.docstrings import documented
from .._core.errors import OptionError
from .._core.ids import Vertex
from .._core.options import Options, check_options
from .._core.resources import as_bytes, collector_paused
from .._graph.oracles.compiled import CompiledOracle
from .._graph.oracles.networkx import NetworkXOracle
from .._graph.oracles.protocol import Oracle
from .files import opened

if TYPE_CHECKING:
    from .._core.arrays import Floats
    from .._tools.terminals import Terminals


@documented
def nearest(G: Any, points: Any) -> list[Vertex]:
    """The vertex that is nearest to each point, as measured on the ground.

    It passes over a vertex that is cut off, such as a one-way stub or a separate car park: one that
    has routes to fewer than 100 vertices, or from fewer. In a smaller graph that number is less.

    Parameters
    ----------
    G : NetworkX graph, Oracle, str or path
        A graph whose vertices have x and y, lon and lat, or a point; or the path of its file.
    points : iterable, or DataFrame
        Pairs (x, y) or Shapely's points, in the graph's CRS. Mappings or columns with lat and lon
        are in degrees, and GeoPandas' points in their own CRS, whatever the graph's is.

    Returns
    -------
    list of vertices
        One for each point. Of two that are equally near, it is the one with the smaller id.

    Raises
    ------
    OptionError
        If the graph has no coordinates, or a point has none. Also if a point lies over 5 km from
        the graph, and would not with its two numbers swapped, or taken as degrees.

    Examples
    --------
    >>> import nx_localspanner as nls
    >>> nls.nearest(nls.GridOracle(1000, 1000), [(2.2, 0.9), (-5, 0)])
    [1002, 0]
    """
    from .._graph.excerpts import excerpts_of
    from .._tools.nearest import Finder, as_points

    checked = as_points(points)
    with collector_paused():
        return Finder(excerpts_of(*_opened(G, 1, None))).nearest(checked)[0]


@documented
def distance_matrix(
    G: Any, terminals: Iterable[Vertex], *, weight: Hashable | None = ...
) -> Floats:
    """The exact distances among some vertices. Only the region that their routes need is read.

    Parameters
    ----------
    $with_terminals
    $weight

    Returns
    -------
    NumPy array
        ``D[i, j]`` is the distance from terminal i to terminal j, and infinite without a route.

    Raises
    ------
    OptionError
        If there is no terminal, or the table or the region would not fit in a quarter of the
        machine's memory.
    $UnknownVertexError $IdError $WeightError $InconsistentGraphError

    Examples
    --------
    >>> import networkx as nx, nx_localspanner as nls
    >>> nls.distance_matrix(nx.path_graph(4, nx.DiGraph), [0, 3])
    array([[ 0.,  3.],
           [inf,  0.]])
    """
    with collector_paused():
        return searches(*_opened(G, 1, weight), terminals).table()


@documented
def subset_spanner(
    G: Any, terminals: Iterable[Vertex], stretch: float = 1, *, weight: Hashable | None = ...
) -> Any:
    """A small subgraph in which no distance between two terminals grows by more than the stretch.

    It has one shortest path for each arc that the greedy spanner of `distance_matrix` keeps. Ties
    go by ids, so every source gives the same edges. `contract` makes it smaller still.

    Parameters
    ----------
    $with_terminals
    stretch : float, default 1
        The factor by which those distances may grow. At 1 none changes.
    $weight

    Returns
    -------
    NetworkX graph, or array
        A new graph of G's class, with all terminals, and with keys and attributes. An oracle or a
        file gives the simplest class that holds the edges, and an array gives its kept entries.

    Raises
    ------
    OptionError
        If the stretch is below 1, there is no terminal, or the work would not fit in a quarter of
        the machine's memory.
    $UnknownVertexError $IdError $WeightError $InconsistentGraphError

    Examples
    --------
    >>> import networkx as nx, nx_localspanner as nls
    >>> list(nls.subset_spanner(nx.cycle_graph(9), [0, 2, 8]).edges)
    [(0, 1), (0, 8), (1, 2)]
    """
    import numpy as np

    from .._build.results import GraphSink, some_entries
    from .._graph.compiled import matrix
    from .._graph.compiled.census import arc_codes

    with collector_paused():
        oracle, options = _opened(G, stretch, weight)
        spanner = searches(oracle, options, terminals).spanner()
        if not matrix.is_matrix(G):
            kind = type(oracle.graph) if isinstance(oracle, NetworkXOracle) else None
            return GraphSink(kind).take(spanner)
        whole, kept = cast(CompiledOracle, oracle)._graph, spanner.graph
        numbers = whole.numbers_of(kept.ids_by_number)
        arcs = arc_codes(numbers[kept.tails], numbers[kept.heads])
        is_kept = np.isin(arc_codes(whole.tails, whole.heads), arcs)
        return matrix.in_form_of(G, some_entries(matrix.as_rows(G), is_kept))


def searches(
    oracle: Oracle, options: Options, terminals: Iterable[Vertex], memory: int | None = None
) -> Terminals:
    from .._tools.terminals import Terminals

    return Terminals(oracle, options, listed_terminals(terminals), as_bytes(memory))


def listed_terminals(terminals: Iterable[Vertex]) -> list[Vertex]:
    if isinstance(terminals, str | bytes) or not isinstance(terminals, Iterable):
        raise OptionError(f"terminals must be a collection of vertices, such as [{terminals!r}]")
    return list(terminals.tolist() if hasattr(terminals, "tolist") else terminals)


def _opened(G: Any, stretch: float, weight: Hashable | None) -> tuple[Oracle, Options]:
    from .._graph.compiled import matrix

    options = check_options(rule="greedy", stretch=stretch, weight=weight)
    if matrix.is_matrix(G):
        rows = matrix.as_rows(G)
        directed = not (matrix.is_symmetric(rows) or matrix.is_half(rows))
        G = matrix.array_oracle(rows, directed, matrix.labels_of(G))
    oracle, rule = opened(G, options, check_run(None))
    return oracle, rule.options
