"""Steps on Arrow's arrays that Arrow lacks, or for which it would import pandas.

``pyarrow.array`` imports pandas where that is installed, which takes longer than a small build.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pyarrow as pa

from .arrays import Flags, Longs, Scalars, distinct

TEXT = pa.string(), pa.large_string(), pa.string_view()
BYTES = pa.binary(), pa.large_binary(), pa.binary_view()
FLOATS = {pa.float16(): "float16", pa.float32(): "float32", pa.float64(): "float64"}


def from_numpy(values: Scalars, missing: Flags | None = None) -> pa.Array:
    """Numbers or Booleans as an array of Arrow's. `missing` flags the nulls, if there are any."""
    data = _as_bits(values) if values.dtype == np.bool_ else np.ascontiguousarray(values)
    present = None if missing is None else pa.py_buffer(_as_bits(~missing))
    kind = pa.from_numpy_dtype(values.dtype)
    return pa.Array.from_buffers(kind, len(values), [present, pa.py_buffer(data)])


def to_numpy(array: pa.Array) -> tuple[Scalars, Flags | None]:
    """The arguments from which `from_numpy` would make this array. A null's value is 0."""
    present, data = array.buffers()
    dtype = np.dtype(FLOATS.get(array.type, str(array.type)))  # `to_pandas_dtype` needs pandas
    if dtype == np.bool_:
        values: Scalars = _from_bits(data, array)
    else:
        values = np.frombuffer(data or b"", dtype, len(array), array.offset * dtype.itemsize)
    if not array.null_count:
        return values, None
    missing = ~_from_bits(present, array)
    return np.where(missing, dtype.type(0), values), missing


def from_texts(texts: Sequence[str]) -> pa.Array:
    """Texts as an array of Arrow's. Raises UnicodeEncodeError for half of a surrogate pair."""
    joined = "".join(texts)
    sizes = map(len, texts if joined.isascii() else map(str.encode, texts))
    offsets = np.zeros(len(texts) + 1, np.int64)
    np.cumsum(np.fromiter(sizes, np.int64, len(texts)), out=offsets[1:])
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(joined.encode())]
    return pa.Array.from_buffers(pa.large_string(), len(texts), buffers)


def python_type(kind: pa.DataType) -> type:
    """The type of its values in Python: bool, int, float, str or bytes, and otherwise object."""
    if pa.types.is_dictionary(kind):
        return python_type(kind.value_type)
    if pa.types.is_boolean(kind):
        return bool
    if pa.types.is_integer(kind):
        return int
    if pa.types.is_floating(kind):
        return float
    if kind in TEXT:
        return str
    return bytes if kind in BYTES or pa.types.is_fixed_size_binary(kind) else object


def is_numeric(kind: pa.DataType) -> bool:
    """Whether NumPy holds its values too. Booleans count."""
    return python_type(kind) in (bool, int, float) and not pa.types.is_dictionary(kind)


def take(array: pa.Array, rows: Longs) -> pa.Array:
    """The values in these rows, for the types too that Arrow's own `take` refuses."""
    try:
        return array.take(from_numpy(rows))
    except pa.ArrowNotImplementedError:
        starts = np.flatnonzero(np.diff(rows, prepend=-2) != 1).tolist()
        runs = [array.slice(rows[a], b - a) for a, b in pairwise([*starts, len(rows)])]
        return pa.concat_arrays(runs or [array.slice(0, 0)])


def size_of_values(array: pa.Array) -> int:
    """About the bytes of its own values, without those that it shares with a longer array."""
    if pa.types.is_dictionary(array.type):
        each = size_of_values(array.dictionary) // max(len(array.dictionary), 1)
        return len(array) * (each + 4)
    if array.type in (pa.string_view(), pa.binary_view()):
        array = array.cast(pa.large_string() if array.type in TEXT else pa.large_binary())
    try:
        return int(array.nbytes)
    except TypeError:  # Arrow cannot measure every type
        return int(array.get_total_buffer_size())


def without_unused_categories(array: pa.DictionaryArray) -> pa.DictionaryArray:
    """The same values, with a dictionary of just those that occur, in the same order."""
    indices, missing = to_numpy(array.indices)
    used = distinct(indices)
    renumbered = from_numpy(used.searchsorted(indices).astype(indices.dtype), missing)
    categories = take(array.dictionary, used)
    return pa.DictionaryArray.from_arrays(renumbered, categories, ordered=array.type.ordered)


def _as_bits(flags: Scalars) -> Scalars:
    return np.packbits(flags, bitorder="little")


def _from_bits(bits: pa.Buffer, array: pa.Array) -> Flags:
    first, skipped = divmod(array.offset, 8)
    packed = np.frombuffer(bits or b"", np.uint8)[first:]
    return np.unpackbits(packed, count=skipped + len(array), bitorder="little")[skipped:].view(bool)
