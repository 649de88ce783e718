"""DuckDB, as an engine that sorts and joins beyond memory."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import duckdb
import pyarrow as pa

from ..._core.cores import result_of
from ..._core.errors import OptionError
from ..._core.files import disk_full, scratch_folder
from ..._core.hints import Hint
from ..._core.memory import DUCKDB, in_words, room

#: What goes in and comes out: an array of integers, or a list of bytes.
Keys: TypeAlias = Any
Result = TypeVar("Result")

LEAST = 200 * 10**6  # DuckDB cannot sort in less
BATCH = 2**16


class Sorter:
    """Runs SQL in another thread, since DuckDB misses Ctrl-C or makes an error of it."""

    def __init__(self, database: duckdb.DuckDBPyConnection, thread: ThreadPoolExecutor) -> None:
        self._database, self._thread = database, thread

    def run(self, statement: str) -> None:
        self._await(self._database, lambda: self._database.execute(statement))

    def insert(self, table: str, columns: list[Keys]) -> None:
        """Add rows to a table."""

        def work() -> None:
            self._database.register("batch", pa.table({str(i): x for i, x in enumerate(columns)}))
            self._database.execute(f"INSERT INTO {table} FROM batch")

        self._await(self._database, work)

    def batches(self, query: str) -> Iterator[list[Keys]]:
        """The columns of a query's result, some rows at a time."""
        with self._await(self._database, self._database.cursor) as cursor:
            reader = self._await(cursor, lambda: cursor.sql(query).to_arrow_reader(BATCH))
            while (batch := self._await(cursor, lambda: next(reader, None))) is not None:
                if batch.num_rows:
                    yield [
                        x.to_numpy() if pa.types.is_integer(x.type) else x.to_pylist()
                        for x in batch.columns
                    ]

    def _await(self, connection: duckdb.DuckDBPyConnection, work: Callable[[], Result]) -> Result:
        future = self._thread.submit(work)
        try:
            return result_of(future)
        finally:
            while not future.done():
                connection.interrupt()
                wait([future], timeout=0.05)


@contextmanager
def open_sorter(memory: int, folder: Path) -> Iterator[Sorter]:
    """Start DuckDB within this much memory, with its scratch files in this folder."""
    limit = max(room(memory, DUCKDB), LEAST)
    with scratch_folder(folder) as scratch:
        settings: dict[str, Any] = {
            "memory_limit": f"{limit}B",
            "threads": max(min(os.cpu_count() or 1, limit // (150 * 10**6)), 1),
            # A database file would not do: DuckDB reads "?" in its path as the start of options.
            "temp_directory": str(scratch.absolute() / "sorting"),
            "autoinstall_known_extensions": False,
        }
        try:
            with (
                ThreadPoolExecutor(1) as thread,
                thread.submit(duckdb.connect, config=settings).result() as database,
            ):
                sorter = Sorter(database, thread)
                sorter.run("SET enable_progress_bar = false")
                yield sorter
        except (duckdb.Error, OSError) as error:
            said = str(error).lower()
            if any(x in said for x in ("no space", "quota", "too large", "max_temp_directory")):
                raise disk_full(folder) from error
            if isinstance(error, duckdb.OutOfMemoryException) or "out of memory" in said:
                problem = f"the ids cannot be sorted in {in_words(memory)}, and need more memory"
                raise OptionError(problem, hint=Hint("memory", of="write_store")) from error
            raise
