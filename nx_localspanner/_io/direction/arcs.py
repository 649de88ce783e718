"""From the rows of a table that states their direction to the arcs that they stand for.

Each arc carries its origin in `Hidden.ROW`, so that a table's output can have the rows of its
input. Stores hold that column, so its kinds of value may never change:

- None: the arc is its row as written.
- `SECOND`: the arc is the way back along a two-way row.
- A dictionary: the arc is its row's only one, and runs against it. These are the row's own cells,
  where the arc's may differ.
- `MIRROR`: the graph is no table's, and the arc is the way back along an undirected edge that
  stood among directed ones.
"""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..._core.direction import RowDirection
from ..._core.errors import FileFormatError, OptionError, warn
from ..._core.hints import Hint
from ..._core.memory import as_bytes
from ..._graph.source import Batch, Column, Hidden, Source, as_list, take
from ..reading import FileReader, Reading
from ..table.layout import squeezed
from ..text import Input
from .conventions import (
    BACK,
    BOTH,
    IMPLIED,
    NOT_A_COST,
    Meaning,
    Survey,
    Ways,
    code_of,
    conventions_of,
    is_a_cost,
)

if TYPE_CHECKING:
    from ..._graph.oracles.compiled import CompiledOracle

SECOND = "second"
MIRROR = True  # the only Boolean, so a column's types tell whether it has one
LENGTHS = "length", "distance", "weight", "lengthm"
SAY_DIRECTION = Hint("directed", True, False, of="read_graph")


Recorded, RecordingReader = RowDirection, FileReader


def by_row(table: FileReader, file: Input, reading: Reading) -> FileReader:
    """The table's arcs, if it states their direction; otherwise the table."""
    if not table.may_state_direction or (reading.directed is False and reading.network is None):
        return table
    path, batches = file.name, table.edge_batches()
    if (first := next(batches, None)) is None:
        return table
    survey = Survey(first.columns, chain([first], batches))
    _check_network(survey, path, reading.network)
    recorded = table.recorded
    if recorded and (meaning := _as_recorded(survey, recorded)):
        return Arcs(table, meaning, path, reading, recorded.lists_arcs)

    meaning = survey.meaning(reading.network)
    has_one_way_rows = meaning is not None and survey.has_one_way_rows(meaning)
    if reading.directed is None and not has_one_way_rows:
        _voice_unknown_codes(survey, path)
    if meaning is None and table.directed and not survey.networks:
        meaning = survey.all_two_way()  # we wrote it from a one-way table, and only blanks are left
    if meaning is None:
        return table
    if not (has_one_way_rows or table.directed or reading.directed):
        table.directed = False
        return table
    is_for_vehicles = meaning.convention.tool == "OpenStreetMap" and has_one_way_rows
    if is_for_vehicles and survey.has_footways and reading.directed is None:
        warn(
            f"{path}: the table has footways, and {meaning.convention.columns[0]!r} binds vehicles "
            "but not walkers; it is followed unless you say that the graph is undirected",
            SAY_DIRECTION,
        )
    return Arcs(table, meaning, path, reading)


def _check_network(survey: Survey, path: str, network: str | None) -> None:
    if network not in (None, "all", *survey.networks):
        raise OptionError(f"{path} does not say which of its roads are for {network!r}")
    if survey.networks and network is None:
        warn(
            f"{path}: direction depends on the mode of travel: pick a network",
            Hint("network", *survey.networks, of="read_graph"),
        )


def _as_recorded(survey: Survey, recorded: Recorded) -> Meaning | None:
    """None if another tool has changed the rows, and left the record."""
    for convention in survey.conventions:
        if (
            convention.columns[0] == recorded.column
            and survey.codes_seen(convention) <= recorded.codes.keys()
            and (survey.has_from_and_to or not recorded.has_from_and_to)
        ):
            return Meaning(convention, recorded.codes, recorded.has_from_and_to)
    return None


def _voice_unknown_codes(survey: Survey, path: str) -> None:
    for each in survey.conventions:
        if each.code_sets and not each.has_other_uses and not survey.code_sets_of(each):
            listed = ", ".join(map(repr, sorted(survey.codes_seen(each) - {IMPLIED})[:8]))
            warn(
                f"{path}: the codes in {each.columns[0]!r} ({listed}) differ among tools, so they "
                "are ignored: recode them as yes, no and -1, or say whether the edges are one-way",
                SAY_DIRECTION,
            )


class Arcs(FileReader):
    """A table's rows as arcs. `lists_arcs` is found from the rows, unless it is given."""

    def __init__(
        self,
        table: FileReader,
        meaning: Meaning,
        path: str,
        reading: Reading,
        lists_arcs: bool | None = None,
    ) -> None:
        self._table, self._meaning, self._lists_arcs = table, meaning, lists_arcs
        self._path, self._reading, self.directed = path, reading, True
        self.companion, self.edge_count = table.companion, table.edge_count

    @property
    def graph(self) -> dict[str, Any]:
        return self._table.graph

    def vertex_batches(self) -> Iterator[Batch]:
        return self._table.vertex_batches()

    def edge_batches(self) -> Iterator[Batch]:
        import numpy as np

        first, has_blank_costs = 0, False
        for batch in self._table.edge_batches():
            has_blank_costs = has_blank_costs or self._has_blank_costs(batch)
            ways = np.array(self._ways(batch), np.bool_).reshape(-1, 2)
            if self._reading.directed is False:  # each road that the mode may use at all, once
                ways = np.stack([ways.any(1), np.zeros(len(ways), np.bool_)], 1)
            else:
                ways[self._has_row_back[first : first + len(ways)], 1] = False
            first += len(ways)
            yield self._arcs(batch, ways)
        if has_blank_costs:
            name = self._meaning.convention.columns[0]
            warn(f"{self._path}: some rows have no {name!r}, and are taken as closed in that way")

    def _has_blank_costs(self, batch: Batch) -> bool:
        """A blank is a usual way to close the way back, but not the way ahead."""
        convention = self._meaning.convention
        if convention.is_open is not is_a_cost:
            return False
        return any(x is None or x != x for x in as_list(batch.columns[convention.columns[0]]))

    def _arcs(self, batch: Batch, ways: Any) -> Batch:
        rows, is_against = ways.nonzero()
        is_two_way = ways.all(1)[rows].tolist()
        tails, heads = (as_list(take(ends, rows)) for ends in batch.ids)
        columns = {name: take(column, rows) for name, column in batch.columns.items()}
        changing = self._changing(columns)
        for name in changing:
            columns[name] = as_list(columns[name])
        origins: list[Any] = [None] * len(rows)
        for i in is_against.nonzero()[0].tolist():
            tails[i], heads[i] = heads[i], tails[i]
            written = {name: columns[name][i] for name in changing}
            origins[i] = SECOND if is_two_way[i] else written
            for name, other in changing.items():
                columns[name][i] = self._turned(written[other])
        return Batch((tails, heads), columns | {Hidden.ROW: origins})

    def _changing(self, columns: dict[Any, Column]) -> dict[str, str]:
        """The columns that change when a row is turned, each with the one that it takes after."""
        names = self._meaning.convention.columns
        if self._meaning.codes:
            return {names[0]: names[0]}
        pairs = {x: f"reverse_{x}" for x in columns if f"reverse_{x}" in columns}
        pairs[names[0]] = names[1]
        return pairs | {back: there for there, back in pairs.items()}

    def _turned(self, cell: Any) -> Any:
        """An arc that runs against its row no longer has a code that says "against"."""
        if self._meaning.codes and self._meaning.codes[code_of(cell)] == BACK:
            return self._meaning.code_for_ahead(type(cell))
        return cell

    def _ways(self, batch: Batch) -> list[Ways]:
        try:
            return self._meaning.ways(batch)
        except NOT_A_COST as error:
            names = " and ".join(map(repr, self._meaning.convention.columns))
            raise FileFormatError(
                f"{self._path}: the signs of {names} give each row's direction, so they must be "
                f"plain numbers ({error}); or read it as undirected",
                hint=Hint("directed", False, of="read_graph"),
            ) from None

    @cached_property
    def _has_row_back(self) -> Any:
        """For each row: it is two-way, and its second arc is a row of its own.

        Only a two-way row can be that. If every two-way row has one in the opposite direction, the
        table lists arcs, and any counts. Otherwise one of another length is another road.
        """
        import numpy as np

        from ..._graph.store.sorter import open_sorter

        memory, folder = as_bytes(self._reading.memory), self._reading.folder
        with open_sorter(memory, folder or Path(tempfile.gettempdir())) as sorter:
            columns = "row", "ends", "turned", "arc", "second"
            sorter.run(f"CREATE TABLE two_way ({', '.join(f'{x} BIGINT' for x in columns)})")
            count = 0
            for batch in self._table.edge_batches():
                rows = np.flatnonzero([ways == BOTH for ways in self._ways(batch)])
                hashes = [np.array(x, np.int64) for x in self._hashes(batch, rows)]
                sorter.insert("two_way", [count + rows, *hashes])
                count += len(batch.ids[0])
            lists_arcs = self._lists_arcs
            if lists_arcs is None:
                alone = "SELECT row FROM two_way WHERE turned NOT IN (SELECT ends FROM two_way)"
                has_codes = bool(self._meaning.codes)
                lists_arcs = has_codes and not list(sorter.batches(f"{alone} LIMIT 1"))
            query = "SELECT row FROM two_way"
            if not lists_arcs:
                query += " WHERE ends = turned OR second IN (SELECT arc FROM two_way)"
            has_row_back = np.zeros(count, np.bool_)
            for [rows] in sorter.batches(query):
                has_row_back[rows] = True
        return has_row_back

    def _hashes(self, batch: Batch, rows: Any) -> list[list[int]]:
        """Of each row's ends, of those turned, and of its two arcs with their lengths."""
        tails, heads = (list(map(repr, as_list(take(ends, rows)))) for ends in batch.ids)
        there = back = [""] * len(rows)
        lengths = [name for name in batch.columns if squeezed(str(name)) in LENGTHS]
        if self._meaning.convention.is_open is is_a_cost:
            names = self._meaning.convention.columns
            there, back = (_rounded(take(batch.columns[name], rows)) for name in names)
        elif lengths:
            there = back = _rounded(take(batch.columns[lengths[0]], rows))
        sides = (tails, heads), (heads, tails), (tails, heads, there), (heads, tails, back)
        return [list(map(hash, zip(*side, strict=True))) for side in sides]


def _rounded(lengths: Column) -> list[str]:
    """The two rows of one road may have summed its length in opposite orders."""
    return [
        f"{x:.6g}" if type(x) is float or (type(x) is int and abs(x) < 2**63) else repr(x)
        for x in as_list(lengths)
    ]


def with_own_cells(columns: dict[Any, Column], origins: list[Any]) -> dict[Any, Column]:
    """The columns that differ between these arcs and their rows, as the rows have them."""
    changed: dict[Any, Column] = {}
    for i, origin in enumerate(origins):
        if isinstance(origin, dict):
            for name in origin.keys() & columns.keys():
                if name not in changed:
                    changed[name] = list(as_list(columns[name]))
                changed[name][i] = origin[name]
    return changed


def is_read_by_rows(store: CompiledOracle) -> bool:
    """Whether a store holds a one-way table's arcs, and was opened as undirected."""
    return not store.directed and store._graph.edge_data.has(Hidden.ROW)


def rows_of_arcs(arcs: Source) -> Source:
    """What reading the table itself as undirected gives: an edge for each row, as written."""
    return _RowsOfArcs(arcs)


class _RowsOfArcs(Source):
    def __init__(self, arcs: Source) -> None:
        self._arcs, self.about, self.inputs = arcs, arcs.about, arcs.inputs

    def batches(self) -> Iterator[Batch]:
        import numpy as np

        is_first = True
        for batch in self._arcs.batches():
            if len(batch.ids) == 1:
                yield batch
                continue
            if is_first and any(not each.code_sets for each in conventions_of(batch.columns)):
                warn(f"{self.inputs[0]} holds arcs, so it lacks any row that was closed both ways")
            is_first = False
            origins = as_list(batch.columns[Hidden.ROW])
            chosen = np.flatnonzero([origin not in (SECOND, MIRROR) for origin in origins])
            tails, heads = (as_list(take(ends, chosen)) for ends in batch.ids)
            columns = {name: take(column, chosen) for name, column in batch.columns.items()}
            origins = as_list(columns.pop(Hidden.ROW))
            for i, origin in enumerate(origins):
                if origin is not None:
                    tails[i], heads[i] = heads[i], tails[i]
            yield Batch((tails, heads), columns | with_own_cells(columns, origins))
