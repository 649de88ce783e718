"""Step 1: whether a vertex is a center, from the seed and its id alone."""

import math
from collections.abc import Callable
from functools import lru_cache
from hashlib import blake2b

from .ids import MIX_1, MIX_2, PRIME, STRIDE, encode
from .options import Parameters


def mixed(key: int, word: int) -> int:
    z = (key + word * STRIDE) & 0xFFFFFFFFFFFFFFFF
    z = ((z ^ (z >> 30)) * MIX_1) & 0xFFFFFFFFFFFFFFFF
    z = ((z ^ (z >> 27)) * MIX_2) & 0xFFFFFFFFFFFFFFFF
    return z ^ (z >> 31)


@lru_cache(maxsize=64)
def seed_word(seed: int) -> int:
    return int.from_bytes(blake2b(encode(seed), digest_size=8).digest(), "big")


@lru_cache(maxsize=8)
def coefficients(seed: int, t: int) -> tuple[int, ...]:
    """A random polynomial of degree t - 1 over the field of PRIME, highest power first."""
    digests = (blake2b(encode((seed, i)), digest_size=16).digest() for i in range(t))
    return tuple(int.from_bytes(digest, "big") % PRIME for digest in digests)


def largest_value(params: Parameters) -> int:
    """A vertex is a center if its hash, or its value of the polynomial, is at most this."""
    return math.ceil(math.ldexp(params.gamma, 64 if params.independence is None else 61)) - 1


@lru_cache(maxsize=64)
def center_test(params: Parameters, seed: int) -> Callable[[int], bool]:
    """The function that tells from a vertex's word whether it is a center."""
    largest = largest_value(params)

    if params.independence is not None:
        polynomial = coefficients(seed, params.independence)

        def by_polynomial(word: int) -> bool:
            value = 0
            for coefficient in polynomial:
                value = (value * word + coefficient) % PRIME
            return value <= largest

        return by_polynomial

    key = seed_word(seed)
    return lambda word: mixed(key, word) <= largest
