"""A mending: it records its work, reads around the changed vertices, and writes what is wrong."""

import time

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
    Marking,
    NeedsFullRun,
    Vertex,
    note,
    warn,
)

from ._database import Neo4jDatabase
from ._full_run import FullRun
from ._record import Record, Superseded
from ._values import as_node_key
from ._writer import MarkWriter, OnChange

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

    def _read(self, request: ListRequest) -> Lists:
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
