"""Reading the subgraph around some vertices, cutting a window from it, and solving that.

A subgraph is a few long runs of the layout for a *core* of places, and the scattered lists of a
*halo* around it. Reading it needs the graph. Cutting and solving need only the subgraph, so a
worker that cannot open the graph can do those.
"""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._core.arrays import Flags, Longs, Numbers, Verdicts, distinct
from .._core.compiler.compiling import compiling
from .._graph.compiled.layout import GraphByPlace
from .._graph.compiled.window import Window
from .._rules.rule import Rule

TwoParts: TypeAlias = tuple[Any, Any]


class Subgraph(NamedTuple):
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
    is_selected: TwoParts | None
    directed: bool


class Surroundings(NamedTuple):
    """What a search from a core has reached."""

    halo: Numbers
    rim: Numbers
    edges: Longs  # all at the core and the halo, but for those that the core owns
    is_full: bool  # more hops would add nothing, for want of memory or of further vertices


class SubgraphReader:
    """Finds a core's halo, and reads the subgraph of both."""

    def __init__(self, graph: GraphByPlace, is_seen: Flags) -> None:
        """`is_seen` is scratch space: a false flag for each vertex."""
        self._graph, self._layout, self._is_seen = graph, graph.layout, is_seen

    def surroundings(self, core: slice, seeds: Numbers, hops: int, most: int) -> Surroundings:
        """Search breadth-first from the core and the seeds, up to `most` vertices and ends."""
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

    def read(self, core: slice, around: Surroundings) -> Subgraph:
        """Read a subgraph, whose edges are those that the core owns and then `around.edges`."""
        graph, layout, owned = self._graph, self._layout, self._layout.edges_owned_by(core)
        others = np.sort(np.concatenate([around.halo, around.rim]))
        is_halo = np.ones(len(others), np.bool_)
        is_halo[others.searchsorted(around.rim)] = False

        def of_vertices(array: Any) -> TwoParts:
            return array[core], array[others]

        def of_edges(array: Any) -> TwoParts:
            return array[owned], array[around.edges]

        return Subgraph(
            core,
            others,
            is_halo,
            words=of_vertices(layout.words),
            numbers=(layout.number_at(core), layout.number_at(others)),
            tails=of_edges(layout.tails),
            heads=of_edges(layout.heads),
            weights=None if graph.weights is None else of_edges(graph.weights),
            is_selected=None if graph.is_selected is None else of_edges(graph.is_selected),
            directed=graph.directed,
        )


def solve_subgraph(rule: Rule, subgraph: Subgraph) -> Verdicts:
    return solve_window(rule, _cut_window(subgraph, rule.takes_any_numbering))


def solve_window(rule: Rule, window: Window) -> Verdicts:
    """The verdict on each of the window's edges: UNKNOWN where it proves none."""
    from .._graph.compiled.pairs_kernel import merge_edges

    if rule.options.first_thru_node:  # links at a zone stay, and are too long for any detour
        is_zone = rule.options.is_zone(window.words)
        is_at_zone = is_zone[window.tails] | is_zone[window.heads]
        window = window._replace(
            weights=np.where(is_at_zone, np.inf, 1 if window.weights is None else window.weights),
            is_selected=is_at_zone | (window.is_selected is not None and window.is_selected),
        )
    with compiling(rule.name):
        pairs = merge_edges(window)
        return pairs.per_edge(rule.kernel(window, pairs), window)


def _cut_window(subgraph: Subgraph, takes_any_numbering: bool) -> Window:
    core, words = subgraph.core, np.concatenate(subgraph.words)
    size = core.stop - core.start

    def from_zero(parts: TwoParts) -> Numbers:
        places: Numbers = np.concatenate(parts)
        found = places - np.int32(core.start)
        outside = np.flatnonzero((found < 0) | (found >= size))
        found[outside] = size + subgraph.others.searchsorted(places[outside])
        return found

    tails, heads = from_zero(subgraph.tails), from_zero(subgraph.heads)
    is_read = np.concatenate([np.ones(size, np.bool_), subgraph.is_halo])
    ranks: Numbers | None = np.concatenate(subgraph.numbers)
    if not takes_any_numbering:
        by_id = np.argsort(np.concatenate(subgraph.numbers))
        numbers = np.empty(len(by_id), np.int32)
        numbers[by_id] = np.arange(len(by_id), dtype=np.int32)
        words, is_read, ranks = words[by_id], is_read[by_id], None
        tails, heads = numbers[tails], numbers[heads]
    return Window(
        words,
        tails,
        heads,
        None if subgraph.weights is None else np.concatenate(subgraph.weights, dtype=np.float64),
        subgraph.directed,
        None if is_read.all() else is_read,
        ranks,
        None if subgraph.is_selected is None else np.concatenate(subgraph.is_selected),
    )
