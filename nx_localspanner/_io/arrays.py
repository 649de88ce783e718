"""Arrow's arrays as writers use them. Like `from_numpy`, these do not make Arrow import pandas."""

from typing import Any

import pyarrow as pa

from .._core.arrow import from_texts as from_texts


def text_scalar(text: str) -> Any:
    return from_texts([text])[0]


def is_text(kind: Any) -> bool:
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind))


def as_values(column: Any) -> list[Any]:
    """A list, or an array of Arrow's, as a list."""
    return column if isinstance(column, list) else list(column.to_pylist())
