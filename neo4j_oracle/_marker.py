"""Writing marks. Whatever the property holds that is not a Boolean is never touched."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from nx_localspanner import OptionError, Summary
from nx_localspanner._for_databases import (
    Progress,
    Rule,
    Sink,
    Spanner,
    Wanted,
    as_list,
    contradiction,
    stage,
)

from ._errors import SchemaError
from ._oracle import Neo4jOracle
from ._record import Record
from ._runner import InHalves, ahead
from ._schema import quoted
from ._statements import seek

BATCH = 10_000  # vertices in one transaction

# A row is a key and the other ends of its dropped pairs.
_WRITE = """
CALL () {{
    UNWIND $rows AS row
    WITH row[0] AS key, row[1] AS dropped
    {seek}
    MATCH (v)-[r:{types}]-{arrow}(w:{label})
    WITH r, r.{mark} AS old, w <> v AND NOT w.{key} IN dropped AS kept
    FOREACH (_ IN CASE WHEN old IS NULL OR old = (NOT kept) THEN [1] END | SET r.{mark} = kept)
    RETURN count(*) AS seen, count(CASE WHEN old IS NOT :: BOOLEAN THEN 1 END) AS foreign
}}
RETURN seen, foreign
"""


class Writer:
    def __init__(self, oracle: Neo4jOracle, property: str, record: Record, both_ways: bool) -> None:
        schema, arrow = oracle._schema, "" if both_ways else ">"
        self._statement = schema.cypher(
            _WRITE, seek=seek(schema), mark=quoted(property), arrow=arrow
        )
        self._property, self._record, self._halves = property, record, InHalves(BATCH)

    def write(self, rows: Sequence[list[Any]]) -> int:
        """Gives the number of relationships at these vertices."""
        total = 0
        for seen, foreign in self._halves.map(self._send, rows):
            if foreign:
                raise not_boolean(self._property)
            total += seen
        return total

    def _send(self, rows: Sequence[list[Any]]) -> list[Any]:
        return self._record.write(self._statement, rows=rows)


class Marker(Sink[Summary]):
    """It reads the old marks with the graph, and sends only the vertices where some differ."""

    def __init__(
        self, oracle: Neo4jOracle, property: str, rule: Rule, overwrite: bool, memory: int,
        progress: Progress,
    ) -> None:  # fmt: skip
        self.wanted = Wanted(vertex_attributes=False, edge_attributes=[property])
        self._property, self._rule, self._overwrite = property, rule, overwrite
        self._batch, self._progress = min(max(memory // 2_000, 1), BATCH), progress
        self._record = Record(oracle, property)
        self._writer = Writer(oracle, property, self._record, both_ways=False)
        self._has_marks = False
        if self._record.found and not overwrite:
            self._record.join(rule)

    def check(self, graph: Any) -> None:
        types = graph.edge_data.types(self._property) - {type(None)} if graph.m else set()
        if types - {bool}:
            raise not_boolean(self._property)
        self._has_marks = bool(types)
        if types and not self._record.found and not self._overwrite:
            raise OptionError(
                f"relationships already have {self._property!r}, and no run is recorded for it: "
                "choose another property, or ask to overwrite it"
            )

    def take(self, spanner: Spanner) -> Summary:
        if not self._record.token:
            phase = "checking" if self._has_marks else "marking"
            self._record.create(self._rule, phase, self._overwrite)
        n = spanner.graph.n
        self._progress(0)
        with stage("Marking", n) as show:
            for stop, rows, edges in ahead(self._batches(spanner)):
                if self._writer.write(rows) != edges:
                    raise contradiction("some vertices have other edges than when they were read")
                show(stop)
                self._progress(stop)
        self._record.complete(summary := spanner.summary())
        return summary

    def _batches(self, spanner: Spanner) -> Iterator[tuple[int, list[list[Any]], int]]:
        for start in range(0, spanner.graph.n, self._batch):
            stop = min(start + self._batch, spanner.graph.n)
            yield stop, *self._stale(spanner, start, stop)

    def _stale(self, spanner: Spanner, start: int, stop: int) -> tuple[list[list[Any]], int]:
        """The rows to send for these vertices, and the number of edges that leave those."""
        import numpy as np

        graph = spanner.graph
        starts, _, ends = graph.lists
        ends = ends[starts[start] : starts[stop]]
        rows = ends[ends & 1 == 0] >> 1
        tails, kept = graph.tails[rows], spanner.is_kept(rows)
        # The run that is overwritten may have written since the marks were read.
        is_stale = np.ones(len(rows), np.bool_)
        if self._has_marks and not self._overwrite:
            is_stale = (
                np.array(as_list(graph.edge_data.column(self._property, rows)), object) != kept
            )
        chosen = np.unique(tails[is_stale])
        is_sent = np.isin(tails, chosen)
        gone = rows[is_sent & ~kept]
        dropped: dict[int, list[Any]] = {v: [] for v in chosen.tolist()}
        for v, w in zip(
            graph.tails[gone].tolist(), as_list(graph.ids_of(graph.heads[gone])), strict=True
        ):
            dropped[v].append(w)
        sent = list(map(list, zip(as_list(graph.ids_of(chosen)), dropped.values(), strict=True)))
        return sent, int(np.count_nonzero(is_sent))


def not_boolean(property: str) -> SchemaError:
    return SchemaError(
        f"{property!r} holds data that is not Boolean: move that, or choose another property"
    )
