"""A graph's adjacency lists, reordered so that a region of the graph is a few runs of each array.

A *place* is an index into such a layout. So a vertex has a place beside its *number*, which is its
rank by id and is what the rules compare; and an edge has one beside its *row* in the source. Edges
lie in order of their *owner*, the end with the smaller place.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable, Hashable, Mapping
from contextlib import closing
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from ..._core.arrays import (
    Flags,
    Floats,
    Longs,
    Numbers,
    Scalars,
    distinct,
    inverse,
    ranges,
    slices,
)
from .workspace import BucketSorter, Workspace

#: Gives a writable array of so many values of a type.
Allocate: TypeAlias = Callable[[int, DTypeLike], Scalars]

BATCH = 2**16
#: The vertices of the largest graph that a processor's cache holds, in whatever order.
IN_CACHE = 30_000


class GraphLayout(NamedTuple):
    """Each vertex's edges, as arrays that are indexed by place."""

    words: Longs
    tails: Numbers
    heads: Numbers
    #: The edges at a vertex v are the entries from starts[v] to starts[v + 1], in order of row.
    starts: Longs
    neighbors: Numbers
    ends: Scalars  # twice the edge's place, and one more at its head
    weights: Mapping[Hashable, Scalars]  # the columns that were laid out too
    #: These three are None if nothing was reordered, so that places are numbers and rows.
    places: Numbers | None = None  # by number
    numbers: Numbers | None = None
    rows: Scalars | None = None

    @staticmethod
    def as_given(words: Longs, tails: Numbers, heads: Numbers) -> GraphLayout:
        """The layout that leaves vertices in order of number, and edges in order of row."""
        at_end = np.stack([tails, heads], 1).ravel()
        ends = np.argsort(at_end, kind="stable")
        starts = np.concatenate([[0], np.cumsum(np.bincount(at_end, minlength=len(words)))])
        return GraphLayout(words, tails, heads, starts, at_end[ends ^ 1], ends, weights={})

    @property
    def is_by_place(self) -> bool:
        """Whether it was reordered."""
        return self.places is not None

    def place_of(self, numbers: Scalars | slice) -> Scalars:
        return _looked_up(self.places, numbers, len(self.words))

    def number_at(self, places: Scalars | slice) -> Scalars:
        return _looked_up(self.numbers, places, len(self.words))

    def row_at(self, edges: Scalars | slice) -> Scalars:
        return _looked_up(self.rows, edges, len(self.tails))

    def reordered(self, by_row: Any, space: Workspace) -> Any:
        """The edges' values in the order of their places. None stays None."""
        if by_row is None or not self.is_by_place:
            return by_row
        values = space.zeros(len(by_row), by_row.dtype)
        for span in slices(len(by_row), BATCH):
            values[span] = by_row[self.row_at(span)]
        return values

    def entries_at(self, places: Scalars) -> Longs:
        """The indexes into `neighbors` and `ends` of these vertices' lists."""
        return ranges(self.starts[places], self.starts[places + 1])

    def owners(self, edges: Scalars | slice | int) -> Numbers:
        """The place of each edge's owner."""
        return np.minimum(self.tails[edges], self.heads[edges])

    def edges_owned_by(self, places: slice) -> slice:
        """The edges that these vertices own, which are a range in a layout by place."""
        edges = range(len(self.tails))
        start, stop = (bisect_left(edges, v, key=self.owners) for v in (places.start, places.stop))
        return slice(start, stop)


def _looked_up(order: Scalars | None, index: Scalars | slice, count: int) -> Scalars:
    """``order[index]``, where None is the order 0, 1, 2 and so on up to `count`."""
    if order is not None:
        return order[index]
    return np.arange(*index.indices(count)) if isinstance(index, slice) else index


def is_worth_ordering(n: int, tails: Numbers, heads: Numbers) -> bool:
    """Whether a graph in memory is poorly ordered, and may have a good order. It takes a sample."""
    if n <= IN_CACHE or not len(tails):
        return False
    sample = distinct(np.random.default_rng(0).integers(len(tails), size=10 * math.isqrt(n)))
    is_far = np.abs(tails[sample] - heads[sample]) > n // 16
    if is_far.mean() < 1 / 4:
        return False
    # Hubs are near to everything, so a graph of them has no good order. They show in two random
    # ends being the same vertex far more often than they would if all degrees were equal.
    _, counts = np.unique([tails[sample], heads[sample]], return_counts=True)
    return bool((counts * (counts - 1)).sum() * n < 3 * counts.sum() ** 2)


def lay_out(
    words: Longs,
    tails: Numbers,
    heads: Numbers,
    weights: Mapping[Hashable, Scalars],
    space: Workspace,
    allocate: Allocate,
) -> GraphLayout:
    """Reorder a graph so that neighbours lie close together. Each array is written in sequence."""
    from .places_kernel import find_places

    n, m = len(words), len(tails)
    index = np.uint32 if 2 * m <= np.iinfo(np.uint32).max else np.int64
    layout = GraphLayout(
        places=(all_places := allocate(n, np.int32)),
        numbers=(numbers := allocate(n, np.int32)),
        words=allocate(n, np.int64),
        rows=(rows := allocate(m, index)),
        tails=allocate(m, np.int32),
        heads=allocate(m, np.int32),
        starts=allocate(n + 1, np.int64),
        neighbors=allocate(2 * m, np.int32),
        ends=allocate(2 * m, index),
        weights={name: allocate(m, column[:1].dtype) for name, column in weights.items()},
    )
    places = find_places(n, tails, heads, space)
    all_places[:] = places

    with closing(BucketSorter(n, n, 16, space)) as vertices:
        for span in slices(n, BATCH):
            vertices.add([places[span], _counting(span, np.int32), words[span]])
        vertices.fill([numbers, layout.words])

    with closing(BucketSorter(n, m, 20 + 8 * len(weights), space)) as edges:
        for span in slices(m, BATCH):
            ends = places.take(tails[span]), places.take(heads[span])
            columns = [column[span] for column in weights.values()]
            edges.add([np.minimum(*ends), _counting(span, index), *ends, *columns])
        del places
        edges.fill([rows, layout.tails, layout.heads, *layout.weights.values()])

    _list_edges(layout, space)
    return layout


def _list_edges(layout: GraphLayout, space: Workspace) -> None:
    """Fill the layout's `starts`, `neighbors` and `ends` from its edges."""
    n, m = len(layout.words), len(layout.tails)
    with closing(BucketSorter(n, 2 * m, 24, space)) as ends:
        for span in slices(m, BATCH):
            tails, heads, rows = layout.tails[span], layout.heads[span], layout.row_at(span)
            edges = _counting(span, layout.ends.dtype)
            ends.add([tails, 2 * rows, heads, 2 * edges])
            ends.add([heads, 2 * rows + 1, tails, 2 * edges + 1])
        filled = listed = 0
        for places, _, neighbors, found in ends.runs(second_breaks_ties=True):
            span = slice(filled, filled + len(places))
            layout.neighbors[span], layout.ends[span] = neighbors, found
            degrees = np.bincount(places - places[0])
            layout.starts[listed : places[0] + 1] = filled
            listed = int(places[-1]) + 1
            layout.starts[places[0] + 1 : listed + 1] = filled + np.cumsum(degrees)
            filled = span.stop
        layout.starts[listed:] = filled


def _counting(span: slice, dtype: DTypeLike) -> Scalars:
    return np.arange(span.start, span.stop, dtype=dtype)


class GraphByPlace(NamedTuple):
    """All that a rule reads of a graph. The edges' values lie as the layout's edges do."""

    layout: GraphLayout
    weights: Any  # None: all are 1
    is_selected: Any  # by `keep`; None without it
    directed: bool


class Window(NamedTuple):
    """A graph, or a piece of one, as bare arrays. It is all that travels to a worker.

    Vertices are numbered from 0, and edge e runs from tails[e] to heads[e]. Comparing two
    vertices' `ranks` compares their ids. Without `ranks`, the numbers themselves are in that order.
    """

    words: Longs
    tails: Numbers
    heads: Numbers
    weights: Floats | None
    directed: bool | None  # None: directed unless every arc has an equal one back
    is_read: Flags | None = None  # the vertices whose edges are all here; None for a whole graph
    ranks: Numbers | None = None
    is_selected: Flags | None = None  # the edges that `keep` selects; None without `keep`

    def renumbered(self, numbers: Numbers) -> Window:
        """The window in which vertex v is numbers[v], and has v as its rank."""
        before = inverse(numbers)
        return self._replace(
            words=self.words.take(before),
            tails=numbers.take(self.tails),
            heads=numbers.take(self.heads),
            is_read=None if self.is_read is None else self.is_read.take(before),
            ranks=before,
        )
