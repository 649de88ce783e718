"""An order of the vertices in which neighbours lie close together. It needs no coordinates.

Neighbours merge into small groups, neighbouring groups into larger ones, and so on. A vertex's
*place* is its rank among the leaves of that tree, so a range of places is a few compact
regions of the graph. Each level reads the edges in sequence, and hands on only those between
groups. What is touched at random is four bytes for each vertex.
"""

from collections.abc import Iterator

import numpy as np

from ..._core.arrays import Numbers, slices
from ..._core.compiler.jit import inner, wide
from .workspace import Workspace

SMALLEST_GROUP = 8  # the most vertices in a group of the first level
GROWTH = 4  # of that limit, from each level to the next
BATCH = 2**18  # edges that are read, and shuffled, together


def find_places(n: int, tails: Numbers, heads: Numbers, space: Workspace) -> Numbers:
    """The place of each vertex."""
    between = space.zeros(len(tails), np.int32), space.zeros(len(tails), np.int32)
    levels: list[tuple[Numbers, Numbers]] = []
    sizes: Numbers = np.zeros(0, np.int32)  # empty while each member is a single vertex
    limit = SMALLEST_GROUP
    while not levels or len(tails):
        groups = space.zeros(n, np.int32)
        np.negative(sizes if levels else 1, out=groups)
        for some in _batches(tails, heads):
            _merge(groups, *some, limit)
        n = sum(int(np.count_nonzero(groups[span] < 0)) for span in slices(n, BATCH))
        levels.append((groups, sizes))
        sizes = space.zeros(n, np.int32)
        _number_groups(groups, sizes)
        left = 0
        for some in _batches(tails, heads):
            left += _contract(groups, *some, between[0][left:], between[1][left:])
        tails, heads, limit = between[0][:left], between[1][:left], limit * GROWTH

    levels.append((space.zeros(n, np.int32), sizes))  # the components, all in one last group
    starts: Numbers = np.zeros(1, np.int32)
    for groups, sizes in reversed(levels):
        _assign_places(starts, groups, sizes)
        starts = groups
    return starts


def _batches(tails: Numbers, heads: Numbers) -> Iterator[tuple[Numbers, Numbers]]:
    """The edges in batches. These are copies, since the next level is written over the edges."""
    for span in slices(len(tails), BATCH):
        yield tails[span].copy(), heads[span].copy()


@inner
def _root(parents: Numbers, v: int) -> int:
    while parents[v] >= 0:
        v = wide(parents[v])
    return v


@inner
def _merge(parents: Numbers, tails: Numbers, heads: Numbers, limit: int) -> None:
    """Merge groups along edges, by union-find. A root's entry is minus its group's size."""
    for e in range(len(tails)):
        a, b = _root(parents, wide(tails[e])), _root(parents, wide(heads[e]))
        if a != b and -wide(parents[a]) - wide(parents[b]) <= limit:
            larger, smaller = (a, b) if parents[a] <= parents[b] else (b, a)
            parents[larger] += parents[smaller]
            parents[smaller] = larger


@inner
def _number_groups(parents: Numbers, sizes: Numbers) -> None:
    """Replace each entry by the number of its group, and note the groups' sizes."""
    count = 0
    # Until the end a number is kept as its complement, so that it is not taken for a link.
    for v in range(len(parents)):
        if parents[v] < 0:
            sizes[count], parents[v] = -parents[v], ~count
            count += 1
    for v in range(len(parents)):
        parents[v] = parents[_root(parents, v)]
    for v in range(len(parents)):
        parents[v] = ~parents[v]


@inner
def _contract(
    groups: Numbers, tails: Numbers, heads: Numbers, new_tails: Numbers, new_heads: Numbers
) -> int:
    """Write the edges between groups, and give their number.

    They are shuffled, because groups that merge along edges in the order of a scan become strips.
    """
    count = 0
    for e in range(len(tails)):
        a, b = groups[tails[e]], groups[heads[e]]
        new_tails[count], new_heads[count] = a, b
        count += a != b
    draw = 0
    for e in range(count):
        draw = (draw * 1664525 + 1013904223) & 0xFFFFFFFF  # a linear congruential generator
        other = draw * (e + 1) >> 32
        new_tails[e], new_tails[other] = new_tails[other], new_tails[e]
        new_heads[e], new_heads[other] = new_heads[other], new_heads[e]
    return count


@inner
def _assign_places(starts: Numbers, groups: Numbers, sizes: Numbers) -> None:
    """Replace each member's group by the first of its places, which it takes from the group's."""
    for v in range(len(groups)):
        group = groups[v]
        groups[v] = starts[group]
        starts[group] += sizes[v] if len(sizes) else 1
