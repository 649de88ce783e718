"""Making a store. Attributes go straight to the file, and DuckDB sorts and joins the ids."""

import json
import shutil
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ..._core.errors import UnsupportedError
from ..._core.files import disk_full
from ..._core.ids import word
from ..._core.listener import note, stage
from ..._core.memory import in_words
from ..compiled.attributes import Columns, compact
from ..compiled.graph import MOST_VERTICES, integers
from ..source import Batch, Column, Source, as_list
from . import ALIGNMENT, FORMAT, HEADER, MAGIC, TRAILER
from .read import TYPES
from .sorter import Sorter, open_sorter
from .values import as_key, encode, from_key

#: The disk for each edge beside its attributes: in the store, and at most while it is sorted.
STORED, SORTING = 56, 140
ENDS = 2**62  # the edges' ends come after all listed vertices

_VERTICES = f"""
CREATE TABLE vertices AS
SELECT *, (row_number() OVER (ORDER BY id) - 1)::INTEGER AS number,
          (row_number() OVER (ORDER BY first) - 1)::INTEGER AS place
FROM (
    SELECT id, min(position) AS first, count(*) AS times,
           count(*) FILTER (position < {ENDS}) AS listed
    FROM (SELECT row AS position, id FROM listed
          UNION ALL SELECT {ENDS} + 2 * row, tail FROM edges
          UNION ALL SELECT {ENDS} + 2 * row + 1, head FROM edges)
    GROUP BY id
)
"""
_NUMBERED = """
CREATE TABLE halfway AS SELECT row, number AS tail, head FROM edges JOIN vertices ON tail = id;
DROP TABLE edges;
CREATE TABLE numbered AS SELECT row, tail, number AS head FROM halfway JOIN vertices ON head = id;
DROP TABLE halfway
"""
_LISTS = """
SELECT other, entry FROM (
    SELECT tail AS owner, head AS other, 2 * row AS entry FROM numbered
    UNION ALL SELECT head, tail, 2 * row + 1 FROM numbered
) ORDER BY owner, entry
"""


class Region:
    """An array's room in the file, which is filled from its start."""

    def __init__(self, file: IO[bytes], dtype: Any, offset: int, count: int) -> None:
        self._file, self._dtype, self._next = file, np.dtype(dtype).newbyteorder("<"), offset
        self.where: list[Any] = [self._dtype.str, offset, count, 0]

    def extend(self, values: Any) -> None:
        data = np.ascontiguousarray(values, self._dtype).data
        self._file.seek(self._next)
        self._next += self._file.write(data)
        self.where[3] = zlib.crc32(data, self.where[3])


class Output:
    def __init__(self, file: IO[bytes]) -> None:
        self._file, self.size = file, file.write(HEADER.pack(MAGIC, FORMAT))

    def reserve(self, dtype: Any, count: int) -> Region:
        offset = self.size + -self.size % ALIGNMENT
        self.size = offset + count * np.dtype(dtype).itemsize
        return Region(self._file, dtype, offset, count)

    def piece(self, column: Column) -> dict[str, Any]:
        if isinstance(column, np.ndarray):
            return {"values": self._put(column)}
        texts = list(map(encode, column))
        types = set(map(type, column))
        if not types <= {*TYPES.values()}:  # NumPy's scalars come back as Python's
            types = {type(x.item() if isinstance(x, np.generic) else x) for x in column}
        return {
            "text": self._put(np.frombuffer(f"{','.join(texts)},".encode(), np.uint8)),
            "offsets": self._put(np.cumsum([0, *map(len, texts)]) + np.arange(len(texts) + 1)),
            "types": sorted(
                {kind.__name__ if kind in TYPES.values() else "other" for kind in types}
            ),
        }

    def finish(self, contents: dict[str, Any]) -> None:
        text = json.dumps(contents, separators=(",", ":")).encode()
        self._file.seek(self.size)
        self._file.write(text + TRAILER.pack(self.size, zlib.crc32(text), MAGIC))
        self._file.flush()

    def _put(self, values: NDArray[Any]) -> list[Any]:
        region = self.reserve(values.dtype, len(values))
        region.extend(values)
        return region.where


def write(
    source: Source, batches: Iterable[Batch], file: IO[bytes], memory: int, folder: Path
) -> tuple[int, int]:
    """Gives the numbers of vertices and of edges."""
    output, vertices, edges = Output(file), Columns(), Columns()
    with open_sorter(memory, folder) as sorter:
        ids = IdTables(sorter)
        for named, columns in batches:
            table, before = (vertices if len(named) == 1 else edges), output.size
            ids.add(named, table.bounds[-1])
            table.append({k: output.piece(x) for k, x in columns.items()}, len(named[0]))
            if table is edges and len(edges.bounds) == 2:
                _check_disk(source.edge_count, (output.size - before) / len(named[0]), folder)
        with stage("Sorting", 4) as progress:
            sorter.run(_VERTICES)
            progress(1)
            arrays, listing = _write_vertices(source, ids, output)
            progress(2)
            sorter.run(_NUMBERED)
            progress(3)
            arrays |= _write_edges(sorter, edges.bounds[-1], output)
    contents: dict[str, Any] = {
        "about": encode(list(source.about)),
        "integer_ids": ids.are_integers,
        "arrays": {name: region.where for name, region in arrays.items()},
    }
    for name, table in ("ids", listing), ("vertices", vertices), ("edges", edges):
        columns = {encode(name): pieces for name, pieces in table.pieces.items()}
        contents[name] = {"bounds": table.bounds, "columns": columns}
    output.finish(contents)
    return listing.bounds[-1], edges.bounds[-1]


class IdTables:
    """The ids of the listed vertices and of the edges' ends: integers until another kind comes."""

    def __init__(self, sorter: Sorter) -> None:
        self.sorter, self.are_integers = sorter, True
        self._create("BIGINT")

    def add(self, named: tuple[Column, ...], first_row: int) -> None:
        columns: list[Any] = list(map(integers, named)) if self.are_integers else [None]
        if any(column is None for column in columns):
            self._use_keys()
            columns = [list(map(as_key, as_list(column))) for column in named]
        rows = np.arange(first_row, first_row + len(named[0]))
        self.sorter.insert("listed" if len(named) == 1 else "edges", [rows, *columns])

    def ids(self, column: Column) -> Column:
        return column if self.are_integers else list(map(from_key, column))

    def _create(self, kind: str) -> None:
        self.sorter.run(f"CREATE TABLE listed (row BIGINT, id {kind})")
        self.sorter.run(f"CREATE TABLE edges (row BIGINT, tail {kind}, head {kind})")

    def _use_keys(self) -> None:
        if self.are_integers:
            self.are_integers = False
            for table in "listed", "edges":
                self.sorter.run(f"ALTER TABLE {table} RENAME TO old_{table}")
            self._create("BLOB")
            for table in "listed", "edges":
                for rows, *named in self.sorter.batches(f"FROM old_{table}"):
                    self.sorter.insert(table, [rows, *([*map(as_key, x.tolist())] for x in named)])


def _check_disk(edges: int | None, attribute_bytes: float, folder: Path) -> None:
    each, free = STORED + SORTING + attribute_bytes, shutil.disk_usage(folder).free
    if edges is None:
        note(f"the store needs up to {in_words(each * 1e6)} in {folder} for each million edges")
    elif edges * (STORED + attribute_bytes) > free:
        needed = in_words(each * edges)
        raise disk_full(folder, f"has {in_words(free)} free, and the store needs up to {needed}")
    else:
        note(f"the store needs up to {in_words(each * edges)} of disk in {folder}")


def _write_vertices(
    source: Source, ids: IdTables, output: Output
) -> tuple[dict[str, Region], Columns]:
    sorter = ids.sorter
    for [found] in sorter.batches("SELECT id FROM vertices WHERE listed > 1 LIMIT 1"):
        raise source.repeated(as_list(ids.ids(found))[0])
    for [found] in sorter.batches("SELECT id FROM vertices WHERE listed = 0 LIMIT 1"):
        source.check_unlisted(as_list(ids.ids(found))[0])
    [[[n]]] = sorter.batches("SELECT count(*) FROM vertices")
    if (n := int(n)) > MOST_VERTICES:
        raise UnsupportedError(f"a store holds up to {MOST_VERTICES:,} vertices, not {n:,}")
    words, places = output.reserve(np.int64, n), output.reserve(np.int32, n)
    starts, total = output.reserve(np.int64, n + 1), 0
    starts.extend([0])
    by_number = "SELECT id, place, times - listed FROM vertices ORDER BY number"
    for found, place, degrees in sorter.batches(by_number):
        words.extend(found if ids.are_integers else list(map(word, ids.ids(found))))
        places.extend(place)
        starts.extend(total + np.cumsum(degrees))
        total += int(degrees.sum())
    listing = Columns()
    for [found] in sorter.batches("SELECT id FROM vertices ORDER BY place"):
        listing.append({"id": output.piece(compact(ids.ids(found)))}, len(found))
    return {"words": words, "places": places, "starts": starts}, listing


def _write_edges(sorter: Sorter, m: int, output: Output) -> dict[str, Region]:
    tails, heads = output.reserve(np.int32, m), output.reserve(np.int32, m)
    neighbors, ends = output.reserve(np.int32, 2 * m), output.reserve(np.int64, 2 * m)
    by_row = "SELECT tail, head FROM numbered ORDER BY row"
    for query, regions in (by_row, (tails, heads)), (_LISTS, (neighbors, ends)):
        for columns in sorter.batches(query):
            for region, column in zip(regions, columns, strict=True):
                region.extend(column)
    return {"tails": tails, "heads": heads, "neighbors": neighbors, "ends": ends}
