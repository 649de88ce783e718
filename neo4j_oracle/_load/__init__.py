"""Putting a graph into Neo4j. All is checked before anything is written."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import networkx as nx

from nx_localspanner import OptionError, Oracle
from nx_localspanner._for_databases import (
    Vertex,
    Wanted,
    as_bytes,
    collector_paused,
    compiled,
    compiled_from,
    stage,
)

from .._errors import SchemaError
from .._runner import DEFAULT_TIMEOUT, Runner, ahead
from .._schema import INDEXES, Schema
from .._values import ORDINAL
from .lease import Lease
from .stream import Stream

if TYPE_CHECKING:
    from neo4j import Driver

    from .rows import Rows

#: New nodes are indexed faster all at once. More than these might take longer than a request may.
INDEXED_AFTERWARDS = 2_000_000

# A vertex's row is [key, properties], and an edge's [tail, head, ordinal, properties].
_NEW_NODES = "CREATE (v:{label}) SET v = row[1], v.{key} = row[0]"
_NODES = "MERGE (v:{label} {{{key}: row[0]}}) SET v += row[1]"
_ENDS = "MATCH (a:{label} {{{key}: row[0]}}) MATCH (b:{label} {{{key}: row[1]}})"
_CREATE = "CREATE (a)-[r:{types}]->(b) SET r = row[3]"
_OLD = """
WITH a, b, row, head([(a)-[r:{types}]->(b) WHERE coalesce(r.{ordinal}, 0) = row[2] | r]) AS old
"""
_EDGES = f"{_ENDS} {_OLD} SET old += row[3] WITH a, b, row WHERE old IS NULL {_CREATE}"

# Whether writing a map would replace a value. NaN equals nothing, not even itself.
_DIFFERS = "any(k IN keys({0}) WHERE old[k] <> {0}[k] AND (old[k] = old[k] OR {0}[k] = {0}[k]))"
_NODES_MET = f"""
OPTIONAL MATCH (old:{{label}} {{{{{{key}}: row[0]}}}})
OPTIONAL MATCH (twin:{{label}} {{{{{{key}}: row[2]}}}})
RETURN [count(CASE WHEN {_DIFFERS.format("row[1]")} THEN 1 END),
        head(collect(CASE WHEN old IS NULL THEN twin.{{key}} END))] AS found
"""
_EDGES_MET = f"""
{_ENDS} {_OLD}
RETURN [count(old), count(CASE WHEN {_DIFFERS.format("row[3]")} THEN 1 END),
        count(CASE WHEN old IS NULL AND EXISTS {{{{ (b)-[:{{types}}]->(a) }}}} THEN 1 END)] AS found
"""


@collector_paused()
def load(
    driver: Driver,
    source: nx.Graph[Any] | Oracle | Iterable[tuple[Any, ...]],
    *,
    nodes: Iterable[tuple[Vertex, Mapping[Any, Any]]] = (),
    label: str = "Intersection",
    key: str = "osmid",
    relationship: str = "ROAD_SEGMENT",
    database: str | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    progress: Callable[[int], object] | None = None,
    overwrite: bool = False,
    memory: int | str | None = None,
) -> int:
    """Write a graph to Neo4j in batches, and create the uniqueness constraint on its key.

    Loading the same edges again updates their attributes and adds nothing twice, so an
    interrupted load is simply repeated. Nothing is deleted, and loads of one label take turns. To
    tell parallel edges apart, the second and later ones from u to v get the property
    ``parallel_index``, unless they have their own.

    Parameters
    ----------
    driver
        An open ``neo4j.Driver``.
    source
        A NetworkX graph, an `Oracle` such as a store's, or any iterable of ``(u, v)`` or
        ``(u, v, attributes)``. Each edge becomes one relationship. An attribute of a type that
        Neo4j lacks is stored as text.
    nodes
        ``(v, attributes)`` for vertices that have attributes, or that no edge of a stream names.
    label, key, relationship, database, timeout
        As for `Neo4jOracle`, with just one relationship type.
    progress
        Called after each batch with the number of edges written so far.
    overwrite
        Merge the graph into whatever the label holds. By default one is refused that would change
        the values of another graph's edges, double them, or set 1 beside "1".
    memory
        As for `nx_localspanner.stream_spanner`.

    Returns
    -------
    The number of edges in the source.
    """
    from .rows import Rows

    schema, runner = Schema.of(label, key, relationship), Runner(driver, database, timeout)
    if len(schema.types) > 1:
        raise OptionError("a graph is loaded with one relationship type")
    if isinstance(source, Oracle):
        if any(True for _ in nodes):
            raise OptionError("an oracle lists its own vertices: leave nodes out")
        graph = compiled_from(source, Wanted(), as_bytes(memory))
    else:
        graph = compiled(Stream(source, nodes), as_bytes(memory))
    rows = Rows(graph, schema.key)
    with Lease(runner, label) as lease:
        [[is_new]] = runner.read(schema.cypher("RETURN NOT EXISTS {{ (:{label}) }}"))
        if not is_new or graph.n > INDEXED_AFTERWARDS:
            _index(schema, runner)
        if not is_new and not overwrite:
            _compare(rows, schema, lease, runner)
        for batch in ahead(rows.vertices()):
            lease.write(schema.cypher(_NEW_NODES if is_new else _NODES), batch)
        _index(schema, runner)
        written = 0
        statement = schema.cypher(f"{_ENDS} {_CREATE}" if is_new else _EDGES, ordinal=ORDINAL)
        with stage("Loading", graph.m) as show:
            for batch in ahead(rows.edges()):
                lease.write(statement, batch)
                show(written := written + len(batch))
                if progress:
                    progress(written)
    return written


def _index(schema: Schema, runner: Runner) -> None:
    if not runner.read(INDEXES, label=schema.label, key=schema.key):
        runner.write(schema.create_constraint())


def _compare(rows: Rows, schema: Schema, lease: Lease, runner: Runner) -> None:
    """Raise if the graph is another than the label's, and loading it would lose or confuse data."""

    def refusal(why: str) -> SchemaError:
        return SchemaError(
            f"the label {schema.label!r} holds another graph, and {why}: choose another label, or "
            "ask to overwrite it"
        )

    changed = same = opposite = 0
    for batch in rows.vertices():
        with_twins = [[*row, _twin(row[0])] for row in batch]
        for differing, twin in lease.read(schema.cypher(_NODES_MET), with_twins):
            if twin is not None:
                raise refusal(f"its vertex {twin!r} would be confused with {_twin(twin)!r} here")
            changed += differing
    for batch in rows.edges():
        for counts in lease.read(schema.cypher(_EDGES_MET, ordinal=ORDINAL), batch):
            same, changed, opposite = (
                a + b for a, b in zip((same, changed, opposite), counts, strict=True)
            )
    others = schema.count_relationships(runner) - same
    if changed and (others or 0 < same < rows.edge_count):
        raise refusal(f"{changed:,} of its vertices and edges would lose their values")
    if others and opposite and not rows.is_directed:
        raise refusal(f"{opposite:,} of its edges would be doubled, the other way round")
    if changed:
        warnings.warn(f"{changed:,} vertices and edges get new values", stacklevel=3)
    elif others and same < rows.edge_count:
        warnings.warn(
            f"this graph is added to the {others:,} other edges of its label", stacklevel=3
        )


def _twin(key: Any) -> Any:
    """The same id as text, or as an integer."""
    if not isinstance(key, str):
        return str(key) if isinstance(key, int | float) else None
    return (
        int(key)
        if key.removeprefix("-").isdecimal() and len(key) < 19 and str(int(key)) == key
        else None
    )
