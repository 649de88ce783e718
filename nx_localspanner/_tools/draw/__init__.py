"""What a picture shows: an excerpt of the graph, and the answers for its edges."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..._build.path import Spanner, SpannerSink, build
from ..._build.plain import verdicts_from
from ..._build.workers import check_run
from ..._core.arrays import Flags, Longs, distinct
from ..._core.errors import OptionError, UnsupportedError, WeightError
from ..._core.ids import Pair, Vertex
from ..._core.selection import Selection
from ..._core.verdicts import FIRST
from ..._graph.column import AttributeDict
from ..._graph.compiled.census import pair_codes
from ..._graph.compiled.graph import CompiledGraph
from ..._graph.excerpts import Excerpts, GraphExcerpts, OracleExcerpts, excerpts_of
from ..._graph.oracles.compiled import CompiledOracle
from ..._graph.selecting import picked
from ..._query import queries
from ..._query.choice import Answerer
from ..._query.within import are_kept
from ..._rules.engine import Engine
from ..._rules.partition.rule import PartitionedRule
from ..._rules.rule import Local

#: A layer shows at most so many pairs, or so many for each vertex if that is more. Any more would
#: be a blot, which takes Matplotlib far longer than the spanner takes to build.
MOST_PAIRS, MOST_PER_VERTEX = 10_000, 4
#: A graph in memory of up to so many regions is compiled, which is quicker than reading its lists.
MOST_REGIONS = 8
MANY_PAIRS = 15_000  # in a region, which a whole build answers sooner than queries do


class PairLayer(NamedTuple):
    """The pairs of one kind within a region."""

    shown: dict[Pair, AttributeDict]
    total: int


class Region(NamedTuple):
    vertices: dict[Vertex, AttributeDict]
    kept: PairLayer
    dropped: PairLayer
    forced: PairLayer  # these are among the kept too

    @property
    def pairs(self) -> dict[Pair, AttributeDict]:
        """All the pairs that are shown."""
        return self.kept.shown | self.dropped.shown


class Query(NamedTuple):
    edge: Pair
    is_kept: bool
    read: list[Vertex]  # the vertices whose lists it reads from a cold start


class Scene(NamedTuple):
    region: Region
    parts: dict[Vertex, Vertex]  # each vertex's sub-center; empty if the rule has no parts
    query: Query | None
    terminals: Sequence[Vertex] = ()


def survey(engine: Engine, edge: Pair | None, around: Vertex | None, size: int) -> Scene:
    """The whole graph if it has up to `size` vertices, and otherwise so many around one."""
    query = None if edge is None else engine.run(_cold_query, queries.as_pair(edge))
    excerpts, listed = _excerpts(engine, size)
    if around is not None:
        engine.run(queries.require_vertex, around)
        start = [around]
    elif query:
        start = [query.edge[0]]
    elif listed is None:
        raise OptionError("this oracle cannot list its vertices: give edge or around")
    else:
        start = listed[:1]
    if listed is not None and len(listed) <= size:
        places = excerpts.places(listed)
    else:
        read = excerpts.places(query.read if query else [])
        places = distinct(np.append(_ball(excerpts, excerpts.places(start), size), read))
    graph, parts = excerpts.induced(places), {}
    region = _region(graph, _are_kept(engine, excerpts, places, graph), engine.rule.options.keep)
    if isinstance(engine.rule, PartitionedRule):
        found = engine.run_all(queries.sub_center, region.vertices)
        parts = dict(zip(region.vertices, found, strict=True))
    return Scene(region, parts, query)


def survey_subset(engine: Engine, spanner: Spanner, terminals: list[Vertex], size: int) -> Scene:
    """A subset spanner, on its graph if that is small."""

    def pairs(graph: CompiledGraph) -> Iterator[frozenset[Vertex]]:
        return map(frozenset, zip(*graph.end_ids, strict=True))

    shown, kept = spanner.graph, set(pairs(spanner.graph))
    excerpts, listed = _excerpts(engine, size)
    if listed and len(listed) <= size:
        shown = excerpts.induced(excerpts.places(listed))
    is_kept = np.array([pair in kept for pair in pairs(shown)], np.bool_)
    return Scene(_region(shown, is_kept, None), {}, None, terminals)


def _excerpts(engine: Engine, size: int) -> tuple[Excerpts, list[Vertex] | None]:
    """A reader of the graph, and the first vertices if they can be listed."""
    oracle, options, listed = engine.oracle, engine.rule.options, None
    with suppress(UnsupportedError):
        listed = list(islice(oracle.vertices(), MOST_REGIONS * size + 1))
    is_small = listed is not None and len(listed) <= MOST_REGIONS * size
    if (is_small or isinstance(oracle, CompiledOracle)) and options.key is None:
        return excerpts_of(oracle, options), listed
    return OracleExcerpts(oracle, options, engine.budget), listed


def _are_kept(engine: Engine, excerpts: Excerpts, places: Longs, excerpt: CompiledGraph) -> Flags:
    """For each edge of an excerpt. If those are many, and much of the graph, it is built whole."""
    if isinstance(excerpts, GraphExcerpts) and excerpt.m > max(
        MANY_PAIRS, (graph := excerpts.graph).m // MOST_REGIONS
    ):
        with suppress(WeightError):  # the fault may lie beyond all that queries would read
            whole = build(CompiledOracle(graph), engine.rule, SpannerSink(), check_run(None))
            return whole.is_kept(np.sort(graph.layout.row_at(excerpts.edges_among(places))))
    return are_kept(Answerer(engine), excerpt, np.arange(excerpt.m))


def _cold_query(local: Local, edge: Pair) -> Query:
    is_kept = queries.keeps_edge(local, edge)
    return Query(edge, is_kept, sorted(local.reader.cache.lists, key=local.reader.ids.order))


def _ball(excerpts: Excerpts, start: Longs, size: int) -> Longs:
    """The places of the vertices nearest to the start by hops, and among equals by id."""
    found = level = start
    while len(level) and len(found) < size:
        level = np.setdiff1d(excerpts.neighbors(level), found)
        level = level[np.argsort(excerpts.ranks(level))][: size - len(found)]
        found = np.append(found, level)
    return found


def _region(graph: CompiledGraph, is_kept: Flags, keep: Selection | None) -> Region:
    """The region that shows an excerpt. `is_kept` has a flag for each of its edges."""
    tails, heads, data = graph.tails, graph.heads, graph.edge_data
    codes = pair_codes(tails, heads)
    rows = np.flatnonzero(verdicts_from(is_kept, tails, heads) & FIRST)
    rows, forced = rows[np.argsort(codes[rows])], rows[:0]  # one for each pair
    if keep is not None:
        is_selected = picked(keep, data.columns(np.arange(graph.m)), graph.m)
        forced = rows[np.isin(codes[rows], codes[is_selected])]

    def layer(chosen: Longs) -> PairLayer:
        count = min(len(chosen), max(MOST_PAIRS, MOST_PER_VERTEX * graph.n))
        shown = chosen[np.linspace(0, len(chosen) - 1, count, dtype=np.int64)]
        pairs = zip(*map(graph.ids_of, np.sort([tails[shown], heads[shown]], 0)), strict=True)
        return PairLayer(dict(zip(pairs, data.dicts(shown), strict=True)), len(chosen))

    vertices = zip(graph.ids_by_number, graph.vertex_data.dicts(graph.positions), strict=True)
    layers = map(layer, (rows[is_kept[rows]], rows[~is_kept[rows]], forced))
    return Region(dict(vertices), *layers)
