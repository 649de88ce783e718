"""A caller's table, whichever library holds it, as columns that are converted only on request."""

import json
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from .._core.errors import OptionError
from .._graph.column import Column, column_of
from .._graph.compiled.matrix import is_data_frame


class Frame(ABC):
    names: list[str]  # of its columns
    geometry: str | None = None  # the column that it declares to hold the shapes
    crs: str | None = None

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def column(self, name: str) -> Column: ...

    @abstractmethod
    def head(self, rows: int) -> "Frame": ...


def frame_of(table: Any) -> Frame:
    frame: Frame
    if is_data_frame(table):
        frame = PandasFrame(table)
    elif hasattr(table, "__arrow_c_stream__"):
        frame = ArrowFrame(table)
    else:
        advice = ": call its collect() first" if hasattr(table, "collect") else ""
        raise OptionError(
            "expected a table of edges, from pandas, GeoPandas or Polars or with Arrow's stream "
            f"interface, not {type(table).__name__}{advice}"
        )
    _check_distinct(frame.names)
    return frame


class PandasFrame(Frame):
    """A DataFrame's columns, and the named levels of its index, where OSMnx keeps u and v."""

    def __init__(self, table: Any) -> None:
        self._table = table
        levels = [x for x in table.index.names if x is not None and x not in table.columns]
        self._labels = [*table.columns, *levels]
        self.names = list(map(str, self._labels))
        is_geopandas = hasattr(type(table), "active_geometry_name")
        if is_geopandas and table.active_geometry_name in table.columns:
            self.geometry = str(table.active_geometry_name)
            self.crs = None if table.crs is None else table.crs.to_string()

    def __len__(self) -> int:
        return len(self._table)

    def column(self, name: str) -> Column:
        table, label = self._table, self._labels[self.names.index(name)]
        values = table[label] if label in table.columns else table.index.get_level_values(label)
        try:
            return column_of(pa.array(values, from_pandas=True))
        except (pa.ArrowException, TypeError, ValueError, OverflowError):
            # Shapes, and mixed values such as OSMnx's texts among lists of texts.
            return column_of(values.to_numpy(object, na_value=None).tolist())

    def head(self, rows: int) -> Frame:
        return PandasFrame(self._table.head(rows))


class ArrowFrame(Frame):
    """The table that an Arrow stream gives. It is held whole, since a stream is read only once."""

    def __init__(self, table: Any) -> None:
        try:
            self._table = pa.RecordBatchReader.from_stream(table).read_all()
        except pa.ArrowInvalid as error:
            raise OptionError(f"expected a table of edges, but Arrow says: {error}") from None
        self.names = self._table.column_names
        for field in self._table.schema:
            kind, about = _extension_of(field)
            if self.geometry is None and kind.startswith("geoarrow."):
                crs = json.loads(about or "{}").get("crs")
                self.geometry = field.name
                self.crs = json.dumps(crs) if isinstance(crs, dict) else crs

    def __len__(self) -> int:
        return int(self._table.num_rows)

    def column(self, name: str) -> Column:
        chunks = self._table[name]
        if getattr(chunks.type, "value_type", None) == pa.string_view():  # Polars's categories
            return column_of(chunks.to_pylist())
        array = chunks.combine_chunks()
        return column_of(getattr(array, "storage", array) if name == self.geometry else array)

    def head(self, rows: int) -> Frame:
        return ArrowFrame(self._table.slice(0, rows))


def _extension_of(field: pa.Field) -> tuple[str, bytes]:
    """The name and the metadata of a field's extension type, whether or not Arrow knows it."""
    if isinstance(field.type, pa.ExtensionType):
        return field.type.extension_name, field.type.__arrow_ext_serialize__()
    stated = field.metadata or {}
    name = stated.get(b"ARROW:extension:name", b"").decode()
    return name, stated.get(b"ARROW:extension:metadata", b"")


def _check_distinct(names: Sequence[str]) -> None:
    for i, name in enumerate(names):
        if name in names[:i]:
            raise OptionError(f"the table has two columns called {name!r}")
