"""The pieces of a store's columns: how each kind is written, and how it is read."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import compress
from types import NoneType
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..compiled.attributes import ARROW_TYPES, DTYPES, StoredPiece
from ..source import Column
from .blocks import Blocks, CheckedArray
from .values import as_wkb, decode, encode, has_wkb, is_missing, shapes_from

#: In a store's contents: where each array of a piece lies, and what its values are.
Entry: TypeAlias = dict[str, Any]
#: Writes an array, and gives where it lies.
Put: TypeAlias = Callable[[NDArray[Any]], list[Any]]

JSON_TYPES: dict[str, type] = {kind.__name__: kind for kind in (bool, int, float, str, NoneType)}


def write_piece(column: Column, put: Put) -> Entry:
    if isinstance(column, np.ndarray):
        return {"values": put(column)}
    types = set(map(type, column))
    kinds = types - {NoneType}
    kind = next(iter(kinds)) if len(kinds) == 1 else object
    entry: Entry | None = None
    # An integer beyond 64 bits, or half of a surrogate pair, leaves it to JSON.
    with suppress(OverflowError, UnicodeError):
        if kind in DTYPES:
            entry = {"values": put(np.array([0 if x is None else x for x in column], DTYPES[kind]))}
        elif kind in (str, bytes):
            entry = _write_strings(column, kind, put) | {"type": kind.__name__}
        elif kinds and all(map(has_wkb, kinds)):
            entry = _write_strings(as_wkb(column), bytes, put) | {"type": "wkb"}
    if entry is None:
        return _write_json(column, types, put)
    if NoneType in types:
        entry["missing"] = put(np.array([x is None for x in column]))
    return entry


def read_piece(entry: Entry | None, blocks: Blocks) -> StoredPiece | None:
    if entry is None:
        return None
    kind = NumberPiece if "values" in entry else StringPiece if "bytes" in entry else JsonPiece
    return kind(entry, blocks)


def _write_strings(column: list[Any], kind: type, put: Put) -> Entry:
    import pyarrow as pa

    _, offsets, data = pa.array(column, pa.type_for_alias(ARROW_TYPES[kind])).buffers()
    bounds = np.frombuffer(offsets, np.int64, len(column) + 1)
    return {"bytes": put(np.frombuffer(data, np.uint8, bounds[-1])), "offsets": put(bounds)}


def _write_json(column: list[Any], types: set[type], put: Put) -> Entry:
    texts = [f"{encode(value)}," for value in column]
    known = set(JSON_TYPES.values())
    if not types <= known:
        types = set(map(_type_read_back, column))
    return {
        "text": put(np.frombuffer("".join(texts).encode(), np.uint8)),
        "offsets": put(np.cumsum([0, *map(len, texts)])),
        "types": sorted({kind.__name__ if kind in known else "other" for kind in types}),
    }


def _type_read_back(value: Any) -> type:
    if is_missing(value):
        return NoneType
    is_plain = isinstance(value, np.generic) and value.dtype.kind not in "mM"
    return type(value.item() if is_plain else value)


class MappedPiece(StoredPiece):
    """Its arrays are made on first use, so that a store of many pieces opens at once."""

    def __init__(self, entry: Entry, blocks: Blocks) -> None:
        self._entry, self._blocks = entry, blocks

    @cached_property
    def _arrays(self) -> dict[str, CheckedArray]:
        return {
            name: CheckedArray(self._blocks, *where[:3])
            for name, where in self._entry.items()
            if name not in ("type", "types")
        }

    def _missing(self, rows: Any) -> Any:
        return self._arrays["missing"][rows] if "missing" in self._entry else None

    def _with_gaps(self, values: list[Any], rows: Any) -> list[Any]:
        if "missing" in self._entry:
            for i in compress(range(len(values)), self._missing(rows).tolist()):
                values[i] = None
        return values

    def _or_missing(self, kind: type) -> set[type]:
        return {kind, NoneType} if "missing" in self._entry else {kind}

    def _stretches(self, name: str, rows: Any) -> Iterator[bytes]:
        """Each row's part of an array of bytes."""
        starts, stops = self._arrays["offsets"][rows], self._arrays["offsets"][rows + 1]
        data = self._arrays[name].with_ranges(starts, stops).data
        return map(bytes, map(data.__getitem__, map(slice, starts.tolist(), stops.tolist())))


class NumberPiece(MappedPiece):
    @property
    def arrow_kind(self) -> type | None:
        return {"b": bool, "i": int, "f": float}.get(np.dtype(self._entry["values"][0]).kind)

    @property
    def types(self) -> set[type]:
        return self._or_missing(type(np.zeros(1, self._entry["values"][0]).item()))

    def __getitem__(self, rows: Any) -> Column:
        values = self._arrays["values"][rows]
        return self._with_gaps(values.tolist(), rows) if "missing" in self._entry else values

    def arrow(self, rows: Any, arrow_type: Any) -> Any:
        from ..._core.arrow import from_numpy, in_64_bits

        return from_numpy(in_64_bits(self._arrays["values"][rows]), self._missing(rows))


class StringPiece(MappedPiece):
    """Text in UTF-8, bytes, or shapes as WKB, laid out as Arrow does."""

    @property
    def arrow_kind(self) -> type | None:
        return {"str": str, "bytes": bytes}.get(self._entry["type"])

    @property
    def types(self) -> set[type]:
        return self._or_missing(self.arrow_kind or object)

    def __getitem__(self, rows: Any) -> Column:
        found = self._stretches("bytes", rows)
        if self.arrow_kind is str:
            return self._with_gaps([str(text, "utf-8") for text in found], rows)
        values = self._with_gaps(list(found), rows)
        return values if self.arrow_kind is bytes else shapes_from(values)

    def arrow(self, rows: Any, arrow_type: Any) -> Any:
        import pyarrow as pa

        from ..._core.arrow import from_numpy

        offsets = self._arrays["offsets"][rows[0] : rows[-1] + 2]
        data = self._arrays["bytes"].with_ranges(offsets[:1], offsets[-1:])
        buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data)]
        run = pa.Array.from_buffers(arrow_type, len(offsets) - 1, buffers)
        return run.take(from_numpy(rows - rows[0], self._missing(rows)))


class JsonPiece(MappedPiece):
    """Values of any type as JSON, each with a comma after it."""

    @property
    def types(self) -> set[type]:
        return {JSON_TYPES.get(name, object) for name in self._entry["types"]}

    def __getitem__(self, rows: Any) -> Column:
        return decode(f"[{b''.join(self._stretches('text', rows))[:-1].decode()}]")
