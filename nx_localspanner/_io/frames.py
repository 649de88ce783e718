"""A caller's table as a source. Only the columns that bear on the spanner are converted."""

import json
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from .._core.attributes import length_attribute, position
from .._core.errors import OptionError, WeightError
from .._core.options import Options
from .._direction.conventions import columns_with_codes, telling_columns
from .._graph.column import Column, column_of
from .._graph.compiled.attributes import spans
from .._graph.compiled.matrix import is_data_frame
from .._graph.source import TABLE_ROW, Source
from .edges import graph_of, with_lines
from .files import Input, listed
from .reading import Reading
from .table import BATCH, Cells, Table

SAMPLE = 500  # rows, in which lines and codes of direction are sought


class Frame(NamedTuple):
    """A table of pandas', or one with Arrow's stream interface."""

    names: list[str]
    size: int
    column: Callable[[str, int | None], Column]  # so many of its first rows, or all
    geometries: dict[str, str | None]  # the column that it declares to hold shapes, with its CRS


def frame_of(table: Any) -> Frame:
    if not is_data_frame(table) and not hasattr(table, "__arrow_c_stream__"):
        advice = ": call its collect() first" if hasattr(table, "collect") else ""
        raise OptionError(
            "expected a table of edges, from pandas, GeoPandas or Polars or with Arrow's stream "
            f"interface, not {type(table).__name__}{advice}"
        )
    frame = _from_pandas(table) if is_data_frame(table) else _from_arrow(table)
    for name, count in Counter(frame.names).items():
        if count > 1:
            raise OptionError(f"the table has two columns called {name!r}")
    return frame


def open_frame(frame: Frame, reading: Reading, options: Options) -> Source:
    """The table's edges, each with its row."""
    first = {name: frame.column(name, SAMPLE) for name in frame.names}
    table = Table(
        Input("the table"), frame.names, [first].__iter__, frame.size, geometries=frame.geometries
    )
    if not (ends := table.ends(reading)):
        table = with_lines(table, reading)
    needed = {*ends, *table.geometries, *columns_with_codes(first)}
    needed.update(telling_columns(frame.names, reading.direction_column))
    needed.update(_needed_by_rule([*frame.names, *["length"][: len(table.geometries)]], options))
    if reading.direction_column and position(reading.direction_column, frame.names) is None:
        needed.update(frame.names)  # so that the error can list them
    columns = {name: frame.column(name, None) for name in frame.names if name in needed}
    columns[TABLE_ROW] = column_of(np.arange(frame.size))

    def batches() -> Iterator[Cells]:
        if not table.geometries:
            return iter([columns])
        return (
            {name: x.take(rows) for name, x in columns.items()} for rows in spans(frame.size, BATCH)
        )

    graph = graph_of(replace(table, names=list(columns), batches=batches, ids=ends), reading)
    if reading.directed is not None:
        graph.about = graph.about._replace(directed=bool(reading.directed))
    return graph


def _needed_by_rule(names: list[str], options: Options) -> list[Any]:
    if options.weight not in (None, ..., *names):
        raise WeightError(f"the table has no weight {options.weight!r}: it has {listed(names)}")
    needed = [length_attribute(names) if options.weight is ... else options.weight]
    if options.keep is not None:
        options.keep.check_names("keep", names)
        needed += options.keep.names
    return needed


def _from_pandas(table: Any) -> Frame:
    """A DataFrame's columns, and the named levels of its index, where OSMnx keeps u and v."""
    levels = [x for x in table.index.names if x is not None and x not in table.columns]
    labels = {str(label): label for label in (*table.columns, *levels)}

    def column(name: str, count: int | None) -> Column:
        rows, label = table.iloc[:count], labels[name]
        values = rows.index.get_level_values(label) if label in levels else rows[label]
        try:
            return column_of(pa.array(values, from_pandas=True))
        except (pa.ArrowException, TypeError, ValueError, OverflowError):
            # Shapes, and mixed values such as OSMnx's texts among lists of texts.
            return column_of(values.to_numpy(object, na_value=None).tolist())

    geometries = {}
    if hasattr(type(table), "active_geometry_name") and table.active_geometry_name in table.columns:
        geometries[str(table.active_geometry_name)] = table.crs and table.crs.to_string()
    return Frame(list(map(str, [*table.columns, *levels])), len(table), column, geometries)


def _from_arrow(stream: Any) -> Frame:
    """The table that an Arrow stream gives. It is held whole, since a stream is read only once."""
    try:
        table = pa.RecordBatchReader.from_stream(stream).read_all()
    except pa.ArrowInvalid as error:
        raise OptionError(f"expected a table of edges, but Arrow says: {error}") from None
    geometries, encodings = dict[str, str | None](), {}
    for field in table.schema:
        kind, about = _extension_of(field)
        if kind.startswith("geoarrow.") and not geometries:
            crs = json.loads(about or "{}").get("crs")
            geometries[field.name] = json.dumps(crs) if isinstance(crs, dict) else crs
            encodings[field.name] = kind.removeprefix("geoarrow.")

    def column(name: str, count: int | None) -> Column:
        chunks = table[name][:count]
        if name in geometries:
            from .gis.lines import from_geoarrow

            return from_geoarrow(chunks.combine_chunks(), encodings[name])
        if getattr(chunks.type, "value_type", None) == pa.string_view():  # Polars's categories
            return column_of(chunks.to_pylist())
        return column_of(chunks)

    return Frame(table.column_names, len(table), column, geometries)


def _extension_of(field: pa.Field) -> tuple[str, bytes]:
    """The name and the metadata of a field's extension type, whether or not Arrow knows it."""
    if isinstance(field.type, pa.ExtensionType):
        return field.type.extension_name, field.type.__arrow_ext_serialize__()
    stated = field.metadata or {}
    name = stated.get(b"ARROW:extension:name", b"").decode()
    return name, stated.get(b"ARROW:extension:metadata", b"")
