"""The one compiled form of a graph. Its arrays are in memory, or mapped from a store."""

from __future__ import annotations

import os
import tempfile
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._core.arrays import Floats, Longs, Numbers
from ..._core.errors import IdError
from ..._core.files import writing_in
from ..._core.ids import Ids, KeyFunction, Vertex, shared_key, sort_key
from ..._core.weights import as_weight
from ..source import About, Batch, Column, Hidden, Source, as_list
from .attributes import AttributeTable, Chunks, spans

MOST_VERTICES = 2**31 - 2


class Lists(NamedTuple):
    """The edges at vertex v are the entries from starts[v] to starts[v + 1]."""

    starts: Longs
    neighbors: Numbers
    ends: Longs  # twice the edge's row, and one more at its head


@dataclass
class CompiledGraph:
    """Vertices are *numbered* in order of id, and have a *place* in the order of their source.

    Edges keep their source's order: the one in row e runs from tails[e] to heads[e].
    """

    about: About
    ids: Chunks  # by place
    words: Longs  # by number
    places: Numbers | None  # by number; None if the two orders are the same
    has_integer_ids: bool  # then they are the words
    tails: Numbers
    heads: Numbers
    vertex_data: AttributeTable  # by place
    edge_data: AttributeTable  # by row
    stored_lists: Lists | None = None
    folder: Path | None = None  # for scratch files, if the graph is beyond memory
    may_be_symmetric: bool = False  # an array's: undirected after all, if each arc has its equal

    @staticmethod
    def of(
        about: About,
        ids: Column,
        tails: Any,
        heads: Any,
        vertex_data: AttributeTable,
        edge_data: AttributeTable,
        key: KeyFunction | None = None,
    ) -> CompiledGraph:
        """In memory, from edges that give their ends by place."""
        whole = integers(ids) if key is None else None
        words, places = _in_order(ids, Ids(key)) if whole is None else _ascending(whole)
        if places is not None:
            numbers = np.empty(len(places), np.int32)
            numbers[places] = np.arange(len(places), dtype=np.int32)
            tails, heads = numbers[tails], numbers[heads]
        tails, heads = np.ascontiguousarray(tails, np.int32), np.ascontiguousarray(heads, np.int32)
        listed = Chunks([ids], [0, len(ids)])
        return CompiledGraph(
            about, listed, words, places, whole is not None, tails, heads, vertex_data, edge_data
        )

    @property
    def n(self) -> int:
        return len(self.words)

    @property
    def m(self) -> int:
        return len(self.tails)

    @cached_property
    def lists(self) -> Lists:
        """A graph that is solved in one piece never needs them."""
        if self.stored_lists:
            return self.stored_lists
        owners = np.stack([self.tails, self.heads], 1).ravel()
        ends = np.argsort(owners, kind="stable")
        starts = np.concatenate([[0], np.cumsum(np.bincount(owners, minlength=self.n))])
        return Lists(starts, owners[ends ^ 1], ends)

    def places_of(self, numbers: Any) -> Any:
        return numbers if self.places is None else self.places[numbers]

    positions_of = places_of

    def ids_of(self, numbers: Any) -> Column:
        if self.has_integer_ids:
            return self.words[numbers]
        return self.ids.take(self.places_of(numbers))

    def id_of(self, number: int) -> Vertex:
        return as_list(self.ids_of(np.array([number])))[0]

    def number_of(self, v: Vertex) -> int:
        """By binary search, so that a store need not be read. Raises KeyError."""
        with suppress(IdError):
            kind, value = wanted = sort_key(v)
            if not self.has_integer_ids:
                i = bisect_left(range(self.n), wanted, key=lambda i: sort_key(self.id_of(i)))
            else:
                is_word = not kind and type(value) is int and abs(2 * value + 1) < 2**64
                i = int(self.words.searchsorted(value)) if is_word else self.n
            if i < self.n and sort_key(self.id_of(i)) == wanted:
                return i
        raise KeyError(v)

    def scratch(self, count: int, dtype: Any) -> NDArray[Any]:
        """Zeros, in a nameless file if the graph is beyond memory."""
        if self.folder is None or not count:
            return np.zeros(count, dtype)
        with writing_in(self.folder), tempfile.TemporaryFile(dir=self.folder) as file:
            if hasattr(os, "posix_fallocate"):  # or a full disk would kill the process
                os.posix_fallocate(file.fileno(), 0, count * np.dtype(dtype).itemsize)
            return np.asarray(np.memmap(file, dtype, "r+", shape=count))

    def weights(self, name: Any) -> Floats | None:
        """Each edge's, checked. Loops need none."""
        if name is None:
            return None
        stored = Hidden.WEIGHT if self.edge_data.has(Hidden.WEIGHT) else name
        whole = self.edge_data.as_it_lies(stored)
        if whole is not None and whole.dtype == np.float64 and whole.min(initial=0) >= 0:
            checked: Floats = np.require(whole, requirements=["C", "W"])
            return checked
        weights = self.scratch(self.m, np.float64)
        for rows in spans(self.m):
            span, values = slice(rows[0], rows[-1] + 1), self.edge_data.column(stored, rows)
            weights[span] = as_floats(values)
            for i in np.flatnonzero(~(weights[span] >= 0)).tolist():
                if (tail := self.tails[rows[i]]) != (head := self.heads[rows[i]]):
                    [value] = as_list(values[i : i + 1])
                    weights[rows[i]] = as_weight(value, name, self.id_of(tail), self.id_of(head))
        return weights

    @cached_property
    def looks_one_way(self) -> bool:
        """Whether it is read as undirected by default, though only some edges have an opposite."""
        if self.about.directed is not None:
            return False
        rows: Any = slice(None)
        if self.stored_lists:  # all the edges at a sample of the vertices
            starts, _, ends = self.stored_lists
            sample = np.unique(np.linspace(0, self.n - 1, min(self.n, 2000), dtype=np.int64))
            found = [ends[starts[v] : starts[v + 1]] for v in sample.tolist()]
            rows = np.concatenate([ends[:0], *found]) >> 1
        tails, heads = self.tails[rows], self.heads[rows]
        arcs = np.sort((pair_codes(tails, heads) << 1 | (tails > heads))[tails != heads])
        steps = arcs[1:] ^ arcs[:-1]
        return bool(0 < np.count_nonzero(steps == 1) <= np.count_nonzero(steps > 1))


class CompiledSource(Source):
    """A compiled graph, read out again."""

    def __init__(self, graph: CompiledGraph, inputs: tuple[Path, ...] = ()) -> None:
        self._graph, self.about, self.edge_count, self.inputs = graph, graph.about, graph.m, inputs

    def batches(self) -> Iterator[Batch]:
        graph = self._graph
        for places in spans(graph.n):
            yield Batch((graph.ids.take(places),), graph.vertex_data.columns(places))
        for rows in spans(graph.m):
            ends = graph.ids_of(graph.tails[rows]), graph.ids_of(graph.heads[rows])
            yield Batch(ends, graph.edge_data.columns(rows))


def pair_codes(tails: Any, heads: Any) -> Longs:
    """One integer for each edge, which is the same for all edges of a pair."""
    codes: Longs = np.minimum(tails, heads).astype(np.int64) << 31 | np.maximum(tails, heads)
    return codes


def integers(ids: Column) -> Longs | None:
    if isinstance(ids, np.ndarray):
        return ids.astype(np.int64, copy=False) if ids.dtype.kind == "i" else None
    if set(map(type, ids)) <= {int, np.int64, np.int32}:
        with suppress(OverflowError):
            return np.fromiter(ids, np.int64, len(ids))
    return None


def _ascending(words: Longs) -> tuple[Longs, Numbers | None]:
    if np.all(words[:-1] < words[1:]):
        return words, None
    places = np.argsort(words).astype(np.int32)
    return words[places], places


def _in_order(vertices: Sequence[Vertex], ids: Ids) -> tuple[Longs, Numbers]:
    keys = list(map(ids.order, vertices))
    ascending = sorted(range(len(keys)), key=keys.__getitem__)
    for i, j in pairwise(ascending):
        if keys[i] == keys[j]:
            raise shared_key(vertices[i], vertices[j])
    places = np.array(ascending, np.int32)
    return np.fromiter(map(ids.word, vertices), np.int64, len(keys))[places], places


def as_floats(values: Column) -> Any:
    """NaN stands for what must be looked at by itself."""
    if isinstance(values, np.ndarray) and values.dtype.kind in "biuf":
        return values
    try:
        return np.fromiter(map(float, values), np.float64, len(values))
    except (TypeError, ValueError, OverflowError):
        return np.nan
