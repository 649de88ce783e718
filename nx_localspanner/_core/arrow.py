"""From NumPy to Arrow.

``pyarrow.array`` imports pandas where that is installed, which takes longer than a small build.
"""

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

WIDEST: dict[str, Any] = {"i": np.int64, "f": np.float64}


def from_numpy(values: NDArray[Any], missing: Any = None) -> Any:
    """For numbers and Booleans. `missing` flags the nulls, if there are any."""
    data = _as_bits(values) if values.dtype == np.bool_ else np.ascontiguousarray(values)
    present = None if missing is None else pa.py_buffer(_as_bits(~missing))
    kind = pa.from_numpy_dtype(values.dtype)
    return pa.Array.from_buffers(kind, len(values), [present, pa.py_buffer(data)])


def in_64_bits(values: NDArray[Any]) -> NDArray[Any]:
    return values.astype(WIDEST.get(values.dtype.kind, values.dtype), copy=False)


def _as_bits(flags: NDArray[Any]) -> NDArray[np.uint8]:
    return np.packbits(flags, bitorder="little")
