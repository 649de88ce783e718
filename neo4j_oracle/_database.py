"""A graph in Neo4j behind the interface for databases, and the Cypher that its queries send."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import compress
from typing import Any, NamedTuple

from nx_localspanner import Adjacency
from nx_localspanner._for_databases import (
    ATTRIBUTES,
    Database,
    ListRequest,
    Lists,
    Page,
    Selection,
    Vertex,
    Wanted,
    is_directed,
)

from ._export import Export
from ._runner import Runner, SchemaError, TooLarge
from ._schema import Condition, Schema, quoted, recorded_direction
from ._values import as_id, as_node_key

HUB = 64  # a vertex with more relationships is fetched only when it is asked for
MOST_HOPS = 500  # of a ball, which its size nearly always ends first

_SEEK = "MATCH (v:{label} {{{key}: key}}) USING INDEX SEEK v:{label}({key})"

# DISTINCT straight after the match is what makes the server search breadth-first, rather than
# list paths. The label goes on every node of the path, so that other nodes lead nowhere. Hidden
# edges are followed too: that fetches a few lists in vain, and spares reading their properties.
_AROUND = """
    UNION
    UNWIND $around AS key
    {seek}
    CALL (v) {{
        MATCH path = (v)-[:{types}*0..{hops}]-(w) WHERE all(n IN nodes(path) WHERE n:{label})
        WITH DISTINCT w LIMIT $ball
        RETURN w
    }}
    WITH DISTINCT w
    WITH w WHERE w.{key} IS NOT NULL AND COUNT {{ (w)-[:{types}]-() }} <= {hub} {unshared}
    RETURN w AS v
"""
# Where no constraint makes keys unique, a node that shares its key is not fetched ahead.
_UNSHARED = "AND COUNT {{ MATCH (twin:{label}) WHERE twin.{key} = w.{key} }} = 1"

# One record of parallel lists costs the client a fraction of a record for each edge.
_LISTS = """
CALL () {{
    UNWIND $keys AS key
    {seek}
    RETURN v
    {around}
}}
RETURN collect(v.{key}),
       collect(COLLECT {{
           MATCH (v)-[r:{types}]-(w:{label}) WHERE NOT {is_hidden} RETURN {entry} LIMIT $limit
       }}),
       collect({reach})
"""

_PROBE = """
WITH $key AS key
{seek}
RETURN COLLECT {{
    MATCH (v)-[r:{types}]-(w:{label}) WHERE NOT {is_hidden}
    WITH w.{key} AS neighbor, collect({entry}) AS entries
    RETURN entries ORDER BY neighbor SKIP $i LIMIT 1
}}
"""

_ATTRIBUTES = """
UNWIND $keys AS key
{seek}
RETURN collect([
    key, properties(v),
    [(v)-[r:{types}]-{arrow}(w:{label}) WHERE NOT {is_hidden} | [w.{key}, properties(r)]]
])
"""


class Entry(NamedTuple):
    """Which edges a list has, and what it says of each."""

    is_hidden: str  # a condition
    weight: str | None  # quoted
    directed: bool
    is_selected: str | None  # a condition
    mark: str | None

    @property
    def is_bare(self) -> bool:
        """Whether the neighbour says it all."""
        return not (self.weight or self.directed or self.is_selected or self.mark)

    def as_list(self, schema: Schema) -> str:
        """Cypher for [neighbour, weight, leaves, is selected, mark], as far as is needed."""
        items = [
            f"w.{quoted(schema.key_property)}",
            self.weight and f"r.{self.weight}",
            "startNode(r) = v" if self.directed else None,
            self.is_selected,
            self.mark and f"r.{quoted(self.mark)}",
        ]
        while items[-1] is None:
            items.pop()
        return f"[{', '.join(item or 'null' for item in items)}]"


def seek(schema: Schema) -> str:
    """Binds v to the node whose key is in the variable `key`."""
    return schema.cypher(_SEEK)


@lru_cache(maxsize=256)
def _lists_statement(
    schema: Schema, entry: Entry, reach: str | None, has_ball: bool, unique: bool
) -> str:
    around = ""
    if has_ball:
        unshared = "" if unique else schema.cypher(_UNSHARED)
        around = schema.cypher(
            _AROUND, seek=seek(schema), hops=str(MOST_HOPS), hub=str(HUB), unshared=unshared
        )
    return schema.cypher(
        _LISTS,
        seek=seek(schema),
        around=around,
        is_hidden=entry.is_hidden,
        entry=schema.cypher("w.{key}") if entry.is_bare else entry.as_list(schema),
        reach="null" if reach is None else f"coalesce(v.{quoted(reach)}, 0.0)",
    )


@lru_cache(maxsize=256)
def _probe_statement(schema: Schema, entry: Entry) -> str:
    # Always a list, because collect would drop a bare key that is missing.
    pieces = {"is_hidden": entry.is_hidden, "entry": entry.as_list(schema)}
    return schema.cypher(_PROBE, seek=seek(schema), **pieces)


def attributes(schema: Schema, directed: bool, is_hidden: str) -> str:
    arrow = ">" if directed else ""
    return schema.cypher(_ATTRIBUTES, seek=seek(schema), arrow=arrow, is_hidden=is_hidden)


LARGEST_LIMIT = 2**31 - 1


class Neo4jDatabase(Database):
    """Reads one label's graph with Cypher. Making one checks the names and the index."""

    def __init__(
        self,
        runner: Runner,
        schema: Schema,
        directed: bool | None,
        without: Selection | None,
        fetch: str,
    ) -> None:
        self.runner, self.schema, self.fetch = runner, schema, fetch
        self.without, self.reads_ahead = without, fetch == "ball"
        self.hidden = Condition.of(without, "without")
        self._keys_are_unique = schema.check_index(runner)
        opposites, self.edge_attributes, about = schema.look(runner)
        stated = recorded_direction(about, schema.types) if directed is None else None
        self.directed = is_directed(directed, stated, lambda: opposites)
        self.graph_attributes = {name: about[name] for name in ATTRIBUTES if name in about}

    def read(self, statement: str, /, **parameters: Any) -> list[list[Any]]:
        """The rows of a query's statement, which may use the condition `hidden`."""
        return self.runner.read(statement, without=self.hidden.values, **parameters)

    def read_lists(self, request: ListRequest) -> Lists:
        if self.fetch == "probe":
            return self._probe_all(request)
        return self.read_in_bulk(request)

    def read_in_bulk(
        self, request: ListRequest, mark: str | None = None, reach: str | None = None
    ) -> Lists:
        """Read lists in one request, with the marks and reaches if their properties are named."""
        has_ball = self.reads_ahead and bool(request.around)
        entry, keep = self._entry(request, mark)
        statement = _lists_statement(self.schema, entry, reach, has_ball, self._keys_are_unique)
        try:
            [[keys, entries, reaches]] = self.read(
                statement,
                keys=node_keys(request.vertices),
                around=node_keys(request.around),
                ball=request.ball,
                limit=min(request.limit, LARGEST_LIMIT),
                keep=keep,
            )
        except TooLarge:
            if len(request.vertices) < 2 and not has_ball:
                raise
            return self._read_in_halves(request, mark, reach)
        ids = list(map(as_id, keys))
        by_vertex = dict(zip(ids, entries, strict=True))
        if len(by_vertex) < len(ids):
            [(repeated, _)] = Counter(ids).most_common(1)
            raise self._repeated(repeated)
        lists = self._as_lists(by_vertex, entry, request.vertices)
        if reach is not None:
            lists.reaches.update(zip(ids, reaches, strict=True))
        return lists

    def neighbor(self, v: Vertex, i: int) -> Vertex | None:
        entries = self._probe(v, i, ListRequest([v]))
        return as_id(entries[0][0]) if entries else None

    def export(self, wanted: Wanted) -> Iterator[Page]:
        return Export(self.runner, self.schema, self.without, wanted).visible_pages()

    def edge_count(self) -> int:
        return self.schema.count_relationships(self.runner)

    def _entry(self, request: ListRequest, mark: str | None = None) -> tuple[Entry, list[Any]]:
        """What to send of each edge, and the values for the parameter `keep`."""
        weight = None if request.weight is None else quoted(request.weight)
        keep = Condition.of(request.keep, "keep")
        selected = None if request.keep is None else keep.cypher
        return Entry(self.hidden.cypher, weight, self.directed, selected, mark), keep.values

    def _read_in_halves(self, request: ListRequest, mark: str | None, reach: str | None) -> Lists:
        whole = Lists({}, {}, {}, {})
        for half in request.vertices[::2], request.vertices[1::2]:
            if half:
                lists = self.read_in_bulk(request._replace(vertices=half, around=()), mark, reach)
                whole.adjacencies.update(lists.adjacencies)
                whole.selected.update(lists.selected)
                whole.marks.update(lists.marks)
                whole.reaches.update(lists.reaches)
        return whole

    def _probe(self, v: Vertex, i: int, request: ListRequest) -> list[list[Any]]:
        """The entries of the edges to the i-th neighbour."""
        entry, keep = self._entry(request)
        rows = self.read(_probe_statement(self.schema, entry), key=as_node_key(v), i=i, keep=keep)
        if not rows:
            raise KeyError(v)
        if len(rows) > 1:
            raise self._repeated(v)
        [[found]] = rows  # a list with one item, or with none past the last neighbour
        entries: list[list[Any]] = found[0] if found else []
        if entries and entries[0][0] is None:
            raise self._keyless(v)
        return entries

    def _probe_all(self, request: ListRequest) -> Lists:
        entry, _ = self._entry(request)
        by_vertex: dict[Vertex, list[Any]] = {}
        for v in request.vertices:
            entries: list[list[Any]] = []
            try:
                for i in range(request.limit):
                    if not (more := self._probe(v, i, request)):
                        break
                    entries += more
            except KeyError:
                continue
            by_vertex[v] = [w for w, *_ in entries] if entry.is_bare else entries
        return self._as_lists(by_vertex, entry, request.vertices)

    def _as_lists(
        self, by_vertex: dict[Vertex, list[Any]], entry: Entry, needed: Sequence[Vertex]
    ) -> Lists:
        """Turn each vertex's entries into columns, and keys that are lists into tuples."""
        lists = Lists({}, {}, {}, {})
        for v, entries in by_vertex.items():
            columns = [entries] if entry.is_bare else zip(*entries, strict=True)
            neighbors, weights, outgoing, is_selected, marks = [*columns, (), (), (), (), ()][:5]
            if None in neighbors:  # a missing key matters only in a list that was asked for
                if v in needed:
                    raise self._keyless(v)
                continue
            if list in map(type, neighbors):
                neighbors = list(map(as_id, neighbors))
            lists.adjacencies[v] = Adjacency(
                neighbors, weights if entry.weight else None, outgoing if entry.directed else None
            )
            if any(is_selected):
                lists.selected[v] = set(compress(neighbors, is_selected)) - {v}
            if entry.mark:
                lists.marks[v] = marks
        return lists

    def _repeated(self, v: Vertex) -> SchemaError:
        return SchemaError(
            f"several {self.schema.label!r} nodes have {self.schema.key_property!r} = {v!r}, "
            "but a key must be unique: merge them, or choose another key property"
        )

    def _keyless(self, v: Vertex) -> SchemaError:
        return SchemaError(
            f"a neighbour of {v!r} has the label {self.schema.label!r} but its key property "
            f"{self.schema.key_property!r} is missing: set it, or choose another"
        )


def node_keys(vertices: Iterable[Vertex]) -> list[Any]:
    """The keys of those of the vertices that a node could have, each once."""
    return [key for key in map(as_node_key, dict.fromkeys(vertices)) if key is not None]
