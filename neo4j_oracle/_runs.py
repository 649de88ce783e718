"""Writing marks and reaches, in a full run or a mending. No value of another type is touched."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from itertools import compress
from types import NoneType
from typing import Any, NamedTuple, TypeAlias

from nx_localspanner import (
    InconsistentGraphError,
    OptionError,
    Summary,
    UnknownVertexError,
    WeightError,
)
from nx_localspanner._for_databases import (
    Hint,
    ListRequest,
    Lists,
    MarkBatch,
    MarkedPage,
    Marking,
    NeedsFullRun,
    Vertex,
    Wanted,
    collector_paused,
    contradiction,
    note,
    stage,
    warn,
)

from ._database import Neo4jDatabase, seek
from ._export import Export, visible
from ._record import OVERWRITE, Record, Superseded
from ._runner import InHalves, SchemaError, overlapped
from ._schema import quoted
from ._values import as_id, as_node_key

BATCH = 5_000  # vertices in one transaction, at the most
#: Smaller ones cost the server less. So one takes at first these, and more for each second that a
#: round trip takes.
SMALL_BATCH, PER_SECOND = 1_000, 250_000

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


#: Transactions under way. Committing takes the server about as long as finding the relationships.
AT_ONCE = 2


class FullRun:
    """Marks the whole graph. Its record must have been joined, unless it is to be overwritten."""

    def __init__(
        self, database: Neo4jDatabase, marking: Marking, record: Record, *, overwrite: bool
    ) -> None:
        self._database, self._marking, self._record = database, marking, record
        self._overwrite = overwrite
        self._has_marks = False

    def run(self, on_change: OnChange | None) -> Summary:
        record, progress = self._record, self._marking.progress
        marks = self._marking.decide_all(self._read, with_reach=record.is_mendable)
        record.begin_marking("checking" if self._has_marks else "marking", self._overwrite)
        progress(0)
        writer = MarkWriter(
            self._database, record, both_ways=False, lists_changes=on_change is not None
        )

        def send(batch: MarkBatch) -> tuple[MarkBatch, list[Written]]:
            return batch, list(writer.write(batch.rows))

        # A run that is overwritten may have written since the marks were read.
        size = min(SMALL_BATCH + int(PER_SECOND * self._database.round_trip), BATCH)
        batches = marks.batches(size, only_stale=not self._overwrite)
        replies = overlapped(send, batches, AT_ONCE)
        with collector_paused(), stage("Marking", marks.summary.vertices) as show, closing(replies):
            for batch, transactions in replies:
                for written in transactions:
                    written.report(on_change)
                if sum(written.edges for written in transactions) != batch.edges:
                    raise contradiction("some vertices have other edges than when they were read")
                show(batch.finished)
                progress(batch.finished)
        record.complete(marks.summary)
        return marks.summary

    def _read(self, wanted: Wanted) -> Iterator[MarkedPage]:
        """The graph with what is stored in it. It raises if that is not this run's to replace."""
        database, record, has_reaches = self._database, self._record, False
        uses_reach = record.is_mendable or record.owns_reach
        export = Export(
            database.runner,
            database.schema,
            database.without,
            wanted._replace(edge_attributes=[record.mark]),
            node_names=[record.reach] if uses_reach else [],
            # A name that an earlier run found is no mistake: the last closed road may have opened.
            checks_names=not record.is_joined,
        )
        for page, is_hidden in export.pages():
            marks = page.edge_columns[record.mark]
            reaches = page.vertex_columns.pop(record.reach, [])
            self._has_marks |= _has_values(marks, bool, not_boolean(record.mark))
            if record.is_mendable:
                has_reaches |= _has_values(reaches, float, self._not_our_reach())
            tails_and_marks = compress(zip(page.tails, marks, strict=True), is_hidden)
            stale = {tail for tail, mark in tails_and_marks if mark is not False}
            if not record.is_mendable:  # so any reach is an overwritten run's, and must go
                stale.update(
                    v for v, x in zip(page.vertices, reaches, strict=False) if x is not None
                )
            has_other_work = database.without is not None or uses_reach
            is_stale = [v in stale for v in page.vertices] if has_other_work else None
            page = visible(page, is_hidden)
            marks = page.edge_columns.pop(record.mark)
            yield MarkedPage(page, marks, reaches if record.is_mendable else None, is_stale)
        self._check_origin(has_reaches)

    def _check_origin(self, has_reaches: bool) -> None:
        """Raise if the graph has marks or reaches that no run has recorded."""
        record = self._record
        if self._has_marks and not self._overwrite and not record.exists:
            record.refresh()  # an equal run may have begun while this one was reading
            if not record.join():
                raise OptionError(
                    f"relationships already have {record.mark!r}, and no run is recorded for "
                    "it: choose another property, or overwrite it",
                    hint=OVERWRITE,
                )
        if has_reaches and not record.owns_reach:
            record.refresh()
            if not record.owns_reach:
                raise self._not_our_reach()

    def _not_our_reach(self) -> SchemaError:
        reach = self._record.reach
        return SchemaError(
            f"a mendable run stores {reach!r} on the nodes, and some hold other data there: choose "
            f"another property for the marks, or move that data and REMOVE n.{quoted(reach)}"
        )


def _has_values(values: list[object], kind: type, of_other_type: Exception) -> bool:
    """Whether any value is there. All must be of this kind."""
    types = set(map(type, values)) - {NoneType}
    if types - {kind}:
        raise of_other_type
    return bool(types)


#: The seconds to wait for a mending that has taken over, before taking over from it in turn. It may
#: have been killed. The wait grows each time, so that one of two slow mendings gets to its end.
FIRST_WAIT, GROWTH = 2.0, 4
POLL = 0.05
MOST_READINGS = 5  # of a graph that others keep editing just where the mending reads


class Mending:
    """One call with `changed`. It takes over the work of any mending that has not ended."""

    def __init__(
        self,
        database: Neo4jDatabase,
        marking: Marking,
        record: Record,
        on_change: OnChange | None,
    ) -> None:
        self._database, self._marking, self._record = database, marking, record
        self._on_change = on_change

    def run(self, changed: list[Vertex]) -> Summary:
        """Mend, and begin again if another mending or an edit gets in the way."""
        wait, readings = FIRST_WAIT, 1
        while True:
            try:
                return self._try(changed)
            except Superseded:
                self._wait_for_the_other(wait)
                wait *= GROWTH
            except (InconsistentGraphError, WeightError):  # an edge that is going has no weight
                if readings == MOST_READINGS:
                    raise
                readings += 1

    def _try(self, own: list[Vertex]) -> Summary:
        record = self._record
        before = record.begin_mending(own)
        changed = list(dict.fromkeys([*record.unmended(), *own]))
        vertices, edges = self._database.schema.size(self._database.runner)
        is_upgrade = record.is_mendable and not record.was_mendable
        if not changed and before["complete"] and before["vertices"] == vertices and not is_upgrade:
            record.withdraw()
            return Summary(vertices, before.get("edges"), before.get("kept"))
        if self._marking.needs_reach and not record.was_mendable:
            if not is_upgrade:
                warn(
                    f"{record.mark!r} was not marked as mendable, so the whole graph is read "
                    "again: to mend it locally, let one run store reaches on the nodes",
                    Hint("mendable", True, of="mark_spanner"),
                )
            return self._full_run()
        try:
            if record.phase != "mending":
                raise NeedsFullRun("an earlier mending had turned into one")
            rows = self._marking.decide_near(
                changed, own, self._read, vertices=vertices, edges=edges
            )
        except NeedsFullRun as reason:
            note(f"this is a full run, since {reason}")
            return self._full_run()
        except (OptionError, UnknownVertexError):  # a mistake in `own` must not stay recorded
            record.withdraw()
            raise
        self._marking.progress(0)
        if self._marking.needs_reach:
            # If only some rows get written, the next mending must take them all for edits.
            record.add_changed([*changed, *(row.vertex for row in rows)])
        self._write([[as_node_key(v), list(map(as_node_key, ends)), x] for v, ends, x in rows])
        self._marking.progress(len(rows))
        summary = Summary(vertices, None, None)
        record.complete(summary)
        return summary

    def _read(self, request: ListRequest) -> list[Lists]:
        if self._marking.needs_reach:
            return self._database.read_in_bulk(request, self._record.mark, self._record.reach)
        return self._database.read_in_bulk(request)

    def _write(self, rows: list[list[object]]) -> None:
        writer = MarkWriter(
            self._database,
            self._record,
            both_ways=not self._marking.needs_reach,
            lists_changes=self._on_change is not None,
        )
        for written in writer.write(rows):
            written.report(self._on_change)

    def _full_run(self) -> Summary:
        run = FullRun(self._database, self._marking, self._record, overwrite=False)
        return run.run(self._on_change)

    def _wait_for_the_other(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while self._record.is_being_mended() and time.monotonic() < deadline:
            time.sleep(POLL)
