"""From a spanner's arcs to the rows of a table, and how those rows will be read again."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._build.sink import Spanner
from ..._core.arrays import Flags, Longs
from ..._graph.compiled.attributes import spans
from ..._graph.compiled.graph import CompiledGraph
from ..._graph.source import Batch, Column, Hidden, as_list, take
from .arcs import MIRROR, SECOND, Recorded, with_own_cells
from .conventions import (
    AHEAD,
    BACK,
    BOTH,
    NOT_A_COST,
    Meaning,
    Survey,
    conventions_of,
    is_from_the_head,
    name_in,
    telling_columns,
)


class TableRows(NamedTuple):
    """Some rows of a table: the graph's edges that they show, and how they differ from those."""

    edges: Longs
    is_turned: Flags  # the row leads from its edge's head to the tail
    cells: dict[Any, Column]  # the columns that are not the graph's own

    def ends(self, tails: Column, heads: Column) -> tuple[Column, Column]:
        """The rows' ends, given their edges' as lists or as NumPy's arrays."""
        if not self.is_turned.any():
            return tails, heads
        if isinstance(tails, np.ndarray) and isinstance(heads, np.ndarray):
            return np.where(self.is_turned, heads, tails), np.where(self.is_turned, tails, heads)
        tails, heads = list(as_list(tails)), list(as_list(heads))
        for i in np.flatnonzero(self.is_turned).tolist():
            tails[i], heads[i] = heads[i], tails[i]
        return tails, heads


class ArcSet:
    """Pairs of vertex numbers, sorted for look-up. They lie in a file if the graph does."""

    def __init__(self, graph: CompiledGraph, arcs: Iterable[tuple[Any, Any]]) -> None:
        codes, count = graph.scratch(graph.m, np.int64), 0
        for tails, heads in arcs:
            codes[count : count + len(tails)] = self._codes(tails, heads)
            count += len(tails)
        self._sorted = codes[:count]
        self._sorted.sort()

    def has(self, tails: Any, heads: Any) -> Flags:
        codes = self._codes(tails, heads)
        if not len(self._sorted):
            return np.zeros(len(codes), np.bool_)
        found: Flags = self._sorted.take(self._sorted.searchsorted(codes), mode="clip") == codes
        return found

    @staticmethod
    def _codes(tails: Any, heads: Any) -> Any:
        return tails.astype(np.int64) << 31 | heads


class WrittenDirection:
    """The rows that a table gets for a spanner.

    If the graph came from a table that stated each row's direction, they are that table's rows.
    Otherwise each edge is a row.
    """

    def __init__(self, spanner: Spanner) -> None:
        self._spanner, self._graph = spanner, spanner.graph
        self._directed = bool(self._graph.about.directed)
        data = self._graph.edge_data
        is_a_table = data.has(Hidden.ROW) and type(MIRROR) not in data.types(Hidden.ROW)
        self.is_by_row = self._directed and is_a_table
        self._telling = telling_columns(data.names)
        self.made_one_way = False  # whether a two-way row was written with one of its arcs
        self.networks = [each.network for each in conventions_of(self._telling) if each.network]

    def rows(self, kept: Longs) -> TableRows:
        if not self.is_by_row:
            return TableRows(kept, np.zeros(len(kept), np.bool_), {})
        is_alone = ~self._kept_arcs.has(self._graph.heads[kept], self._graph.tails[kept])
        chosen = np.flatnonzero(is_alone | ~self._is_second(kept))
        rows = self._as_written(kept[chosen])
        return self._with_lone_arcs_one_way(rows, is_alone[chosen])

    def may_change(self, name: Any) -> bool:
        """Whether a row's cell in this column may differ from its arc's."""
        data = self._graph.edge_data
        is_paired = str(name).startswith("reverse_") or data.has(f"reverse_{name}")
        return name in self._telling or is_paired

    def recorded(self) -> Recorded | None:
        """What a reader must know to take the kept rows as the whole table was taken."""
        if not self.is_by_row or (meaning := self._meaning) is None:
            return None
        column, codes = meaning.convention.columns[0], dict(meaning.codes)
        return Recorded(column, codes, meaning.has_from_and_to, not self._has_second_arcs)

    @cached_property
    def survey(self) -> Survey:
        """Of the rows that are written."""
        return Survey(self._telling, map(self._telling_cells, self._all_rows()))

    def is_misread(self) -> bool:
        """Whether a directed graph's rows give other arcs when read as directed, with no record."""
        meaning = self.survey.meaning()
        if meaning is None:
            return self.is_by_row and self._has_second_arcs
        try:
            if not self.is_by_row:
                return not self._are_rows_arcs(meaning)
            if self._has_other_ways(meaning):
                return True
            return self._has_second_arcs and self._lists_arcs(meaning)
        except NOT_A_COST:
            return True

    @cached_property
    def _meaning(self) -> Meaning | None:
        """That of the whole input. None if it depends on a mode of travel, which is not known."""
        everything = map(self._as_written, spans(self._graph.m))
        survey = Survey(self._telling, map(self._telling_cells, everything))
        meaning = None if survey.networks else survey.meaning() or survey.all_two_way()
        if meaning is None or not meaning.codes:
            return meaning
        # F and T are in two sets of codes, and a record may have told the reader which is meant.
        code_sets = survey.code_sets_of(meaning.convention)
        fitting = (meaning._replace(codes=codes) for codes in code_sets)
        return meaning if len(code_sets) == 1 else next(filter(self._fits, fitting), meaning)

    def _fits(self, meaning: Meaning) -> bool:
        """Whether it turns just the rows that the reader has turned."""
        for edges in spans(self._graph.m):
            origins = as_list(self._graph.edge_data.column(Hidden.ROW, edges))
            ways = meaning.ways(self._telling_cells(self._as_written(edges)))
            if [x == BACK for x in ways] != [isinstance(x, dict) for x in origins]:
                return False
        return True

    @cached_property
    def _kept_arcs(self) -> ArcSet:
        graph = self._graph
        return ArcSet(graph, ((graph.tails[x], graph.heads[x]) for x in self._spanner.batches()))

    @cached_property
    def _has_second_arcs(self) -> bool:
        """Whether some row that is written stands for two arcs."""
        graph = self._graph
        seconds = (kept[self._is_second(kept)] for kept in self._spanner.batches())
        return any(self._kept_arcs.has(graph.heads[x], graph.tails[x]).any() for x in seconds)

    def _is_second(self, edges: Longs) -> Flags:
        origins = as_list(self._graph.edge_data.column(Hidden.ROW, edges))
        return np.array([origin == SECOND for origin in origins], np.bool_)

    def _all_rows(self) -> Iterator[TableRows]:
        return map(self.rows, self._spanner.batches())

    def _as_written(self, edges: Longs) -> TableRows:
        data = self._graph.edge_data
        origins = as_list(data.column(Hidden.ROW, edges))
        is_turned = np.array([isinstance(origin, dict) for origin in origins], np.bool_)
        names = {name for i in np.flatnonzero(is_turned).tolist() for name in origins[i]}
        columns = {name: data.column(name, edges) for name in names}
        return TableRows(edges, is_turned, with_own_cells(columns, origins))

    def _telling_cells(self, rows: TableRows) -> Batch:
        graph = self._graph
        columns = {name: graph.edge_data.column(name, rows.edges) for name in self._telling}
        return Batch(rows.ends(*graph.end_ids.columns(rows.edges).values()), columns | rows.cells)

    def _with_lone_arcs_one_way(self, rows: TableRows, is_alone: Flags) -> TableRows:
        """A rule may keep one arc of a two-way row. The row must then not bring back the other."""
        if (meaning := self._meaning) is None or not is_alone.any():
            return rows
        batch = self._telling_cells(rows)
        halved = np.flatnonzero(is_alone & _is_two_way(meaning, batch))
        if not len(halved):
            return rows
        self.made_one_way = True
        name = meaning.convention.columns[-1]  # the codes, or the cost of the way back
        kinds = self._graph.edge_data.types(name) - {type(None)}
        kind = kinds.pop() if len(kinds) == 1 else int if kinds <= {int, float} else str
        cell = meaning.code_for_ahead(kind) if meaning.codes else kind(-1)
        cells = {name: _replaced(batch.columns[name], halved, [cell] * len(halved))}
        if meaning.has_from_and_to:
            turned = halved[np.array(is_from_the_head(batch))[halved]]
            start, end = name_in(batch, "from"), name_in(batch, "to")
            for one, other in (start, end), (end, start):
                values = as_list(take(batch.columns[other], turned))
                cells[str(one)] = _replaced(batch.columns[one], turned, values)
        return rows._replace(cells=rows.cells | cells)

    def _two_way_rows(self, meaning: Meaning) -> Iterator[tuple[Any, Any]]:
        for rows in self._all_rows():
            is_two_way = _is_two_way(meaning, self._telling_cells(rows))
            edges = rows.edges
            tails, heads = rows.ends(self._graph.tails[edges], self._graph.heads[edges])
            yield tails[is_two_way], heads[is_two_way]

    def _lists_arcs(self, meaning: Meaning) -> bool:
        """Whether the reader will take each two-way row for one arc, as `Arcs` decides it."""
        if not meaning.codes:
            return False
        two_way = ArcSet(self._graph, self._two_way_rows(meaning))
        return all(two_way.has(heads, tails).all() for tails, heads in self._two_way_rows(meaning))

    def _has_other_ways(self, meaning: Meaning) -> bool:
        """Whether it gives some written row another direction than the row had in the input."""
        if self._meaning is None or self._meaning == meaning:
            return self._meaning is None
        batches = map(self._telling_cells, self._all_rows())
        return any(meaning.ways(batch) != self._meaning.ways(batch) for batch in batches)

    def _are_rows_arcs(self, meaning: Meaning) -> bool:
        found: set[Any] = set()
        for rows in self._all_rows():
            found.update(meaning.ways(self._telling_cells(rows)))
        return found <= {AHEAD} or (found <= {AHEAD, BOTH} and self._lists_arcs(meaning))


def _is_two_way(meaning: Meaning, batch: Batch) -> Flags:
    return np.array([ways == BOTH for ways in meaning.ways(batch)], np.bool_)


def _replaced(column: Column, positions: Longs, values: list[Any]) -> list[Any]:
    cells = list(as_list(column))
    for i, value in zip(positions.tolist(), values, strict=True):
        cells[i] = value
    return cells
