"""Opening a store as a compiled graph whose arrays are mapped."""

from __future__ import annotations

import json
import mmap
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from hashlib import blake2b
from typing import IO, Any, TypeAlias

import numpy as np

from ..._core.arrays import Scalars, slices
from ..._core.direction import RowDirection
from ..._core.errors import FileFormatError
from ..._core.selection import Selection
from ..chunks import Chunks
from ..column import Column, NumberColumn
from ..compiled.attributes import NO_VALUES, AttributeTable
from ..compiled.census import Census
from ..compiled.graph import CompiledGraph
from ..compiled.layout import GraphLayout
from ..compiled.locations import GridFile
from ..source import About
from . import FORMAT, HEADER, MAGIC, TRAILER, released
from .blocks import BLOCK, Blocks, CheckedArray, Extent, damaged
from .pieces import Entry, StoredPiece
from .values import from_json

COPIED = 2**24  # bytes at a time


@dataclass(kw_only=True)
class StoredGraph(CompiledGraph):
    """A graph in a store, which also holds what would take long to work out.

    An array checks its blocks when it is indexed, and ``np.asarray`` checks all of them.
    """

    is_stored = True

    file_bytes: memoryview
    stored_layout: GraphLayout
    stored_end_ids: Sequence[Column]  # empty unless they are integers or text
    stored_census: tuple[int, int, bool] | None = None  # which formats before 4 lack

    @property
    def layout(self) -> GraphLayout:
        return self.stored_layout

    @property
    def end_ids(self) -> Sequence[Column]:
        return self.stored_end_ids or super().end_ids

    @property
    def identity(self) -> str:
        """A digest that tells this store from one of other bytes, and that reads only its end.

        The contents hold digests of the edges, and follow the checksum of all that comes before.
        """
        start_of_contents = TRAILER.unpack(self.file_bytes[-TRAILER.size :])[0]
        return blake2b(self.file_bytes[start_of_contents - 4 :], digest_size=16).hexdigest()

    def copy_to(self, file: IO[bytes]) -> None:
        """Write the whole store to another file."""
        for span in slices(len(self.file_bytes), COPIED):
            file.write(self.file_bytes[span])

    @cached_property
    def census(self) -> Census:
        return Census(*self.stored_census) if self.stored_census else super().census


#: By name: NumPy's arrays, or `CheckedArray`s, which stand in for those.
Arrays: TypeAlias = dict[str, Any]


def open_store(file: IO[bytes], name: str) -> StoredGraph:
    """Map a store. `name` stands for it in errors."""
    data, contents = _mapped(file, name)
    if contents.get("format", 1) == 1:
        released.upgrade_format_1(contents, data, name)
        blocks = Blocks(data, name, len(data), BLOCK, None)
    else:
        dtype, size, count = contents["checksums"]
        checksums = np.frombuffer(data, dtype, count, size)
        blocks = Blocks(data, name, size, contents["block"], checksums)
    graph = _graph(data, contents, blocks)
    if contents["format"] < 4 and graph.about.directed is None:
        graph.about = released.judged_by_rows(graph)
    return graph


class StoredNumbers(Chunks):
    """Plain numbers of one type. All pieces are read at once, since rows may be scattered."""

    def __init__(self, column: Chunks, extents: list[Extent], blocks: Blocks) -> None:
        super().__init__(column.pieces, column.bounds)
        size = np.dtype(dtype := extents[0][0]).itemsize
        self._file = CheckedArray(blocks, dtype, 0, len(blocks.data) // size)
        self._shifts = [extent[1] // size for extent in extents] - self.bounds[:-1]

    def take(self, rows: Scalars) -> Column:
        if rows.max(initial=0) >= len(self):
            return super().take(rows)
        pieces = self.bounds.searchsorted(rows, "right") - 1
        return NumberColumn(self._file[rows + self._shifts[pieces]])


def table_of(found: Entry, blocks: Blocks) -> AttributeTable:
    """The table that `TableWriter.listing` has listed."""
    counts = np.diff(found["bounds"]).tolist()

    def column(entries: list[Any]) -> Column:
        pieces = [
            x and StoredPiece(x, blocks, count) for x, count in zip(entries, counts, strict=True)
        ]
        chunks = Chunks(pieces, found["bounds"])
        extents = [x["values"] for x in entries if x and len(x) == 1]
        is_plain = len(extents) == len(entries) and len({x[0] for x in extents}) == 1
        return StoredNumbers(chunks, extents, blocks) if is_plain else chunks

    return AttributeTable({from_json(name): column(x) for name, x in found["columns"].items()})


def _graph(data: mmap.mmap, contents: Entry, blocks: Blocks) -> StoredGraph:
    def arrays(kind: str) -> Arrays:
        return {key: CheckedArray(blocks, *where[:3]) for key, where in contents[kind].items()}

    given, weights = arrays("arrays"), {from_json(key): x for key, x in arrays("weights").items()}
    laid_out = {
        key: x for key, x in (given | arrays("layout")).items() if key in GraphLayout._fields
    }
    ends = contents["end_ids"]
    direction, left_out = contents.get("row_direction"), contents.get("without")
    about = About(*from_json(contents["about"]))._replace(
        row_direction=direction and RowDirection.from_json(direction),
        without=left_out and Selection.of(**left_out),
    )
    return StoredGraph(
        about,
        table_of(contents["ids"], blocks).whole.get("id", NO_VALUES),
        given["words"],
        given["positions"],
        contents["integer_ids"],
        given["tails"],
        given["heads"],
        table_of(contents["vertices"], blocks),
        table_of(contents["edges"], blocks),
        grid_file=GridFile(**arrays("grid_file")) if "grid_file" in contents else None,
        file_bytes=memoryview(data),
        stored_layout=GraphLayout(**laid_out, weights=weights),
        stored_end_ids=[*table_of(ends, blocks).whole.values()] if ends else (),
        stored_census=contents.get("census"),
        fingerprints={from_json(key): digest for key, digest in contents["fingerprints"].items()},
    )


def _mapped(file: IO[bytes], name: str) -> tuple[mmap.mmap, Entry]:
    """The file's bytes and its contents."""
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
    return data, contents
