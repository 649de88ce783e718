"""Whole spanners, in memory."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import networkx as nx

from .._build.path import build
from .._build.run import check_run
from .._core.ids import KeyFunction
from .._core.memory import UNLIMITED, collector_paused
from .._core.options import check_options
from .._core.parameters import Parameters
from .._graph.oracles.networkx import NetworkXOracle
from .._graph.oracles.protocol import Oracle
from .._query.door import admit
from .._rules import choose_rule
from .._rules.rule import Rule


def local_spanner(
    G: Any,
    *,
    rule: str | None = None,
    eps: float = 0.1,
    stretch: float | None = None,
    weight: Hashable | None = None,
    seed: int = 0,
    params: Parameters | None = None,
    key: KeyFunction | None = None,
    engine: str = "auto",
    memory: int | str | None = None,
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
    rule, eps, stretch, weight, seed, params, key
        As for `LocalSpanner`.
    engine
        "array" is compiled, "local" is plain Python, and both give the same edges. "auto" takes
        the array engine unless plain Python would finish sooner.
    memory
        A limit on the work, as for `stream_spanner`, though not on the result. By default none.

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
    options = check_options(
        rule=rule, eps=eps, stretch=stretch, weight=weight, seed=seed, params=params, key=key
    )
    return to_graph(*admit(G, options), engine, memory)[0]


def to_graph(
    oracle: Oracle, rule: Rule, engine: str = "auto", memory: int | str | None = None
) -> tuple[nx.Graph[Any], int]:
    """The spanner, and its number of edges."""
    from .._build.graph_sink import GraphSink

    run = check_run(UNLIMITED if memory is None else memory, engine=engine)
    sink = GraphSink(type(oracle.graph) if isinstance(oracle, NetworkXOracle) else None)
    with collector_paused():
        return build(oracle, rule, sink, run), sink.size


def local_spanner_array(
    A: Any,
    eps: float = 0.1,
    stretch: float | None = None,
    weighted: bool = False,
    seed: int = 0,
    params: Parameters | None = None,
    *,
    rule: str | None = None,
    directed: bool | None = None,
    engine: str = "auto",
    memory: int | str | None = None,
) -> Any:
    """The whole spanner of a SciPy sparse adjacency array, whose row numbers are the ids.

    Every stored entry ``A[u, v]`` is an edge from u to v, explicit zeros included.

    Parameters
    ----------
    A
        A square sparse array or matrix. It is not changed.
    rule, eps, stretch, seed, params
        As for `LocalSpanner`.
    weighted
        Whether the stored values are lengths. It needs `stretch`.
    directed
        By default a symmetric array is undirected, and any other is directed. Pass False for an
        undirected graph that is stored as one triangle.
    engine, memory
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
    from .._build.array_sink import ArraySink, array_oracle

    weight = "weight" if weighted else None
    options = check_options(
        rule=rule, eps=eps, stretch=stretch, weight=weight, seed=seed, params=params
    )
    chosen = choose_rule(options)
    run = check_run(UNLIMITED if memory is None else memory, engine=engine)
    oracle, rows = array_oracle(A, directed)
    result = build(oracle, chosen, ArraySink(rows), run)
    # These two formats store blocks, and would pad them with zeros that are not edges.
    return result if A.format in ("bsr", "dia") else result.asformat(A.format)
