"""From the rows of a table that states their direction to arcs, and back.

The graph carries the table's `RowDirection`, and each arc its `Origin`, so that a spanner is
written as the rows that it came from.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from .._core.arrays import Flags
from .._core.attributes import position, squeezed
from .._core.direction import Origin, RowDirection
from .._core.errors import Hint, OptionError
from .._core.resources import ONE_WAY_ROWS, room
from .._direction.conventions import (
    BLANKS,
    MOST_CODES,
    OVERTURE,
    OWN_COLUMN,
    check_codes,
    column_pair,
    columns_with_codes,
    forward_cell,
    networks_of,
    spellings,
    telling_columns,
)
from .._direction.survey import Survey, has_row_back, listed_codes
from .._direction.ways import (
    NOT_A_COST,
    coded_ways,
    filled,
    has_origin,
    kind_of,
    oneway_of,
    turned,
    ways_of,
)
from .._graph.compiled.workspace import Workspace
from .._graph.source import Batch, Hidden, Source
from .files import Input, listed
from .reading import Reading
from .released import as_written_in_release
from .table import FileGraph, Held, Table

ORIGINS = Hidden.ORIGIN, Hidden.ROW_CODE, Hidden.ROW


def with_direction(
    graph: FileGraph, table: Table, ends: Sequence[str], reading: Reading
) -> FileGraph:
    """The graph of the table's arcs, if its rows state their direction, or else of its rows."""
    named, recorded = reading.direction_column, table.metadata.direction
    is_wanted = reading.directed is not False or reading.network is not None
    if not named and not (is_wanted and (table.ours is None or table.ours.by_row)):
        return graph
    first = table.metadata.restored({x: c for x, c in table.first.items() if x not in ends})
    if not first and not table.first:
        return replace(graph, about=graph.about._replace(directed=True)) if named else graph
    spelt, suspects = spellings(first), columns_with_codes(first)
    names = [name for name in first if isinstance(name, str)]
    if OVERTURE in spelt and squeezed(named or OVERTURE) == OVERTURE:
        named, names = named and "oneway", [*names, spelt.get("oneway", "oneway")]
        graph = graph.changed(partial(_with_oneway, spelt[OVERTURE]))
    if named:
        if (i := position(named, names)) is None:
            problem = f"{table.file.name} has no column {named!r}: its edges have {listed(names)}"
            raise OptionError(problem, hint=Hint("oneway", of="read_graph"))
        named = names[i]
    stating = named or (recorded and recorded.column)

    def columns_of_direction() -> Iterator[Batch]:
        for ids, columns in graph.edges():
            telling = *telling_columns(columns, stating), *suspects
            yield Batch(ids, {name: columns[name] for name in telling if name in columns})

    space = Workspace(room(reading.memory, ONE_WAY_ROWS), reading.folder)
    rows = Held(columns_of_direction, lambda batch: batch.nbytes, space.largest)
    _check_network(names, table.file, reading.network, is_needed=not stating)
    direction = _stated_direction(names, rows, named, recorded, reading.oneway_codes)
    if direction is None:
        survey = Survey(names, rows, suspects=suspects)
        direction = _evident_direction(survey, graph.about.directed, table.file, reading)
        is_directed = graph.about.directed or reading.directed
        if direction and not (is_directed or survey.must_be_followed(direction)):
            # All rows are two-way. If each has another for its way back, their numbers may differ.
            if has_row_back(rows, direction, space).all():
                return graph
            return replace(graph, about=graph.about._replace(directed=False))
    if direction is None:
        return graph
    if reading.directed is False:  # so the rows count that a mode of travel may use in any way
        return graph.changed(
            lambda x: x.take(np.flatnonzero(np.logical_or(*ways_of(x, direction))))
        )

    def arcs() -> Iterator[Batch]:
        try:
            is_listed = has_row_back(rows, direction, space)
        except NOT_A_COST as error:
            pair = " and ".join(map(repr, column_pair(direction, names).columns))
            raise table.file.error(
                f"the signs of {pair} give each row's direction, so they must be plain numbers "
                f"({error}); or read it as undirected",
                hint=Hint("directed", False, of="read_graph"),
            ) from None
        for some in graph.edges():
            yield _arcs_of(some, direction, is_listed[: some.size])
            is_listed = is_listed[some.size :]

    about = graph.about._replace(directed=True, row_direction=direction)
    return replace(graph, edges=arcs, about=about)


def _with_oneway(rules: str, edges: Batch) -> Batch:
    """Overture's segments with a column `oneway`, which says what their rules do."""
    if "oneway" in spellings(edges.columns):
        return edges
    return Batch(edges.ids, edges.columns | {"oneway": oneway_of(edges.columns[rules])})


def _stated_direction(
    names: list[str],
    rows: Iterable[Batch],
    named: str | None,
    recorded: RowDirection | None,
    codes: object,
) -> RowDirection | None:
    """The direction that the caller names, or that a file of ours has recorded."""
    if recorded and named in (None, recorded.column) and codes is None:
        survey = Survey(names, rows, recorded.column, MOST_CODES + len(recorded.codes))
        if survey.bears_out(recorded):
            return recorded
    if not named:
        return None
    given = None if codes is None else check_codes(codes)
    survey = Survey(names, rows, named, MOST_CODES + len(given or ()) + len(BLANKS))
    return survey.named_direction(named, given)


def _evident_direction(
    survey: Survey, stated: bool | None, file: Input, reading: Reading
) -> RowDirection | None:
    """The direction that a known convention gives. It raises for a column that is in doubt."""
    direction = survey.direction(reading.network)
    is_settled = direction and (
        direction.column == OWN_COLUMN or survey.must_be_followed(direction)
    )
    is_said = is_settled or reading.directed is not None or stated is not None
    if not is_said and (name := survey.doubtful_column()):
        raise file.error(
            f"{name!r} looks like a direction of travel, but no convention settles what its codes "
            f"({listed_codes(survey.seen[name])}) mean: name the column to follow it, or else say "
            "whether the graph is directed",
            hint=Hint("oneway", name, of="read_graph"),
        )
    if direction is None and stated and not survey.networks:
        return survey.all_two_way()  # we wrote it from a one-way table, and only blanks are left
    return direction


def _check_network(names: list[str], file: Input, network: str | None, is_needed: bool) -> None:
    networks = networks_of(names)
    if network not in (None, "all", *networks):
        raise OptionError(f"{file.name} does not say which of its roads are for {network!r}")
    if networks and network is None and is_needed:
        hint = Hint("network", *networks, of="read_graph")
        raise file.error("direction depends on the mode of travel: pick a network", hint=hint)


def _arcs_of(rows: Batch, direction: RowDirection, has_row_back: Flags) -> Batch:
    forward, backward = ways_of(rows, direction)
    # For each arc: its row, and whether it leads from that row's head to the tail.
    own, is_back = np.stack([forward, backward & ~has_row_back], 1).nonzero()
    kinds = np.where(forward[own], Origin.WAY_BACK, Origin.AGAINST)
    origins = np.where(is_back, kinds, Origin.AS_WRITTEN).astype(np.int8)
    arcs = turned(rows.take(own), is_back == 1, direction)
    if direction.column in arcs.columns and direction.codes:
        # An arc that runs against its row no longer has a code that says "backward".
        codes = arcs.columns[direction.column]
        says_backward = ~coded_ways(rows, direction)[0][own] & (origins == Origin.AGAINST)
        cell = forward_cell(direction.codes, kind_of(codes.types()))
        arcs.columns[direction.column] = filled(codes, says_backward, cell)
        arcs.columns[Hidden.ROW_CODE] = codes
    return Batch(arcs.ids, arcs.columns | {Hidden.ORIGIN: origins})


def as_written(arcs: Batch, direction: RowDirection | None) -> Batch:
    """The arcs, with each one that runs against its row turned back into that row."""
    if Hidden.ROW in arcs.columns:
        return as_written_in_release(arcs)
    columns = dict(arcs.columns)
    if direction and Hidden.ROW_CODE in columns:
        columns[direction.column] = columns.pop(Hidden.ROW_CODE)
    return turned(Batch(arcs.ids, columns), has_origin(arcs, Origin.AGAINST), direction)


class RowsOfArcs(Source):
    """A store of arcs, read as its table would be as undirected: an edge for each open row."""

    def __init__(self, arcs: Source) -> None:
        self._arcs, self.inputs = arcs, arcs.inputs
        self.about = arcs.about._replace(row_direction=None)

    def batches(self) -> Iterator[Batch]:
        direction = self._arcs.about.row_direction
        for batch in self._arcs.batches():
            if not batch.is_edges:
                yield batch
                continue
            rows = as_written(batch, direction)
            ids, columns = rows.take(np.flatnonzero(~has_origin(rows, Origin.WAY_BACK)))
            yield Batch(ids, {name: x for name, x in columns.items() if name not in ORIGINS})
