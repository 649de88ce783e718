"""A Neo4j graph as an oracle."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, Self

from nx_localspanner import Attributes, InconsistentGraphError, OptionError
from nx_localspanner._for_databases import (
    Axes,
    DatabaseOracle,
    Locator,
    SelectionArgument,
    Vertex,
    check_selection,
    documented,
)

from . import _database as statements
from ._boxes import locator, vertex_sample
from ._database import Neo4jDatabase, node_keys
from ._export import pages
from ._runner import DEFAULT_TIMEOUT, Address, InHalves, Runner
from ._schema import Schema
from ._values import as_id

if TYPE_CHECKING:
    from neo4j import Driver

PAGE = 50_000  # vertices


@documented
class Neo4jOracle(DatabaseOracle):
    """Reads a graph in Neo4j 5.26 or later, as it lies there. It never writes, and caches no list.

    Opening checks the names and the index, and looks at the first vertices for their edges'
    direction and lengths. Threads may share one oracle.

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
    directed : bool, optional
        Whether relationships are one-way, in the direction that they have in Neo4j. By default
        it is as `load` recorded, or else as the first vertices show: one-way if at least 5% of
        their pairs have a relationship each way.
    fetch : {"ball", "list", "probe"}, default "ball"
        "ball" fetches a bounded neighbourhood with each request, "list" just the neighbour lists
        that are needed, and "probe" one neighbour. The answers are the same.
    timeout : float, default 60
        The seconds that one request may take, retries after transient faults included.
    $without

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
    ...     roads = Neo4jOracle(driver, label="Intersection", key="osmid")
    ...     nls.local_spanner_edge(roads, (u, v), stretch=3)
    True
    """

    def __init__(
        self,
        driver: Driver,
        label: str = "Intersection",
        key: str = "osmid",
        relationship: str | Iterable[str] = "ROAD_SEGMENT",
        database: str | None = None,
        directed: bool | None = None,
        fetch: Literal["ball", "list", "probe"] = "ball",
        *,
        timeout: float = DEFAULT_TIMEOUT,
        without: SelectionArgument | None = None,
    ) -> None:
        if fetch not in ("ball", "list", "probe"):
            raise OptionError(f'fetch must be "ball", "list" or "probe", not {fetch!r}')
        schema, hidden = Schema.of(label, key, relationship), check_selection("without", without)
        self._schema, self._runner = schema, Runner(driver, database, timeout)
        try:
            self._graph = Neo4jDatabase(self._runner, schema, directed, hidden, fetch)
        except BaseException:
            self.close()
            raise
        super().__init__(self._graph)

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
            Any of `label`, `key`, `relationship`, `database`, `directed`, `fetch`, `timeout` and
            `without`, which are passed on to the class.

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
        schema, hidden = self._schema, self._graph.without
        without = "" if hidden is None else f", without=<{hidden}>"
        return (
            f"Neo4jOracle(label={schema.label!r}, key={schema.key_property!r}, "
            f"relationship={schema.types!r}, database={self._runner.database!r}, "
            f"directed={self.directed}, fetch={self._graph.fetch!r}{without})"
        )

    def neighbor(self, v: Vertex, i: int) -> Vertex | None:
        return self._graph.neighbor(v, i)

    def attributes(self, vertices: Sequence[Vertex]) -> Mapping[Vertex, Attributes]:
        statement = statements.attributes(self._schema, self.directed, self._graph.hidden.cypher)
        replies = InHalves(PAGE).map(
            lambda keys: self._graph.read(statement, keys=keys), node_keys(vertices)
        )
        found = {}
        for [[rows]] in replies:
            for key, own, edges in rows:
                own.pop(self._schema.key_property, None)
                found[as_id(key)] = Attributes(own, [(as_id(w), data) for w, data in edges])
        return found

    def vertices(self) -> Iterator[Vertex]:
        for [keys] in pages(self._runner, self._schema, PAGE, "keys"):
            yield from map(as_id, keys)

    def vertex_count(self) -> int:
        return self._schema.size(self._runner)[0]

    def vertices_at(self, positions: Sequence[int]) -> list[Vertex]:
        # The server passes once over the index, and sends only the keys that were drawn.
        columns = "[i IN $positions WHERE 0 <= i - $passed < size(keys) | [i, keys[i - $passed]]]"
        wanted, found = sorted(set(positions)), {}
        for [drawn] in pages(self._runner, self._schema, PAGE, columns, positions=wanted):
            found.update(drawn)
        if len(found) < len(wanted):
            raise InconsistentGraphError("the graph lost vertices while it was being sampled")
        return [as_id(found[i]) for i in positions]

    def _vertex_sample(self) -> list[Mapping[Any, Any]]:
        return vertex_sample(self._runner, self._schema)

    def _locator(self, axes: Axes, sample: list[Mapping[Any, Any]]) -> Locator | None:
        return locator(self._runner, self._schema, axes, sample)
