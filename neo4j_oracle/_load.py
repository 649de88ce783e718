"""Putting a graph into Neo4j."""

from __future__ import annotations

import sqlite3
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from itertools import chain, islice
from typing import TYPE_CHECKING, Any

import networkx as nx

from nx_localspanner import IdError, OptionError
from nx_localspanner._core.ids import Ids, Vertex, canonical, encode

from ._runner import DEFAULT_TIMEOUT, Runner
from ._schema import INDEXES, Schema
from ._values import stored_key, stored_value

if TYPE_CHECKING:
    from neo4j import Driver

BATCH = 10_000
ORDINAL = "parallel_index"

NODES = "UNWIND $rows AS row MERGE (v:{label} {{{key}: row[0]}}) SET v += row[1]"
KEYS = "UNWIND $keys AS key MERGE (:{label} {{{key}: key}})"
RELATIONSHIPS = """
UNWIND $rows AS row
MATCH (a:{label} {{{key}: row[0]}})
MATCH (b:{label} {{{key}: row[1]}})
WITH a, b, row[3] AS properties,
     head([(a)-[r:{types}]->(b) WHERE coalesce(r.{ordinal}, 0) = row[2] | r]) AS old
SET old += properties
WITH a, b, properties WHERE old IS NULL
CREATE (a)-[r:{types}]->(b) SET r = properties
"""


def load(
    driver: Driver,
    source: nx.Graph[Any] | Iterable[tuple[Any, ...]],
    *,
    nodes: Iterable[tuple[Vertex, Mapping[Any, Any]]] = (),
    label: str = "Intersection",
    key: str = "osmid",
    relationship: str = "ROAD_SEGMENT",
    database: str | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    progress: Callable[[int], object] | None = None,
) -> int:
    """Write a graph to Neo4j in batches, and create the uniqueness constraint on its key.

    Loading again updates what is there and adds nothing twice, so an interrupted load is simply
    repeated. Nothing is deleted. To tell parallel edges apart, the second and later ones from u
    to v get the property ``parallel_index``.

    Parameters
    ----------
    driver
        An open ``neo4j.Driver``.
    source
        A NetworkX graph, or any iterable of ``(u, v)`` or ``(u, v, attributes)``. Each edge
        becomes one relationship. An attribute of a type that Neo4j lacks is stored as text.
    nodes
        ``(v, attributes)`` for vertices that have attributes, or that no edge of a stream names.
    label, key, relationship, database, timeout
        As for `Neo4jOracle`, with just one relationship type.
    progress
        Called after each batch with the number of edges written so far.

    Returns
    -------
    The number of edges in the source.
    """
    schema = Schema.of(label, key, relationship)
    runner = Runner(driver, database, timeout)
    edges: Iterable[tuple[Any, ...]] = source
    if isinstance(source, nx.Graph):
        for v in source:
            _key(v)  # refuse a bad id before anything is written
        nodes, edges = chain(source.nodes(data=True), nodes), source.edges(data=True)
        if not source.is_directed():  # so that the order of insertion does not set the direction
            edges = ((*Ids().pair(u, v), data) for u, v, data in edges)
    if len(schema.types) > 1:
        raise OptionError("a graph is loaded with one relationship type")
    if not runner.read(INDEXES, label=schema.label, key=schema.key):
        runner.write(schema.create_constraint())
    for batch in _batches(nodes):
        rows = [[_key(v), _vertex_properties(v, data, schema.key)] for v, data in batch]
        runner.write(schema.cypher(NODES), rows=rows)
    written = 0
    # The count of edges seen between each two vertices lives on disk, so memory stays flat.
    with closing(sqlite3.connect("")) as seen:
        seen.execute("CREATE TABLE seen (ends BLOB PRIMARY KEY, n INTEGER) WITHOUT ROWID")
        for batch in _batches(edges):
            rows = [_edge_row(edge, seen) for edge in batch]
            keys = {repr(key): key for row in rows for key in row[:2]}
            runner.write(schema.cypher(KEYS), keys=list(keys.values()))
            runner.write(schema.cypher(RELATIONSHIPS, ordinal=ORDINAL), rows=rows)
            written += len(rows)
            if progress:
                progress(written)
    return written


def _batches(items: Iterable[Any]) -> Iterator[list[Any]]:
    remaining = iter(items)
    while batch := list(islice(remaining, BATCH)):
        yield batch


def _key(v: Vertex) -> Any:
    if (key := stored_key(v)) is None:
        raise IdError(
            f"Neo4j cannot hold the id {v!r}: a key is a 64-bit integer, a float, a string, "
            "or a flat tuple of numbers or of strings"
        )
    return key


def _properties(data: Mapping[Any, Any]) -> dict[str, Any]:
    return {str(name): stored_value(value) for name, value in data.items() if value is not None}


def _vertex_properties(v: Vertex, data: Mapping[Any, Any], key: str) -> dict[str, Any]:
    properties = _properties(data)
    if key in properties and properties.pop(key) not in (_key(v), str(v)):
        raise OptionError(
            f"the vertex {v!r} has {key!r} = {data[key]!r}, which its id would overwrite: "
            "choose another name for the key"
        )
    return properties


def _edge_row(edge: Any, seen: sqlite3.Connection) -> list[Any]:
    match edge:
        case (u, v):
            properties = {}
        case (u, v, Mapping() as data) | (u, v, _, Mapping() as data):
            properties = _properties(data)
        case _:
            raise OptionError(f"an edge is (u, v) or (u, v, attributes), not {edge!r}")
    keys = [_key(u), _key(v)]
    [ordinal] = seen.execute(
        "INSERT INTO seen VALUES (?, 0) ON CONFLICT DO UPDATE SET n = n + 1 RETURNING n",
        [encode(canonical((u, v)))],
    ).fetchone()
    properties.pop(ORDINAL, None)  # from a graph that came out of Neo4j
    if ordinal:
        properties[ORDINAL] = ordinal
    return [*keys, ordinal, properties]
