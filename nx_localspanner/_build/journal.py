"""The work so far on a file, kept beside it so that a run that was killed can resume."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._core.errors import FileFormatError, Hint, OptionError, warn
from .._core.files import DiskFull, disk_full
from .._core.options import FIRST_THRU_NODE, RECORD_FORMAT, has_lost_routes, with_rule
from .parts.folder import discard_work

if TYPE_CHECKING:
    from .._core.arrays import Longs, Verdicts

PIECE = 2**24  # verdicts in one row of the table
#: What the same call may have chosen otherwise before format 5.
BY_DEFAULT = {"rule", "weight", "directed", "gamma", "k", "s", "independence", FIRST_THRU_NODE}


class Journal:
    """Where a build notes its work. This one notes nothing, so its build cannot be resumed."""

    def resume(self, fingerprint: Callable[[], str], verdicts: Verdicts) -> int:
        """Enter the verdicts that an earlier run saved. Gives its finished vertices."""
        return 0

    def save(self, rows: Longs | None, verdicts: Verdicts, finished: int) -> None:
        """Note the verdicts on these rows, or with None on all, and the finished vertices."""


class PartialFile(Journal):
    """A journal in an SQLite file, whose lock keeps a second run away."""

    def __init__(self, path: Path, run: dict[str, Any], overwrite: bool) -> None:
        self._path, self._fingerprint = path, ""
        self.is_new = self.is_empty = True
        with self._explained():
            self._database = sqlite3.connect(path, timeout=0)
            try:
                self._claim(run, overwrite)
            except BaseException:
                self.close()
                raise

    def close(self) -> None:
        self._database.close()

    def resume(self, fingerprint: Callable[[], str], verdicts: Verdicts) -> int:
        import numpy as np

        self._fingerprint, finished, database = fingerprint(), 0, self._database
        with self._explained(), database:
            has_changed = self._forget_other_graphs("windows")
            saved = "SELECT finished, first, rows, verdicts FROM windows ORDER BY rowid"
            for so_far, first, rows, found in database.execute(saved):
                finished = max(finished, so_far)
                if rows is None:
                    verdicts[first : first + len(found)] = np.frombuffer(found, np.uint8)
                else:
                    verdicts[np.frombuffer(rows, "<i8")] = np.frombuffer(found, np.uint8)
        if not (self.is_new or has_changed):
            warn(f"resuming from {self._path}: {finished:,} vertices are finished")
        return finished

    def save(self, rows: Longs | None, verdicts: Verdicts, finished: int) -> None:
        with self._explained(), self._database:
            for first in range(0, len(verdicts) or 1, PIECE):
                piece = slice(first, first + PIECE)
                where = None if rows is None else rows[piece].astype("<i8").data
                self._database.execute(
                    "INSERT INTO windows VALUES (?, ?, ?, ?, ?)",
                    (self._fingerprint, finished, first, where, verdicts[piece].data),
                )
        self.is_empty = False

    def resume_tasks(self, fingerprint: str) -> dict[str, Any]:
        """By name, what earlier runs of a build in parts saved for this graph."""
        self._fingerprint, database = fingerprint, self._database
        with self._explained(), database:
            database.execute("CREATE TABLE IF NOT EXISTS tasks (graph, name, result)")
            self._forget_other_graphs("tasks")
            saved = database.execute("SELECT name, result FROM tasks").fetchall()
        if saved:
            warn(f"resuming from {self._path}")
        return {name: json.loads(result) for name, result in saved}

    def save_tasks(self, results: dict[str, Any]) -> None:
        rows = [(self._fingerprint, name, json.dumps(x)) for name, x in results.items()]
        with self._explained(), self._database:
            self._database.executemany("INSERT INTO tasks VALUES (?, ?, ?)", rows)
        self.is_empty = False

    def _forget_other_graphs(self, table: str) -> bool:
        """Delete the work on any other graph, and say whether there was some."""
        stale = self._database.execute(f"DELETE FROM {table} WHERE graph != ?", [self._fingerprint])
        if stale.rowcount:
            warn(f"the graph has changed since {self._path} was begun: starting afresh")
        return stale.rowcount > 0

    def _claim(self, run: dict[str, Any], overwrite: bool) -> None:
        database = self._database
        database.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT")
        tables = self._tables()
        if tables and "run" not in tables:
            raise self._foreign()
        described = json.dumps(run, sort_keys=True, default=str)
        if tables and (overwrite or self._is_outdated(json.loads(described))):
            drops = "".join(f"DROP TABLE {name};" for name in tables)
            database.executescript(f"BEGIN; {drops} COMMIT")
        self.is_new = self.is_empty = "run" not in self._tables()
        database.execute(
            "CREATE TABLE IF NOT EXISTS run AS SELECT ? AS format, ? AS description",
            (RECORD_FORMAT, described),
        )
        database.execute(
            "CREATE TABLE IF NOT EXISTS windows (graph, finished, first, rows, verdicts)"
        )

    def _is_outdated(self, run: dict[str, Any]) -> bool:
        """Whether it holds this run under other defaults. Raises if it holds another run."""
        format, text = self._database.execute("SELECT * FROM run").fetchone()
        found = with_rule(json.loads(text))
        # The fingerprint stands for the source, which the first release named.
        differing = {x for x in {*found, *run} - {"source"} if found.get(x) != run.get(x)}
        if format > RECORD_FORMAT or differing - (BY_DEFAULT if format < 5 else set()):
            raise OptionError(
                f"{self._path} holds an unfinished run with other options ({text}): repeat that "
                "run to finish it, or discard it",
                hint=Hint("overwrite", True, of="write_spanner"),
            )
        if is_outdated := bool(differing) or has_lost_routes(found, format):
            warn(f"the defaults have changed since {self._path} was begun: starting afresh")
        return is_outdated

    def _tables(self) -> set[str]:
        return {name for (name,) in self._database.execute("SELECT name FROM sqlite_master")}

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorname == "SQLITE_BUSY":
                raise OptionError(f"another run is at work on {self._path}") from None
            if error.sqlite_errorname in ("SQLITE_NOTADB", "SQLITE_CORRUPT"):
                raise self._foreign() from None
            if error.sqlite_errorname in ("SQLITE_FULL", "SQLITE_IOERR_WRITE"):
                raise disk_full(self._path.parent) from None
            raise OSError(f"cannot write {self._path}: {error}") from None

    def _foreign(self) -> FileFormatError:
        return FileFormatError(f"{self._path} is in the way, and is not an unfinished run: move it")


@contextmanager
def partial_file(output: Path, run: dict[str, Any], overwrite: bool) -> Iterator[PartialFile]:
    """Open the journal of the run that writes this output.

    It stays after a failure if it holds work, and if trying again could end otherwise.
    """
    path = output.with_name(output.name + ".partial")
    existed = path.exists()
    try:
        partial = PartialFile(path, run, overwrite)
    except DiskFull:
        if not existed:
            path.unlink(missing_ok=True)
        raise
    stays = False
    try:
        yield partial
    except BaseException as error:
        is_useless = partial.is_new and isinstance(error, DiskFull | FileFormatError | OptionError)
        stays = not (partial.is_empty or is_useless)
        raise
    finally:
        if not stays:
            discard_work(output)  # while the lock still keeps other runs away
        partial.close()
        if not stays:
            path.unlink()
            # A killed run leaves SQLite's own journal, which only a later write would remove.
            path.with_name(path.name + "-journal").unlink(missing_ok=True)
