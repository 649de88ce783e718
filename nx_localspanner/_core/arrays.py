"""The types of arrays, and a few steps that NumPy lacks."""

from collections.abc import Iterator, Sequence
from hashlib import blake2b
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .ids import MIX_1, MIX_2, STRIDE, Vertex, word

Numbers: TypeAlias = NDArray[np.int32]
Longs: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Verdicts: TypeAlias = NDArray[np.uint8]
Scalars: TypeAlias = NDArray[Any]  # numbers of any type, or Booleans


def distinct(values: NDArray[Any]) -> NDArray[Any]:
    """In ascending order. ``np.unique`` hashes integers, which takes several times as long."""
    ascending = np.sort(values)
    is_new = np.ones(len(ascending), np.bool_)
    is_new[1:] = ascending[1:] != ascending[:-1]
    return ascending[is_new]


def repeated(values: NDArray[Any]) -> NDArray[Any]:
    """Those that come more than once, once for each further time."""
    ascending = np.sort(values)
    return np.extract(ascending[1:] == ascending[:-1], ascending[1:])


def inverse(permutation: NDArray[Any]) -> Numbers:
    """For each integer from 0 on, where the permutation has it."""
    found = np.empty(len(permutation), np.int32)
    found[permutation] = np.arange(len(permutation), dtype=np.int32)
    return found


def is_among(values: NDArray[Any], ascending: NDArray[Any]) -> Flags:
    """For each value, whether the sorted array holds it."""
    if not len(ascending):
        return np.zeros(len(values), np.bool_)
    found: Flags = ascending.take(ascending.searchsorted(values), mode="clip") == values
    return found


def mixed(keys: np.uint64 | NDArray[np.uint64], words: Longs) -> NDArray[np.uint64]:
    """SplitMix64's hash of each word, as `hashes.py` defines it for one."""
    z: NDArray[np.uint64] = words.view(np.uint64) * np.uint64(STRIDE)
    z += keys
    for shift, factor in (30, MIX_1), (27, MIX_2):
        z ^= z >> np.uint64(shift)
        z *= np.uint64(factor)
    z ^= z >> np.uint64(31)
    return z


def ranges(starts: NDArray[Any], stops: NDArray[Any]) -> Longs:
    """The integers from each start up to its stop, one range after another."""
    lengths = stops - starts
    before = np.cumsum(lengths) - lengths
    found: Longs = np.arange(lengths.sum()) + np.repeat(starts - before, lengths)
    return found


def slices(count: int, size: int) -> Iterator[slice]:
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def writable(array: Any, dtype: Any) -> Any:
    """Numba would compile anew for a read-only array, such as a store's."""
    return np.require(array, dtype, "W")


def narrowed(values: Floats) -> Scalars:
    """The numbers as integers, if all of them are whole."""
    samples = values[:99], values
    is_whole = all(np.all((some == np.floor(some)) & (np.abs(some) < 2**53)) for some in samples)
    return values.astype(np.int64) if is_whole else values


def words_of(vertices: Sequence[Vertex]) -> Longs:
    """Each one's `word`."""
    if set(map(type, vertices)) == {str}:
        return words_of_texts([text.encode("utf-8", "surrogatepass") for text in vertices])
    return np.fromiter(map(word, vertices), np.int64, len(vertices))


def words_of_texts(texts: Sequence[bytes]) -> Longs:
    """The same in a third of the time, since the digests of equally long texts begin alike."""
    begun = {size: blake2b(b"s%d:" % size, digest_size=8) for size in set(map(len, texts))}
    digests = []
    for text in texts:
        digest = begun[len(text)].copy()
        digest.update(text)
        digests.append(digest.digest())
    return np.frombuffer(b"".join(digests), ">i8").astype(np.int64)
