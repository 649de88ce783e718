"""Numbering a store's vertices in order of id, and its edges' ends. DuckDB sorts the ids."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, TypeVar

import duckdb
import numpy as np
import pyarrow as pa

from ..._core.arrays import Longs, Numbers, words_of
from ..._core.errors import Hint, OptionError, UnsupportedError
from ..._core.files import disk_full, scratch_folder
from ..._core.resources import DUCKDB, in_words, result_of, room
from ..column import Column, column_of
from ..compiled.graph import MOST_VERTICES
from ..compiled.workspace import BucketSorter, Workspace
from ..inference import integers
from ..source import Batch, Mentions, Source
from .output import Output
from .pieces import TableWriter
from .values import id_as_bytes, id_from_bytes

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


#: Each time that the source names a vertex is a *mention*, and these are counted: first the listed
#: vertices, from ENDS on the tail and the head of each edge in turn, and from OTHERS on the rest.
ENDS, OTHERS = 2**61, 2**62


class NumberedGraph(NamedTuple):
    """The arrays of a `CompiledGraph`, as they were written to a store."""

    words: Longs
    positions: Numbers
    tails: Numbers
    heads: Numbers
    ids: TableWriter  # by position


class Numbering:
    """Numbers the vertices. It holds ids as integers, or as bytes once another kind comes."""

    def __init__(self, sorter: Sorter, space: Workspace) -> None:
        self._sorter, self._space, self.has_integer_ids = sorter, space, True
        self._listed = self._edges = self._others = 0
        sorter.run("CREATE TABLE mentions (mention BIGINT, id BIGINT)")

    def add(self, batch: Batch) -> None:
        """Take in the ids of a batch."""
        ids, count = batch.ids, batch.size
        columns: list[Keys] = list(map(integers, ids)) if self.has_integer_ids else [None]
        if any(column is None for column in columns):
            self._change_to_bytes()
            columns = list(map(_as_bytes, ids))
        if isinstance(batch, Mentions):
            mentions = [OTHERS + self._others + np.arange(count)]
            self._others += count
        elif not batch.is_edges:
            mentions = [self._listed + np.arange(count)]
            self._listed += count
        else:
            at_tails = ENDS + 2 * (self._edges + np.arange(count))
            mentions = [at_tails, at_tails + 1]
            self._edges += count
        for some in zip(mentions, columns, strict=True):
            self._sorter.insert("mentions", list(some))

    def write(self, source: Source, output: Output) -> NumberedGraph:
        """Write the arrays, once all batches are in. `source` words the errors."""
        m = self._edges
        with closing(BucketSorter(2 * m, 2 * m, 12, self._space)) as ends:
            n = self._number(source, ends)
            tails, heads = output.allocate(m, np.int32), output.allocate(m, np.int32)
            for at, numbers in ends.runs():
                # Edge e has its tail at 2e and its head at 2e + 1. A run may begin with either.
                for side, array in enumerate((tails, heads)):
                    first = (side - int(at[0])) % 2
                    some, row = numbers[first::2], (int(at[0]) + first) // 2
                    array[row : row + len(some)] = some

        words = output.allocate(n, np.int64)
        for numbers, found in self._sorter.batches("SELECT number, id FROM vertices"):
            words[numbers] = found if self.has_integer_ids else words_of(self._ids(found).tolist())

        ids, positions = TableWriter(output.put), output.allocate(n, np.int32)
        with closing(BucketSorter(n, n, 8, self._space)) as by_number:
            in_source = "SELECT number, id FROM vertices ORDER BY first_mention"
            for numbers, found in self._sorter.batches(in_source):
                by_number.add([numbers, len(ids) + np.arange(len(found), dtype=np.int32)])
                ids.append({"id": self._ids(found)}, len(found))
            by_number.fill([positions])
        return NumberedGraph(words, positions, tails, heads, ids)

    def _number(self, source: Source, ends: BucketSorter) -> int:
        """Make the table of vertices, hand each end its number, and give the count of vertices."""
        sorter, kind = self._sorter, "BIGINT" if self.has_integer_ids else "BLOB"
        sorter.run(f"CREATE TABLE vertices (number INTEGER, id {kind}, first_mention BIGINT)")
        n, previous, allows_unlisted = 0, None, False
        for mentions, found in sorter.batches("FROM mentions ORDER BY id, mention"):
            ids = found if self.has_integer_ids else np.array(found, object)
            is_new = np.concatenate([[ids[0] != previous], ids[1:] != ids[:-1]])
            is_listed = mentions < ENDS
            is_end = ~is_listed & (mentions < OTHERS)
            if len(repeated := ids[~is_new & is_listed]):
                raise source.repeated(*self._ids(repeated[:1]))
            if not allows_unlisted and len(unlisted := ids[is_new & ~is_listed]):
                source.check_unlisted(*self._ids(unlisted[:1]))
                allows_unlisted = True
            numbers = n - 1 + np.cumsum(is_new)
            n, previous = int(numbers[-1]) + 1, ids[-1]
            if n > MOST_VERTICES:
                raise UnsupportedError(f"a store holds up to {MOST_VERTICES:,} vertices")
            if is_new.any():
                sorter.insert("vertices", [numbers[is_new], ids[is_new], mentions[is_new]])
            ends.add([mentions[is_end] - ENDS, numbers[is_end].astype(np.int32)])
        sorter.run("DROP TABLE mentions")
        return n

    def _ids(self, keys: Keys) -> Column:
        return column_of(keys if self.has_integer_ids else list(map(id_from_bytes, keys)))

    def _change_to_bytes(self) -> None:
        if self.has_integer_ids:
            self.has_integer_ids = False
            self._sorter.run("ALTER TABLE mentions RENAME TO as_integers")
            self._sorter.run("CREATE TABLE mentions (mention BIGINT, id BLOB)")
            for mentions, ids in self._sorter.batches("FROM as_integers"):
                self._sorter.insert("mentions", [mentions, _as_bytes(column_of(ids))])
            self._sorter.run("DROP TABLE as_integers")


def _as_bytes(ids: Column) -> list[bytes]:
    return list(map(id_as_bytes, ids))
