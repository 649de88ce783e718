"""Arrow's arrays as writers use them. Like `from_numpy`, these do not make Arrow import pandas."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from .._core.arrow import from_numpy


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
