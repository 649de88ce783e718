"""Writing marks and reaches. A value of another type than ours is never touched."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

from nx_localspanner._for_databases import Vertex

from ._batches import InHalves
from ._database import Neo4jDatabase
from ._errors import SchemaError
from ._record import Record
from ._schema import quoted
from ._statements import seek
from ._values import as_id

BATCH = 5_000  # vertices in one transaction

#: A relationship's tail, its head, and its new mark.
Change: TypeAlias = tuple[Vertex, Vertex, bool]
OnChange: TypeAlias = Callable[[Change], object]

# A row is a node's key, the keys of the neighbours to which its edges are dropped, and its reach.
_WRITE = """
{write_reaches}
UNWIND $rows AS row
WITH row[0] AS key, row[1] AS dropped
{seek}
MATCH (v)-[r:{types}]-{arrow}(w:{label})
WITH r, r.{mark} AS old, {is_hidden} AS is_hidden, w <> v AND NOT w.{key} IN dropped AS is_chosen
WITH r, old, is_hidden, is_chosen AND NOT is_hidden AS kept
WITH r, old, is_hidden, kept, old IS NULL OR old = (NOT kept) AS is_wrong
FOREACH (_ IN CASE WHEN is_wrong THEN [1] END | SET r.{mark} = kept)
RETURN [
    count(CASE WHEN NOT is_hidden THEN 1 END),
    count(CASE WHEN old IS NOT :: BOOLEAN THEN 1 END),
    {changes}
] AS found
"""
_CHANGES = """
collect(CASE WHEN is_wrong THEN [elementId(r), startNode(r).{key}, endNode(r).{key}, kept] END)
"""
# A reach that is null stays as it is, and one of 0 is removed.
_WRITE_REACHES = """
CALL () {{
    UNWIND $rows AS row
    WITH row[0] AS key, {value} AS reach WHERE reach IS NOT NULL
    {seek}
    WITH v, reach WHERE reach <> coalesce(v.{reach}, 0.0) AND v.{reach} IS :: FLOAT
    SET v.{reach} = CASE WHEN reach > 0 THEN reach END
}}
"""
_REMOVE_REACH = """
FOREACH (_ IN CASE WHEN v.{reach} IS :: FLOAT NOT NULL THEN [1] END | REMOVE v.{reach})
"""
_REMOVE = """
UNWIND $keys AS key
{seek}
{remove_reach}
WITH v
MATCH (v)-[r:{types}]->(:{label}) WHERE r.{mark} IS :: BOOLEAN NOT NULL
REMOVE r.{mark}
RETURN count(*) AS found
"""


class Written(NamedTuple):
    edges: int  # that the transaction met, hidden ones aside
    changes: list[Change]

    def report(self, on_change: OnChange | None) -> None:
        if on_change is not None:
            for change in self.changes:
                on_change(change)


class MarkWriter:
    """Marks the relationships that leave some vertices, and with `both_ways` those that enter.

    `both_ways` is only for rules that give the two arcs of a pair the same answer.
    """

    def __init__(
        self, database: Neo4jDatabase, record: Record, *, both_ways: bool, lists_changes: bool
    ) -> None:
        schema, write_reaches = database.schema, ""
        if record.owns_reach:
            value = "row[2]" if record.is_mendable else "0.0"
            write_reaches = schema.cypher(
                _WRITE_REACHES, seek=seek(schema), reach=quoted(record.reach), value=value
            )
        self._statement = schema.cypher(
            _WRITE,
            seek=seek(schema),
            write_reaches=write_reaches,
            arrow="" if both_ways else ">",
            mark=quoted(record.mark),
            is_hidden=database.hidden.cypher,
            changes=schema.cypher(_CHANGES) if lists_changes else "[]",
        )
        self._without, self._record, self._halves = database.hidden.values, record, InHalves(BATCH)

    def write(self, rows: Sequence[Any]) -> Iterator[Written]:
        """What each transaction wrote, as soon as it is committed."""
        return self._halves.map(self._send, rows)

    def _send(self, rows: Sequence[Any]) -> Written:
        attempts = self._record.write(self._statement, rows=rows, without=self._without)
        edges, of_other_types, _ = attempts[-1]
        if of_other_types:
            raise not_boolean(self._record.mark)
        # An attempt may have been committed though its answer was lost. The next then has no work.
        changes = {r: (as_id(u), as_id(v), kept) for *_, some in attempts for r, u, v, kept in some}
        return Written(edges, list(changes.values()))


def remove_marks(database: Neo4jDatabase, record: Record, keys: Sequence[Any]) -> int:
    """Remove the marks that leave these nodes, and their reaches. Returns the number of marks."""
    schema, remove_reach = database.schema, ""
    if record.owns_reach:
        remove_reach = schema.cypher(_REMOVE_REACH, reach=quoted(record.reach))
    statement = schema.cypher(
        _REMOVE, seek=seek(schema), remove_reach=remove_reach, mark=quoted(record.mark)
    )
    return int(max(record.write(statement, keys=keys)))


def not_boolean(property: str) -> SchemaError:
    return SchemaError(
        f"{property!r} holds data that is not Boolean: move that, or choose another property"
    )
