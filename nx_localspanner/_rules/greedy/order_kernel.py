"""The order of the pairs' turns under the greedy rule: by lightest arc, then tie, then rank.

Forced pairs come before all others.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._core.arrays import Floats, Longs, mixed
from ..._core.hashes import seed_word
from ..._graph.compiled.layout import Window
from ..._graph.compiled.pairs_kernel import Pairs
from ..._search.links_kernel import ALWAYS
from . import tuning
from .tuning import BEFORE_ALL

FRACTION_BITS = 52  # of a float64


class TurnOrder:
    """Sorts pairs when it is asked to, and not in advance: most are decided without a turn."""

    def __init__(
        self, window: Window, pairs: Pairs, lightest: Floats, forced: Longs, seed: int
    ) -> None:
        self._weights, self._forced = lightest, forced
        if len(forced):
            self._weights = lightest.copy()
            self._weights[forced] = BEFORE_ALL
        self._low, self._high = pairs.low, pairs.high
        self._words, self._ranks = window.words, window.ranks
        self._hashes = mixed(np.uint64(seed_word(seed)), window.words)

    def _ties(self, pairs: Longs | slice) -> NDArray[np.uint64]:
        return mixed(self._hashes[self._low[pairs]], self._words[self._high[pairs]])

    def sorted(self, pairs: Longs) -> Longs:
        """These pairs in the order of their turns."""
        pairs, weights = _sorted_by(pairs, self._weights[pairs])
        is_heavier = weights[1:] > weights[:-1]
        del weights
        if is_heavier.all():
            return pairs
        # One key sorts several times faster than `lexsort`. It is the weight's index among the
        # distinct weights, followed by as many of the tie's first bits as there is room for.
        keys: NDArray[Any] = np.zeros(len(pairs), np.uint64)
        np.cumsum(is_heavier, out=keys[1:])
        weight_bits = max(int(keys[-1]).bit_length(), 1)
        keys <<= 64 - weight_bits
        keys |= self._ties(pairs) >> weight_bits
        pairs, keys = _sorted_by(pairs, keys)
        if len(equal := np.flatnonzero(keys[1:] == keys[:-1])):
            unsorted = np.union1d(equal, equal + 1)
            pairs[unsorted] = self._by_definition(pairs[unsorted])
        return pairs

    def _by_definition(self, pairs: Longs) -> Longs:
        low, high = self._low[pairs], self._high[pairs]
        if self._ranks is not None:
            low, high = self._ranks[low], self._ranks[high]
        return pairs[np.lexsort((high, low, self._ties(pairs), self._weights[pairs]))]

    def split(self, pairs: Longs, count: int) -> tuple[Longs, Longs]:
        """About `count` of these pairs that come first, and the others. Neither is sorted."""
        if len(pairs) <= 2 * count:
            return pairs, pairs[:0]
        weights = self._weights[pairs]
        sample = np.sort(weights[:: max(len(pairs) // tuning.SAMPLE, 1)])
        is_early = weights <= sample[len(sample) * count // len(pairs)]
        return pairs[is_early], pairs[~is_early]

    def rough_turns(self) -> Longs:
        """A key for each pair. One with a smaller key comes earlier; equal keys do not tell.

        The bits of a float that is not negative sort as it does. Where the last bits of all weights
        are zero, as those of whole numbers are, the first bits of the tie take their place.
        """
        weights = _whole_if_decimal(self._weights)
        bits = np.abs(weights).view(np.uint64)  # -0.0 has other bits than 0.0
        used = int(np.bitwise_or.reduce(bits)) | 1 << FRACTION_BITS
        lowest_used_bit = used & -used
        if spare := lowest_used_bit.bit_length() - 1:
            bits |= self._ties(slice(None)) >> (64 - spare)
        turns = bits.view(np.int64)
        turns[self._forced] = ALWAYS
        return turns


def _whole_if_decimal(weights: Floats) -> Floats:
    """Weights with few decimals as whole numbers, in the same order. Others stay as they are.

    They are often equal, and yet use all their bits. If scaling back gives each weight again, no
    two different ones have become equal.
    """
    sample = weights[: tuning.SAMPLE]
    if (np.floor(sample) == sample).all():  # they seem whole already
        return weights
    for some in sample, weights:
        with np.errstate(over="ignore"):
            whole: Floats = np.rint(some * tuning.DECIMAL_SCALE)
        if not np.array_equal(whole / tuning.DECIMAL_SCALE, some):
            return weights
    return whole


def _sorted_by(pairs: Longs, keys: NDArray[Any]) -> tuple[Longs, NDArray[Any]]:
    order = np.argsort(keys)
    return pairs[order], keys[order]
