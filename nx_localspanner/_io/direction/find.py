"""Finding a table's direction: from its record, from the caller's options, or from its columns."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from ..._core.direction import RowDirection
from ..._core.errors import OptionError
from ..._core.hints import Hint
from ..._core.memory import Shares, as_bytes
from ..._core.names import position, squeezed
from ..._direction.codes import BLANKS, MOST_CODES, check_codes
from ..._direction.conventions import (
    OVERTURE,
    OWN_COLUMN,
    columns_with_codes,
    networks_of,
    spellings,
    telling_columns,
)
from ..._direction.opposites import has_row_back
from ..._direction.survey import Survey, listed
from ..._graph.compiled.workspace import Workspace
from ..._graph.source import Batch
from ..reading import FileReader, HeldBatches, Reading
from ..text import Input
from .arcs import Arcs, OpenRows, WithOneWay


def by_row(table: FileReader, file: Input, reading: Reading) -> FileReader:
    """A reader of the table's arcs, if its rows state their direction, or else of its rows."""
    named = reading.direction_column
    if named and reading.directed is False:
        raise OptionError("oneway gives the rows a direction, so the graph cannot be undirected")
    is_wanted = reading.directed is not False or reading.network is not None
    if named or (table.may_state_direction and is_wanted):
        rows = DirectionColumns(table, reading)
        spelt = spellings(rows.all_names)
        if OVERTURE in spelt and squeezed(named or OVERTURE) == OVERTURE:
            table = table if "oneway" in spelt else WithOneWay(table, spelt[OVERTURE])
            reading = replace(reading, oneway=named and "oneway")
            rows = DirectionColumns(table, reading)
        if rows.is_empty:
            table.directed = True if named else table.directed
        elif direction := _direction(table, rows, file, reading):
            if reading.directed is False:
                return OpenRows(table, direction)
            return Arcs(table, direction, rows, rows.space, file)
    return table


class DirectionColumns(HeldBatches):
    """A table's ends, and those of its columns that bear on direction."""

    def __init__(self, table: FileReader, reading: Reading) -> None:
        self.space = Workspace(Shares(as_bytes(reading.memory)).one_way_rows, reading.folder)
        super().__init__(self._read, self.space.largest)
        self._table, batches = table, table.edge_batches()
        first = next(batches, None)
        self._begun: Iterator[Batch] | None = chain([first], batches) if first else None
        self.is_empty = first is None
        self.all_names = [x for x in first.columns if isinstance(x, str)] if first else []
        if table.recorded and table.recorded.is_named and not reading.direction_column:
            reading = replace(reading, oneway=table.recorded.column)
        self.suspects = columns_with_codes(first) if first else []
        self.names = [*telling_columns(self.all_names, reading.direction_column), *self.suspects]

    def _read(self) -> Iterator[Batch]:
        batches, self._begun = self._begun or self._table.edge_batches(), None
        for ids, columns in batches:
            yield Batch(ids, {name: columns[name] for name in self.names if name in columns})


def _direction(
    table: FileReader, rows: DirectionColumns, file: Input, reading: Reading
) -> RowDirection | None:
    """The direction to follow. A table of two-way roads alone is marked as undirected."""
    named, recorded = reading.direction_column, table.recorded
    named = named and _spelling(named, rows, file)
    _check_network(rows.names, file, reading.network, is_needed=not (named or recorded))
    if recorded and named in (None, recorded.column) and reading.oneway_codes is None:
        survey = Survey(rows.names, rows, recorded.column, MOST_CODES + len(recorded.codes))
        if survey.bears_out(recorded):
            return recorded
    if named:
        given = None if reading.oneway_codes is None else check_codes(reading.oneway_codes)
        survey = Survey(rows.names, rows, named, MOST_CODES + len(given or ()) + len(BLANKS))
        return survey.named_direction(named, given)

    survey = Survey(rows.names, rows, suspects=rows.suspects)
    direction = survey.direction(reading.network)
    is_own = direction is not None and direction.column == OWN_COLUMN
    if survey.has_one_way_rows(direction) or (is_own and "both" in survey.seen[OWN_COLUMN]):
        return direction
    is_said = is_own or reading.directed is not None or table.directed is not None
    if not is_said and (name := survey.doubtful_column()):
        raise file.error(
            f"{name!r} looks like a direction of travel, but no convention settles what its codes "
            f"({listed(survey.seen[name])}) mean: name the column to follow it, or else say "
            "whether the graph is directed",
            hint=Hint("oneway", name, of="read_graph"),
        )
    if direction is None:
        # If it is directed, we wrote it from a one-way table, and only blanks are left.
        return survey.all_two_way() if table.directed and not survey.networks else None
    if table.directed or reading.directed:
        return direction
    # All rows are two-way. If each has another for its way back, their numbers may still differ.
    if not has_row_back(rows, direction, rows.space).all():
        table.directed = False
    return None


def _spelling(name: str, rows: DirectionColumns, file: Input) -> str:
    if (i := position(name, rows.all_names)) is None:
        others = ", ".join(map(repr, rows.all_names[:40])) or "no attributes"
        hint = Hint("oneway", of="read_graph")
        raise OptionError(f"{file.name} has no column {name!r}: its edges have {others}", hint=hint)
    return rows.all_names[i]


def _check_network(names: list[str], file: Input, network: str | None, is_needed: bool) -> None:
    networks = networks_of(names)
    if network not in (None, "all", *networks):
        raise OptionError(f"{file.name} does not say which of its roads are for {network!r}")
    if networks and network is None and is_needed:
        hint = Hint("network", *networks, of="read_graph")
        raise file.error("direction depends on the mode of travel: pick a network", hint=hint)
