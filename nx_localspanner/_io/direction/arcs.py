"""From the rows of a table that states their direction to the arcs that they stand for."""

from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from ..._core.arrays import Flags
from ..._core.direction import Origin, RowDirection
from ..._core.hints import Hint
from ..._direction.codes import forward_cell
from ..._direction.conventions import column_pair
from ..._direction.opposites import has_row_back
from ..._direction.overture import oneway_of
from ..._direction.ways import NOT_A_COST, coded_ways, filled, kind_of, turned, ways_of
from ..._graph.compiled.workspace import Workspace
from ..._graph.source import Batch, Hidden
from ..reading import DerivedReader, FileReader
from ..text import Input


class Arcs(DerivedReader):
    """Gives a table's rows as arcs. `stating` has just the rows' ends and columns of direction."""

    row_direction: RowDirection

    def __init__(
        self,
        table: FileReader,
        direction: RowDirection,
        stating: Iterable[Batch],
        space: Workspace,
        file: Input,
    ) -> None:
        super().__init__(table)
        self.directed, self.row_direction = True, direction
        self._stating, self._space, self._file = stating, space, file

    def edge_batches(self) -> Iterator[Batch]:
        has_row_back, first = self._has_row_back, 0
        for rows in self.table.edge_batches():
            forward, backward = ways_of(rows, self.row_direction)
            yield self._arcs(rows, forward, backward & ~has_row_back[first : first + rows.size])
            first += rows.size

    @cached_property
    def _has_row_back(self) -> Flags:
        try:
            return has_row_back(self._stating, self.row_direction, self._space)
        except NOT_A_COST as error:
            pair = column_pair(self.row_direction, next(iter(self._stating)).columns)
            raise self._file.error(
                f"the signs of {' and '.join(map(repr, pair.columns))} give each row's direction, "
                f"so they must be plain numbers ({error}); or read it as undirected",
                hint=Hint("directed", False, of="read_graph"),
            ) from None

    def _arcs(self, rows: Batch, forward: Flags, backward: Flags) -> Batch:
        direction = self.row_direction
        # For each arc: its row, and whether it leads from that row's head to the tail.
        own, is_back = np.stack([forward, backward], 1).nonzero()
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


class WithOneWay(DerivedReader):
    """Overture's segments with a column `oneway`, which says what their rules do."""

    may_state_direction = True

    def __init__(self, table: FileReader, rules: str) -> None:
        super().__init__(table)
        self._rules = rules

    def edge_batches(self) -> Iterator[Batch]:
        for ids, columns in self.table.edge_batches():
            yield Batch(ids, {**columns, "oneway": oneway_of(columns[self._rules])})


class OpenRows(DerivedReader):
    """The rows that a mode of travel may use in either direction, for an undirected graph."""

    def __init__(self, table: FileReader, direction: RowDirection) -> None:
        super().__init__(table)
        self._direction = direction

    def edge_batches(self) -> Iterator[Batch]:
        for rows in self.table.edge_batches():
            yield rows.take(np.flatnonzero(np.logical_or(*ways_of(rows, self._direction))))
