"""Covering a graph with windows: reading each one, solving it, and planning the next.

A subgraph is a few long runs of the layout for a *core* of places, and the scattered lists of a
*halo* around it. Reading it needs the graph. Cutting and solving need only the subgraph, so a
worker that cannot open the graph can do those.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np

from .._core.arrays import Flags, Longs, Numbers, Verdicts, distinct, inverse, is_among
from .._core.compiler.compiling import compiling
from .._core.errors import Hint, warn
from .._core.resources import in_words
from .._core.verdicts import DROPPED, KEPT, UNKNOWN
from .._graph.compiled.graph import CompiledGraph
from .._graph.compiled.layout import GraphByPlace, Window
from .._rules.rule import Rule
from .plain import PlainEngine
from .workers import Pool, Run


class Subgraph(NamedTuple):
    """Every edge at the vertices that were read, with its ends still given by place."""

    core: slice
    others: Numbers  # ascending: the halo, which was read, and the rim, which was not
    inside: Window  # the runs of the core and of the edges that it owns, as they lie in the layout
    outside: Window  # the other vertices and edges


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
        layout, weights, is_selected, directed = self._graph

        def piece(vertices: slice | Numbers, edges: slice | Longs, is_read: Flags) -> Window:
            return Window(
                layout.words[vertices],
                layout.tails[edges],
                layout.heads[edges],
                None if weights is None else weights[edges].astype(np.float64, copy=False),
                directed,
                is_read,
                layout.number_at(vertices),
                None if is_selected is None else is_selected[edges],
            )

        others = np.sort(np.concatenate([around.halo, around.rim]))
        inside = piece(core, layout.edges_owned_by(core), np.ones(core.stop - core.start, np.bool_))
        outside = piece(others, around.edges, ~is_among(others, np.sort(around.rim)))
        return Subgraph(core, others, inside, outside)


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
    core, others, inside, outside = subgraph
    pieces: Any = zip(inside, outside, strict=True)
    window: Any = Window._make(np.append(a, b) if np.ndim(a) else a for a, b in pieces)
    for ends in window.tails, window.heads:  # from places to numbers, those of the core first
        beyond = np.flatnonzero((ends < core.start) | (ends >= core.stop))
        ends[beyond] = core.stop + others.searchsorted(ends[beyond])
        ends -= core.start
    window = window._replace(is_read=None if window.is_read.all() else window.is_read)
    if not takes_any_numbering:
        window = window.renumbered(inverse(np.argsort(window.ranks)))._replace(ranks=None)
    return cast(Window, window)


# The rule's kernel says which answers a window proves. The edges of the core that it leaves
# undecided get a window of their own, which reaches further. Only where a halo has filled the
# memory are they left to the local engine. So the shape of the windows affects only speed, and they
# may overlap, repeat or run anywhere.

#: Sizes are counted in *ends*: one for each vertex, and one for each end of an edge.
BYTES_PER_END = 50  # of a kernel's memory
BYTES_PER_EDGE = 160  # the same on a dense graph, where edges are nearly all of the ends
SENT_PER_END = 16  # of the caller's, with the copies that Dask makes, while a worker has it
MOST_ENDS = 2**31 - 4  # kernels count in 32 bits
LARGEST_CORE = 2**22  # a larger one saves little halo, and is slower in the processor's cache
SMALLEST_SHARED = 50_000  # a smaller core is not worth sending to a worker of its own
WIDER = 4  # times the hops, for each new try at undecided edges
POOR = 8  # a window that leaves one in so many of its edges undecided is too small for its core
MOST_HALVINGS = 2  # of such a core
SAMPLE = 64  # one in so many edges shows whether most of a core is still undecided
SLOW = 5_000  # edges for the local engine that are worth a warning
DENSE = 50  # edges for each vertex

NO_CORE = slice(0, 0)


class Job(NamedTuple):
    """What one window is to decide: all the edges that a core owns, or else some that are left."""

    core: slice  # of places
    undecided: Longs  # edges, by place
    hops: int
    vertices: int  # that count as finished when it is


class Answers(ABC):
    """Where a covering keeps its verdicts and its progress. Edges are given by place."""

    @abstractmethod
    def is_undecided(self, edges: slice | Longs) -> Flags: ...

    @abstractmethod
    def enter(self, owned: slice, others: Longs, verdicts: Verdicts, finished: int) -> None:
        """Take the verdicts on a run of edges and then on others, but for those that are UNKNOWN.

        With them, `finished` vertices have all their verdicts.
        """


def size_in_ends(graph: CompiledGraph) -> int:
    return graph.n + 2 * graph.m


def largest_window(graph: CompiledGraph, run: Run, taken: int = 0) -> int:
    """The most ends that a window may have."""
    ends = max(size_in_ends(graph), 1)
    bytes_per_end = max(BYTES_PER_END, BYTES_PER_EDGE * graph.m // ends)
    return min(run.room(taken=taken) // bytes_per_end, MOST_ENDS)


def fits_in_one_piece(graph: CompiledGraph, run: Run) -> bool:
    """Whether the whole graph fits in one window.

    This counts the memory that making a temporary store did not give back. Smaller windows ignore
    that, since most stay far below their limit, and those of a dense graph need all of it.
    """
    return size_in_ends(graph) <= largest_window(graph, run, taken=graph.left_behind)


def warn_that_it_is_slow(memory: int) -> None:
    warn(
        f"a piece of this graph that fits in {in_words(memory)} proves few of its answers, as on "
        "graphs far from planar. Plain Python gives them, slowly, unless there is more memory",
        Hint("memory", of="write_spanner"),
    )


class Covering:
    """Decides the edges that a range of places owns, window by window."""

    def __init__(
        self,
        graph: CompiledGraph,
        by_place: GraphByPlace,
        rule: Rule,
        run: Run,
        pool: Pool,
        on_slow: Callable[[int], object] = warn_that_it_is_slow,
    ) -> None:
        """`on_slow` is called once, with the limit on memory, if windows prove too little."""
        self._graph, self._by_place, self._layout = graph, by_place, by_place.layout
        self._rule, self._run, self._pool, self._on_slow = rule, run, pool, on_slow
        self._reader = SubgraphReader(by_place, graph.scratch(graph.n, np.bool_))
        self._hops = max(rule.halo, 1)
        self._halvings = 0  # of the core, to leave more room for the halo
        self._waiting: list[Job] = []
        self._unproved: list[Job] = []  # for the local engine, unless a later window proves them
        self._uncovered: list[slice] = []  # the places that no core has had yet
        self._finished = 0
        self._has_filled = self._has_warned = False

    def solve(self, places: slice, answers: Answers, progress: Callable[[int], None]) -> None:
        """Enter the verdicts that `answers` still lacks."""
        self._uncovered, self._answers, pool = [places], answers, self._pool
        while True:
            while pool.running < self._concurrency and (job := self._next_job()):
                self._submit(job)
            if not pool.running:
                break
            (job, around), found = pool.next_result()
            self._follow_up(job, self._enter_window(job, around, found), around)
            del around, found  # before the next window is cut
            if sum(len(job.undecided) for job in self._unproved) > self._window_size:
                self._in_plain_python(progress)
            progress(self._finished)
        self._in_plain_python(progress)

    @property
    def _sendable(self) -> int:
        """The ends that may be under way at once."""
        return self._run.room() // SENT_PER_END

    @property
    def _window_size(self) -> int:
        """The most ends of a window: fewer on a large cluster, so that each thread gets one."""
        shared = max(self._sendable // self._pool.concurrency, 2 * SMALLEST_SHARED)
        return min(largest_window(self._graph, self._run), shared)

    @property
    def _concurrency(self) -> int:
        return min(self._pool.concurrency, max(self._sendable // max(self._window_size, 1), 1))

    @property
    def _core_size(self) -> int:
        """The ends of a core: a third of a window, or less if that gives each thread a few."""
        ends, jobs = size_in_ends(self._graph), self._pool.concurrency
        size = self._window_size // 3
        if not self._has_filled:  # where halos fill the memory, each window costs the same
            size = min(size, LARGEST_CORE)
        if jobs > 1:
            size = min(size, max(ends // (2 * jobs) + 1, SMALLEST_SHARED))
        return size

    def _next_job(self) -> Job | None:
        while self._uncovered and not self._waiting:
            core = self._next_core()
            owned, size = self._layout.edges_owned_by(core), core.stop - core.start
            sample = self._answers.is_undecided(slice(owned.start, owned.stop, SAMPLE))
            if len(sample) and np.mean(sample) > 1 / 2:
                return Job(core, np.arange(0), self._hops, size)
            if len(undecided := np.flatnonzero(self._answers.is_undecided(owned))):
                return Job(NO_CORE, owned.start + undecided, self._hops, size)
            self._finished += size
        return self._waiting.pop() if self._waiting else None

    def _next_core(self) -> slice:
        def ends_up_to(stop: int) -> int:
            return self._ends_in(slice(start, stop))

        places = self._uncovered.pop()
        start, size = places.start, self._core_size >> self._halvings
        fitting = bisect_right(range(places.stop + 1), size, start, key=ends_up_to) - 1
        stop = max(fitting, start + 1)
        if stop < places.stop:
            self._uncovered.append(slice(stop, places.stop))
        return slice(start, stop)

    def _ends_in(self, core: slice) -> int:
        starts = self._layout.starts
        return int(core.stop - core.start + starts[core.stop] - starts[core.start])

    def _submit(self, job: Job) -> None:
        ends = np.concatenate(
            [self._layout.tails[job.undecided], self._layout.heads[job.undecided]]
        )
        around = self._reader.surroundings(job.core, distinct(ends), job.hops, self._window_size)
        if self._is_too_dense_to_cut(job, around):
            self._warn_that_it_is_slow()  # now, since even the kernel is slow on such a window
        subgraph = self._reader.read(job.core, around)
        self._pool.submit((job, around), solve_subgraph, self._rule, subgraph)

    def _is_too_dense_to_cut(self, job: Job, around: Surroundings) -> bool:
        """Whether the window reaches every vertex, but has no room to read them all."""
        graph = self._graph
        reached = job.core.stop - job.core.start + len(around.halo) + len(around.rim)
        is_cut_short = around.is_full and len(around.rim) > 0 and reached == graph.n
        return is_cut_short and graph.m > max(DENSE * graph.n, SLOW)

    def _enter_window(self, job: Job, around: Surroundings, found: Verdicts) -> Longs:
        """Enter all that it proved, in its halo too. Gives the job's edges that are left."""
        owned = self._layout.edges_owned_by(job.core)
        # The first edge of a pair is marked as such even where nothing was proved.
        found = found * (found & (KEPT | DROPPED)).astype(np.bool_)
        self._answers.enter(owned, around.edges, found, self._finished + job.vertices)
        unproved = owned.start + np.flatnonzero(found[: owned.stop - owned.start] == UNKNOWN)
        return self._undecided(np.concatenate([unproved, job.undecided]))

    def _undecided(self, edges: Longs) -> Longs:
        return np.compress(self._answers.is_undecided(edges), edges)

    def _follow_up(self, job: Job, undecided: Longs, around: Surroundings) -> None:
        """Plan how to decide what a job has left: a wider halo, a smaller core, or plain Python."""
        owned = self._layout.edges_owned_by(job.core)
        asked = owned.stop - owned.start + len(job.undecided)
        self._has_filled |= around.is_full
        if not len(undecided):
            self._finished += job.vertices
        elif not around.is_full:
            # Each undecided edge gets a halo of its own, which is about as wide as it is deep. If
            # those would line the core's whole rim, later cores had better begin with more hops.
            next_hops = WIDER * job.hops
            would_line_the_rim = len(undecided) * next_hops > len(around.rim)
            if job.core != NO_CORE and would_line_the_rim:
                self._hops = min(2 * job.hops, WIDER * max(self._rule.halo, 1))
            self._waiting.append(Job(NO_CORE, undecided, next_hops, job.vertices))
        elif POOR * len(undecided) > asked and self._can_halve(job.core):
            self._halvings = min(self._halvings + 1, MOST_HALVINGS)
            self._uncovered.append(job.core)
        else:
            self._unproved.append(job._replace(undecided=undecided))

    def _can_halve(self, core: slice) -> bool:
        is_large = self._ends_in(core) > self._core_size >> MOST_HALVINGS
        return is_large and core.stop - core.start > 1

    def _in_plain_python(self, progress: Callable[[int], None]) -> None:
        jobs = [job._replace(undecided=self._undecided(job.undecided)) for job in self._unproved]
        self._unproved = []
        if sum(len(job.undecided) for job in jobs) > SLOW:
            self._warn_that_it_is_slow()
        for job in jobs:
            self._finished += job.vertices
            if len(job.undecided):
                verdicts = self._plain.verdicts(job.undecided)
                self._answers.enter(NO_CORE, job.undecided, verdicts, self._finished)
            progress(self._finished)

    def _warn_that_it_is_slow(self) -> None:
        if not self._has_warned:
            self._has_warned = True
            self._on_slow(self._run.memory)

    @cached_property
    def _plain(self) -> PlainEngine:
        return PlainEngine(self._graph, self._by_place, self._rule, self._run.memory)
