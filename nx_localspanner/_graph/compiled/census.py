"""Counting a graph's pairs and opposite edges, and making a digest of all its edges."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from hashlib import blake2b
from typing import Any, NamedTuple

import numpy as np

from ..._core.arrays import Longs, Numbers, Scalars, mixed, slices
from ..._core.direction import Opposites, is_directed
from ..inference import as_floats
from ..source import TABLE_ROW, About, Hidden
from .attributes import AttributeTable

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

    def joined(self, other: Census) -> Census:
        """The census of these pairs and of some others together."""
        return Census(
            self.pairs + other.pairs,
            self.two_way_pairs + other.two_way_pairs,
            self.has_repeats or other.has_repeats,
        )


def is_mirrored(
    tails: Numbers, heads: Numbers, data: AttributeTable, batches: Iterable[Scalars]
) -> bool:
    """Whether each of these rows has an opposite with the same numbers, to about seven digits.

    A row adds its hash to a sum, and its opposite takes that away again, so nothing is held.
    """
    names = [x for x in data.names if x not in (TABLE_ROW, *Hidden) and bool not in data.types(x)]
    total = 0
    for rows in batches:
        hashes = mixed(np.uint64(1), pair_codes(tails[rows], heads[rows]))
        for name in names:
            with np.errstate(over="ignore"):
                rounded = as_floats(data.column(name, rows)).astype(np.float32)
            hashes = mixed(hashes, rounded.view(np.int32).astype(np.int64))
        total += int(hashes.view(np.int64) @ np.sign(tails[rows] - heads[rows]))
    return total % 2**64 == 0


def direction_of(
    about: About,
    census: Census,
    tails: Numbers,
    heads: Numbers,
    data: AttributeTable,
    batches: Iterable[Scalars],
) -> About:
    """A source's metadata, with the direction that its rows show if it states none."""

    def count() -> Opposites:
        pairs, two_way, _ = census
        return Opposites(
            pairs, two_way, two_way == pairs and is_mirrored(tails, heads, data, batches)
        )

    return about._replace(directed=is_directed(None, about.directed, count) or about.directed)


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
