"""Arrow's arrays, made from their buffers.

``pyarrow.array`` imports pandas where that is installed, which takes longer than a small build.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray


def from_numpy(values: NDArray[Any]) -> Any:
    """For numbers and Booleans."""
    kind, count = pa.from_numpy_dtype(values.dtype), len(values)
    if values.dtype == np.bool_:
        values = np.packbits(values, bitorder="little")
    return pa.Array.from_buffers(kind, count, [None, pa.py_buffer(np.ascontiguousarray(values))])


def from_texts(texts: Sequence[str]) -> Any:
    """Raises UnicodeEncodeError for half of a surrogate pair."""
    joined = "".join(texts)
    sizes = map(len, texts if joined.isascii() else map(str.encode, texts))
    offsets = np.zeros(len(texts) + 1, np.int64)
    np.cumsum(np.fromiter(sizes, np.int64, len(texts)), out=offsets[1:])
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(joined.encode())]
    return pa.Array.from_buffers(pa.large_string(), len(texts), buffers)


def text_scalar(text: str) -> Any:
    return from_texts([text])[0]


def is_text(kind: Any) -> bool:
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind))


def swapped_where(is_swapped: NDArray[np.bool_], a: Any, b: Any) -> list[Any]:
    if not is_swapped.any():
        return [a, b]
    mask = from_numpy(is_swapped)
    return [pc.if_else(mask, b, a), pc.if_else(mask, a, b)]


def as_values(column: Any) -> list[Any]:
    """A list, or an array of Arrow's, as a list."""
    return column if isinstance(column, list) else list(column.to_pylist())
