"""Numbering a store's vertices in order of id, and its edges' ends. DuckDB sorts the ids."""

from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from ..._core.arrays import Longs, Numbers
from ..._core.errors import UnsupportedError
from ..._core.ids import word
from ..compiled.attributes import Columns, compact
from ..compiled.by_place import PlaceSorter
from ..compiled.graph import MOST_VERTICES, integers
from ..compiled.workspace import Workspace
from ..source import Column, Source, as_list
from .id_bytes import id_as_bytes, id_from_bytes
from .output import Output
from .pieces import write_piece
from .sorter import Sorter

#: Each time that the source names a vertex is a *mention*, and these are counted: first the listed
#: vertices, and then from here on the tail and the head of each edge in turn.
ENDS = 2**62


class NumberedGraph(NamedTuple):
    words: Longs
    positions: Numbers
    tails: Numbers
    heads: Numbers
    ids: Columns  # by position


class Numbering:
    """It holds the ids as integers until another kind comes, and from then on as bytes."""

    def __init__(self, sorter: Sorter, space: Workspace) -> None:
        self._sorter, self._space, self.has_integer_ids = sorter, space, True
        self._listed = self._edges = 0
        sorter.run("CREATE TABLE mentions (mention BIGINT, id BIGINT)")

    def add(self, ids: tuple[Column, ...]) -> None:
        """The ids of a batch of vertices, or of the ends of a batch of edges."""
        columns: list[Any] = list(map(integers, ids)) if self.has_integer_ids else [None]
        if any(column is None for column in columns):
            self._change_to_bytes()
            columns = list(map(_as_bytes, ids))
        count = len(ids[0])
        if len(ids) == 1:
            mentions = [self._listed + np.arange(count)]
            self._listed += count
        else:
            at_tails = ENDS + 2 * (self._edges + np.arange(count))
            mentions = [at_tails, at_tails + 1]
            self._edges += count
        for some in zip(mentions, columns, strict=True):
            self._sorter.insert("mentions", list(some))

    def write(self, source: Source, output: Output) -> NumberedGraph:
        m = self._edges
        with closing(PlaceSorter(2 * m, 2 * m, 12, self._space)) as ends:
            n = self._number(source, ends)
            tails, heads = output.allocate(m, np.int32), output.allocate(m, np.int32)
            for at, numbers in ends.runs():
                for side, array in enumerate((tails, heads)):
                    first = (side - int(at[0])) % 2  # a run may begin with a head
                    some, row = numbers[first::2], (int(at[0]) + first) // 2
                    array[row : row + len(some)] = some

        words = output.allocate(n, np.int64)
        for numbers, found in self._sorter.batches("SELECT number, id FROM vertices"):
            words[numbers] = found if self.has_integer_ids else list(map(word, self._ids(found)))

        ids, positions = Columns(), output.allocate(n, np.int32)
        with closing(PlaceSorter(n, n, 8, self._space)) as by_number:
            in_source = "SELECT number, id FROM vertices ORDER BY first_mention"
            for numbers, found in self._sorter.batches(in_source):
                by_number.add([numbers, ids.bounds[-1] + np.arange(len(found), dtype=np.int32)])
                ids.append({"id": write_piece(compact(self._ids(found)), output.put)}, len(found))
            by_number.fill([positions])
        return NumberedGraph(words, positions, tails, heads, ids)

    def _number(self, source: Source, ends: PlaceSorter) -> int:
        """Make the table of vertices, hand each end its number, and give the count of vertices."""
        sorter, kind = self._sorter, "BIGINT" if self.has_integer_ids else "BLOB"
        sorter.run(f"CREATE TABLE vertices (number INTEGER, id {kind}, first_mention BIGINT)")
        n, previous, allows_unlisted = 0, None, False
        for mentions, found in sorter.batches("FROM mentions ORDER BY id, mention"):
            ids = found if self.has_integer_ids else np.array(found, object)
            is_new = np.concatenate([[ids[0] != previous], ids[1:] != ids[:-1]])
            is_end = mentions >= ENDS
            if len(repeated := ids[~is_new & ~is_end]):
                raise source.repeated(as_list(self._ids(repeated[:1]))[0])
            if not allows_unlisted and len(unlisted := ids[is_new & is_end]):
                source.check_unlisted(as_list(self._ids(unlisted[:1]))[0])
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

    def _ids(self, column: Column) -> Column:
        return column if self.has_integer_ids else list(map(id_from_bytes, column))

    def _change_to_bytes(self) -> None:
        if self.has_integer_ids:
            self.has_integer_ids = False
            self._sorter.run("ALTER TABLE mentions RENAME TO as_integers")
            self._sorter.run("CREATE TABLE mentions (mention BIGINT, id BLOB)")
            for mentions, ids in self._sorter.batches("FROM as_integers"):
                self._sorter.insert("mentions", [mentions, _as_bytes(ids)])
            self._sorter.run("DROP TABLE as_integers")


def _as_bytes(ids: Column) -> list[bytes]:
    return list(map(id_as_bytes, as_list(ids)))
