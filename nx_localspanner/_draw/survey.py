"""Finding what a picture shows: by local queries, or where that is quicker by a whole build."""

from __future__ import annotations

from contextlib import suppress
from itertools import islice

from .._core.errors import OptionError, UnsupportedError, WeightError
from .._core.ids import Pair, Vertex
from .._query import queries
from .._query.engine import Engine
from .._rules.partitioned import PartitionedRule
from .._rules.rule import Local
from .scene import PairLayer, Query, Region, Scene, shown_of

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
        from .whole import region_of_whole

        with suppress(WeightError):  # the fault may lie beyond all that queries would read
            region = region_of_whole(engine.oracle, engine.rule, around, size, besides)
    region = region or _region_by_queries(engine, around, size, besides)
    parts = {}
    if isinstance(engine.rule, PartitionedRule):
        found = engine.run_all(queries.sub_center, region.vertices)
        parts = dict(zip(region.vertices, found, strict=True))
    return Scene(region, parts, query)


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

    def pairs_at(local: Local, v: Vertex) -> list[tuple[Pair, bool, bool]]:
        """The pairs of v with larger neighbours, and whether each is kept and is forced."""
        reader, order = local.reader, local.reader.ids.order
        larger = [w for w in reader.neighbors(v) if w in inside and order(w) > order(v)]
        return [
            ((v, w), local.keeps(v, w), w in reader.forced(v)) for w in sorted(larger, key=order)
        ]

    def layer(pairs: list[Pair]) -> PairLayer:
        return PairLayer([pairs[i] for i in shown_of(len(pairs), len(inside))], len(pairs))

    found = [each for own in engine.run_all(pairs_at, inside) for each in own]
    return Region(
        list(inside),
        kept=layer([pair for pair, is_kept, _ in found if is_kept]),
        dropped=layer([pair for pair, is_kept, _ in found if not is_kept]),
        forced=layer([pair for pair, _, is_forced in found if is_forced]),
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
