"""Writing marks. Whatever the property holds that is not a Boolean is never touched."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import TYPE_CHECKING, Any, NamedTuple

from nx_localspanner import OptionError, Summary
from nx_localspanner._for_databases import (
    Rule,
    Run,
    Sink,
    Spanner,
    Wanted,
    as_list,
    collector_paused,
    contradiction,
    stage,
)

from ._batches import InHalves, overlapped, rows_leaving
from ._errors import SchemaError
from ._record import OVERWRITE, Record
from ._schema import Schema, quoted
from ._statements import seek

if TYPE_CHECKING:
    from nx_localspanner._for_databases import CompiledGraph, Longs

BATCH = 5_000  # vertices in one transaction
BYTES_A_VERTEX = 4_000  # that the client holds for the batches under way
#: Transactions under way. Committing takes the server about as long as finding the relationships.
AT_ONCE = 2

# A row is a node's key, and the keys of the neighbours to which its edges are dropped.
_WRITE = """
UNWIND $rows AS row
WITH row[0] AS key, row[1] AS dropped
{seek}
MATCH (v)-[r:{types}]-{arrow}(w:{label})
WITH r, r.{mark} AS old, w <> v AND NOT w.{key} IN dropped AS kept
FOREACH (_ IN CASE WHEN old IS NULL OR old = (NOT kept) THEN [1] END | SET r.{mark} = kept)
RETURN [count(*), count(CASE WHEN old IS NOT :: BOOLEAN THEN 1 END)] AS found
"""


class MarkWriter:
    """Marks the relationships that leave some vertices, and with `both_ways` those that enter.

    `both_ways` is only for rules that give the two arcs of a pair the same answer.
    """

    def __init__(self, schema: Schema, property: str, record: Record, *, both_ways: bool) -> None:
        self._statement = schema.cypher(
            _WRITE, seek=seek(schema), mark=quoted(property), arrow="" if both_ways else ">"
        )
        self._property, self._record, self._halves = property, record, InHalves(BATCH)

    def write(self, rows: Sequence[Any]) -> int:
        """Returns the number of relationships that it met."""
        return sum(self._halves.map(self._send, rows))

    def _send(self, rows: Sequence[Any]) -> int:
        met, of_other_types = self._record.write(self._statement, rows=rows)
        if of_other_types:
            raise _not_boolean(self._property)
        return int(met)


class MarkBatch(NamedTuple):
    rows: list[Any]  # for `MarkWriter`
    edges: int  # that leave the vertices of these rows
    finished: int  # the number of vertices, once this batch is written


class Marker(Sink[Summary]):
    """It reads the old marks with the graph, and sends only the vertices where some differ."""

    def __init__(
        self, schema: Schema, property: str, record: Record, rule: Rule, run: Run, overwrite: bool
    ) -> None:
        self.wanted = Wanted(vertex_attributes=False, edge_attributes=[property])
        self._property, self._record, self._rule = property, record, rule
        self._run, self._overwrite = run, overwrite
        self._writer = MarkWriter(schema, property, record, both_ways=False)
        self._has_marks = False
        if not overwrite:
            record.join(rule)

    def check(self, graph: CompiledGraph) -> None:
        types = graph.edge_data.types(self._property) - {type(None)} if graph.m else set()
        if types - {bool}:
            raise _not_boolean(self._property)
        self._has_marks = bool(types)
        if not self._has_marks or self._overwrite or self._record.exists:
            return
        self._record.refresh()  # an equal run may have begun while this one was reading
        if not self._record.join(self._rule):
            raise OptionError(
                f"relationships already have {self._property!r}, and no run is recorded for it: "
                "choose another property, or overwrite it",
                hint=OVERWRITE,
            )

    @collector_paused()
    def take(self, spanner: Spanner) -> Summary:
        phase = "checking" if self._has_marks else "marking"
        self._record.begin_marking(self._rule, phase, self._overwrite)
        self._run.progress(0)
        replies = overlapped(self._send, self._batches(spanner), AT_ONCE)
        with stage("Marking", spanner.graph.n) as show, closing(replies):
            for finished in replies:
                show(finished)
                self._run.progress(finished)
        summary = spanner.summary()
        self._record.complete(summary)
        return summary

    def _send(self, batch: MarkBatch) -> int:
        if self._writer.write(batch.rows) != batch.edges:
            raise contradiction("some vertices have other edges than when they were read")
        return batch.finished

    def _batches(self, spanner: Spanner) -> Iterator[MarkBatch]:
        from nx_localspanner._for_databases import spans

        size = min(max(self._run.memory // BYTES_A_VERTEX, 1), BATCH)
        for vertices in spans(spanner.graph.n, size):
            edges = rows_leaving(spanner.graph, vertices)
            # A run that is overwritten may have written since the marks were read.
            if self._has_marks and not self._overwrite:
                edges = self._at_stale_vertices(spanner, edges)
            yield MarkBatch(_rows_to_send(spanner, edges), len(edges), int(vertices[-1]) + 1)

    def _at_stale_vertices(self, spanner: Spanner, edges: Longs) -> Longs:
        """Those of the edges that share their tail with one whose mark is missing or wrong."""
        import numpy as np

        marks = np.array(as_list(spanner.graph.edge_data.column(self._property, edges)), object)
        tails = spanner.graph.tails[edges]
        stale_vertices = tails[marks != spanner.is_kept(edges)]
        return edges[np.isin(tails, stale_vertices)]


def _rows_to_send(spanner: Spanner, edges: Longs) -> list[Any]:
    """Each tail, with the heads of its dropped edges. So the two arcs of a pair may differ."""
    import numpy as np

    graph = spanner.graph
    tails, dropped = np.unique(graph.tails[edges]), edges[~spanner.is_kept(edges)]
    heads_by_tail: dict[int, list[Any]] = {tail: [] for tail in tails.tolist()}
    heads = as_list(graph.ids_of(graph.heads[dropped]))
    for tail, head in zip(graph.tails[dropped].tolist(), heads, strict=True):
        heads_by_tail[tail].append(head)
    return list(map(list, zip(as_list(graph.ids_of(tails)), heads_by_tail.values(), strict=True)))


def _not_boolean(property: str) -> SchemaError:
    return SchemaError(
        f"{property!r} holds data that is not Boolean: move that, or choose another property"
    )
