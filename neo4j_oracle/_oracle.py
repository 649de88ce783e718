"""A Neo4j graph as an oracle."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, Self

from nx_localspanner import Adjacency, Attributes, InconsistentGraphError, OptionError, Oracle
from nx_localspanner._for_databases import About, Source, Vertex, Wanted

from . import _statements as statements
from ._batches import InHalves
from ._crs import read_crs
from ._errors import SchemaError, TooLarge
from ._export import Export
from ._pages import count_nodes, pages
from ._runner import DEFAULT_TIMEOUT, Address, Runner
from ._schema import Schema, quoted
from ._values import as_id, as_node_key

if TYPE_CHECKING:
    from neo4j import Driver

PAGE = 50_000  # vertices
SAMPLE = 300  # relationships, to see whether they look one-way
NO_LIMIT = 2**31 - 1


class Unstated(int):
    """The default of `directed`: false, but known not to be the caller's word."""

    def __repr__(self) -> str:
        return "False"


UNSTATED: Any = Unstated(0)


class Neo4jOracle(Oracle):
    """Reads a graph in Neo4j 5.26 or later, as it lies there. It never writes, and caches nothing.

    Opening checks the names and the index. Threads may share one oracle.

    Parameters
    ----------
    driver : neo4j.Driver
        An open driver, which stays yours to close. For an oracle that can pass to other
        processes, use `connect`.
    label : str, default "Intersection"
        The vertices are the nodes with this label. Other nodes are invisible.
    key : str, default "osmid"
        The key property, which holds each vertex's id: a number, a string, or a list that is read
        as a tuple. It needs a range index or a uniqueness constraint.
    relationship : str or iterable of str, default "ROAD_SEGMENT"
        The type, or several types, of the edges. Other types are invisible.
    database : str, optional
        The database to read. By default it is the user's home database.
    directed : bool, default False
        Whether relationships are one-way, in the direction that they have in Neo4j. If you leave
        it out and they look so, a rule that keeps routes warns.
    fetch : {"ball", "list", "probe"}, default "ball"
        "ball" fetches a bounded neighbourhood with each request, "list" just the neighbour lists
        that are needed, and "probe" one neighbour. The answers are the same.
    timeout : float, default 60
        The seconds that one request may take, retries after transient faults included.

    Raises
    ------
    OptionError
        If an argument is out of range, or a name cannot be one in Neo4j.
    SchemaError
        If a name is not in use, or the key property has no index.
    ServerError
        If the server cannot be reached, is too old, or refuses the login.

    Examples
    --------
    >>> import nx_localspanner as nls
    >>> from neo4j import GraphDatabase
    >>> with GraphDatabase.driver(uri, auth=auth) as driver:  # doctest: +SKIP
    ...     roads = Neo4jOracle(driver, label="Intersection", key="osmid", directed=True)
    ...     nls.local_spanner_edge(roads, (u, v), rule="greedy", stretch=3, weight="length")
    True
    """

    _opened_by = "Neo4jOracle"

    def __init__(
        self,
        driver: Driver,
        label: str = "Intersection",
        key: str = "osmid",
        relationship: str | Iterable[str] = "ROAD_SEGMENT",
        database: str | None = None,
        directed: bool = UNSTATED,
        fetch: Literal["ball", "list", "probe"] = "ball",
        *,
        timeout: float = DEFAULT_TIMEOUT,
    ) -> None:
        if fetch not in ("ball", "list", "probe"):
            raise OptionError(f'fetch must be "ball", "list" or "probe", not {fetch!r}')
        self.directed = bool(directed)
        self._is_direction_stated = directed is not None and directed is not UNSTATED
        self._fetch = fetch
        self._schema = Schema.of(label, key, relationship)
        self._runner = Runner(driver, database, timeout)
        try:
            self._keys_are_unique = self._schema.check_index(self._runner)
            sample = 1 if self._is_direction_stated else SAMPLE
            self._sample_looks_one_way = self._schema.check_types(self._runner, sample)
        except BaseException:
            self.close()
            raise

    @classmethod
    def connect(cls, uri: str, auth: Any = None, **arguments: Any) -> Self:
        """An oracle with a driver of its own, which connects anew after a fork or a pickle.

        Parameters
        ----------
        uri : str
            The server's address, such as "neo4j://localhost:7687", without a login.
        auth : (str, str) or neo4j.Auth, optional
            The user name and the password. A pickle of the oracle holds them.
        **arguments
            Any of `label`, `key`, `relationship`, `database`, `directed`, `fetch` and `timeout`,
            which are passed on to the class.

        Returns
        -------
        Neo4jOracle
            Close it with `close`, or use it in a ``with`` block.

        Raises
        ------
        OptionError
            If the URI, the login or another argument is malformed.
        SchemaError
            If a name is not in use, or the key property has no index.
        ServerError
            If the server cannot be reached, is too old, or refuses the login.

        Examples
        --------
        >>> with Neo4jOracle.connect(uri, ("neo4j", password)) as roads:  # doctest: +SKIP
        ...     roads.vertex_count()
        196
        """
        return cls(Address(uri, auth), **arguments)  # type: ignore[arg-type]

    def close(self) -> None:
        """Close the driver if `connect` opened it. A ``with`` block does this too.

        Examples
        --------
        >>> roads = Neo4jOracle.connect(uri, auth)  # doctest: +SKIP
        >>> roads.close()  # doctest: +SKIP
        """
        self._runner.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        schema = self._schema
        return (
            f"Neo4jOracle(label={schema.label!r}, key={schema.key_property!r}, "
            f"relationship={schema.types!r}, database={self._runner.database!r}, "
            f"directed={self.directed}, fetch={self._fetch!r})"
        )

    def neighbor(self, v: Vertex, i: int) -> Vertex | None:
        entries = self._probe(v, i, None)
        return as_id(entries[0][0]) if entries else None

    def neighbors(self, v: Vertex) -> Iterable[Vertex]:
        return dict.fromkeys(self.adjacency(v, None).neighbors)

    def adjacency(self, v: Vertex, weight: Hashable | None) -> Adjacency:
        return self.read_many([v], weight, around=(), limit=NO_LIMIT)[v]

    def read_many(
        self,
        vertices: Sequence[Vertex],
        weight: Hashable | None,
        *,
        around: Sequence[Vertex],
        limit: int,
    ) -> Mapping[Vertex, Adjacency]:
        if weight is not None:
            quoted(weight)  # which refuses what cannot be a name
        if self._fetch == "probe":
            return dict(self._probe_all(vertices, weight, limit))
        ball = 0
        if self._fetch == "ball" and around:
            ball = getattr(around, "size", statements.BALL)
        try:
            [[keys, lists]] = self._read(
                statements.lists(self._schema, weight, self.directed, ball, self._keys_are_unique),
                keys=_node_keys(vertices),
                around=_node_keys(around),
                limit=min(limit, NO_LIMIT),
            )
        except TooLarge:
            if len(vertices) < 2 and not ball:
                raise
            return self._read_in_halves(vertices, weight, limit)
        if weight is None and not self.directed:
            adjacencies = list(map(Adjacency, lists))
        else:
            adjacencies = [self._from_entries(entries, weight) for entries in lists]
        ids = list(map(as_id, keys))
        found = dict(zip(ids, adjacencies, strict=True))
        if len(found) < len(ids):
            [(repeated, _)] = Counter(ids).most_common(1)
            raise self._repeated(repeated)
        if not {type(w) for row in adjacencies for w in row.neighbors} <= {int, str, float}:
            return dict(self._with_ids(found, set(vertices)))
        return found

    def attributes(self, vertices: Sequence[Vertex]) -> Mapping[Vertex, Attributes]:
        statement = statements.attributes(self._schema, self.directed)
        replies = InHalves(PAGE).map(
            lambda keys: self._read(statement, keys=keys), _node_keys(vertices)
        )
        found = {}
        for [[rows]] in replies:
            for key, own, edges in rows:
                own.pop(self._schema.key_property, None)
                found[as_id(key)] = Attributes(own, [(as_id(w), data) for w, data in edges])
        return found

    def vertices(self) -> Iterator[Vertex]:
        for [keys] in pages(self._read, self._schema, PAGE, "keys"):
            yield from map(as_id, keys)

    def vertex_count(self) -> int:
        return count_nodes(self._read, self._schema)

    def vertices_at(self, positions: Sequence[int]) -> list[Vertex]:
        # The server passes once over the index, and sends only the keys that were drawn.
        columns = "[i IN $positions WHERE 0 <= i - $passed < size(keys) | [i, keys[i - $passed]]]"
        wanted, found = sorted(set(positions)), {}
        for [drawn] in pages(self._read, self._schema, PAGE, columns, positions=wanted):
            found.update(drawn)
        if len(found) < len(wanted):
            raise InconsistentGraphError("the graph lost vertices while it was being sampled")
        return [as_id(found[i]) for i in positions]

    def _source(self, wanted: Wanted) -> Source:
        directed = self.directed if self._is_direction_stated else None
        about = About(directed, self._graph_attributes(), sorts_names=True)
        return Export(self._runner, self._schema, about, wanted)

    def _graph_attributes(self) -> Mapping[Any, Any]:
        crs = read_crs(self._runner, self._schema.label)
        return {} if crs is None else {"crs": crs}

    def _looks_one_way(self) -> bool:
        return self._sample_looks_one_way

    def _read(self, statement: str, /, **parameters: Any) -> list[list[Any]]:
        return self._runner.read(statement, self.count_round_trip, **parameters)

    def _read_in_halves(
        self, vertices: Sequence[Vertex], weight: Hashable | None, limit: int
    ) -> dict[Vertex, Adjacency]:
        found: dict[Vertex, Adjacency] = {}
        for half in vertices[::2], vertices[1::2]:
            if half:
                found.update(self.read_many(half, weight, around=(), limit=limit))
        return found

    def _probe(self, v: Vertex, i: int, weight: Hashable | None) -> list[list[Any]]:
        """The edges to the i-th neighbour."""
        statement = statements.probe(self._schema, weight, self.directed)
        rows = self._read(statement, key=as_node_key(v), i=i)
        if not rows:
            raise KeyError(v)
        if len(rows) > 1:
            raise self._repeated(v)
        [[found]] = rows  # a list with one item, or with none past the last neighbour
        entries: list[list[Any]] = found[0] if found else []
        if entries and entries[0][0] is None:
            raise self._keyless(v)
        return entries

    def _probe_all(
        self, vertices: Sequence[Vertex], weight: Hashable | None, limit: int
    ) -> Iterator[tuple[Vertex, Adjacency]]:
        for v in vertices:
            entries: list[list[Any]] = []
            try:
                for i in range(limit):
                    if not (more := self._probe(v, i, weight)):
                        break
                    entries += [[as_id(w), *rest] for w, *rest in more]
            except KeyError:
                continue
            yield v, self._from_entries(entries, weight)

    def _from_entries(self, entries: list[list[Any]], weight: Hashable | None) -> Adjacency:
        neighbors, weights, outgoing = zip(*entries, strict=True) if entries else ((), (), ())
        return Adjacency(
            neighbors, None if weight is None else weights, outgoing if self.directed else None
        )

    def _with_ids(
        self, found: dict[Vertex, Adjacency], wanted: set[Vertex]
    ) -> Iterator[tuple[Vertex, Adjacency]]:
        """Turn list keys into tuples. A missing key matters only in a list that was asked for."""
        for v, adjacency in found.items():
            if None not in adjacency.neighbors:
                yield v, adjacency._replace(neighbors=list(map(as_id, adjacency.neighbors)))
            elif v in wanted:
                raise self._keyless(v)

    def _repeated(self, v: Vertex) -> SchemaError:
        return SchemaError(
            f"several {self._schema.label!r} nodes have {self._schema.key_property!r} = {v!r}, "
            "but a key must be unique: merge them, or choose another key property"
        )

    def _keyless(self, v: Vertex) -> SchemaError:
        return SchemaError(
            f"a neighbour of {v!r} has the label {self._schema.label!r} but its key property "
            f"{self._schema.key_property!r} is missing: set it, or choose another"
        )


def _node_keys(vertices: Iterable[Vertex]) -> list[Any]:
    return [key for key in map(as_node_key, dict.fromkeys(vertices)) if key is not None]
