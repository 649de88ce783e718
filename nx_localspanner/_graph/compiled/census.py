"""Counting a graph's pairs and opposite edges, and making a digest of all its edges."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from hashlib import blake2b
from typing import Any, NamedTuple

import numpy as np

from ..._core.arrays import Longs, Numbers, Scalars, slices
from ..._core.coordinates import JOIN
from ..source import About

BATCH = 2**20


class Census(NamedTuple):
    """Counts of a graph's pairs, which tell whether it has direction and parallel edges."""

    pairs: int
    two_way_pairs: int  # with an edge in each direction
    has_repeats: bool  # two edges with the same tail and the same head

    @staticmethod
    def of(tails: Scalars, heads: Scalars) -> Census:
        arcs = np.sort(arc_codes(tails, heads))
        # The bits in which each code differs from the one before: none for a repeated arc, only the
        # last for the opposite arc, and higher ones for the next pair.
        steps = arcs[1:] ^ arcs[:-1]
        different = int(np.count_nonzero(steps > 1)) + (len(arcs) > 0)
        loops = len(np.unique(tails[tails == heads]))
        return Census(different - loops, int(np.count_nonzero(steps == 1)), not steps.all())

    def looks_one_way(self, about: About) -> bool:
        """Whether some pairs have an edge in each direction and others do not.

        Lines are drawn in any direction, so a few of them have an opposite by chance.
        """
        fewest = max(10, self.pairs // 10) if JOIN in about.attributes else 1
        return fewest <= self.two_way_pairs < self.pairs

    def joined(self, other: Census) -> Census:
        """The census of these pairs and of some others together."""
        return Census(
            self.pairs + other.pairs,
            self.two_way_pairs + other.two_way_pairs,
            self.has_repeats or other.has_repeats,
        )


def pair_codes(tails: Scalars, heads: Scalars) -> Longs:
    """One integer for each edge, which is the same for all edges of a pair."""
    codes: Longs = np.minimum(tails, heads).astype(np.int64) << 31 | np.maximum(tails, heads)
    return codes


def arc_codes(tails: Scalars, heads: Scalars) -> Longs:
    """Twice the pair's code, and one more where the edge runs from the larger end."""
    codes: Longs = pair_codes(tails, heads) << 1 | (tails > heads)
    return codes


def fingerprints(
    words: Longs, tails: Numbers, heads: Numbers, weights: Mapping[Hashable, Any]
) -> dict[Hashable, str]:
    """A digest of the edges with each column of weights, and under None one of the edges alone.

    Unfinished runs hold such a digest, so the way in which it is made may never change.
    """
    bare = blake2b(digest_size=16)
    for array in words, tails, heads:
        for span in slices(len(array), BATCH):
            bare.update(np.ascontiguousarray(array[span]).data)
    found: dict[Hashable, str] = {None: bare.hexdigest()}
    for name, column in weights.items():
        digest = bare.copy()
        for span in slices(len(tails), BATCH):
            digest.update(np.ascontiguousarray(column[span], np.float64).data)
        found[name] = digest.hexdigest()
    return found
