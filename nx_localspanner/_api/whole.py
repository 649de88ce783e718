"""Whole spanners in memory: of a graph, an array or a table."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from types import EllipsisType
from typing import TYPE_CHECKING, Any

import networkx as nx

from .._build.path import Sink, Spanner, build
from .._build.workers import check_run
from .._core.docstrings import documented
from .._core.errors import Hint, OptionError
from .._core.ids import KeyFunction
from .._core.options import Parameters, check_options
from .._core.resources import UNLIMITED, collector_paused
from .._core.selection import SelectionArgument
from .._graph.oracles.compiled import CompiledOracle
from .._graph.oracles.networkx import NetworkXOracle
from .._graph.oracles.protocol import Oracle
from .._graph.source import TABLE_ROW
from .._io.reading import Reading
from .._query.queries import oracle_and_rule
from .._rules import choose_rule
from .._rules.rule import Rule

if TYPE_CHECKING:
    from .._core.arrays import Flags


@documented
def local_spanner(
    G: Any,
    *,
    rule: str | None = None,
    eps: float = 0.1,
    stretch: float | None = None,
    weight: Hashable | None = ...,
    seed: int = 0,
    params: Parameters | None = None,
    key: KeyFunction | None = None,
    engine: str = "auto",
    memory: int | str | None = None,
    keep: SelectionArgument | None = None,
) -> nx.Graph[Any]:
    """The whole spanner: just the edges for which `local_spanner_edge` is true.

    $guarantees

    Parameters
    ----------
    G : NetworkX graph or Oracle
        A graph of any class, or an oracle that can list its vertices. It is not changed.
    $rule $eps $stretch $weight $seed $params $key $engine
    memory : int or str, optional
        About the most memory for the work, in bytes or as text such as "1GB". The result comes
        on top of that. By default there is no limit.
    $keep

    Returns
    -------
    NetworkX graph
        A new graph of G's class with all its nodes, the kept edges, and shallow copies of all
        attributes. An oracle gives the simplest class that holds its edges.

    Raises
    ------
    $OptionError $IdError $WeightError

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
        rule=rule,
        eps=eps,
        stretch=stretch,
        weight=weight,
        seed=seed,
        params=params,
        key=key,
        keep=keep,
    )
    return to_graph(*oracle_and_rule(G, options), engine, memory)[0]


def to_graph(
    oracle: Oracle, rule: Rule, engine: str = "auto", memory: int | str | None = None
) -> tuple[nx.Graph[Any], int]:
    """The spanner, and its number of edges."""
    from .._build.results import GraphSink

    run = check_run(UNLIMITED if memory is None else memory, engine=engine)
    sink = GraphSink(type(oracle.graph) if isinstance(oracle, NetworkXOracle) else None)
    with collector_paused():
        return build(oracle, rule, sink, run), sink.size


@documented
def local_spanner_array(
    A: Any,
    eps: float = 0.1,
    stretch: float | None = None,
    weighted: bool | None = None,
    seed: int = 0,
    params: Parameters | None = None,
    *,
    rule: str | None = None,
    directed: bool | None = None,
    engine: str = "auto",
    memory: int | str | None = None,
) -> Any:
    """The whole spanner of an adjacency array or a distance matrix.

    $guarantees

    Parameters
    ----------
    A : SciPy sparse array or matrix, NumPy array, or pandas DataFrame
        It must be square, and is not changed. ``A[u, v]`` is an edge from u to v. In a sparse
        array every stored entry is an edge, zeros included. A NumPy array is read as
        ``scipy.sparse.csgraph`` reads one: 0, infinity and NaN are no edge, and the diagonal is
        ignored; but in a matrix that is otherwise full, a 0 between two equal rows is an edge. So
        is a DataFrame read, whose labels are the ids. An array's ids are its row numbers.
    $eps $stretch
    weighted : bool, optional
        By default the entries are lengths, under every rule but the size rule. With False every
        edge has length 1.
    $seed $params $rule
    directed : bool, optional
        By default a symmetric array is undirected, and so is one triangle of a dense matrix. Any
        other is directed.
    $engine
    memory : int or str, optional
        About the most memory for the work, in bytes or as text such as "1GB". The result comes
        on top of that. By default there is no limit.

    Returns
    -------
    SciPy sparse array or matrix, or DataFrame
        The kept entries, in A's type and format. A NumPy array and the block formats give CSR. A
        DataFrame gives one with the same labels, and 0 where no edge is kept.

    Raises
    ------
    OptionError
        If A is not square or has other labels on its rows than on its columns, or an option is out
        of range or does not go with another.
    WeightError
        If a length is negative or not a number.

    Examples
    --------
    >>> A = nx.to_scipy_sparse_array(nx.complete_graph(5))
    >>> local_spanner_array(A, stretch=3).nnz
    8
    """
    from .._build.results import ArraySink
    from .._graph.compiled import matrix

    weight = ... if weighted is None else "weight" if weighted else None
    use_weights = Hint("weighted", True, of="local_spanner_array")
    options = check_options(
        rule=rule, eps=eps, stretch=stretch, weight=weight, seed=seed, params=params
    )
    try:
        choose_rule(options)
    except OptionError as error:
        if error.hint and error.hint.option == "weight":  # which has another name here
            raise OptionError(error.cause, hint=use_weights) from None
        raise
    run = check_run(UNLIMITED if memory is None else memory, engine=engine)
    rows = matrix.as_rows(A)
    oracle = matrix.array_oracle(rows, directed, matrix.labels_of(A))
    return matrix.in_form_of(A, build(*oracle_and_rule(oracle, options), ArraySink(rows), run))


@documented
def local_spanner_mask(
    table: Any,
    columns: tuple[str | int, str | int] | None = None,
    directed: bool | None = None,
    *,
    rule: str | None = None,
    eps: float = 0.1,
    stretch: float | None = None,
    weight: str | EllipsisType | None = ...,
    seed: int = 0,
    params: Parameters | None = None,
    keep: SelectionArgument | None = None,
    oneway: str | None = None,
    oneway_codes: Mapping[str, Any] | None = None,
    engine: str = "auto",
) -> Flags:
    """Flag the rows of a table of edges that the spanner keeps, so that ``table[kept]`` is it.

    The ends and the direction are found as in a file. Lines without ids are joined where they end,
    and are measured in metres if the table has no column "length".

    $guarantees

    Parameters
    ----------
    table : DataFrame of pandas, GeoPandas or Polars, or a table with Arrow's stream interface
        It has a row for each edge, and is not changed. The named levels of an index count as
        columns, so OSMnx's edges can be passed as they are.
    $columns
    directed : bool, optional
        By default a column of direction decides, or else the rows do, as in a file. False ignores
        such a column. True makes each row one-way if there is none.
    $rule $eps $stretch
    weight : str, optional
        The column with the edges' lengths. By default it is "length" or "weight". With None, or
        without such a column, every edge has length 1.
    $seed $params $keep $oneway $oneway_codes $engine

    Returns
    -------
    NumPy array of bool
        One for each row, in their order. A row that stands for several edges, as a two-way street
        or a line in several parts does, is kept if any of them is.

    Raises
    ------
    FileFormatError
        If the ids or the direction cannot be told from the columns, or an id is missing.
    $OptionError $IdError $WeightError

    Examples
    --------
    >>> import pandas as pd
    >>> roads = pd.DataFrame({"u": [1, 2, 1], "v": [2, 3, 3], "km": [4, 3, 6]})
    >>> local_spanner_mask(roads, stretch=1.5, weight="km")
    array([ True,  True, False])
    """
    from .._graph.gather import gather
    from .._io.frames import frame_of, open_frame

    if not isinstance(weight, str | EllipsisType | None):
        raise OptionError(f"weight must be the name of a column, as text, not {weight!r}")
    options = check_options(
        rule=rule, eps=eps, stretch=stretch, weight=weight, seed=seed, params=params, keep=keep
    )
    options = choose_rule(options).options  # which refuses bad options before the table is read
    run = check_run(UNLIMITED, engine=engine)
    reading = Reading(
        directed,
        columns=columns,
        oneway=oneway,
        oneway_codes=oneway_codes,
        weight=options.named_weight,
    )
    frame = frame_of(table)
    sink = MaskSink(TABLE_ROW, frame.size)
    if not frame.size:
        return sink.mask
    graph = gather(open_frame(frame, reading, options), UNLIMITED)
    return build(*oracle_and_rule(CompiledOracle(graph), options), sink, run)


class MaskSink(Sink["Flags"]):
    """Flags the rows that the kept edges came from. The edges' attribute `origin` names them."""

    def __init__(self, origin: str, count: int) -> None:
        import numpy as np

        self._origin, self.mask = origin, np.zeros(count, np.bool_)

    def take(self, spanner: Spanner) -> Flags:
        for edges in spanner.batches():
            self.mask[spanner.graph.edge_data.column(self._origin, edges).numbers()] = True
        return self.mask
