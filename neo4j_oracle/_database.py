"""A graph in Neo4j behind the interface for databases, and the Cypher that its queries send."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache, partial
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
from ._runner import Runner, SchemaError, TooLarge, overlapped
from ._schema import Condition, Schema, quoted, recorded_direction
from ._values import as_id, as_ids, as_node_key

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
        MATCH path = (v)-[:{types}*0..{hops}]-(w)
        WHERE all(n IN nodes(path) WHERE n:{label} AND ($behind = [] OR NOT n.{key} IN $behind))
        WITH DISTINCT w
        WITH w WHERE $held = [] OR NOT w.{key} IN $held
        RETURN w LIMIT $ball
    }}
    WITH DISTINCT w
    WITH w WHERE w.{key} IS NOT NULL AND COUNT {{ (w)-[:{types}]-() }} <= {hub} {unshared}
    RETURN w AS v
"""
# Where no constraint makes keys unique, a node that shares its key is not fetched ahead.
_UNSHARED = "AND COUNT {{ MATCH (twin:{label}) WHERE twin.{key} = w.{key} }} = 1"

# One record of flat columns costs both sides the least. collect drops nulls, which would let the
# columns slip, and so the values are taken by comprehensions, which keep them.
_LISTS = """
CALL () {{
    UNWIND $keys AS key
    {seek}
    RETURN v
    {around}
}}
WITH collect(v) AS nodes
CALL (nodes) {{
    UNWIND range(0, size(nodes) - 1) AS i
    WITH i, nodes[i] AS v
    {edges}
    WITH * ORDER BY i
    RETURN collect(i) AS owners, {collected}
}}
RETURN [v IN nodes | v.{key}], owners, {reaches}, {columns}
"""

_EDGES = "MATCH (v)-[r:{types}]-(w:{label}) WHERE NOT {is_hidden}"

_PROBE = """
WITH $key AS key
{seek}
RETURN COLLECT {{
    MATCH (v)-[r:{types}]-(w:{label}) WHERE NOT {is_hidden}
    WITH w.{key} AS neighbor, {collected}
    RETURN {columns} ORDER BY neighbor SKIP $i LIMIT 1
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

    def pieces(self, schema: Schema) -> dict[str, str]:
        """Cypher that collects rows of v, r and w, and makes the five columns of that."""
        collected = "collect(w) AS ends"
        if self.weight or self.is_selected or self.mark:
            collected += ", collect(r) AS edges"
        if self.directed:
            collected += ", collect(startNode(r) = v) AS leaves"
        columns = [
            schema.cypher("[w IN ends | w.{key}]"),
            self.weight and f"[r IN edges | r.{self.weight}]",
            self.directed and "leaves",
            self.is_selected and f"[r IN edges | {self.is_selected}]",
            self.mark and f"[r IN edges | r.{quoted(self.mark)}]",
        ]
        listed = f"[{', '.join(column or 'null' for column in columns)}]"
        return {"is_hidden": self.is_hidden, "collected": collected, "columns": listed}


def seek(schema: Schema) -> str:
    """Binds v to the node whose key is in the variable `key`."""
    return schema.cypher(_SEEK)


@lru_cache(maxsize=256)
def _lists_statement(
    schema: Schema, entry: Entry, reach: str | None, has_ball: bool, unique: bool, has_limit: bool
) -> str:
    around = ""
    if has_ball:
        unshared = "" if unique else schema.cypher(_UNSHARED)
        around = schema.cypher(
            _AROUND, seek=seek(schema), hops=str(MOST_HOPS), hub=str(HUB), unshared=unshared
        )
    reaches = "null" if reach is None else f"[v IN nodes | coalesce(v.{quoted(reach)}, 0.0)]"
    pieces = entry.pieces(schema)
    edges = schema.cypher(_EDGES, **pieces)
    pieces["edges"] = f"CALL (v) {{ {edges} RETURN r, w LIMIT $limit }}" if has_limit else edges
    return schema.cypher(_LISTS, seek=seek(schema), around=around, reaches=reaches, **pieces)


@lru_cache(maxsize=256)
def _probe_statement(schema: Schema, entry: Entry) -> str:
    return schema.cypher(_PROBE, seek=seek(schema), **entry.pieces(schema))


def attributes(schema: Schema, directed: bool, is_hidden: str) -> str:
    arrow = ">" if directed else ""
    return schema.cypher(_ATTRIBUTES, seek=seek(schema), arrow=arrow, is_hidden=is_hidden)


#: Cutting lists off costs a tenth of a request. No server could send one this long anyway.
LONGEST_LIST = 10_000_000
LARGE = 1_000  # lists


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

    @property
    def round_trip(self) -> float:
        return self.runner.round_trip

    def read_lists(self, request: ListRequest) -> list[Lists]:
        if self.fetch != "probe":
            return self.read_in_bulk(request)
        reply = []
        for v in request.vertices:
            with suppress(KeyError):
                reply.append(self._probe_all(v, request))
        return reply

    def read_in_bulk(
        self, request: ListRequest, mark: str | None = None, reach: str | None = None
    ) -> list[Lists]:
        """Read lists, with the marks and reaches if their properties are named.

        The server gives a statement one core, so a large request goes as two at once.
        """
        if (
            not self.reads_ahead
            or len(request.around) < 2
            or request.ball * len(request.around) < LARGE
        ):
            return self._read_at_once(request, mark, reach)
        replies = overlapped(
            partial(self._read_at_once, mark=mark, reach=reach), _halves(request), 2
        )
        return [lists for reply in replies for lists in reply]

    def _read_at_once(
        self, request: ListRequest, mark: str | None, reach: str | None
    ) -> list[Lists]:
        has_ball = self.reads_ahead and bool(request.around)
        entry, keep = self._entry(request, mark)
        statement = _lists_statement(
            self.schema, entry, reach, has_ball, self._keys_are_unique, request.limit < LONGEST_LIST
        )
        try:
            [[keys, owners, reaches, columns]] = self.read(
                statement,
                keys=node_keys(request.vertices),
                around=node_keys(request.around),
                ball=request.ball,
                held=request.held,
                behind=request.behind,
                limit=request.limit,
                keep=keep,
            )
        except TooLarge:
            if len(request.vertices) < 2 and not has_ball:
                raise
            smaller = _halves(request._replace(around=()))
            return [lists for half in smaller for lists in self._read_at_once(half, mark, reach)]
        ids, bounds = as_ids(keys), [bisect_left(owners, i) for i in range(len(keys) + 1)]
        spans = dict(zip(ids, map(slice, bounds, bounds[1:]), strict=True))
        if len(spans) < len(ids):
            [(repeated, _)] = Counter(ids).most_common(1)
            raise self._repeated(repeated)
        lists = self._as_lists(spans, columns, request.vertices)
        return [lists._replace(reaches=reaches and dict(zip(ids, reaches, strict=True)))]

    def neighbor(self, v: Vertex, i: int) -> Vertex | None:
        columns = self._probe(v, i, ListRequest([v]))
        return as_id(columns[0][0]) if columns else None

    def export(self, wanted: Wanted) -> Iterator[Page]:
        return Export(self.runner, self.schema, self.without, wanted).visible_pages()

    def edge_count(self) -> int:
        return self.schema.size(self.runner)[1]

    def _entry(self, request: ListRequest, mark: str | None = None) -> tuple[Entry, list[Any]]:
        """What to send of each edge, and the values for the parameter `keep`."""
        weight = None if request.weight is None else quoted(request.weight)
        keep = Condition.of(request.keep, "keep")
        selected = None if request.keep is None else keep.cypher
        return Entry(self.hidden.cypher, weight, self.directed, selected, mark), keep.values

    def _probe(self, v: Vertex, i: int, request: ListRequest) -> list[Any]:
        """The columns of the edges to the i-th neighbour, or nothing past the last."""
        entry, keep = self._entry(request)
        rows = self.read(_probe_statement(self.schema, entry), key=as_node_key(v), i=i, keep=keep)
        if not rows:
            raise KeyError(v)
        if len(rows) > 1:
            raise self._repeated(v)
        [[found]] = rows
        columns: list[Any] = found[0] if found else []
        if columns and columns[0][0] is None:
            raise self._keyless(v)
        return columns

    def _probe_all(self, v: Vertex, request: ListRequest) -> Lists:
        is_asked = True, request.weight is not None, self.directed, request.keep is not None, False
        columns: list[Any] = [[] if flag else None for flag in is_asked]
        for i in range(request.limit):
            if not (more := self._probe(v, i, request)):
                break
            for column, values in compress(zip(columns, more, strict=True), is_asked):
                column += values
        return self._as_lists({v: slice(0, len(columns[0]))}, columns, [v])

    def _as_lists(
        self, spans: dict[Vertex, slice], columns: list[Any], needed: Sequence[Vertex]
    ) -> Lists:
        neighbors, weights, outgoing, is_selected, marks = columns
        if None in neighbors:  # a missing key matters only in a list that was asked for
            for v in [v for v, span in spans.items() if None in neighbors[span]]:
                if v in needed:
                    raise self._keyless(v)
                del spans[v]
        return Lists(spans, Adjacency(as_ids(neighbors), weights, outgoing), is_selected, marks)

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


def _halves(request: ListRequest) -> list[ListRequest]:
    """Two requests in place of one. Vertices that were listed together tend to lie together."""
    vertices, around = request.vertices, request.around
    i, j = (len(vertices) + 1) // 2, len(around) // 2
    first = request._replace(vertices=vertices[:i], around=around[:j])
    second = request._replace(vertices=vertices[i:], around=around[j:])
    return [first, second] if second.vertices or second.around else [first]


def node_keys(vertices: Iterable[Vertex]) -> list[Any]:
    """The keys of those of the vertices that a node could have, each once."""
    return [key for key in map(as_node_key, dict.fromkeys(vertices)) if key is not None]
