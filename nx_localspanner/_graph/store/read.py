"""Opening a store, of any format."""

import json
import mmap
import zlib
from collections.abc import Hashable, Mapping
from functools import cache
from itertools import pairwise
from typing import IO, Any, TypeAlias

import numpy as np

from ..._core.direction import RowDirection
from ..._core.errors import FileFormatError
from ..._core.selection import selection_from
from ..compiled.attributes import Columns, spans
from ..compiled.census import Census, direction_of
from ..compiled.layout import GraphLayout
from ..source import About
from . import FORMAT, HEADER, MAGIC, TRAILER
from .blocks import BLOCK, Blocks, CheckedArray, Extent, damaged
from .graph import StoredGraph
from .pieces import Entry, StoredPiece
from .values import decode

#: By name: NumPy's arrays, or `CheckedArray`s, which stand in for those.
Arrays: TypeAlias = dict[str, Any]


def open_store(file: IO[bytes], name: str) -> StoredGraph:
    """Map a store. `name` stands for it in errors."""
    data, format, contents = _mapped(file, name)
    graph = _format_1(data, name, contents) if format == 1 else _later_format(data, name, contents)
    if format < 4 and graph.about.directed is None:  # its rows have not been judged
        rows = graph.tails, graph.heads, graph.edge_data, spans(graph.m)
        graph.about = direction_of(graph.about, graph.census, *rows)
    return graph


def table_of(found: Entry, blocks: Blocks) -> Columns:
    """The table that `TableWriter.listing` has listed."""
    table = Columns()
    table.bounds = found["bounds"]
    counts = [stop - start for start, stop in pairwise(table.bounds)]
    for name, entries in found["columns"].items():
        pieces = zip(entries, counts, strict=True)
        table.pieces[decode(name)] = [x and StoredPiece(x, blocks, count) for x, count in pieces]
    return table


def _later_format(data: mmap.mmap, name: str, contents: Entry) -> StoredGraph:
    """The graph in a store of format 2 or later, whose blocks are checked as they are read."""
    dtype, size, count = contents["checksums"]
    blocks = Blocks(data, name, size, contents["block"], np.frombuffer(data, dtype, count, size))

    def arrays(extents: Mapping[str, Extent]) -> Arrays:
        return {key: CheckedArray(blocks, *where) for key, where in extents.items()}

    given = arrays(contents["arrays"])
    weights = {decode(key): column for key, column in arrays(contents["weights"]).items()}
    layout = _layout(given | arrays(contents["layout"]), weights)
    graph = _graph(data, contents, blocks, given, layout)
    graph.stored_end_ids = contents["end_ids"] and table_of(contents["end_ids"], blocks)
    graph.stored_census = Census(*contents["census"]) if "census" in contents else None
    graph.fingerprints = {decode(key): digest for key, digest in contents["fingerprints"].items()}
    return graph


def _format_1(data: mmap.mmap, name: str, contents: Entry) -> StoredGraph:
    """The graph in a store of format 1, which only `StoredGraph.verify` checks."""
    given: Arrays = {
        key: np.frombuffer(data, dtype, count, offset)
        for key, (dtype, offset, count, _) in contents["arrays"].items()
    }
    given["positions"] = given.pop("places")  # its name for them
    unchecked = Blocks(data, name, len(data), BLOCK, None)
    graph = _graph(data, contents, unchecked, given, _layout(given, weights={}))
    graph.verify = cache(lambda: _check_format_1(data, name, contents))
    return graph


def _check_format_1(data: mmap.mmap, name: str, contents: Entry) -> None:
    """Check every array against its CRC-32."""
    tables = (contents[key]["columns"].values() for key in ("ids", "vertices", "edges"))
    pieces = [piece for columns in tables for column in columns for piece in column if piece]
    for arrays in contents["arrays"], *pieces:
        for key, where in arrays.items():
            if key != "types":
                dtype, offset, count, checksum = where
                if zlib.crc32(np.frombuffer(data, dtype, count, offset).data) != checksum:
                    raise damaged(name)


def _layout(arrays: Arrays, weights: Mapping[Hashable, Any]) -> GraphLayout:
    own = {key: array for key, array in arrays.items() if key in GraphLayout._fields}
    return GraphLayout(**own, weights=weights)


def _graph(
    data: mmap.mmap, contents: Entry, blocks: Blocks, arrays: Arrays, layout: GraphLayout
) -> StoredGraph:
    """The graph, as far as all formats agree."""
    ids = table_of(contents["ids"], blocks)
    return StoredGraph(
        _about(contents),
        ids.whole("id"),
        arrays["words"],
        arrays["positions"],
        contents["integer_ids"],
        arrays["tails"],
        arrays["heads"],
        table_of(contents["vertices"], blocks),
        table_of(contents["edges"], blocks),
        file_bytes=memoryview(data),
        stored_layout=layout,
        fingerprints={},
    )


def _about(contents: Entry) -> About:
    direction, left_out = contents.get("row_direction"), contents.get("without")
    return About(*decode(contents["about"]))._replace(
        row_direction=direction and RowDirection.from_json(direction),
        without=left_out and selection_from(left_out),
    )


def _mapped(file: IO[bytes], name: str) -> tuple[mmap.mmap, int, Entry]:
    """The file's bytes, its format and its contents."""
    file.seek(0)
    start = file.read(HEADER.size)
    if not start or start[: len(MAGIC)] != MAGIC[: len(start)]:
        raise FileFormatError(f"{name}: this is not a store; `write_store` or `store` makes one")
    format = HEADER.unpack(start)[1] if len(start) == HEADER.size else FORMAT
    if not 1 <= format <= FORMAT:
        raise FileFormatError(
            f"{name}: the store has format {format}, and this release knows formats 1 to {FORMAT}: "
            "upgrade nx-localspanner"
        )
    data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    if len(data) < HEADER.size + TRAILER.size or data[-len(MAGIC) :] != MAGIC:
        raise FileFormatError(f"{name}: the store is cut short; copy it or make it again")
    offset, checksum, _ = TRAILER.unpack(data[-TRAILER.size :])
    text = data[offset : -TRAILER.size]
    if not text or zlib.crc32(text) != checksum:
        raise damaged(name)
    contents = json.loads(text)
    if contents.get("format", 1) != format:
        raise damaged(name)
    return data, format, contents
