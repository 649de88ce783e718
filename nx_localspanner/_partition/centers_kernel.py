"""Step 1 for many words at once; `_centers.py` defines it."""

import numpy as np
from numpy.typing import NDArray

from .._core.jit import Flags, in_threads, kernel
from .._core.options import Options
from .centers import MIX_1, MIX_2, PRIME, STRIDE, coefficients, hash_key, largest_value

U = np.uint64


def choose_centers(words: NDArray[np.int64], options: Options) -> Flags:
    params, n = options.params, len(words)
    centers = np.empty(n, np.bool_)
    largest = U(largest_value(params))
    if params.independence is None:
        _by_hash(words.view(U), U(hash_key(options.seed)), largest, centers)
    else:
        polynomial = np.array(coefficients(options.seed, params.independence), U)
        points = (words % PRIME).view(U)
        in_threads(_by_polynomial, n, n * len(polynomial), points, polynomial, largest, centers)
    return centers


@kernel
def _by_hash(words: NDArray[U], key: U, largest: U, centers: Flags) -> None:
    for v in range(len(words)):
        z = key + words[v] * U(STRIDE)
        z = (z ^ (z >> U(30))) * U(MIX_1)
        z = (z ^ (z >> U(27))) * U(MIX_2)
        centers[v] = z ^ (z >> U(31)) <= largest


@kernel
def _by_polynomial(
    start: int, stop: int, points: NDArray[U], polynomial: NDArray[U], largest: U, centers: Flags
) -> None:
    """Horner's rule modulo 2⁶¹ - 1, in halves of 31 bits so that no product overflows."""
    low_31, low_30, prime = U(2**31 - 1), U(2**30 - 1), U(PRIME)
    for v in range(start, stop):
        x_high, x_low = points[v] >> U(31), points[v] & low_31
        value = U(0)
        for coefficient in polynomial:
            high, low = value >> U(31), value & low_31
            middle = high * x_low + low * x_high
            total = U(2) * high * x_high + (middle >> U(30)) + ((middle & low_30) << U(31))
            total += low * x_low + coefficient
            value = (total >> U(61)) + (total & prime)
            if value >= prime:
                value -= prime
        centers[v] = value <= largest
