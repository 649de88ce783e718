"""Putting a graph into Neo4j. All is checked before anything is written."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import networkx as nx

from nx_localspanner import OptionError, Oracle
from nx_localspanner._for_databases import (
    ATTRIBUTES,
    Vertex,
    collector_paused,
    documented,
    read_whole,
    stage,
)

from .._about import direction_key, read_about, write_about
from .._batches import ahead
from .._runner import DEFAULT_TIMEOUT, Runner
from .._schema import Schema
from .._values import ORDINAL, property_value, require_node_key
from . import statements
from .compare import another_graph, compare
from .lease import Lease
from .upload import Upload

if TYPE_CHECKING:
    from neo4j import Driver

#: New nodes are indexed faster all at once. More than these might take longer than a request may.
INDEXED_AFTERWARDS = 2_000_000


@collector_paused()
@documented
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
    """Write a graph to Neo4j in batches, and create the uniqueness constraint on its key property.

    Loading the same edges again adds nothing twice, so an interrupted load is simply repeated.
    Nothing is deleted, and loads of one label take turns. To tell parallel edges apart, the second
    and later ones from u to v get the property ``parallel_index``, unless they have their own. A
    ``LocalSpannerGraph`` node records the direction, the ``crs`` and any ``first_thru_node``.

    Parameters
    ----------
    driver : neo4j.Driver
        An open driver, which stays yours to close.
    source : NetworkX graph, Oracle or iterable
        The graph. An iterable gives ``(u, v)`` or ``(u, v, attributes)``. Each edge becomes one
        relationship. An attribute of a type that Neo4j lacks becomes text, and a shape its WKT.
    nodes : iterable of (vertex, attributes), optional
        The vertices that have attributes, or that no edge of an iterable names.
    label : str, default "Intersection"
        The label that the nodes get.
    key : str, default "osmid"
        The key property, which gets each vertex's id. A tuple becomes a list.
    relationship : str, default "ROAD_SEGMENT"
        The type that the relationships get.
    database : str, optional
        The database to write to. By default it is the user's home database.
    timeout : float, default 60
        The seconds that one request may take, retries after transient faults included.
    progress : callable, optional
        It is called after each batch with the number of edges written so far.
    overwrite : bool, default False
        Merge the graph into whatever the label holds. By default a graph is refused that would
        change its values, its direction or its ``crs``, double its edges, or set 1 beside "1".
    $memory

    Returns
    -------
    int
        The number of edges in the source.

    Raises
    ------
    IdError
        If Neo4j cannot hold an id, or the id is too long for its index.
    OptionError
        If Neo4j cannot hold a name or an attribute, or an item of `source` is not an edge.
    SchemaError
        If the label holds another graph that would suffer, or nodes that share a key.
    ServerError
        If the server cannot be reached, refuses a request, or does not answer in time.

    Examples
    --------
    >>> from neo4j import GraphDatabase
    >>> with GraphDatabase.driver(uri, auth=auth) as driver:  # doctest: +SKIP
    ...     load(driver, nx.karate_club_graph(), label="Member", key="id", relationship="KNOWS")
    78
    """
    schema, runner = Schema.of(label, key, relationship), Runner(driver, database, timeout)
    if len(schema.types) > 1:
        raise OptionError("a graph is loaded with one relationship type")
    graph = read_whole(source, nodes, memory, check_id=require_node_key, convert=property_value)
    upload = Upload(graph, schema.key_property)

    with Lease(runner, label) as lease:
        is_new = _prepare(upload, schema, lease, runner, overwrite)
        statement = schema.cypher(statements.CREATE_NODES if is_new else statements.MERGE_NODES)
        for batch in ahead(upload.vertices()):
            lease.write(statement, batch)
        _ensure_index(schema, lease, runner)

        template = statements.CREATE_EDGES if is_new else statements.MERGE_EDGES
        statement, written = schema.cypher(template, ordinal=ORDINAL), 0
        with stage("Loading", upload.edge_count) as show:
            for batch in ahead(upload.edges()):
                lease.write(statement, batch)
                written += len(batch)
                show(written)
                if progress:
                    progress(written)
    return written


def _prepare(upload: Upload, schema: Schema, lease: Lease, runner: Runner, overwrite: bool) -> bool:
    """Make the label ready for the graph, or refuse that. Returns whether it has no nodes yet."""
    [[is_new]] = runner.read(schema.cypher("RETURN NOT EXISTS {{ (:{label}) }}"))
    if not is_new or upload.vertex_count > INDEXED_AFTERWARDS:
        _ensure_index(schema, lease, runner)
    if not is_new and not overwrite:
        compare(upload, schema, lease, runner)
    # A label without nodes may still have the record of a graph that was deleted.
    recorded = {} if is_new else read_about(runner, schema.label)
    own = {name: upload.attributes.get(name) for name in ATTRIBUTES}
    own[direction_key(schema.types[0])] = upload.directed
    about = {name: property_value(x) for name, x in own.items() if x is not None}
    for name in about.keys() & recorded.keys():
        if str(about[name]).lower() != str(recorded[name]).lower() and not overwrite:
            raise another_graph(schema, f"its {name} is {recorded[name]}, not {about[name]}")
    write_about(runner, schema.label, recorded | about)
    return bool(is_new)


def _ensure_index(schema: Schema, lease: Lease, runner: Runner) -> None:
    if not schema.indexes(runner):
        lease.renew()
        runner.write(schema.create_constraint())
        lease.renew()
