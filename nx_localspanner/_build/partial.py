"""The work so far on a file, kept beside it so that a run that was killed can resume."""

import json
import sqlite3
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from .._core.errors import FileFormatError, OptionError
from .._io.rows import Fields, Rows, plain, widen
from .._core.ids import Vertex, canonical
from .collect import kept_attributes
from .grow import Tile
from .job import Finished
from .ledger import Ledger, as_cell, from_cell, from_json
from .solve import Answers

FORMAT = 1

_encode = json.JSONEncoder(separators=(",", ":"), default=plain, check_circular=False).encode


def as_records(tile: Tile, answers: Answers) -> Iterator[tuple[str | None, str | None]]:
    """For each vertex, the JSON of its attributes and of its kept edges, where it has any."""
    for own, edges in kept_attributes(tile, answers):
        listed = [(canonical(w), _named(data)) for w, data in edges]
        yield _encode(_named(own)) if own else None, _encode(listed) if listed else None


def _named(data: Any) -> dict[str, Any]:
    return {str(name): value for name, value in data.items()} if data else {}


def _fields(rows: Iterator[dict[str, Any]]) -> Fields:
    seen = {(name, type(x)) for data in rows for name, x in data.items()}
    return widen(sorted(seen, key=lambda field: field[0]))


class PartialFile(Ledger, Rows):
    """A ledger that also holds the records, and gives them to a writer in order of id."""

    def __init__(self, path: Path, run: dict[str, Any], directed: bool, overwrite: bool) -> None:
        self.path, self.directed, self.graph = path, directed, {}
        described = json.dumps(run, sort_keys=True, default=str)
        try:
            super().__init__(str(path))
            self._claim(described, overwrite)
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorname == "SQLITE_BUSY":
                raise OptionError(f"another run is at work on {path}") from None
            if error.sqlite_errorname in ("SQLITE_NOTADB", "SQLITE_CORRUPT"):
                raise self._foreign() from None
            raise OSError(f"cannot write {path}: {error}") from None

    def _claim(self, described: str, overwrite: bool) -> None:
        database = self.database
        try:
            database.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT")
            tables = {name for (name,) in database.execute("SELECT name FROM sqlite_schema")}
            if tables and "run" not in tables:
                raise self._foreign()
            wanted = FORMAT, described
            if tables and overwrite:
                drops = "".join(f"DROP TABLE IF EXISTS {name};" for name in _TABLES)
                database.executescript(f"BEGIN; {drops} COMMIT")
            database.execute(
                "CREATE TABLE IF NOT EXISTS run AS SELECT ? AS format, ? AS description", wanted
            )
            if (found := database.execute("SELECT * FROM run").fetchone()) != wanted:
                raise OptionError(
                    f"{self.path} holds an unfinished run of another graph, or with other options "
                    f"({found[1]}): repeat that run to finish it, or overwrite it"
                )
            database.execute("CREATE TABLE IF NOT EXISTS records (id, attributes, edges)")
            self.begin()
        except BaseException:
            self.close()
            raise

    def _foreign(self) -> FileFormatError:
        return FileFormatError(f"{self.path} is in the way, and is not an unfinished run: move it")

    def keep(self, new: Finished) -> None:
        rows = ((as_cell(v), *record) for v, record in zip(new.vertices, new.records, strict=True))
        self.database.executemany("INSERT INTO records VALUES (?, ?, ?)", rows)

    def _parsed(self, statement: str) -> Iterator[tuple[Vertex, Any]]:
        cursor = self.database.execute(statement)
        while batch := cursor.fetchmany(10_000):
            parsed = json.loads(f"[{','.join(text or '{}' for _, text in batch)}]")
            yield from zip((from_cell(cell) for cell, _ in batch), parsed, strict=True)

    @cached_property
    def vertex_fields(self) -> Fields:
        rows = self._parsed("SELECT id, attributes FROM records WHERE attributes IS NOT NULL")
        return _fields(data for _, data in rows)

    @cached_property
    def edge_fields(self) -> Fields:
        rows = self._parsed("SELECT id, edges FROM records WHERE instr(edges, '{\"')")
        return _fields(data for _, edges in rows for _, data in edges)

    def vertex_rows(self) -> Iterator[tuple[Any, ...]]:
        for v, data in self._parsed("SELECT id, attributes FROM records ORDER BY id"):
            yield v, *map(data.get, self.vertex_fields)

    def edge_rows(self) -> Iterator[tuple[Any, ...]]:
        fields = self.edge_fields
        for v, edges in self._parsed("SELECT id, edges FROM records WHERE edges > '' ORDER BY id"):
            if len(edges) > 1:
                edges.sort(key=str)  # the source may list them in any order
            for w, data in edges:
                yield v, from_json(w), *map(data.get, fields)

    def vertex_attributes(self, v: Vertex) -> dict[str, Any]:
        self.database.execute("CREATE INDEX IF NOT EXISTS by_id ON records (id)")
        found = self.database.execute("SELECT attributes FROM records WHERE id = ?", [as_cell(v)])
        return dict(json.loads(found.fetchone()[0] or "{}"))


_TABLES = "run", "records", "finished", "totals"
