"""Step 1 for many words at once; `centers.py` defines it."""

import numpy as np
from numpy.typing import NDArray

from .._core.arrays import Flags, Longs
from .._core.compiler import jit
from .._core.compiler.jit import kernel
from .._core.options import Options
from .centers import MIX_1, MIX_2, PRIME, STRIDE, coefficients, largest_value, seed_word

U = np.uint64


def choose_centers(words: Longs, options: Options) -> Flags:
    params, n = options.params, len(words)
    largest = U(largest_value(params))
    if params.independence is None:
        return mixed(U(seed_word(options.seed)), words) <= largest
    centers = np.empty(n, np.bool_)
    polynomial = np.array(coefficients(options.seed, params.independence), U)
    points = (words % PRIME).view(U)

    def some(start: int, stop: int) -> int:
        stop = min(stop, start + jit.WORK_PER_CALL // len(polynomial) + 1)
        _by_polynomial(start, stop, points, polynomial, largest, centers)
        return stop

    jit.in_threads(some, n, n * len(polynomial))
    return centers


def mixed(keys: U | NDArray[U], words: Longs) -> NDArray[U]:
    """The hash of `centers.mixed`, for arrays."""
    z: NDArray[U] = words.view(U) * U(STRIDE)
    z += keys
    for shift, factor in (30, MIX_1), (27, MIX_2):
        z ^= z >> U(shift)
        z *= U(factor)
    z ^= z >> U(31)
    return z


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
            # The product is high·x_high·2⁶² + middle·2³¹ + low·x_low, and 2⁶¹ counts as 1.
            total = U(2) * high * x_high + (middle >> U(30)) + ((middle & low_30) << U(31))
            total += low * x_low + coefficient
            value = (total >> U(61)) + (total & prime)
            if value >= prime:
                value -= prime
        centers[v] = value <= largest
