"""The hashes of one word, for kernels. `_partition/centers.py` defines them."""

import numpy as np
from numpy.typing import NDArray

from .compiler.jit import inlined
from .ids import MIX_1, MIX_2, PRIME, STRIDE

U = np.uint64


@inlined
def mixed(key: U, word: int) -> U:
    """SplitMix64's hash of a word."""
    z = key + U(word) * U(STRIDE)
    z = (z ^ z >> U(30)) * U(MIX_1)
    z = (z ^ z >> U(27)) * U(MIX_2)
    return z ^ z >> U(31)


@inlined
def polynomial_at(polynomial: NDArray[U], word: int) -> U:
    """Horner's rule modulo 2⁶¹ - 1, in halves of 31 bits so that no product overflows."""
    low_31, low_30, prime, point = U(2**31 - 1), U(2**30 - 1), U(PRIME), U(word % PRIME)
    x_high, x_low = point >> U(31), point & low_31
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
    return value
