"""From any table to a graph: by its two columns of ids, or else by its lines."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from functools import partial
from itertools import chain, islice
from types import NoneType
from uuid import UUID

import numpy as np
import pyarrow as pa

from .._core.coordinates import SHAPES, crs_of_line, is_line
from .._core.errors import Hint
from .._core.ids import INTEGER, Vertex
from .._graph.column import Column, Value, column_of
from .._graph.inference import integers
from .._graph.source import TABLE_ROW, Batch, Hidden, Mentions
from .arcs import with_direction
from .files import File, listed, needing_extras
from .reading import Reading
from .table import NAME_COLUMNS, FileGraph, Table, usual_id, with_plain_keys

SAMPLE = 100  # values of a column, in which a line is sought


def graph_of(table: Table, reading: Reading) -> FileGraph:
    """The table's edges. Where its rows state their direction, those are their arcs."""
    if reading.of_points:
        return FileGraph(partial(_points, table), table.about(has_plain_keys=False))
    if ends := table.ends(reading):
        graph = _by_ids(table, ends, reading)
    else:
        table = with_lines(table, reading)
        with needing_extras(f"reading the lines of {table.file.name}"):
            from .gis.joining import LineGraph
        graph = LineGraph(table, reading).graph()
    graph.has_schema = table.has_schema
    return with_direction(graph, table, ends, reading)


def _points(table: Table) -> Iterator[Batch]:
    """The rows as vertices without ids, whose main shape is their `geometry`."""
    for cells in table.batches():
        for name in islice(table.geometries, 1):
            cells["geometry"] = cells.pop(name)
        yield Batch([[None] * max(map(len, cells.values()))], cells)


def with_lines(table: Table, reading: Reading) -> Table:
    """The table with its column of lines declared: the only one, or the one with a usual name."""
    if table.geometries:
        return table
    samples = {
        name: list(islice(filter(is_line, islice(column, SAMPLE)), 1))
        for name, column in table.first.items()
    }
    found = [name for name in samples if samples[name]]
    found = [name for name in found if name.lower() in SHAPES][:1] or found
    if len(found) > 1:
        raise table.file.error(f"{listed(found)} hold lines: call the edges' 'geometry'")
    if not found and reading.joins_lines:
        raise table.file.error("it has no column of lines, as WKT or WKB, and so no lines to join")
    if not found:
        problem = "cannot tell which columns hold the ids; name two of these"
        raise table.file.error(f"{problem}: {listed(table.names)}", hint=NAME_COLUMNS)
    crs = table.metadata.attributes.get("crs") or crs_of_line(samples[found[0]][0])
    return replace(table, geometries={found[0]: crs and str(crs)})


def _by_ids(table: Table, ends: Sequence[str], reading: Reading) -> FileGraph:
    if table.geometries and not table.ours:
        with suppress(ImportError):  # without the extra, GeoParquet is a table like any other
            from .gis.joining import measured

            table = measured(table, ends, reading)
    about = table.about(has_plain_keys=table.metadata.plain_keys)
    graph = FileGraph(partial(_rows, table, ends, reading), about, table.count)
    if about.has_plain_keys:
        graph = graph.changed(with_plain_keys)
    if nodes := table.nodes:
        own = (
            nodes.ids or nodes.metadata.ids or [nodes.names[i] for i in usual_id(nodes.names) or ()]
        )
        if not own:
            problem = 'cannot tell which column holds the ids; call one "id"'
            raise nodes.file.error(f"{problem}: {listed(nodes.names)}")
        graph.vertices = partial(_rows, nodes, own, reading)
        graph.inputs = (nodes.file.path,) if isinstance(nodes.file, File) else ()
    return _without_blank_pairs(graph)


def _rows(table: Table, ids: Sequence[str], reading: Reading) -> Iterator[Batch]:
    """The table's rows, with these columns as their ids."""
    for cells in table.batches():
        columns = table.metadata.restored(cells)
        found = [_as_ids(table, name, columns.pop(name), reading.text_ids) for name in ids]
        yield Batch(found if table.ours else _of_one_type(found), table.with_geometry(columns))


def _as_ids(table: Table, name: str, column: Column, text_ids: bool) -> Column:
    """The ids that a column's values stand for."""
    types = column.types()
    if types == {str}:
        return column if column.arrow_type is None else column_of(column.to_arrow(pa.string()))
    if not text_ids and (whole := integers(column)) is not None:
        return column_of(whole)
    try:
        ids = column.tolist() if types <= {int, str} else list(map(_as_id, column))
    except ValueError as error:
        hint = Hint("join", "ends", of="read_graph") if table.geometries else None
        raise table.file.error(f"in {name!r}, {error}", hint=hint) from None
    return column_of(list(map(str, ids)) if text_ids else ids)


def _as_id(v: Value) -> Value:
    """Undo what tools do to ids: integers become floats or decimals, and tuples become lists."""
    if v is None or v != v:
        raise ValueError("an id is missing")
    if isinstance(v, list | tuple):
        return tuple(x if type(x) is float else _as_id(x) for x in v)
    if isinstance(v, Decimal):
        return int(v) if v == int(v) else str(v)
    if isinstance(v, float):
        if abs(v) >= 2**53:
            raise ValueError(
                f"the id {v!r} is a float too large to be exact: store ids as integers"
            )
        return int(v) if v.is_integer() else v
    if isinstance(v, UUID):
        return str(v)
    if type(v) not in (int, str):
        raise ValueError(f"ids cannot be of type {type(v).__name__}")
    return v


def _of_one_type(columns: Sequence[Column]) -> Sequence[Column]:
    """Columns of ids in which 2 and "2" are the same vertex, if they hold both kinds."""
    if not {int, str} <= set().union(*(column.types() for column in columns)):
        return columns
    return [
        column_of([int(v) if type(v) is str and INTEGER.fullmatch(v) else v for v in column])
        for column in columns
    ]


def _without_blank_pairs(graph: FileGraph) -> FileGraph:
    """A table that lists all pairs is a matrix, in which a row without a value is no edge."""
    rows = graph.edge_count or 0
    n, ids = math.ceil(math.sqrt(rows)), dict[Vertex, None]()
    if n < 3 or rows not in (n * n, n * (n - 1)):
        return graph
    for batch in graph.edges():
        ids |= dict.fromkeys(chain(*batch.ids))
        if len(ids) > n:
            return graph

    def filled(batch: Batch) -> Batch:
        values = [x for name, x in batch.columns.items() if name not in (TABLE_ROW, *Hidden)]
        if not values or not all(NoneType in column.types() for column in values):
            return batch
        return batch.take(
            np.flatnonzero([any(x is not None for x in row) for row in zip(*values, strict=True)])
        )

    everyone = Mentions([list(ids)], {})
    return replace(graph.changed(filled), vertices=lambda: chain(graph.vertices(), [everyone]))
