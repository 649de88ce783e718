"""Matrices that `numpy.save`, `numpy.savez` or `scipy.sparse.save_npz` wrote.

Nothing in them is ever unpickled.
"""

import io
import zlib
from tokenize import TokenError
from typing import Any
from zipfile import BadZipFile

import numpy as np
from scipy import sparse

from ...._core.errors import LocalSpannerError, OptionError
from ...._core.hints import Hint
from ...._core.memory import as_bytes, in_words
from ...._graph.compiled.matrix import as_rows
from ...numbered import MOST_ISOLATED
from ...reading import Reading
from ...text import Text, extension
from .edges import Matrix

NPY, ZIP = b"\x93NUMPY", b"PK"
BYTES_PER_EDGE = 50  # while a matrix is read
COPIES = 3  # of a packed array, at the most
#: What NumPy and SciPy raise for a file that they cannot make sense of.
DAMAGE = (
    *(ValueError, TypeError, LookupError, AttributeError, OverflowError, RuntimeError),
    *(EOFError, OSError, SyntaxError, TokenError, BadZipFile, zlib.error, MemoryError),
)


def is_saved_array(text: Text) -> bool:
    return text.first_bytes.startswith((NPY, b"PK\3\4")) or extension(text.path) in (".npy", ".npz")


def read_saved(text: Text, reading: Reading) -> Matrix:
    for option in "header", "decimal", "text_ids":
        if getattr(reading, option) != getattr(Reading, option):
            raise OptionError(f"{text.path} holds an array, and {option} applies only to text")
    if not text.first_bytes.startswith((NPY, ZIP)):
        raise text.error("this is no file of NumPy's, whatever its name")
    try:
        memory = as_bytes(reading.memory)
        matrix = _load(text, memory)
        edges = int(np.count_nonzero(matrix)) if isinstance(matrix, np.ndarray) else matrix.nnz
        _check_fits(BYTES_PER_EDGE * edges, memory)
        rows = as_rows(matrix)
    except LocalSpannerError as error:
        raise text.error(error.cause, hint=error.hint) from None
    except DAMAGE as error:
        if "pickle" in str(error) or "Python objects" in str(error):
            raise text.error(
                "it holds Python objects, which are never unpickled: save an array of numbers"
            ) from None
        raise text.error(f"the array is cut short or damaged ({error})") from None
    if rows.dtype.kind not in "biuf":
        raise text.error(f"a distance matrix must hold real numbers, not {rows.dtype}")
    return Matrix(rows.astype(np.int8) if rows.dtype.kind == "b" else rows)


def _load(text: Text, memory: int) -> Any:
    if text.first_bytes.startswith(NPY) and not text.is_packed:
        return np.load(text.path, mmap_mode="r", allow_pickle=False)
    with _unpacked(text, memory) if text.is_packed else text.path.open("rb") as file:
        arrays = np.load(file, allow_pickle=False)
        if isinstance(arrays, np.ndarray):
            return arrays
        _check_fits(COPIES * sum(member.file_size for member in arrays.zip.infolist()), memory)
        if len(arrays) == 1:
            return np.asarray(*arrays.values())
        if "format" not in arrays:
            listed = ", ".join(map(repr, arrays.files[:20]))
            raise OptionError(f"it holds several arrays ({listed}): save the matrix by itself")
        file.seek(0)
        return _checked(sparse.load_npz(file))


def _unpacked(text: Text, memory: int) -> io.BytesIO:
    file = io.BytesIO()
    for block in text.blocks():
        file.write(block)
        _check_fits(COPIES * file.tell(), memory)
    file.seek(0)
    return file


def _check_fits(needed: int, memory: int) -> None:
    if needed > memory:
        raise OptionError(
            f"a matrix is read whole, and this one needs more than the limit of {in_words(memory)}",
            hint=Hint("memory", of="write_store"),
        )


def _checked(matrix: Any) -> Any:
    """The sparse matrix, if its indices and its size fit its entries. SciPy takes them on trust."""
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    if max(matrix.shape) > 2 * matrix.data.size + MOST_ISOLATED:
        raise OptionError(f"the limit is {MOST_ISOLATED:,} vertices without an edge")
    return matrix
