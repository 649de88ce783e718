"""Whole spanners, in memory."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import networkx as nx

from .._core.ids import KeyFunction
from .._core.options import check_options
from .._core.parameters import Parameters
from .._graph.oracles import as_oracle
from .._graph.sparse import side_length


def local_spanner(
    G: Any,
    *,
    eps: float = 0.1,
    stretch: float | None = None,
    weight: Hashable | None = None,
    seed: int = 0,
    params: Parameters | None = None,
    key: KeyFunction | None = None,
    engine: str = "auto",
) -> nx.Graph[Any]:
    """The whole spanner: just the edges for which `local_spanner_edge` is true.

    Without `stretch`, the size rule keeps the components, and on a planar graph at most
    (1 + eps)·n pairs with high probability. **On a directed graph it keeps weak connectivity
    only**, so routes along one-way streets can break. With `stretch`, no distance, weighted and
    directed, grows by more than that factor.

    Parameters
    ----------
    G
        A NetworkX graph of any class, or an `Oracle` that can list its vertices.
    eps, stretch, weight, seed, params, key
        As for `LocalSpanner`.
    engine
        "array" is compiled, "local" is plain Python, and both give the same edges. "auto" takes
        the array engine unless the graph is tiny.

    Returns
    -------
    A new graph of G's class with all its nodes, every edge of each kept pair, and shallow copies
    of all attributes. An oracle gives the simplest class that holds its edges.

    Examples
    --------
    >>> G = nx.grid_2d_graph(30, 30)
    >>> H = local_spanner(G)
    >>> nx.is_connected(H), H.number_of_edges() <= 1.1 * len(G)
    (True, True)

    References
    ----------
    R. Levi, D. Ron, R. Rubinfeld. A Local Algorithm for Constructing Spanners in Minor-Free
    Graphs. APPROX/RANDOM 2016, arXiv:1604.07038.
    """
    options = check_options(eps, stretch, weight, seed, params, key)
    if isinstance(G, nx.Graph):
        from .._build.graphs import spanner_of_graph

        return spanner_of_graph(G, options, engine)[0]
    from .._build.collect import spanner_of_oracle

    return spanner_of_oracle(as_oracle(G), options, engine)


def local_spanner_array(
    A: Any,
    eps: float = 0.1,
    stretch: float | None = None,
    weighted: bool = False,
    seed: int = 0,
    params: Parameters | None = None,
    *,
    directed: bool | None = None,
    engine: str = "auto",
) -> Any:
    """The whole spanner of a SciPy sparse adjacency array, whose row numbers are the ids.

    Every stored entry ``A[u, v]`` is an edge from u to v, explicit zeros included.

    Parameters
    ----------
    A
        A square sparse array or matrix. It is not changed.
    eps, stretch, seed, params
        As for `LocalSpanner`.
    weighted
        Whether the stored values are lengths. It needs `stretch`.
    directed
        By default a symmetric array is undirected, and any other is directed. Pass False for an
        undirected graph that is stored as one triangle.
    engine
        As for `local_spanner`.

    Returns
    -------
    A's entries for the kept pairs, in A's type and format (CSR for the block formats).

    Examples
    --------
    >>> A = nx.to_scipy_sparse_array(nx.complete_graph(5))
    >>> local_spanner_array(A, stretch=2).nnz
    8
    """
    import numpy as np

    from .._build.edge_list import EdgeList, kept_edges

    options = check_options(eps, stretch, "weight" if weighted else None, seed, params)
    n = side_length(A)
    rows = A.tocsr()
    if not rows.has_canonical_format:
        rows = rows.copy()
        rows.sum_duplicates()
    tails = np.repeat(np.arange(n, dtype=rows.indices.dtype), np.diff(rows.indptr))
    graph = EdgeList(
        np.arange(n), tails, rows.indices, None if directed is None else bool(directed)
    )
    weights = graph.weights(rows.data, "weight") if weighted else None
    kept = kept_edges(graph, weights, options, engine)
    del graph, tails, weights

    entries = np.flatnonzero(kept)
    kept_before = np.zeros(len(kept) + 1, rows.indptr.dtype)
    np.cumsum(kept, out=kept_before[1:])
    parts = rows.data[entries], rows.indices[entries], kept_before[rows.indptr]
    result = type(rows)(parts, shape=rows.shape)
    # These two formats store blocks, and would pad them with zeros that are not edges.
    return result if A.format in ("bsr", "dia") else result.asformat(A.format)
