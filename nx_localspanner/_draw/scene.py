"""What a picture shows, found by local queries."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from .._core.errors import OptionError, UnsupportedError
from .._core.ids import Pair, Vertex
from .._query import queries
from .._query.engine import Engine
from .._rules.partitioned import PartitionedLocal
from .._rules.rule import Local


@dataclass(frozen=True)
class Scene:
    parts: dict[Vertex, Vertex]  # each vertex of the region, with its sub-center if there are parts
    pairs: dict[Pair, bool]  # each pair within the region, and whether it is kept
    query: Pair | None
    query_is_kept: bool
    read: list[Vertex]


def survey(engine: Engine, edge: Pair | None, around: Vertex | None, size: int) -> Scene:
    query, is_kept = None, False
    read: list[Vertex] = []
    if edge is not None:
        query = queries.as_pair(edge)
        is_kept, read = engine.run(_cold_query, query)
        around = query[0] if around is None else around
    listed: list[Vertex] = []
    with suppress(UnsupportedError):
        listed = list(islice(engine.oracle.vertices(), size + 1))
        around = listed[0] if listed and around is None else around
        if not listed and around is None:
            return Scene({}, {}, None, False, [])
    if around is None:
        raise OptionError("this oracle cannot list its vertices: give edge or around")
    region = engine.run(_ball, around, size)
    inside = dict.fromkeys([*region, *read, *(listed if len(listed) <= size else ())])

    def look(local: Local, v: Vertex) -> tuple[Vertex, dict[Pair, bool]]:
        order = local.reader.ids.order
        larger = [w for w in local.reader.neighbors(v) if w in inside and order(w) > order(v)]
        kept = {(v, w): local.keeps(v, w) for w in sorted(larger, key=order)}
        part = local.parts.sub_center(v) if isinstance(local, PartitionedLocal) else None
        return part, kept

    parts, pairs = {}, {}
    for v, (part, kept) in zip(inside, engine.run_all(look, inside), strict=True):
        parts[v] = part
        pairs.update(kept)
    return Scene(parts, pairs, query, is_kept, read)


def _cold_query(local: Local, edge: Pair) -> tuple[bool, list[Vertex]]:
    is_kept = queries.keeps_edge(local, edge)
    return is_kept, sorted(local.reader.cache.lists, key=local.reader.ids.order)


def _ball(local: Local, start: Vertex, size: int) -> list[Vertex]:
    queries.require_vertex(local, start)
    reader, found, level = local.reader, {start: None}, [start]
    while level and len(found) < size:
        reader.read_all(level)
        reached = {w for v in level for w in reader.neighbors(v) if w not in found}
        level = sorted(reached, key=reader.ids.order)[: size - len(found)]
        found.update(dict.fromkeys(level))
    return list(found)
