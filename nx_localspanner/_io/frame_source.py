"""A caller's table as a source. Its ends and its direction are found as a file's are."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from .._core.arrays import slices
from .._core.coordinates import SHAPES, is_line
from .._core.errors import WeightError
from .._core.options import Options
from .._core.weights import length_attribute
from .._direction.conventions import columns_with_codes, telling_columns
from .._graph.column import Column, column_of
from .._graph.source import TABLE_ROW, Batch, Source
from .direction.find import by_row
from .extras import needing_extras
from .frames import Frame
from .ids import as_ids, of_one_type
from .reading import FileReader, FileSource, Reading
from .table.layout import NAME_COLUMNS, at_positions, named_ends, usual_ends
from .text import Input

MEASURED = "length"  # the attribute that lines are given, if they lack it
SAMPLE = 500  # rows, in which lines and codes of direction are sought
BATCH = 2**14  # rows with lines


def open_frame(frame: Frame, reading: Reading, options: Options) -> Source:
    """The table's edges, with their rows and only those attributes that bear on the spanner."""
    table = Input("the table")
    ends, first = _id_columns(frame, reading, table), frame.head(SAMPLE)
    geometry = frame.geometry if ends else frame.geometry or _column_of_lines(first)
    if not ends and geometry is None:
        listed = ", ".join(map(repr, frame.names[:40]))
        problem = f"cannot tell which columns hold the ids; name two of these: {listed}"
        raise table.error(problem, hint=NAME_COLUMNS)

    present = frame.names if geometry is None else [*frame.names, MEASURED]
    needed = telling_columns(frame.names, reading.direction_column)
    needed += columns_with_codes(
        Batch([range(len(first))], {x: first.column(x) for x in first.names})
    )
    needed += _needed_by_rule(present, options)
    columns = {name: frame.column(name) for name in frame.names if name in (*ends, *needed)}
    columns[TABLE_ROW] = column_of(np.arange(len(frame)))
    reader: FileReader
    if geometry is None:
        reader = _EdgeTable(table, ends, columns)
    else:
        columns[geometry] = frame.column(geometry)
        with needing_extras("reading a table's lines"):
            from .gis.read import graph_of
            from .gis.table import TableLayer
        batches = partial(_in_batches, columns, len(frame))
        layer = TableLayer(table, list(columns), batches, geometry, frame.crs)
        if reading.columns:  # by name, since the layer lacks some of the table's columns
            reading = replace(reading, columns=(ends[0], ends[1]))
        reader = graph_of(layer, reading)
    return FileSource(None, reader, by_row(reader, table, reading), reading.directed)


class _EdgeTable(FileReader):
    may_state_direction = True

    def __init__(self, table: Input, ends: tuple[str, ...], columns: dict[str, Column]) -> None:
        ids = of_one_type([as_ids(columns[name], False, table.error) for name in ends])
        self._edges = Batch(ids, {name: x for name, x in columns.items() if name not in ends})
        self.edge_count = self._edges.size

    def edge_batches(self) -> Iterator[Batch]:
        yield self._edges


def _id_columns(frame: Frame, reading: Reading, table: Input) -> tuple[str, ...]:
    """The names of the tails' and the heads' columns, or none."""
    names, wanted = frame.names, reading.columns
    if not wanted:
        return tuple(names[i] for i in usual_ends(names) or ())
    found = named_ends(wanted)(names) or at_positions(wanted, len(names))
    if found is None:
        listed = ", ".join(map(repr, names[:40]))
        raise table.error(f"it has no columns {wanted[0]!r} and {wanted[1]!r}: {listed}")
    return tuple(names[i] for i in found)


def _column_of_lines(frame: Frame) -> str | None:
    """The first that holds lines, with a usual name if any has one."""
    for name in sorted(frame.names, key=lambda name: name.lower() not in SHAPES):
        if any(map(is_line, frame.column(name))):
            return name
    return None


def _needed_by_rule(names: list[str], options: Options) -> list[str]:
    needed: list[str] = []
    if options.weight is ...:
        needed += filter(None, [length_attribute(names)])
    elif options.weight is not None:
        if options.weight not in names:
            listed = ", ".join(map(repr, names[:40]))
            raise WeightError(f"the table has no weight {options.weight!r}: it has {listed}")
        needed.append(str(options.weight))
    if options.keep is not None:
        options.keep.check_names("keep", names)
        needed += options.keep.names
    return needed


def _in_batches(columns: dict[str, Column], count: int) -> Iterator[dict[str, Column]]:
    for some in slices(count, BATCH):
        rows = np.arange(some.start, some.stop)
        yield {name: column.take(rows) for name, column in columns.items()}
