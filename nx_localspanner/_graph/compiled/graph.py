"""A compiled graph: the interface that a store shares, and the graph in memory."""

from __future__ import annotations

import weakref
from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import chain, pairwise
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from numpy.typing import DTypeLike

from ..._core.arrays import (
    Flags,
    Floats,
    Longs,
    Numbers,
    Scalars,
    inverse,
    words_of,
    words_of_texts,
)
from ..._core.attributes import as_weight
from ..._core.coordinates import Axes, axes_of
from ..._core.errors import Hint, IdError, WeightError
from ..._core.ids import INT64_RANGE, Ids, KeyFunction, Vertex, shared_key, sort_key, unknown_vertex
from ..._core.options import Options
from ..._core.selection import Selection
from ..chunks import Lookup
from ..column import Column, NumberColumn, Values, column_of, is_arrow_text
from ..inference import as_floats, integers
from ..selecting import picked
from ..source import About, Batch, Hidden, Source
from .attributes import NO_VALUES, AttributeTable, spans
from .census import Census
from .layout import GraphByPlace, GraphLayout
from .locations import GridFile, sample_of, vertex_points
from .workspace import Workspace

MOST_VERTICES = 2**31 - 2


@dataclass
class CompiledGraph(ABC):
    """A whole graph as arrays: a `MemoryGraph`, or a `StoredGraph`.

    Vertices are *numbered* in order of id, and have a *position* in their source. Edges keep their
    source's order: the one in row e runs from tails[e] to heads[e].
    """

    is_stored: ClassVar[bool]

    about: About
    ids: Column  # by position
    words: Longs  # by number
    positions: Numbers  # by number
    has_integer_ids: bool  # then they are the words
    tails: Numbers
    heads: Numbers
    vertex_data: AttributeTable  # by position
    edge_data: AttributeTable  # by row
    space: Workspace = Workspace()  # noqa: RUF009 (it is immutable)
    matrix: Any = None  # its CSR array, if it is undirected should that equal its transpose
    #: What `census.fingerprints` has given when its store was made.
    fingerprints: Mapping[Hashable, str] = field(default_factory=dict)
    grid_file: GridFile | None = None  # a store's spatial index
    left_behind: int = 0  # the bytes that making its temporary store took and did not give back

    @property
    def n(self) -> int:
        return len(self.words)

    @property
    def m(self) -> int:
        return len(self.tails)

    @property
    @abstractmethod
    def layout(self) -> GraphLayout:
        """Each vertex's edges. A graph that is solved in one piece never needs them."""

    def rows_at(self, numbers: Scalars) -> Longs:
        """The rows of the edges at these vertices, one vertex after another."""
        layout = self.layout
        ends = layout.ends[layout.entries_at(layout.place_of(numbers))]
        return layout.row_at(ends >> 1).astype(np.int64)

    @property
    def end_ids(self) -> Sequence[Column]:
        """The ids of the edges' tails and of their heads, by row."""
        return [Lookup(self.ids_by_number, ends) for ends in (self.tails, self.heads)]

    @cached_property
    def ids_by_number(self) -> Column:
        return (
            NumberColumn(self.words) if self.has_integer_ids else Lookup(self.ids, self.positions)
        )

    def ends_of(self, rows: Scalars) -> list[Column]:
        """The ids of these edges' tails, and of their heads."""
        return [ids.take(rows) for ids in self.end_ids]

    def ids_of(self, numbers: Scalars) -> Column:
        return self.ids_by_number.take(numbers)

    def ids_at(self, places: Scalars) -> list[Vertex]:
        """The ids of the vertices in these places of `layout`."""
        layout = self.layout
        if self.has_integer_ids:  # which the layout has too, and closer together
            ids: list[Vertex] = layout.words[places].tolist()
            return ids
        return self.ids_of(layout.number_at(places)).tolist()

    def id_of(self, number: int) -> Vertex:
        return self.ids_of(np.array([number])).tolist()[0]

    def number_of(self, v: Vertex) -> int:
        """A vertex's number, by binary search so that a store need not be read; or KeyError."""
        with suppress(IdError):
            _, value = wanted = sort_key(v)
            if not self.has_integer_ids:
                i = bisect_left(range(self.n), wanted, key=self._sort_key_of)
            elif type(value) is int and value in INT64_RANGE:
                i = int(self.words.searchsorted(value))
            else:
                raise KeyError(v)
            if i < self.n and self._sort_key_of(i) == wanted:
                return i
        raise KeyError(v)

    def numbers_of(self, vertices: Iterable[Vertex]) -> Longs:
        """Raises for one that it lacks."""
        try:
            return np.fromiter(map(self.number_of, vertices), np.int64)
        except KeyError as error:
            raise unknown_vertex(error.args[0], self) from None

    @cached_property
    def _sort_key_of(self) -> Callable[[int], Any]:
        """By number. All searches begin alike, so the latest are remembered."""
        graph = weakref.proxy(self)
        return lru_cache(2**16)(lambda number: sort_key(graph.id_of(number)))

    def __contains__(self, v: Vertex) -> bool:
        with suppress(KeyError):
            return self.number_of(v) >= 0
        return False

    def scratch(self, count: int, dtype: DTypeLike) -> Scalars:
        """An array of zeros, in a nameless file if they are too many for memory."""
        return self.space.zeros(count, dtype)

    def weight_column(self, name: Hashable) -> Hashable:
        """The name of the column that holds the weights of this name."""
        return Hidden.WEIGHT if name is not None and self.edge_data.has(Hidden.WEIGHT) else name

    def weights(self, name: Hashable) -> Floats | None:
        """Each edge's weight, by row. It raises for a bad one, though a loop needs none."""
        if name is None:
            return None
        stored = self.weight_column(name)
        whole = self.edge_data.whole.get(stored, NO_VALUES).numbers()
        if whole is not None and whole.dtype == np.float64 and whole.min(initial=0) >= 0:
            checked: Floats = np.require(whole, requirements=["C", "W"])
            return checked
        weights = self.scratch(self.m, np.float64)
        for rows in spans(self.m):
            span, values = slice(rows[0], rows[-1] + 1), self.edge_data.column(stored, rows)
            weights[span] = as_floats(values)
            for i in np.flatnonzero(~(weights[span] >= 0)).tolist():  # negative, or NaN
                if (tail := self.tails[rows[i]]) != (head := self.heads[rows[i]]):
                    [value] = values.take(np.array([i]))
                    edge = self.id_of(tail), self.id_of(head)
                    if value is None:
                        self._refuse_blanks(stored, name, edge)
                    weights[rows[i]] = as_weight(value, name, *edge)
        return weights

    def _refuse_blanks(self, column: Hashable, name: Hashable, first: object) -> None:
        """Raise if only some edges lack a weight, so that its name cannot be at fault."""
        batches = (self.edge_data.column(column, rows) for rows in spans(self.m))
        blanks = sum(x is None for values in batches for x in values)
        if blanks < self.m and not callable(name):
            raise WeightError(
                f"{blanks:,} of the {self.m:,} edges, such as {first!r}, have a blank {name!r}: "
                "fill those in, or leave them out, or count hops",
                hint=Hint("weight", None, of="LocalSpanner"),
            )

    def selected(self, keep: Selection | None) -> Flags | None:
        """A flag for each row: whether `keep` selects its edge."""
        if keep is None:
            return None
        data = self.edge_data
        keep.check_names("keep", data.names)
        flags: Flags = self.scratch(self.m, np.bool_)
        for rows in spans(self.m):
            flags[rows] = picked(keep, {x: data.column(x, rows) for x in keep.names}, len(rows))
        return flags

    def by_place(self, options: Options, layout: GraphLayout | None = None) -> GraphByPlace:
        """All that a rule reads of the graph, in this layout or else in its own."""
        layout = layout or self.layout
        weights = layout.weights.get(self.weight_column(options.weight))
        if weights is None:
            weights = layout.reordered(self.weights(options.weight), self.space)
        is_selected = layout.reordered(self.selected(options.keep), self.space)
        return GraphByPlace(layout, weights, is_selected, bool(self.about.directed))

    def missing_columns(self, options: Options) -> list[str]:
        """The fields of `by_place` that its layout lacks, so that a whole column must be read."""
        is_laid_out = self.weight_column(options.weight) in (None, *self.layout.weights)
        is_missing = {"weights": not is_laid_out, "is_selected": options.keep is not None}
        return [name for name in is_missing if is_missing[name]]

    @cached_property
    def axes(self) -> Axes:
        return axes_of(sample_of(self.vertex_data, self.n))

    def points(self, positions: Scalars) -> Floats:
        """The x and y of these vertices, or NaN."""
        return vertex_points(self.vertex_data, positions, self.axes)

    @cached_property
    def census(self) -> Census:
        return Census.of(self.tails[:], self.heads[:])


class CompiledSource(Source):
    """A compiled graph as a source."""

    def __init__(self, graph: CompiledGraph, inputs: tuple[Path, ...] = ()) -> None:
        self._graph, self.about, self.edge_count, self.inputs = graph, graph.about, graph.m, inputs

    def batches(self) -> Iterator[Batch]:
        graph = self._graph
        for positions in graph.vertex_data.spans(graph.n):
            yield Batch((graph.ids.take(positions),), graph.vertex_data.columns(positions))
        for rows in graph.edge_data.spans(graph.m):
            yield Batch(graph.ends_of(rows), graph.edge_data.columns(rows))


class MemoryGraph(CompiledGraph):
    """A graph in memory, which works out its layout and its census when they are first needed."""

    is_stored = False

    @staticmethod
    def of(
        about: About,
        ids: Values,
        tails: Scalars,
        heads: Scalars,
        vertex_data: AttributeTable,
        edge_data: AttributeTable,
        key: KeyFunction | None = None,
    ) -> MemoryGraph:
        """Number the vertices of a graph whose edges give their ends by position."""
        listed = column_of(ids)
        whole = integers(listed) if key is None else None
        if whole is not None and np.all(whole[:-1] < whole[1:]):
            words, positions = whole, np.arange(len(whole), dtype=np.int32)
        else:
            words, positions = _in_order(listed, key) if whole is None else _sorted(whole)
            numbers = inverse(positions)
            tails, heads = numbers[tails], numbers[heads]
        tails, heads = np.ascontiguousarray(tails, np.int32), np.ascontiguousarray(heads, np.int32)
        return MemoryGraph(
            about, listed, words, positions, whole is not None, tails, heads, vertex_data, edge_data
        )

    @cached_property
    def layout(self) -> GraphLayout:
        return GraphLayout.as_given(self.words, self.tails, self.heads)


def _sorted(words: Longs) -> tuple[Longs, Numbers]:
    """The words in ascending order, and the position of each."""
    positions = np.argsort(words).astype(np.int32)
    return words[positions], positions


def _in_order(listed: Column, key: KeyFunction | None) -> tuple[Longs, Numbers]:
    """The vertices' words in order of id, and the position of each."""
    if key is None and is_arrow_text(listed):  # UTF-8 sorts as Python's text does
        import pyarrow as pa
        from pyarrow.compute import sort_indices

        texts = listed.to_arrow(pa.large_string()).cast(pa.large_binary())
        order = np.array(sort_indices(texts), np.int32)
        return words_of_texts(texts.to_pylist())[order], order
    ids, vertices = Ids(key), listed.tolist()
    positions = _points_in_order(vertices) if key is None else None
    if positions is None:
        is_text = key is None and set(map(type, vertices)) == {str}
        keys = vertices if is_text else list(map(ids.order, vertices))
        ascending = sorted(range(len(keys)), key=keys.__getitem__)
        for i, j in pairwise(() if is_text else ascending):
            if keys[i] == keys[j]:
                raise shared_key(vertices[i], vertices[j])
        positions = np.array(ascending, np.int32)
    return words_of(vertices if key is None else list(map(key, vertices)))[positions], positions


def _points_in_order(vertices: Sequence[Vertex]) -> Numbers | None:
    """The positions in order of id, if all ids are pairs of floats, as the ends of lines are."""
    if set(map(type, vertices)) != {tuple} or set(map(len, vertices)) != {2}:
        return None
    coordinates = list(chain.from_iterable(vertices))
    if set(map(type, coordinates)) != {float}:
        return None
    x, y = np.array(coordinates).reshape(-1, 2).T
    return np.lexsort((y, x)).astype(np.int32)
