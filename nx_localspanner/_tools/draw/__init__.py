"""What a picture shows, found by local queries, or where that is quicker by a whole build."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import chain, compress, islice
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csgraph, csr_array

from ..._build.path import Spanner, SpannerSink, build
from ..._build.results import GraphSink
from ..._build.workers import check_run
from ..._core.arrays import Longs
from ..._core.errors import OptionError, UnsupportedError, WeightError
from ..._core.ids import Pair, Vertex
from ..._core.resources import UNLIMITED, collector_paused
from ..._core.verdicts import FIRST
from ..._graph.compiled.census import pair_codes
from ..._graph.oracles.networkx import NetworkXOracle
from ..._graph.oracles.protocol import Attributes, Oracle
from ..._query import queries
from ..._query.choice import Answerer
from ..._rules.engine import Engine
from ..._rules.partition.rule import PartitionedRule
from ..._rules.rule import Local, Rule

#: A layer shows at most so many pairs, or so many for each vertex if that is more. Any more would
#: be a blot, which takes Matplotlib far longer than the spanner takes to build.
MOST_PAIRS, MOST_PER_VERTEX = 10_000, 4


class PairLayer(NamedTuple):
    """The pairs of one kind within a region."""

    shown: list[Pair]
    total: int


class Region(NamedTuple):
    vertices: list[Vertex]
    kept: PairLayer
    dropped: PairLayer
    forced: PairLayer  # these are among the kept too
    attributes: Mapping[Vertex, Attributes] | None = None  # None: the oracle must be asked

    @property
    def pairs(self) -> list[Pair]:
        """All the pairs that are shown."""
        return [*self.kept.shown, *self.dropped.shown]


class Query(NamedTuple):
    edge: Pair
    is_kept: bool
    read: list[Vertex]  # the vertices whose lists it reads from a cold start


class Scene(NamedTuple):
    region: Region
    parts: dict[Vertex, Vertex]  # each vertex's sub-center; empty if the rule has no parts
    query: Query | None
    terminals: Sequence[Vertex] = ()


def shown_of(total: int, vertices: int) -> list[int]:
    """Which of a layer's pairs are shown: all of them, or an even sample."""
    count = min(total, max(MOST_PAIRS, MOST_PER_VERTEX * vertices))
    return [i * total // count for i in range(count)]


def region_of_whole(
    oracle: Oracle, rule: Rule, around: Vertex, size: int, besides: list[Vertex]
) -> Region:
    """Build the whole spanner, and take from it the region that local queries would find."""
    with collector_paused():
        spanner = build(oracle, rule, SpannerSink(), check_run(UNLIMITED))
    graph = spanner.graph
    ids = list(graph.ids_of(np.arange(graph.n)).tolist())
    number = {v: i for i, v in enumerate(ids)}
    rows = np.flatnonzero(spanner.verdicts[:] & FIRST)  # one for each pair
    tails, heads = graph.tails[rows], graph.heads[rows]
    ball = _nearest_by_hops(graph.n, tails, heads, number[around], size) if graph.n > size else []
    numbers = np.array(list(dict.fromkeys([*ball, *map(number.__getitem__, besides)])))
    is_inside = np.zeros(graph.n, np.bool_)
    is_inside[numbers] = True
    rows = rows[is_inside[tails] & is_inside[heads]]
    edges: dict[Vertex, list[Any]] = defaultdict(list)

    def layer(chosen: Longs) -> PairLayer:
        shown = chosen[shown_of(len(chosen), len(numbers))]
        ends = np.sort([graph.tails[shown], graph.heads[shown]], 0).T.tolist()
        pairs = [(ids[smaller], ids[larger]) for smaller, larger in ends]
        for (u, v), data in zip(pairs, graph.edge_data.dicts(shown), strict=True):
            edges[u].append((v, data))
        return PairLayer(pairs, len(chosen))

    is_kept, forced = spanner.is_kept(rows), rows[:0]
    if (keep := rule.options.keep) is not None:
        selected = np.flatnonzero(graph.selected(keep, "keep"))
        pairs, of_selected = (pair_codes(graph.tails[x], graph.heads[x]) for x in (rows, selected))
        forced = rows[np.isin(pairs, of_selected)]
    layers = layer(rows[is_kept]), layer(rows[~is_kept]), layer(forced)
    vertices = [ids[i] for i in numbers.tolist()]
    own = graph.vertex_data.dicts(graph.positions_of(numbers))
    attributes = {v: Attributes(data, edges[v]) for v, data in zip(vertices, own, strict=True)}
    return Region(vertices, *layers, attributes)


def _nearest_by_hops(n: int, tails: Any, heads: Any, start: int, size: int) -> list[int]:
    """The numbers of the vertices nearest to the start by hops, and among equals by id."""
    pairs = csr_array((np.ones(len(tails)), (tails, heads)), shape=(n, n))
    hops = csgraph.dijkstra(pairs, directed=False, indices=[start], unweighted=True)[0]
    nearest = np.argsort(hops, kind="stable")[:size]
    found: list[int] = nearest[np.isfinite(hops[nearest])].tolist()
    return found


#: The whole spanner is built for a region with more pairs than this, if the graph is no more than
#: so many regions. A pair costs a query in Python over ten times what it costs a build.
MANY_PAIRS, MOST_REGIONS = 15_000, 8
SAMPLE = 8  # vertices whose degrees stand for the region's


def survey(engine: Engine, edge: Pair | None, around: Vertex | None, size: int) -> Scene:
    query = None if edge is None else engine.run(_cold_query, queries.as_pair(edge))
    if query and around is None:
        around = query.edge[0]
    listed = _first_vertices(engine, size + 1)
    if around is None:
        if listed is None:
            raise OptionError("this oracle cannot list its vertices: give edge or around")
        if not listed:
            return Scene(Region([], PairLayer([], 0), PairLayer([], 0), PairLayer([], 0)), {}, None)
        around = listed[0]
    engine.run(queries.require_vertex, around)
    besides = [*(query.read if query else ()), *(listed if listed and len(listed) <= size else ())]

    region = None
    if listed and _is_build_quicker(engine, listed, size):
        with suppress(WeightError):  # the fault may lie beyond all that queries would read
            region = region_of_whole(engine.oracle, engine.rule, around, size, besides)
    region = region or _region_by_queries(engine, around, size, besides)
    parts = {}
    if isinstance(engine.rule, PartitionedRule):
        found = engine.run_all(queries.sub_center, region.vertices)
        parts = dict(zip(region.vertices, found, strict=True))
    return Scene(region, parts, query)


def survey_subset(engine: Engine, spanner: Spanner, terminals: list[Vertex], size: int) -> Scene:
    """A subset spanner, on its graph if that is small."""
    H, listed = GraphSink(None).take(spanner), _first_vertices(engine, size + 1)
    shown = engine.oracle if listed and len(listed) <= size else NetworkXOracle(H)
    vertices, pair = list(shown.vertices()), engine.ids.pair
    kept = dict.fromkeys(pair(u, v) for u, v in H.edges())
    pairs = dict.fromkeys(pair(v, w) for v in vertices for w in shown.neighbors(v))
    dropped = [x for x in pairs if x not in kept]
    layers = PairLayer([*kept], len(kept)), PairLayer(dropped, len(dropped)), PairLayer([], 0)
    return Scene(Region(vertices, *layers, shown.attributes(vertices)), {}, None, terminals)


def _first_vertices(engine: Engine, count: int) -> list[Vertex] | None:
    with suppress(UnsupportedError):
        return list(islice(engine.oracle.vertices(), count))
    return None


def _is_build_quicker(engine: Engine, listed: list[Vertex], size: int) -> bool:
    sample = listed[:: len(listed) // SAMPLE + 1]
    degrees = engine.run_all(lambda local, v: len(local.reader.neighbors(v)), sample)
    if sum(degrees) / len(sample) * len(listed) / 2 <= MANY_PAIRS:
        return False
    most = MOST_REGIONS * size
    return len(_first_vertices(engine, most + 1) or ()) <= most


def _cold_query(local: Local, edge: Pair) -> Query:
    is_kept = queries.keeps_edge(local, edge)
    return Query(edge, is_kept, sorted(local.reader.cache.lists, key=local.reader.ids.order))


def _region_by_queries(engine: Engine, around: Vertex, size: int, besides: list[Vertex]) -> Region:
    inside = dict.fromkeys([*engine.run(_ball, around, size), *besides])

    def pairs_at(local: Local, v: Vertex) -> list[tuple[Pair, bool]]:
        """The pairs of v with larger neighbours, and whether each is forced."""
        reader, order = local.reader, local.reader.ids.order
        larger = [w for w in reader.neighbors(v) if w in inside and order(w) > order(v)]
        return [((v, w), w in reader.forced(v)) for w in sorted(larger, key=order)]

    def layer(pairs: list[Pair]) -> PairLayer:
        return PairLayer([pairs[i] for i in shown_of(len(pairs), len(inside))], len(pairs))

    is_forced = dict(chain.from_iterable(engine.run_all(pairs_at, inside)))
    arcs = [*is_forced, *((v, u) for u, v in is_forced if engine.oracle.directed)]
    kept = set(compress(arcs, Answerer(engine).has_edges(arcs)))
    is_kept = {(u, v): (u, v) in kept or (v, u) in kept for u, v in is_forced}
    return Region(
        list(inside),
        kept=layer([pair for pair in is_kept if is_kept[pair]]),
        dropped=layer([pair for pair in is_kept if not is_kept[pair]]),
        forced=layer([pair for pair in is_forced if is_forced[pair]]),
    )


def _ball(local: Local, start: Vertex, size: int) -> list[Vertex]:
    """The vertices nearest to the start by hops, and among equals by id."""
    reader, found, level = local.reader, {start: None}, [start]
    while level and len(found) < size:
        reader.read_all(level)
        reached = {w for v in level for w in reader.neighbors(v) if w not in found}
        level = sorted(reached, key=reader.ids.order)[: size - len(found)]
        found.update(dict.fromkeys(level))
    return list(found)
