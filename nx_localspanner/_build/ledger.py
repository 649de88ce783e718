"""Which vertices are finished. It lives on disk, so that memory does not grow with the graph."""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from itertools import compress
from typing import Any

from .._core.ids import INT64_RANGE, Vertex, canonical
from .._core.summary import Summary
from .job import Finished

LOOKUPS = 10_000  # in one statement


class Ledger:
    """A set of vertices with running totals. The default database is a temporary one."""

    def __init__(self, path: str = "") -> None:
        self.database = sqlite3.connect(path, timeout=0, check_same_thread=False)

    def begin(self) -> None:
        self.database.executescript(
            """
            PRAGMA cache_size = -16000;
            CREATE TABLE IF NOT EXISTS finished (id PRIMARY KEY) WITHOUT ROWID;
            CREATE TABLE IF NOT EXISTS totals AS SELECT 0 AS vertices, 0 AS ends, 0 AS kept_ends;
            """
        )

    def close(self) -> None:
        self.database.close()

    def summary(self) -> Summary:
        vertices, ends, kept_ends = self.database.execute("SELECT * FROM totals").fetchone()
        return Summary(vertices, ends // 2, kept_ends // 2)

    def are_new(self, vertices: Sequence[Vertex]) -> list[bool]:
        cells = list(map(as_cell, vertices))
        known: set[Any] = set()
        for start in range(0, len(cells), LOOKUPS):
            batch = cells[start : start + LOOKUPS]
            statement = f"SELECT id FROM finished WHERE id IN ({','.join('?' * len(batch))})"
            known.update(cell for (cell,) in self.database.execute(statement, batch))
        return [cell not in known for cell in cells]

    def unfinished(self, vertices: Sequence[Vertex]) -> Iterator[Vertex]:
        return compress(vertices, self.are_new(vertices))

    def add(self, finished: Finished) -> Finished:
        """Enter the vertices that are new, all or none of them, and return those."""
        are_new = self.are_new(finished.vertices)
        new = Finished(*(list(compress(column, are_new)) for column in finished))
        with self.database:
            self.database.executemany(
                "INSERT INTO finished VALUES (?)", zip(map(as_cell, new.vertices))
            )
            self.database.execute(
                "UPDATE totals SET (vertices, ends, kept_ends) = "
                "(vertices + ?, ends + ?, kept_ends + ?)",
                (len(new.vertices), sum(new.degrees), sum(new.kept_degrees)),
            )
            self.keep(new)
        return new

    def keep(self, new: Finished) -> None:
        """A subclass stores the records here, within the same transaction."""


def as_cell(v: Vertex) -> Any:
    """The id as an SQLite value: itself where SQLite has its type, and otherwise JSON bytes."""
    if type(v) is int and v in INT64_RANGE:
        return v
    v = canonical(v)
    if type(v) is float or (type(v) is int and v in INT64_RANGE):
        return v
    return v if type(v) is str and v.isprintable() else json.dumps(v).encode()


def from_cell(cell: Any) -> Vertex:
    return from_json(json.loads(cell)) if type(cell) is bytes else cell


def from_json(v: Any) -> Vertex:
    return tuple(map(from_json, v)) if type(v) is list else v
