"""The work so far on a file, kept beside it so that a run that was killed can resume."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._core.errors import FileFormatError, OptionError, warn
from .._core.files import DiskFull, disk_full
from .._core.hints import Hint

if TYPE_CHECKING:
    from .._core.arrays import Longs, Verdicts

PIECE = 2**24  # verdicts in one row of the table
TABLES = "run", "windows", "records", "finished", "totals"  # the last three are the first release's


class Journal:
    """Of a build that cannot be resumed."""

    def resume(self, fingerprint: Callable[[], str], verdicts: Verdicts) -> int:
        """Enter the verdicts that an earlier run saved. Gives its finished vertices."""
        return 0

    def save(self, rows: Longs | None, verdicts: Verdicts, finished: int) -> None:
        """No rows stand for all."""


class PartialFile(Journal):
    """An SQLite file. Its lock keeps a second run away."""

    def __init__(self, path: Path, format: int, run: dict[str, Any], overwrite: bool) -> None:
        self._path, self._fingerprint = path, ""
        self.is_new = self.is_empty = True
        with self._explained():
            self._database = sqlite3.connect(path, timeout=0)
            try:
                self._claim(format, run, overwrite)
            except BaseException:
                self.close()
                raise

    def close(self) -> None:
        self._database.close()

    def resume(self, fingerprint: Callable[[], str], verdicts: Verdicts) -> int:
        import numpy as np

        self._fingerprint, finished, database = fingerprint(), 0, self._database
        with self._explained(), database:
            stale = database.execute("DELETE FROM windows WHERE graph != ?", [self._fingerprint])
            if stale.rowcount:
                warn(f"the graph has changed since {self._path} was begun: starting afresh")
            saved = "SELECT finished, first, rows, verdicts FROM windows ORDER BY rowid"
            for so_far, first, rows, found in database.execute(saved):
                finished = max(finished, so_far)
                if rows is None:
                    verdicts[first : first + len(found)] = np.frombuffer(found, np.uint8)
                else:
                    verdicts[np.frombuffer(rows, "<i8")] = np.frombuffer(found, np.uint8)
            if finished:
                warn(f"resuming from {self._path}: {finished:,} vertices are finished")
            elif "totals" in self._tables():
                [unchecked] = database.execute("SELECT vertices FROM totals").fetchone()
                warn(
                    f"resuming from {self._path}: its {unchecked:,} vertices are worked out again, "
                    "since it does not show whether the graph has changed"
                )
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

    def _claim(self, format: int, run: dict[str, Any], overwrite: bool) -> None:
        database = self._database
        database.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT")
        tables = self._tables()
        if tables and "run" not in tables:
            raise self._foreign()
        if tables and overwrite:
            drops = "".join(f"DROP TABLE IF EXISTS {name};" for name in TABLES)
            database.executescript(f"BEGIN; {drops} COMMIT")
        self.is_new = self.is_empty = overwrite or not tables
        described = json.dumps(run, sort_keys=True, default=str)
        database.execute(
            "CREATE TABLE IF NOT EXISTS run AS SELECT ? AS format, ? AS description",
            (format, described),
        )
        found, text = database.execute("SELECT * FROM run").fetchone()
        if found != format or _options(json.loads(text)) != _options(json.loads(described)):
            raise OptionError(
                f"{self._path} holds an unfinished run with other options ({text}): repeat that "
                "run to finish it, or discard it",
                hint=Hint("overwrite", True, of="write_spanner"),
            )
        database.execute(
            "CREATE TABLE IF NOT EXISTS windows (graph, finished, first, rows, verdicts)"
        )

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


def _options(run: dict[str, Any]) -> dict[str, Any]:
    """Without the name of the source. Whether the graph is the same, its fingerprint shows."""
    return {name: value for name, value in run.items() if name != "source"}


@contextmanager
def partial_file(
    path: Path, format: int, run: dict[str, Any], overwrite: bool
) -> Iterator[Journal]:
    """It stays after a failure if it holds work, and if trying again could end otherwise."""
    existed = path.exists()
    try:
        partial = PartialFile(path, format, run, overwrite)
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
        partial.close()
        if not stays:
            path.unlink()
