"""Opening a store."""

import json
import mmap
import zlib
from collections.abc import Callable
from functools import cache
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ..._core.errors import FileFormatError
from ..compiled.attributes import Chunks, Columns
from ..compiled.graph import CompiledGraph, Lists
from ..source import About
from . import FORMAT, HEADER, MAGIC, TRAILER
from .values import decode

TYPES: dict[str, type] = {kind.__name__: kind for kind in (bool, int, float, str, type(None))}


class Texts:
    """A piece of a column: values as JSON, each with a comma after it."""

    def __init__(self, text: memoryview, offsets: NDArray[np.int64], types: list[str]) -> None:
        self._text, self._offsets = text, offsets
        self.types = {TYPES.get(name, object) for name in types}

    def __getitem__(self, rows: Any) -> list[Any]:
        spans = map(slice, self._offsets[rows].tolist(), self._offsets[rows + 1].tolist())
        values: list[Any] = decode(
            f"[{b''.join(map(self._text.__getitem__, spans))[:-1].decode()}]"
        )
        return values


def open_store(file: IO[bytes], name: str) -> tuple[CompiledGraph, Callable[[], None]]:
    """The graph, and a function that reads all of it once to see that it is undamaged."""
    data, contents = _mapped(file, name)

    def array(where: list[Any]) -> NDArray[Any]:
        dtype, offset, count, _ = where
        return np.frombuffer(data, dtype, count, offset)

    def piece(found: Any) -> Any:
        if found is None or "values" in found:
            return found and array(found["values"])
        return Texts(array(found["text"]).data, array(found["offsets"]), found["types"])

    def table(found: dict[str, Any]) -> Columns:
        columns = Columns()
        columns.bounds = found["bounds"]
        columns.pieces = {decode(k): list(map(piece, x)) for k, x in found["columns"].items()}
        return columns

    @cache
    def verify() -> None:
        tables = (contents[key]["columns"].values() for key in ("ids", "vertices", "edges"))
        pieces = [x for columns in tables for column in columns for x in column if x]
        for found in contents["arrays"], *pieces:
            for key, where in found.items():
                if key != "types" and zlib.crc32(array(where).data) != where[3]:
                    raise FileFormatError(f"{name}: the store is damaged; make it again")

    arrays = {key: array(where) for key, where in contents["arrays"].items()}
    ids = table(contents["ids"])
    graph = CompiledGraph(
        About(*decode(contents["about"])),
        Chunks(ids.pieces.get("id", []), ids.bounds),
        arrays["words"],
        arrays["places"],
        contents["integer_ids"],
        arrays["tails"],
        arrays["heads"],
        table(contents["vertices"]),
        table(contents["edges"]),
        Lists(arrays["starts"], arrays["neighbors"], arrays["ends"]),
    )
    return graph, verify


def _mapped(file: IO[bytes], name: str) -> tuple[mmap.mmap, Any]:
    file.seek(0)
    start = file.read(HEADER.size)
    if not start or start[: len(MAGIC)] != MAGIC[: len(start)]:
        raise FileFormatError(f"{name}: this is not a store; `write_store` or `store` makes one")
    if len(start) == HEADER.size and (found := HEADER.unpack(start)[1]) != FORMAT:
        raise FileFormatError(
            f"{name}: the store has format {found}, and this release knows format {FORMAT}: "
            "upgrade nx-localspanner"
        )
    data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    if len(data) < HEADER.size + TRAILER.size or data[-len(MAGIC) :] != MAGIC:
        raise FileFormatError(f"{name}: the store is cut short; copy it or make it again")
    offset, checksum, _ = TRAILER.unpack(data[-TRAILER.size :])
    if zlib.crc32(text := data[offset : -TRAILER.size]) != checksum:
        raise FileFormatError(f"{name}: the store is damaged; make it again")
    return data, json.loads(text)
