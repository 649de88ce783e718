"""Step 1 for many words at once; `centers.py` defines it."""

import numpy as np
from numpy.typing import NDArray

from .._core.arrays import Flags, Longs, mixed
from .._core.compiler import jit
from .._core.compiler.jit import kernel
from .._core.hash_kernel import polynomial_at
from .._core.options import Options
from .centers import coefficients, largest_value, seed_word

U = np.uint64


def choose_centers(words: Longs, options: Options) -> Flags:
    params, n = options.params, len(words)
    largest = U(largest_value(params))
    if params.independence is None:
        return mixed(U(seed_word(options.seed)), words) <= largest
    centers = np.empty(n, np.bool_)
    polynomial = np.array(coefficients(options.seed, params.independence), U)

    def some(start: int, stop: int) -> int:
        stop = min(stop, start + jit.WORK_PER_CALL // len(polynomial) + 1)
        _by_polynomial(start, stop, words, polynomial, largest, centers)
        return stop

    jit.in_threads(some, n, n * len(polynomial))
    return centers


@kernel
def _by_polynomial(
    start: int, stop: int, words: Longs, polynomial: NDArray[U], largest: U, centers: Flags
) -> None:
    for v in range(start, stop):
        centers[v] = polynomial_at(polynomial, words[v]) <= largest
