"""Lines in a column of an ordinary table: as WKT, WKB, GeoArrow or Shapely's shapes."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice
from typing import TypeAlias

import numpy as np
import shapely

from ..._core.coordinates import SHAPES, is_line, stated_srid
from ..._graph.column import Value, Values, column_of
from ..reading import FileReader, Reading
from ..text import Input, shown
from .geoarrow import from_geoarrow, geoarrow_type
from .layer import Features, Layer
from .lines import as_shapes
from .read import ByLines

SAMPLE = 100  # values of a column, in which a line is sought

Batches: TypeAlias = Callable[[], Iterator[Mapping[str, Values]]]


def lines_in_table(
    text: Input,
    reading: Reading,
    names: Sequence[str],
    batches: Batches,
    geometry: str | None = None,
    crs: str | None = None,
) -> FileReader:
    """A reader that joins the table's lines. Each call of `batches` gives its columns anew."""
    return ByLines(TableLayer(text, names, batches, geometry, crs), reading)


class TableLayer(Layer):
    """A table as a layer. Without a `crs` it takes the first line's, as PostGIS states it."""

    def __init__(
        self,
        text: Input,
        names: Sequence[str],
        batches: Batches,
        geometry: str | None,
        crs: str | None,
    ) -> None:
        self.text, self._batches = text, batches
        first = next(batches(), {})
        self._geometry = geometry or _column_of_lines(text, first)
        self.names = [name for name in names if name != self._geometry]
        srid = next(filter(None, map(stated_srid, _sample(first.get(self._geometry, [])))), None)
        self.crs = f"EPSG:{srid}" if crs is None and srid else crs

    def batches(self) -> Iterator[Features]:
        for columns in self._batches():
            column = column_of(columns[self._geometry])
            kind = geoarrow_type(column)
            shapes = as_shapes(column) if kind is None else from_geoarrow(column, kind, self.text)
            for cell in column.take(np.flatnonzero(shapely.is_missing(shapes))):
                if isinstance(cell, str) and re.match(r"(?i)(SRID=\d+;)?(MULTI)?LINESTRING", cell):
                    raise self.text.error(f"the line {shown(cell)} is cut short or damaged")
            yield Features(shapes, {name: column_of(columns[name]) for name in self.names})


def _column_of_lines(text: Input, columns: Mapping[str, Values]) -> str:
    """The first that holds lines, with a usual name if any has one."""
    found = [name for name, column in columns.items() if any(map(is_line, _sample(column)))]
    if not found:
        raise text.error("it has no column of lines, as WKT or WKB, and so no lines to join")
    usual = [name for name in found if name.lower() in SHAPES]
    if len(found) > 1 and not usual:
        raise text.error(f"{found[0]!r} and {found[1]!r} hold lines: call the edges' 'geometry'")
    return (usual or found)[0]


def _sample(column: Values) -> list[Value]:
    return list(islice((x for x in column_of(column) if x is not None), SAMPLE))
