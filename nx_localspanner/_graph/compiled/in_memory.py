"""A compiled graph whose arrays are in memory."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import chain, pairwise

import numpy as np

from ..._core.arrays import Longs, Numbers, Scalars
from ..._core.ids import Ids, KeyFunction, Vertex, shared_key
from ..column import Values, column_of
from ..inference import integers
from ..source import About
from .attributes import AttributeTable
from .graph import CompiledGraph
from .layout import GraphLayout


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
            words, positions = _in_order(listed.tolist(), key) if whole is None else _sorted(whole)
            numbers = np.empty(len(positions), np.int32)
            numbers[positions] = np.arange(len(positions), dtype=np.int32)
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


def _in_order(vertices: Sequence[Vertex], key: KeyFunction | None) -> tuple[Longs, Numbers]:
    """The vertices' words in order of id, and the position of each."""
    ids = Ids(key)
    positions = _points_in_order(vertices) if key is None else None
    if positions is None:
        is_text = key is None and set(map(type, vertices)) == {str}
        keys = vertices if is_text else list(map(ids.order, vertices))
        ascending = sorted(range(len(keys)), key=keys.__getitem__)
        for i, j in pairwise(() if is_text else ascending):
            if keys[i] == keys[j]:
                raise shared_key(vertices[i], vertices[j])
        positions = np.array(ascending, np.int32)
    words = np.fromiter(map(ids.word, vertices), np.int64, len(vertices))
    return words[positions], positions


def _points_in_order(vertices: Sequence[Vertex]) -> Numbers | None:
    """The positions in order of id, if all ids are pairs of floats, as the ends of lines are."""
    if set(map(type, vertices)) != {tuple} or set(map(len, vertices)) != {2}:
        return None
    coordinates = list(chain.from_iterable(vertices))
    if set(map(type, coordinates)) != {float}:
        return None
    x, y = np.array(coordinates).reshape(-1, 2).T
    return np.lexsort((y, x)).astype(np.int32)
