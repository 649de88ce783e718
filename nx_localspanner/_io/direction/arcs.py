"""From the rows of a table that states their direction to the arcs that they stand for."""

from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from ..._core.arrays import Flags
from ..._core.direction import Origin, RowDirection
from ..._core.hints import Hint
from ..._graph.compiled.workspace import Workspace
from ..._graph.source import Batch, Hidden
from ..reading import DerivedReader, FileReader
from ..text import Input
from .codes import code_of, forward_cell
from .conventions import column_pair
from .opposites import has_row_back
from .ways import NOT_A_COST, coded_ways, filled, kind_of, turned, ways_of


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
            self._warn_of_blank_costs(rows)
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

    def _warn_of_blank_costs(self, rows: Batch) -> None:
        """Warn of rows without a cost. Only for the way back is that a usual way to close it."""
        name = self.row_direction.column
        if self.row_direction.codes or not column_pair(self.row_direction, rows.columns).has_costs:
            return
        if not all(map(code_of, rows.columns[name].distinct()[0])):
            self._file.warn(f"some rows have no {name!r}, and are taken as closed in that way")


class OpenRows(DerivedReader):
    """The rows that a mode of travel may use in either direction, for an undirected graph."""

    def __init__(self, table: FileReader, direction: RowDirection) -> None:
        super().__init__(table)
        self._direction = direction

    def edge_batches(self) -> Iterator[Batch]:
        for rows in self.table.edge_batches():
            yield rows.take(np.flatnonzero(np.logical_or(*ways_of(rows, self._direction))))
