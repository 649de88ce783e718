"""The one compiled form of a graph. Its arrays are in memory, or mapped from a store."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._core.arrays import Flags, Floats, Longs, Numbers, Scalars
from ..._core.errors import IdError
from ..._core.ids import INT64_RANGE, Ids, KeyFunction, Vertex, shared_key, sort_key
from ..._core.selection import Selection
from ..._core.weights import as_weight
from ..column import Column, NumberColumn, Values, column_of
from ..inference import integers as integers
from ..selecting import picked
from ..source import About, Batch, Hidden, Source
from .attributes import AttributeTable, WithFlags, spans
from .census import Census
from .layout import UNCHANGED, GraphLayout
from .workspace import Workspace

MOST_VERTICES = 2**31 - 2
SAMPLE = 2000  # vertices, whose edges stand for all of a store that has not counted them


class Stored(NamedTuple):
    """What a store holds beside the graph, since it would take long to work out."""

    layout: GraphLayout
    end_ids: AttributeTable | None = None
    is_partly_two_way: bool | None = None
    fingerprints: Mapping[Hashable, str] = {}  # for None, and for each column that was laid out


@dataclass
class CompiledGraph:
    """Vertices are *numbered* in order of id, and have a *position* in their source.

    Edges keep their source's order: the one in row e runs from tails[e] to heads[e]. In a store,
    an array checks its blocks when it is indexed, and ``np.asarray`` checks all of them.
    """

    about: About
    ids: Column  # by position
    words: Longs  # by number
    positions: Numbers  # by number
    has_integer_ids: bool  # then they are the words
    tails: Numbers
    heads: Numbers
    vertex_data: AttributeTable  # by position
    edge_data: AttributeTable  # by row
    stored: Stored | None = None
    space: Workspace = Workspace()  # noqa: RUF009 (it is immutable)
    may_be_symmetric: bool = False  # an array's: undirected after all, if each arc has its equal
    left_behind: int = 0  # the bytes that making its temporary store took and did not give back

    @staticmethod
    def of(
        about: About,
        ids: Values,
        tails: Any,
        heads: Any,
        vertex_data: AttributeTable,
        edge_data: AttributeTable,
        key: KeyFunction | None = None,
    ) -> CompiledGraph:
        """In memory, from edges that give their ends by position."""
        listed = column_of(ids)
        whole = integers(listed) if key is None else None
        words, positions = (
            _in_order(listed.tolist(), Ids(key)) if whole is None else _ascending(whole)
        )
        if positions is not UNCHANGED:
            numbers = np.empty(len(positions), np.int32)
            numbers[positions] = np.arange(len(positions), dtype=np.int32)
            tails, heads = numbers[tails], numbers[heads]
        tails, heads = np.ascontiguousarray(tails, np.int32), np.ascontiguousarray(heads, np.int32)
        return CompiledGraph(
            about, listed, words, positions, whole is not None, tails, heads, vertex_data, edge_data
        )

    @property
    def n(self) -> int:
        return len(self.words)

    @property
    def m(self) -> int:
        return len(self.tails)

    @cached_property
    def layout(self) -> GraphLayout:
        """Each vertex's edges. A graph that is solved in one piece never needs them."""
        if self.stored:
            return self.stored.layout
        return GraphLayout.as_given(self.words, self.tails, self.heads)

    def rows_at(self, numbers: Any) -> Longs:
        """The rows of the edges at these vertices, one vertex after another."""
        layout = self.layout
        ends = layout.ends[layout.entries_at(layout.places[numbers])]
        rows: Longs = layout.rows[ends >> 1].astype(np.int64)
        return rows

    def degrees(self, numbers: Any) -> Longs:
        """How many rows `rows_at` gives for each."""
        places = self.layout.places[numbers]
        degrees: Longs = self.layout.starts[places + 1] - self.layout.starts[places]
        return degrees

    @property
    def end_ids(self) -> AttributeTable:
        """By row, the columns "tail" and "head". A store reads them in sequence, if it can."""
        return (self.stored and self.stored.end_ids) or EndIds(self)

    def positions_of(self, numbers: Any) -> Any:
        return self.positions[numbers]

    def ids_of(self, numbers: Any) -> Column:
        if self.has_integer_ids:
            return NumberColumn(self.words[numbers])
        return self.ids.take(self.positions[numbers])

    def id_of(self, number: int) -> Vertex:
        return self.ids_of(np.array([number])).tolist()[0]

    def number_of(self, v: Vertex) -> int:
        """By binary search, so that a store need not be read. Raises KeyError."""
        with suppress(IdError):
            kind, value = wanted = sort_key(v)
            if not self.has_integer_ids:
                i = bisect_left(range(self.n), wanted, key=lambda i: sort_key(self.id_of(i)))
            else:
                is_word = not kind and type(value) is int and value in INT64_RANGE
                i = int(self.words.searchsorted(value)) if is_word else self.n
            if i < self.n and sort_key(self.id_of(i)) == wanted:
                return i
        raise KeyError(v)

    def with_edge_column(self, name: Hashable, flags: Callable[[Scalars], Flags]) -> CompiledGraph:
        """A copy with one more attribute, the last. `flags` gives its Booleans in some rows."""
        return replace(self, edge_data=WithFlags(self.edge_data, name, flags))

    def scratch(self, count: int, dtype: Any) -> NDArray[Any]:
        """Zeros, in a nameless file if they are too many for memory."""
        return self.space.zeros(count, dtype)

    def weight_column(self, name: Any) -> Any:
        """Where the weights of that name are."""
        return Hidden.WEIGHT if name is not None and self.edge_data.has(Hidden.WEIGHT) else name

    def weights(self, name: Any) -> Floats | None:
        """Each edge's, checked. Loops need none."""
        if name is None:
            return None
        stored = self.weight_column(name)
        whole = self.edge_data.whole_array(stored)
        if whole is not None and whole.dtype == np.float64 and whole.min(initial=0) >= 0:
            checked: Floats = np.require(whole, requirements=["C", "W"])
            return checked
        weights = self.scratch(self.m, np.float64)
        for rows in spans(self.m):
            span, values = slice(rows[0], rows[-1] + 1), self.edge_data.column(stored, rows)
            weights[span] = as_floats(values)
            for i in np.flatnonzero(~(weights[span] >= 0)).tolist():
                if (tail := self.tails[rows[i]]) != (head := self.heads[rows[i]]):
                    [value] = values.take(np.array([i]))
                    weights[rows[i]] = as_weight(value, name, self.id_of(tail), self.id_of(head))
        return weights

    def selected(self, selection: Selection, option: str) -> Flags:
        """A flag for each row: whether the selection, given for this option, picks its edge."""
        if not all(map(self.edge_data.has, selection.names)):
            selection.check_names(option, self.edge_data.names)
        flags: Flags = self.scratch(self.m, np.bool_)
        for rows in spans(self.m):
            columns = {name: self.edge_data.column(name, rows) for name in selection.names}
            flags[rows[0] : rows[-1] + 1] = picked(selection, columns, len(rows))
        return flags

    @cached_property
    def census(self) -> Census:
        return Census.of(self.tails[:], self.heads[:])

    @cached_property
    def looks_one_way(self) -> bool:
        """Whether it is read as undirected by default, though only some edges have an opposite."""
        if self.about.directed is not None:
            return False
        if not self.stored:
            return self.census.looks_one_way(self.about)
        if self.stored.is_partly_two_way is not None:
            return self.stored.is_partly_two_way
        sample = np.linspace(0, self.n - 1, min(self.n, SAMPLE), dtype=np.int64)
        rows = self.rows_at(sample)
        return Census.of(self.tails[rows], self.heads[rows]).looks_one_way(self.about)


class EndIds(AttributeTable):
    """The ids of the edges' ends, looked up by number."""

    def __init__(self, graph: CompiledGraph) -> None:
        self._graph, self._numbers = graph, {"tail": graph.tails, "head": graph.heads}

    @property
    def names(self) -> Sequence[Hashable]:
        return list(self._numbers)

    def has(self, name: Hashable) -> bool:
        return name in self._numbers

    def column(self, name: Any, rows: Any) -> Column:
        return self._graph.ids_of(self._numbers[name][rows])

    def types(self, name: Hashable) -> set[type]:
        return {int} if self._graph.has_integer_ids else self._graph.ids.types()

    def arrow_type(self, name: Hashable) -> Any:
        import pyarrow as pa

        return pa.int64() if self._graph.has_integer_ids else self._graph.ids.arrow_type


class CompiledSource(Source):
    """A compiled graph, read out again."""

    def __init__(self, graph: CompiledGraph, inputs: tuple[Path, ...] = ()) -> None:
        self._graph, self.about, self.edge_count, self.inputs = graph, graph.about, graph.m, inputs

    def batches(self) -> Iterator[Batch]:
        graph = self._graph
        for positions in graph.vertex_data.spans(graph.n):
            yield Batch((graph.ids.take(positions),), graph.vertex_data.columns(positions))
        for rows in graph.edge_data.spans(graph.m):
            yield Batch(graph.end_ids.columns(rows).values(), graph.edge_data.columns(rows))


def _ascending(words: Longs) -> tuple[Longs, Numbers]:
    if np.all(words[:-1] < words[1:]):
        return words, UNCHANGED
    positions = np.argsort(words).astype(np.int32)
    return words[positions], positions


def _in_order(vertices: Sequence[Vertex], ids: Ids) -> tuple[Longs, Numbers]:
    positions = _points_in_order(vertices) if ids.key is None else None
    if positions is None:
        keys = list(map(ids.order, vertices))
        positions = sorted(range(len(keys)), key=keys.__getitem__)
        for i, j in pairwise(positions):
            if keys[i] == keys[j]:
                raise shared_key(vertices[i], vertices[j])
    words = np.fromiter(map(ids.word, vertices), np.int64, len(vertices))
    return words[positions], np.array(positions, np.int32)


def _points_in_order(vertices: Sequence[Vertex]) -> Any:
    """The quick way for ids that are all pairs of floats, as the ends of lines are; else None."""
    if set(map(type, vertices)) != {tuple} or set(map(len, vertices)) != {2}:
        return None
    coordinates = list(chain.from_iterable(vertices))
    if set(map(type, coordinates)) != {float}:
        return None
    x, y = np.array(coordinates).reshape(-1, 2).T
    return np.lexsort((y, x))


def as_floats(values: Values) -> Scalars | float:
    """The values as numbers. NaN stands for what must be looked at by itself."""
    column = column_of(values)
    if isinstance(column, NumberColumn):
        missing = column.missing
        return column.values if missing is None else np.where(missing, np.nan, column.values)
    try:
        return np.fromiter(map(float, column), np.float64, len(column))
    except (TypeError, ValueError, OverflowError):
        return np.nan
