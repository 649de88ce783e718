"""Which rows of a table of edges the spanner keeps."""

from __future__ import annotations

from collections.abc import Mapping
from types import EllipsisType
from typing import TYPE_CHECKING, Any

from .._build.path import build
from .._build.run import check_run
from .._build.sink import Sink, Spanner
from .._core.docstrings import documented
from .._core.errors import OptionError
from .._core.memory import UNLIMITED
from .._core.options import check_options
from .._core.parameters import Parameters
from .._core.selection import SelectionArgument
from .._graph.oracles.compiled import CompiledOracle
from .._graph.source import TABLE_ROW
from .._io.reading import Reading
from .._query.arguments import oracle_and_rule
from .._rules import choose_rule

if TYPE_CHECKING:
    from .._core.arrays import Flags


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
