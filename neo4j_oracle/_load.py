"""Putting a graph into Neo4j. All is checked before anything is written."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import networkx as nx

from nx_localspanner import OptionError, Oracle
from nx_localspanner._for_databases import (
    ATTRIBUTES,
    Hint,
    Vertex,
    collector_paused,
    documented,
    read_whole,
    stage,
    warn,
)

from ._boxes import create_index
from ._lease import Lease
from ._runner import DEFAULT_TIMEOUT, Runner, SchemaError, ahead
from ._schema import Schema, direction_key, read_about, write_about
from ._values import ORDINAL, is_unicode, property_value, require_node_key

if TYPE_CHECKING:
    from neo4j import Driver

    from nx_localspanner._for_databases import WholeGraph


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
    ``LocalSpannerGraph`` node records the direction, the ``crs`` and any ``first_thru_node``. The
    nodes' coordinates get an index.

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
        statement = schema.cypher(CREATE_NODES if is_new else MERGE_NODES)
        for batch in ahead(upload.vertices()):
            lease.write(statement, batch)
        _ensure_index(schema, lease, runner)

        template = CREATE_EDGES if is_new else MERGE_EDGES
        statement, written = schema.cypher(template, ordinal=ORDINAL), 0
        with stage("Loading", upload.edge_count) as show:
            for batch in ahead(upload.edges()):
                lease.write(statement, batch)
                written += len(batch)
                show(written)
                if progress:
                    progress(written)
        create_index(runner, schema)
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


BATCH = 20_000


class Upload:
    """Making one raises if Neo4j cannot hold the graph as it is."""

    def __init__(self, graph: WholeGraph, key_property: str) -> None:
        self._graph, self._key_property = graph, key_property
        self.vertex_count, self.edge_count = graph.vertex_count, graph.edge_count
        self.directed, self.attributes = graph.directed, graph.attributes
        _check_attributes(graph)
        if not graph.has_integer_ids or key_property in graph.vertex_names:
            for _ in self.vertices():  # which checks each id
                pass
        graph.give_ordinals(ORDINAL, BATCH)

    def vertices(self) -> Iterator[list[list[Any]]]:
        """Batches of [key, properties]."""
        for ids, attributes in self._graph.vertices(BATCH):
            batch = []
            for v, properties in zip(ids, attributes, strict=True):
                key = require_node_key(v)
                given = properties.pop(self._key_property, key)
                if given != key and given != str(v):
                    raise OptionError(
                        f"the vertex {v!r} has {self._key_property!r} = {given!r}, which its id "
                        "would overwrite: choose another name for the key property",
                        hint=Hint("key", of="load"),
                    )
                batch.append([key, properties])
            yield batch

    def edges(self) -> Iterator[list[list[Any]]]:
        """Batches of [tail's key, head's key, ordinal, properties]."""
        for tails, heads, ordinals, edges in self._graph.edges(BATCH):
            for i, properties in enumerate(edges):
                if ORDINAL in properties:
                    ordinals[i] = properties[ORDINAL]
                elif ordinals[i] != 0:  # the first edge of an arc needs none
                    properties[ORDINAL] = ordinals[i]
            ends = self._node_keys(tails), self._node_keys(heads)
            yield list(map(list, zip(*ends, ordinals, edges, strict=True)))

    def _node_keys(self, ids: list[Any]) -> list[Any]:
        return ids if self._graph.has_integer_ids else list(map(require_node_key, ids))


def _check_attributes(graph: WholeGraph) -> None:
    for names in graph.vertex_names, graph.edge_names:
        for text, uses in Counter(map(str, names)).items():
            if not text or uses > 1:
                raise OptionError(
                    f"Neo4j needs a name of its own for each attribute, and {text!r} is none"
                )
    for name, texts in graph.texts(BATCH):
        if not is_unicode("".join(texts)):
            raise OptionError(f"the attribute {name!r} has text that is not Unicode")


# The Cypher that a load runs for each `row`, as templates for `Schema.cypher`.
#
# A vertex's row is [key, properties], and an edge's is [tail, head, ordinal, properties].

CREATE_NODES = "CREATE (v:{label}) SET v = row[1], v.{key} = row[0]"
MERGE_NODES = "MERGE (v:{label} {{{key}: row[0]}}) SET v += row[1]"

_FIND_ENDS = """
MATCH (a:{label} {{{key}: row[0]}}) MATCH (b:{label} {{{key}: row[1]}})
"""
_FIND_OLD_EDGE = """
WITH a, b, row, head([(a)-[r:{types}]->(b) WHERE coalesce(r.{ordinal}, 0) = row[2] | r]) AS old
"""
_UPDATE_OLD_EDGE = "SET old += row[3] WITH a, b, row WHERE old IS NULL "
_CREATE_EDGE = "CREATE (a)-[r:{types}]->(b) SET r = row[3]"

CREATE_EDGES = _FIND_ENDS + _CREATE_EDGE
MERGE_EDGES = _FIND_ENDS + _FIND_OLD_EDGE + _UPDATE_OLD_EDGE + _CREATE_EDGE


def _differs_from(new: str) -> str:
    """Adds `differs`: whether writing that map would replace a value of `old`.

    NaN equals nothing, not even itself, but it does not replace another NaN.
    """
    return f"""
    WITH *, any(k IN keys({new}) WHERE old[k] <> {new}[k]
                AND (old[k] = old[k] OR {new}[k] = {new}[k])) AS differs
    """


# Here a vertex's row has a third item: the same key as text or as a number.
_FIND_OLD_NODE_AND_TWIN = """
OPTIONAL MATCH (old:{label} {{{key}: row[0]}})
OPTIONAL MATCH (twin:{label} {{{key}: row[2]}})
"""
_COUNT_NODES = """
RETURN [count(CASE WHEN differs THEN 1 END),
        head(collect(CASE WHEN old IS NULL THEN twin.{key} END))] AS found
"""
_COUNT_EDGES = """
RETURN [count(old), count(CASE WHEN differs THEN 1 END),
        count(CASE WHEN old IS NULL AND EXISTS {{ (b)-[:{types}]->(a) }} THEN 1 END)] AS found
"""

#: How many nodes would lose a value, and the key of one that would get a twin.
COMPARE_NODES = _FIND_OLD_NODE_AND_TWIN + _differs_from("row[1]") + _COUNT_NODES
#: How many edges exist, how many would lose a value, and how many exist only the other way round.
COMPARE_EDGES = _FIND_ENDS + _FIND_OLD_EDGE + _differs_from("row[3]") + _COUNT_EDGES


def compare(upload: Upload, schema: Schema, lease: Lease, runner: Runner) -> None:
    """Raise if the label holds another graph that would suffer. Warn if it only grows."""
    changed = 0  # vertices and edges that would lose a value
    for batch in upload.vertices():
        rows = [[key, properties, _twin(key)] for key, properties in batch]
        for differing, twin in lease.read(schema.cypher(COMPARE_NODES), rows):
            if twin is not None:
                why = f"its vertex {twin!r} would be confused with {_twin(twin)!r} here"
                raise another_graph(schema, why)
            changed += differing

    shared = 0  # edges that the label has already
    turned = 0  # edges that it has only the other way round
    statement = schema.cypher(COMPARE_EDGES, ordinal=ORDINAL)
    for batch in upload.edges():
        for present, differing, opposite in lease.read(statement, batch):
            shared += present
            changed += differing
            turned += opposite

    others = schema.size(runner)[1] - shared  # that only the label has
    if changed:
        why = f"{changed:,} of its vertices and edges would lose their values"
        raise another_graph(schema, why)
    if others and turned and not upload.directed:
        why = f"{turned:,} of its edges would be doubled, the other way round"
        raise another_graph(schema, why)
    if others and shared < upload.edge_count:
        warn(f"this graph is added to the {others:,} other edges of its label")


def another_graph(schema: Schema, why: str) -> SchemaError:
    return SchemaError(
        f"the label {schema.label!r} holds another graph, and {why}: choose another label, or "
        "overwrite it",
        hint=Hint("overwrite", True, of="load"),
    )


def _twin(key: Any) -> Any:
    """A number as text, or text as the integer that it spells. Other keys have no twin."""
    if isinstance(key, int | float):
        return str(key)
    if isinstance(key, str) and re.fullmatch(r"0|-?[1-9][0-9]{0,17}", key):
        return int(key)
    return None
