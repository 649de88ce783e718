"""From arcs back to the rows of the table that they came from."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._build.sink import Spanner
from ..._core.arrays import Flags, Longs
from ..._core.direction import Origin, RowDirection, is_directed
from ..._core.errors import FileFormatError
from ..._direction.codes import WORDS, forward_cell
from ..._direction.conventions import (
    OWN_COLUMN,
    SAMPLE,
    column_pair,
    columns_with_codes,
    networks_of,
    spellings,
    telling_columns,
)
from ..._direction.opposites import end_hashes, has_row_back
from ..._direction.survey import Survey
from ..._direction.ways import (
    NOT_A_COST,
    filled,
    has_origin,
    is_from_the_head,
    kind_of,
    paired_columns,
    turned,
    ways_of,
)
from ..._graph.chunks import where
from ..._graph.column import Column, column_of
from ..._graph.source import Batch, Hidden, Source
from ..reading import HeldBatches
from .released import as_written_in_release, direction_in_release

ORIGINS = Hidden.ORIGIN, Hidden.ROW_CODE, Hidden.ROW
MOST_HELD = 2**25  # bytes of the written rows, while their direction is checked


class TableRows(NamedTuple):
    """Some rows of a table: the graph's edges that they show, and how they differ from those."""

    edges: Longs
    is_turned: Flags  # the row leads from its edge's head to the tail
    cells: dict[Hashable, Column]  # the columns that are not the graph's own

    def ends(self, tails: Column, heads: Column) -> tuple[Column, Column]:
        """The rows' ends, given their edges'."""
        if not self.is_turned.any():
            return tails, heads
        return where(self.is_turned, heads, tails), where(self.is_turned, tails, heads)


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


class WrittenDirection:
    """Gives the rows that a table has for a spanner.

    If the graph came from a table that stated each row's direction, they are that table's rows.
    Otherwise each edge is a row.
    """

    def __init__(self, spanner: Spanner) -> None:
        self._spanner, self._graph = spanner, spanner.graph
        about, data = self._graph.about, self._graph.edge_data
        self.stated = about.row_direction if about.directed else None
        if about.directed and data.has(Hidden.ROW):
            self.stated = direction_in_release(self._graph)
        self.is_by_row = self.stated is not None
        self.networks = networks_of(data.names)
        named = self.stated.column if self.stated else None
        self._stating = telling_columns(data.names, named)
        self._paired = paired_columns(self.stated, data.names)

    def rows(self, kept: Longs) -> TableRows:
        """The rows for these edges. A two-way row comes with its first arc."""
        if self.stated is None:
            return TableRows(kept, np.zeros(len(kept), np.bool_), {})
        arcs = self._edges(kept, [*self._stating, *self._paired, *ORIGINS])
        rows, is_alone = as_written(arcs, self.stated), self._spanner.lacks_opposite(kept)
        if not self.networks:
            rows = self._with_lone_arcs_one_way(rows, is_alone, self.stated)
        chosen = np.flatnonzero(is_alone | ~has_origin(rows, Origin.WAY_BACK))
        cells = {x: column.take(chosen) for x, column in rows.columns.items() if self.may_change(x)}
        return TableRows(kept[chosen], has_origin(rows, Origin.AGAINST)[chosen], cells)

    def may_change(self, name: Hashable) -> bool:
        """Whether a row's cell in this column may differ from its arc's."""
        if self.stated is None:
            return False
        is_an_end = self.stated.has_from_and_to and bool(spellings([name]).keys() & {"from", "to"})
        return name == self.stated.column or name in self._paired or is_an_end

    def recorded(self) -> RowDirection | None:
        """What a reader must know to take the kept rows as the whole table was taken."""
        if self.stated is None or self.networks:
            return None
        return self.stated._replace(lists_arcs=not self._has_rows_of_two_arcs)

    def needs_own_column(self) -> bool:
        """Whether a reader that has only the written rows would give them another direction."""
        if self.networks:  # it asks for one
            return False
        first = self._edges(np.arange(min(self._graph.m, SAMPLE)), self._graph.edge_data.names)
        suspects = columns_with_codes(first)
        self._stating += suspects
        survey = Survey(self._stating, self._written, suspects=suspects)
        found = survey.direction()
        if OWN_COLUMN in survey.seen and not survey.seen[OWN_COLUMN] <= WORDS.keys():
            raise FileFormatError(f"a table keeps the name {OWN_COLUMN!r} for direction: rename it")
        if found and survey.has_one_way_rows(found):
            return not self._graph.about.directed or self._is_misread(found)
        if self._graph.about.directed or survey.doubtful_column():
            return True
        may_seem_directed = found is None and self._graph.census.two_way_pairs > 0
        return may_seem_directed and is_directed(None, None, self._spanner.opposites)

    def own_column(self, rows: TableRows) -> Column:
        """Which of its two arcs each row stands for."""
        if not self._graph.about.directed:
            return column_of(["undirected"] * len(rows.edges))
        is_two_way = np.zeros(len(rows.edges), np.bool_)
        if self.stated is not None:  # a row's second arc follows its first
            following = self._edges(np.minimum(rows.edges + 1, self._graph.m - 1), ORIGINS)
            is_two_way = has_origin(as_written(following, None), Origin.WAY_BACK)
            is_two_way &= ~self._spanner.lacks_opposite(rows.edges)
        ways = np.select([rows.is_turned, is_two_way], ["backward", "both"], "forward")
        return column_of(ways.tolist())

    def _is_misread(self, direction: RowDirection) -> bool:
        """Whether the written rows, read by this direction, give other arcs than the spanner's.

        The arcs are compared by the sums of their hashes.
        """
        kept = (end_hashes(self._edges(edges, ()))[0] for edges in self._spanner.batches())
        try:
            if self.stated is None and not all(
                ways_of(x, direction)[0].all() for x in self._written
            ):
                return True  # two arcs that both are turned would swap their values
            sums = [sum(int(x.sum()) for x in arcs) for arcs in (kept, self._read_back(direction))]
        except NOT_A_COST:
            return True
        return (sums[0] - sums[1]) % 2**64 != 0

    def _read_back(self, direction: RowDirection) -> Iterator[Longs]:
        """The hashes of the arcs that the written rows stand for."""
        is_listed = has_row_back(self._written, direction, self._graph.space)
        for rows in self._written:
            (forward, backward), (there, back) = ways_of(rows, direction), end_hashes(rows)
            yield there[forward]
            yield back[backward & ~is_listed[: rows.size]]
            is_listed = is_listed[rows.size :]

    @cached_property
    def _written(self) -> HeldBatches:
        def read() -> Iterator[Batch]:
            for rows in map(self.rows, self._spanner.batches()):
                if len(rows.edges):
                    ids, columns = self._edges(rows.edges, self._stating)
                    yield Batch(rows.ends(*ids), columns | rows.cells)

        return HeldBatches(read, min(MOST_HELD, self._graph.space.largest))

    @cached_property
    def _has_rows_of_two_arcs(self) -> bool:
        return any(len(self.rows(kept).edges) < len(kept) for kept in self._spanner.batches())

    def _edges(self, edges: Longs, names: Iterable[Hashable]) -> Batch:
        """These edges. Numbers stand for their ends' ids, unless a column `from` has those too."""
        graph, data = self._graph, self._graph.edge_data
        columns = {name: data.column(name, edges) for name in names if data.has(name)}
        if "from" in spellings(self._stating):
            return Batch(graph.end_ids.columns(edges).values(), columns)
        return Batch((graph.tails[edges], graph.heads[edges]), columns)

    def _with_lone_arcs_one_way(self, rows: Batch, is_alone: Flags, stated: RowDirection) -> Batch:
        """Make each two-way row one-way if only one arc is kept, lest it bring back the other."""
        halved = is_alone & np.logical_and(*ways_of(rows, stated))
        if not halved.any():
            return rows
        name = stated.column if stated.codes else column_pair(stated, rows.columns).columns[1]
        kind = kind_of(self._graph.edge_data.types(name))
        cell = forward_cell(stated.codes, kind) if stated.codes else kind(-1)
        columns = rows.columns | {name: filled(rows.columns[name], halved, cell)}
        if stated.has_from_and_to:
            swapped, spelt = halved & is_from_the_head(rows), spellings(columns)
            start, end = columns[spelt["from"]], columns[spelt["to"]]
            columns[spelt["from"]] = where(swapped, end, start)
            columns[spelt["to"]] = where(swapped, start, end)
        return Batch(rows.ids, columns)
