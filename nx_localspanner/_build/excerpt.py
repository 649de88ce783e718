"""What a worker is sent, and what it does with it.

Only the caller can read the graph, so it picks the bytes: a few long runs for a *core* of places,
and the scattered lists of a *halo* around it. The worker cuts its window from those and solves it.
"""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._core.arrays import Flags, Longs, Numbers, Verdicts, distinct
from .._core.compiler.compiling import compiling
from .._graph.compiled.layout import GraphLayout
from .._graph.compiled.window import Window
from .._rules.rule import Rule

TwoParts: TypeAlias = tuple[Any, Any]


class Excerpt(NamedTuple):
    """Every edge at the vertices that were read, with its ends still given by place.

    Each array comes in two parts: the run of the core, or of the edges that the core owns, as it
    lies in the layout, and then the values of the other vertices or edges.
    """

    core: slice
    others: Numbers  # ascending: the halo, which was read, and the rim, which was not
    is_halo: Flags
    words: TwoParts
    numbers: TwoParts
    tails: TwoParts
    heads: TwoParts
    weights: TwoParts | None
    directed: bool


class Surroundings(NamedTuple):
    halo: Numbers
    rim: Numbers
    edges: Longs  # all at the core and the halo, but for those that the core owns
    is_full: bool  # more hops would add nothing, for want of memory or of further vertices


class Excerpter:
    def __init__(self, layout: GraphLayout, weights: Any, directed: bool, is_seen: Flags) -> None:
        """`weights` are by place. `is_seen` is room for a flag for each vertex."""
        self._layout, self._weights, self._directed = layout, weights, directed
        self._is_seen = is_seen

    def surroundings(self, core: slice, seeds: Numbers, hops: int, most: int) -> Surroundings:
        """Breadth-first from the core and the seeds, for up to `most` vertices and ends in all."""
        layout, is_seen = self._layout, self._is_seen
        entries = slice(layout.starts[core.start], layout.starts[core.stop])
        neighbors = layout.neighbors[entries]
        is_before = neighbors < core.start
        edges = [layout.ends[entries.start + np.flatnonzero(is_before)] >> 1]
        frontier = distinct(
            np.concatenate([seeds, neighbors[is_before | (neighbors >= core.stop)]])
        )
        left = most - (core.stop - core.start) - len(neighbors)
        is_seen[core] = is_seen[frontier] = True
        halo, is_full = [frontier[:0]], False
        for _ in range(hops):
            if is_full or not len(frontier):
                break
            sizes = np.cumsum(layout.starts[frontier + 1] - layout.starts[frontier] + 1)
            read, unread = np.split(frontier, [sizes.searchsorted(left, "right")])
            left, is_full = left - int(sizes[-1]), len(unread) > 0
            at_read = layout.entries_at(read)
            reached = layout.neighbors[at_read]
            reached = distinct(reached[~is_seen[reached]])
            is_seen[reached] = True
            halo.append(read)
            edges.append(layout.ends[at_read] >> 1)
            frontier = np.concatenate([unread, reached])
        read, found = np.concatenate(halo), distinct(np.concatenate(edges)).astype(np.int64)
        is_seen[core] = is_seen[read] = is_seen[frontier] = False
        owned = layout.edges_owned_by(core)
        found = found[(found < owned.start) | (found >= owned.stop)]
        return Surroundings(read, frontier, found, is_full or not len(frontier))

    def excerpt(self, core: slice, around: Surroundings) -> Excerpt:
        layout, owned = self._layout, self._layout.edges_owned_by(core)
        others = np.sort(np.concatenate([around.halo, around.rim]))
        is_halo = np.ones(len(others), np.bool_)
        is_halo[others.searchsorted(around.rim)] = False

        def of_vertices(array: Any) -> TwoParts:
            return array[core], array[others]

        def of_edges(array: Any) -> TwoParts:
            return array[owned], array[around.edges]

        return Excerpt(
            core,
            others,
            is_halo,
            words=of_vertices(layout.words),
            numbers=of_vertices(layout.numbers),
            tails=of_edges(layout.tails),
            heads=of_edges(layout.heads),
            weights=None if self._weights is None else of_edges(self._weights),
            directed=self._directed,
        )


def solve_excerpt(rule: Rule, excerpt: Excerpt) -> Verdicts:
    return solve_window(rule, _cut_window(excerpt, rule.takes_any_numbering))


def solve_window(rule: Rule, window: Window) -> Verdicts:
    from .._graph.compiled.pairs_kernel import merge_edges

    with compiling(rule.name):
        pairs = merge_edges(window)
        return pairs.per_edge(rule.kernel(window, pairs), window)


def _cut_window(excerpt: Excerpt, takes_any_numbering: bool) -> Window:
    core, words = excerpt.core, np.concatenate(excerpt.words)
    size = core.stop - core.start

    def from_zero(parts: TwoParts) -> Numbers:
        places: Numbers = np.concatenate(parts)
        found = places - np.int32(core.start)
        outside = np.flatnonzero((found < 0) | (found >= size))
        found[outside] = size + excerpt.others.searchsorted(places[outside])
        return found

    tails, heads = from_zero(excerpt.tails), from_zero(excerpt.heads)
    is_read = np.concatenate([np.ones(size, np.bool_), excerpt.is_halo])
    ranks: Numbers | None = np.concatenate(excerpt.numbers)
    if not takes_any_numbering:
        by_id = np.argsort(np.concatenate(excerpt.numbers))
        numbers = np.empty(len(by_id), np.int32)
        numbers[by_id] = np.arange(len(by_id), dtype=np.int32)
        words, is_read, ranks = words[by_id], is_read[by_id], None
        tails, heads = numbers[tails], numbers[heads]
    return Window(
        words,
        tails,
        heads,
        None if excerpt.weights is None else np.concatenate(excerpt.weights, dtype=np.float64),
        excerpt.directed,
        None if is_read.all() else is_read,
        ranks,
    )
