"""A full run: it reads the old marks with the graph, and writes where some are wrong."""

from collections.abc import Iterator
from contextlib import closing
from itertools import compress
from types import NoneType

from nx_localspanner import OptionError, Summary
from nx_localspanner._for_databases import (
    MarkBatch,
    MarkedPage,
    Marking,
    Wanted,
    collector_paused,
    contradiction,
    stage,
)

from ._batches import overlapped
from ._database import Neo4jDatabase
from ._errors import SchemaError
from ._export import Export, visible
from ._record import OVERWRITE, Record
from ._schema import quoted
from ._writer import BATCH, MarkWriter, OnChange, Written, not_boolean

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
        batches = marks.batches(BATCH, only_stale=not self._overwrite)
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
