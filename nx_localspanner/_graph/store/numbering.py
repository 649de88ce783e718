"""Numbering a store's vertices in order of id, and its edges' ends. DuckDB sorts and joins."""

from typing import Any, NamedTuple

import numpy as np

from ..._core.arrays import Longs, Numbers
from ..._core.errors import UnsupportedError
from ..._core.ids import word
from ..compiled.attributes import Columns, compact
from ..compiled.graph import MOST_VERTICES, integers
from ..source import Column, Source, as_list
from .id_bytes import id_as_bytes, id_from_bytes
from .output import Output
from .pieces import write_piece
from .sorter import Sorter

ENDS = 2**62  # the edges' ends come after all listed vertices

_VERTICES = f"""
CREATE TABLE vertices AS
SELECT id, listed, (row_number() OVER (ORDER BY id) - 1)::INTEGER AS number,
       (row_number() OVER (ORDER BY first) - 1)::INTEGER AS position
FROM (
    SELECT id, min(mention) AS first, count(*) FILTER (mention < {ENDS}) AS listed
    FROM (SELECT row AS mention, id FROM listed
          UNION ALL SELECT {ENDS} + 2 * row, tail FROM edges
          UNION ALL SELECT {ENDS} + 2 * row + 1, head FROM edges)
    GROUP BY id
)
"""
_NUMBERED = """
CREATE TABLE halfway AS SELECT row, number AS tail, head FROM edges JOIN vertices ON tail = id;
DROP TABLE edges;
CREATE TABLE numbered AS SELECT row, tail, number AS head FROM halfway JOIN vertices ON head = id;
DROP TABLE halfway
"""


class NumberedVertices(NamedTuple):
    words: Longs
    positions: Numbers
    ids: Columns  # by position


class Numbering:
    """It holds the ids as integers until another kind comes, and from then on as bytes."""

    def __init__(self, sorter: Sorter) -> None:
        self._sorter, self.has_integer_ids = sorter, True
        self._create("BIGINT")

    def add(self, ids: tuple[Column, ...], first_row: int) -> None:
        """The ids of a batch of vertices, or of the ends of a batch of edges."""
        columns: list[Any] = list(map(integers, ids)) if self.has_integer_ids else [None]
        if any(column is None for column in columns):
            self._change_to_bytes()
            columns = list(map(_as_bytes, ids))
        rows = np.arange(first_row, first_row + len(ids[0]))
        self._sorter.insert("listed" if len(ids) == 1 else "edges", [rows, *columns])

    def write_vertices(self, source: Source, output: Output) -> NumberedVertices:
        sorter = self._sorter
        sorter.run(_VERTICES)
        for [found] in sorter.batches("SELECT id FROM vertices WHERE listed > 1 LIMIT 1"):
            raise source.repeated(as_list(self._ids(found))[0])
        for [found] in sorter.batches("SELECT id FROM vertices WHERE listed = 0 LIMIT 1"):
            source.check_unlisted(as_list(self._ids(found))[0])
        [[counts]] = sorter.batches("SELECT count(*) FROM vertices")
        if (n := int(counts[0])) > MOST_VERTICES:
            raise UnsupportedError(f"a store holds up to {MOST_VERTICES:,} vertices, not {n:,}")

        words, positions, done = output.allocate(n, np.int64), output.allocate(n, np.int32), 0
        for found, where in sorter.batches("SELECT id, position FROM vertices ORDER BY number"):
            span = slice(done, done + len(found))
            words[span] = found if self.has_integer_ids else list(map(word, self._ids(found)))
            positions[span], done = where, span.stop
        ids = Columns()
        for [found] in sorter.batches("SELECT id FROM vertices ORDER BY position"):
            ids.append({"id": write_piece(compact(self._ids(found)), output.put)}, len(found))
        return NumberedVertices(words, positions, ids)

    def write_ends(self, m: int, output: Output) -> tuple[Numbers, Numbers]:
        self._sorter.run(_NUMBERED)
        tails, heads, done = output.allocate(m, np.int32), output.allocate(m, np.int32), 0
        for found in self._sorter.batches("SELECT tail, head FROM numbered ORDER BY row"):
            span = slice(done, done + len(found[0]))
            (tails[span], heads[span]), done = found, span.stop
        return tails, heads

    def _ids(self, column: Column) -> Column:
        return column if self.has_integer_ids else list(map(id_from_bytes, column))

    def _create(self, kind: str) -> None:
        self._sorter.run(f"CREATE TABLE listed (row BIGINT, id {kind})")
        self._sorter.run(f"CREATE TABLE edges (row BIGINT, tail {kind}, head {kind})")

    def _change_to_bytes(self) -> None:
        if self.has_integer_ids:
            self.has_integer_ids = False
            for table in "listed", "edges":
                self._sorter.run(f"ALTER TABLE {table} RENAME TO old_{table}")
            self._create("BLOB")
            for table in "listed", "edges":
                for rows, *ids in self._sorter.batches(f"FROM old_{table}"):
                    self._sorter.insert(table, [rows, *map(_as_bytes, ids)])


def _as_bytes(ids: Column) -> list[bytes]:
    return list(map(id_as_bytes, as_list(ids)))
