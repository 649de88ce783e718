"""Reading Parquet: one file, or a folder of parts as Spark and Dask write it."""

import re
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ...._core.arrow import python_type
from ...._core.errors import LocalSpannerError
from ...._core.hints import Hint
from ...._graph.column import Column, Record, Value, column_of
from ...._graph.source import Batch, Hidden
from ...._graph.store.values import decode
from ...ids import as_ids
from ...metadata import read_metadata
from ...reading import BATCH, FileReader, Reading, nodes_beside
from ...table.cells import INTEGER
from ...table.layout import NAME_COLUMNS, Finder, at_positions, named_ends, usual_ends, usual_id
from ...text import BATCH_BYTES, Text
from .marks import IS_JSON, IS_KEY

FIRST_ROWS = 256  # that are read to see how wide rows are
#: What pandas and Dask call an index that has no name.
UNNAMED_INDEX = re.compile("__index_level_[0-9]+__|__null_dask_index__")


class Parquet(FileReader):
    """Reads a table of edges, and the table of vertices beside it if there is one."""

    has_schema = True

    def __init__(self, text: Text, reading: Reading) -> None:
        def find_ends(names: list[str]) -> tuple[int, ...] | None:
            if wanted := reading.columns:
                return named_ends(wanted)(names) or at_positions(wanted, len(names))
            return usual_ends(names)

        self._edges = ParquetTable(text, find_ends, reading.text_ids)
        self.companion, self._vertices = reading.nodes or nodes_beside(text.path), None
        if self.companion:
            other = Text(self.companion, None)
            self._vertices = ParquetTable(other, usual_id, reading.text_ids)
        self.edge_count, schema = self._edges.count, self._edges.schema
        self._ours = ours = read_metadata(text, schema.metadata or {}, schema.names)
        self.may_state_direction = ours is None or ours.by_row
        if ours:
            self.directed, self.recorded = ours.directed, ours.direction
            self.has_plain_keys = ours.plain_keys
        tables = [table for table in (self._edges, self._vertices) if table]
        if not ours and len({is_text for x in tables for is_text in x.ids_are_text}) > 1:
            for table in tables:  # so that 2 and "2" are one vertex
                table.text_ids = True

    @property
    def graph(self) -> Record:
        return self._ours.graph if self._ours else {}

    def edge_batches(self) -> Iterator[Batch]:
        for batch in self._edges.batches():
            keys = {Hidden.EDGE_KEY: [None] * batch.size} if self.has_plain_keys else {}
            yield Batch(batch.ids, {**batch.columns, **keys})

    def vertex_batches(self) -> Iterator[Batch]:
        return self._vertices.batches() if self._vertices else iter(())


class ParquetTable:
    """A table of edges or of vertices.

    Its columns are the files' own, then those in a folder's names, then pandas' RangeIndex.
    """

    def __init__(self, text: Text, find: Finder, text_ids: bool) -> None:
        self._text, self.text_ids, self.count = text, text_ids, 0
        with self._reading():
            # Arrow would take a relative name such as "s3:/x" for an address.
            self.schema = pq.read_schema(text.parts[0].absolute())
            for part in text.parts:
                with pq.ParquetFile(part.absolute()) as file:
                    self.count += file.metadata.num_rows
                    if sorted(file.schema_arrow.names) != sorted(self.schema.names):
                        raise text.error(f"{part.name} has other columns than {text.parts[0].name}")
            self._index = self._range_index()
        self._in_names = _values_in_names(text, self.schema.names)
        self._names = [*self.schema.names, *self._in_names]
        if self._index:
            self._names.append(self._index["name"] or "__index_level_0__")
        self._ids = find(self._names) or self._unnamed_index(find is usual_id)
        are_text = [python_type(kind) is str for kind in self.schema.types]
        are_text += [str in set(map(type, values)) for values in self._in_names.values()]
        self.ids_are_text = [i < len(are_text) and are_text[i] for i in self._ids]

    def batches(self) -> Iterator[Batch]:
        count = 0
        for part_number, part in enumerate(self._text.parts):
            for batch in self._record_batches(part.absolute()):
                with self._reading():
                    if batch.schema.names != self.schema.names:
                        batch = batch.select(self.schema.names)
                    columns = list(map(_values, batch.schema, batch.columns))
                for values in self._in_names.values():
                    columns.append(column_of([values[part_number]] * len(batch)))
                own = range(len(columns))
                if self._index:
                    rows = np.arange(count, count + len(batch))
                    columns.append(column_of(self._index["start"] + self._index["step"] * rows))
                count += len(batch)
                yield Batch(
                    [as_ids(columns[i], self.text_ids, self._text.error) for i in self._ids],
                    {self._name(i): columns[i] for i in own if self._is_attribute(i)},
                )

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except LocalSpannerError:
            raise
        except (pa.ArrowException, OSError, ValueError, LookupError, TypeError) as error:
            raise self._text.error(f"not Parquet, or cut short or damaged ({error})") from None

    def _record_batches(self, part: Path) -> Iterator[pa.RecordBatch]:
        """A file's rows in batches of bounded size. Arrow's defaults read whole groups ahead."""
        with self._reading(), pq.ParquetFile(part, pre_buffer=False, buffer_size=2**20) as file:
            for first in file.iter_batches(FIRST_ROWS, use_threads=False):
                groups = map(file.metadata.row_group, range(file.num_row_groups))
                widths = [x.total_byte_size // x.num_rows for x in groups if x.num_rows]
                # The file's own sizes count repeated text once, so the first rows are measured too.
                width = max(*widths, first.get_total_buffer_size() // max(len(first), 1), 1)
                rows = max(min(BATCH, BATCH_BYTES // width), 1)
                yield from file.iter_batches(rows, use_threads=False)
                return

    def _range_index(self) -> Record | None:
        """The name, start and step of pandas' RangeIndex, for which it writes no column."""
        for index in (self.schema.pandas_metadata or {}).get("index_columns", []):
            is_range = isinstance(index, dict) and index["kind"] == "range"
            if is_range and len(range(index["start"], index["stop"], index["step"])) == self.count:
                return {**index, "name": index["name"] and str(index["name"])}
        return None

    def _unnamed_index(self, is_of_vertices: bool) -> tuple[int, ...]:
        """The column of pandas' index as the vertices' ids, or else the error for unknown ids."""
        indexes = [i for i, name in enumerate(self._names) if UNNAMED_INDEX.fullmatch(name)]
        if is_of_vertices and len(indexes) == 1:
            self._text.warn('no column is called "id", so the ids are taken from pandas\' index')
            return (indexes[0],)
        listed = ", ".join(repr(x) for x in self._names[:40] if not UNNAMED_INDEX.fullmatch(x))
        advice = 'call one "id"' if is_of_vertices else "name two of these"
        hint: Hint | None = None if is_of_vertices else NAME_COLUMNS
        raise self._text.error(
            f"cannot tell which columns hold the ids; {advice}: {listed}", hint=hint
        )

    def _is_attribute(self, i: int) -> bool:
        return i not in self._ids and not UNNAMED_INDEX.fullmatch(self._names[i])

    def _name(self, i: int) -> Hashable:
        is_key = i < len(self.schema) and IS_KEY in (self.schema.field(i).metadata or {})
        return Hidden.EDGE_KEY if is_key else self._names[i]


def _values_in_names(text: Text, taken: list[str]) -> dict[str, list[Value]]:
    """Each part's value of the columns that stand only in folders' names, as in state=CA."""
    found: dict[str, list[Value]] = {}
    for i, part in enumerate(text.parts):
        for folder in part.relative_to(text.path).parent.parts:
            name, is_split, value = map(unquote, folder.partition("="))
            if is_split and name not in taken:
                values = found.setdefault(name, [None] * len(text.parts))
                values[i] = None if value == "__HIVE_DEFAULT_PARTITION__" else value
    for name, values in found.items():
        if all(x is None or INTEGER.fullmatch(x) for x in values):
            found[name] = [x and int(x) for x in values]
    return found


def _values(field: pa.Field, array: pa.Array) -> Column:
    array.validate(full=True)  # which finds text that is not UTF-8
    if IS_JSON in (field.metadata or {}):
        return column_of([None if text is None else decode(text) for text in array.to_pylist()])
    return column_of(array)
