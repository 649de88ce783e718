"""Finding the numbers of many ids that are not all integers."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core.arrays import Longs
from .._core.errors import IdError
from .._core.ids import KeyFunction, Vertex, sort_key
from .._core.verdicts import UNKNOWN
from .._graph.compiled.graph import CompiledGraph
from .._graph.query_cache.records import FOR_PLAIN, NO_ARC

# What a search costs, counted in ids that could be read in sequence in that time.
CALL = 1_000
EACH_ID = 50
IDS_PER_LIST = 16  # that a dictionary holds in the memory of one list of the cache


class IdIndex:
    """Finds ids by binary search, until reading them all into a dictionary would cost less."""

    def __init__(self, graph: CompiledGraph, key: KeyFunction | None, cache_size: int) -> None:
        self._graph, self._most_held = graph, IDS_PER_LIST * cache_size
        self._all: dict[Vertex, int] | None = None
        self._probed: dict[int, Any] = {}  # sort keys by number. All searches begin alike.
        # Only ids without a key are sorted as they are. A graph with a key is in memory anyway.
        self._can_search, self._spent = key is None, 0

    def numbers(self, ids: Sequence[Vertex]) -> tuple[Longs, Longs]:
        """The numbers, and what each id means for its question: UNKNOWN if it is a vertex."""
        graph = self._graph
        self._spent += CALL + EACH_ID * len(ids)
        is_due = not self._can_search or graph.n <= min(self._spent, self._most_held)
        if self._all is None and is_due:
            self._all = dict(zip(graph.ids_of(np.arange(graph.n)), range(graph.n), strict=True))
        found = self._search(ids) if self._all is None else self._look_up(self._all, ids)
        numbers = np.array(found, np.int64)
        return numbers, np.where(numbers < 0, -numbers, UNKNOWN)

    def _look_up(self, numbers: dict[Vertex, int], ids: Sequence[Vertex]) -> list[int]:
        try:
            return [numbers.get(v, -NO_ARC) for v in ids]
        except TypeError:  # one cannot be hashed
            return [-FOR_PLAIN] * len(ids)

    def _search(self, ids: Sequence[Vertex]) -> list[int]:
        """Binary searches in step, so that each round reads its ids in one call."""
        found, ranges = [-NO_ARC] * len(ids), []
        for i, v in enumerate(ids):
            try:
                ranges.append((i, sort_key(v), 0, self._graph.n))
            except IdError:
                found[i] = -FOR_PLAIN
        while ranges := [entry for entry in ranges if entry[2] < entry[3]]:
            keys, narrowed = self._keys({(low + high) // 2 for _, _, low, high in ranges}), []
            for i, wanted, low, high in ranges:
                middle = (low + high) // 2
                if keys[middle] == wanted:
                    found[i] = middle
                elif keys[middle] < wanted:
                    narrowed.append((i, wanted, middle + 1, high))
                else:
                    narrowed.append((i, wanted, low, middle))
            ranges = narrowed
        return found

    def _keys(self, numbers: set[int]) -> dict[int, Any]:
        if len(self._probed) > self._most_held // IDS_PER_LIST:
            self._probed = {}
        keys = self._probed
        if unread := sorted(number for number in numbers if number not in keys):
            ids = self._graph.ids_of(np.array(unread))
            keys.update(zip(unread, map(sort_key, ids), strict=True))
        return keys
