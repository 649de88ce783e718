"""A Neo4j graph as an oracle."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, Self

from nx_localspanner import Adjacency, Attributes, InconsistentGraphError, OptionError, Oracle
from nx_localspanner._for_databases import Source, Vertex, Wanted

from . import _statements as statements
from ._errors import SchemaError, TooLarge
from ._export import Export
from ._runner import DEFAULT_TIMEOUT, Address, InHalves, Runner
from ._schema import Schema, quoted
from ._values import as_id, stored_key

if TYPE_CHECKING:
    from neo4j import Driver

PAGE = 50_000
SAMPLE = 300  # relationships, to see whether they look one-way
NO_LIMIT = 2**31 - 1


class Unstated(int):
    """The default of `directed`: false, but known not to be the caller's word."""

    def __repr__(self) -> str:
        return "False"


UNSTATED: Any = Unstated(0)


class Neo4jOracle(Oracle):
    """Reads a graph in Neo4j 5.26 or later, as it is stored. It never writes, and caches nothing.

    Opening checks the names and the index, in two requests. Threads may share one oracle.

    Parameters
    ----------
    driver
        An open ``neo4j.Driver``, which stays yours to close. For an oracle that can pass to
        other processes, use `connect`.
    label, key
        The vertices are the nodes with this label, and their ids are this indexed property.
    relationship
        The type, or several types, of the edges. Other types and labels are invisible.
    database
        None is the user's home database.
    directed
        Whether relationships are one-way, in their stored direction. If you leave it out and they
        look so, a rule with a stretch warns.
    fetch
        "ball" fetches a bounded neighbourhood with each request, "list" just the neighbour lists
        that are needed, and "probe" one neighbour. The answers are the same.
    timeout
        The seconds that one request may take, retries after transient faults included.

    Raises
    ------
    SchemaError
        If a name is not in use, or the key has no index.
    ServerError
        If the server cannot be reached or refuses the login.
    """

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
        self.directed, self._is_direction_stated = (
            bool(directed),
            directed is not None and directed is not UNSTATED,
        )
        self._fetch = fetch
        self._schema = Schema.of(label, key, relationship)
        self._runner = Runner(driver, database, timeout)
        try:
            self._keys_are_unique = self._schema.check_index(self._runner)
            sample = 1 if self._is_direction_stated else SAMPLE
            self._has_mixed_edges = self._schema.check_types(self._runner, sample)
        except BaseException:
            self.close()
            raise

    @classmethod
    def connect(cls, uri: str, auth: Any = None, **arguments: Any) -> Self:
        """An oracle with a driver of its own, which connects anew after a fork or a pickle.

        `auth` is as for the driver, usually ``(user, password)``; a pickle holds it. The other
        arguments are the constructor's.
        """
        return cls(Address(uri, auth), **arguments)  # type: ignore[arg-type]

    def close(self) -> None:
        """Close the driver if `connect` opened it. A ``with`` block does this too."""
        self._runner.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        schema = self._schema
        return (
            f"Neo4jOracle(label={schema.label!r}, key={schema.key!r}, "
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
            quoted(weight)
        if self._fetch == "probe":
            return dict(self._probe_all(vertices, weight, limit))
        ball = getattr(around, "size", statements.BALL) if self._fetch == "ball" and around else 0
        try:
            [[keys, rows]] = self._read(
                statements.lists(self._schema, weight, self.directed, ball, self._keys_are_unique),
                keys=_stored_keys(vertices),
                around=_stored_keys(around),
                limit=min(limit, NO_LIMIT),
            )
        except TooLarge:
            if len(vertices) < 2 and not ball:
                raise
            halves = vertices[::2], vertices[1::2]
            parts = (
                self.read_many(half, weight, around=(), limit=limit) for half in halves if half
            )
            return {v: adjacency for part in parts for v, adjacency in part.items()}
        if weight is None and not self.directed:
            adjacencies = list(map(Adjacency, rows))
        else:
            adjacencies = [self._from_entries(row, weight) for row in rows]
        keys = list(map(as_id, keys))
        found = dict(zip(keys, adjacencies, strict=True))
        if len(found) < len(keys):
            raise self._repeated(Counter(keys).most_common(1)[0][0])
        if not {type(w) for row in adjacencies for w in row.neighbors} <= {int, str, float}:
            return dict(self._mended(found, set(vertices)))
        return found

    def attributes(self, vertices: Sequence[Vertex]) -> Mapping[Vertex, Attributes]:
        statement = statements.attributes(self._schema, self.directed)
        replies = InHalves(PAGE).map(
            lambda keys: self._read(statement, keys=keys), _stored_keys(vertices)
        )
        found = {}
        for key, own, edges in (row for [[rows]] in replies for row in rows):
            own.pop(self._schema.key, None)
            found[as_id(key)] = Attributes(own, [(as_id(w), data) for w, data in edges])
        return found

    def vertices(self) -> Iterator[Vertex]:
        for [keys] in self._pages("keys"):
            yield from map(as_id, keys)

    def vertex_count(self) -> int:
        [[number]] = self._read(self._schema.cypher(statements.COUNT))
        return int(number)

    def vertices_at(self, positions: Sequence[int]) -> list[Vertex]:
        """The server passes once over the index, and sends only the keys that were drawn."""
        found = {}
        for [drawn] in self._pages(
            "[i IN $positions WHERE 0 <= i - $passed < size(keys) | [i, keys[i - $passed]]]",
            positions=sorted(set(positions)),
        ):
            found.update(drawn)
        if not found.keys() >= set(positions):
            raise InconsistentGraphError("the graph lost vertices while it was being sampled")
        return [as_id(found[i]) for i in positions]

    def _identity(self) -> str:
        [[database]] = self._read("CALL db.info() YIELD id RETURN id")
        schema = self._schema
        names = schema.label, schema.key, schema.types
        return f"Neo4j database {database}, {names}, {self.vertex_count()} vertices"

    def _source(self, wanted: Wanted) -> Source:
        return Export(self, wanted)

    def _looks_one_way(self) -> bool:
        return self._has_mixed_edges

    def _read(self, statement: str, /, **parameters: Any) -> list[list[Any]]:
        return self._runner.read(statement, self.count_round_trip, **parameters)

    def _pages(
        self, columns: str, body: str = "", most: int = PAGE, /, **parameters: Any
    ) -> Iterator[list[Any]]:
        """Go through the index in short requests, so that no transaction stays open.

        They halve when the server runs short of memory.
        """
        passed = 0
        for after in statements.LEAST_KEYS:
            is_first = True
            while True:
                statement = statements.page(self._schema, is_first, columns, body)
                try:
                    [[size, after, *found]] = self._read(
                        statement, after=after, size=most, passed=passed, **parameters
                    )
                except TooLarge:
                    if not (most := most // 2):
                        raise
                    continue
                if not size:
                    break
                passed, is_first = passed + size, False
                yield found
        if passed != (total := self.vertex_count()):
            raise SchemaError(
                f"{total:,} nodes have the label {self._schema.label!r}, but they have {passed:,} "
                f"different values of {self._schema.key!r}: each needs its own number, string or "
                "list (or the graph changed while it was being listed)"
            )

    def _probe(self, v: Vertex, i: int, weight: Hashable | None) -> list[list[Any]]:
        """The edges to the i-th neighbour."""
        statement = statements.probe(self._schema, weight, self.directed)
        rows = self._read(statement, key=stored_key(v), i=i)
        if not rows:
            raise KeyError(v)
        if len(rows) > 1:
            raise self._repeated(v)
        entries: list[list[Any]] = next(iter(rows[0][0]), [])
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

    def _mended(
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
            f"several {self._schema.label!r} nodes have {self._schema.key!r} = {v!r}, but a key "
            "must be unique: merge them, or choose another key"
        )

    def _keyless(self, v: Vertex) -> SchemaError:
        return SchemaError(
            f"a neighbour of {v!r} has the label {self._schema.label!r} but its key "
            f"{self._schema.key!r} is missing: set it, or choose another key"
        )


def _stored_keys(vertices: Iterable[Vertex]) -> list[Any]:
    return [key for key in map(stored_key, dict.fromkeys(vertices)) if key is not None]
