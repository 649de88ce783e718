"""Finding the numbers of many ids that are not all integers."""

from collections.abc import Hashable, Sequence

import numpy as np

from .._core.arrays import Longs
from .._core.ids import KeyFunction, Vertex
from .._core.verdicts import UNKNOWN
from .._graph.compiled.graph import CompiledGraph
from .._graph.query_cache.records import FOR_PLAIN, NO_ARC

SEARCH = 500  # the ids that could be read in sequence in the time of one search
IDS_PER_LIST = 16  # that a dictionary holds in the memory of one list of the cache


class IdIndex:
    """Finds ids by binary search, until reading them all into a dictionary would cost less."""

    def __init__(self, graph: CompiledGraph, key: KeyFunction | None, cache_size: int) -> None:
        self._graph, self._most_held = graph, IDS_PER_LIST * cache_size
        self._all: dict[Vertex, int] | None = None
        # Only ids without a key are sorted as they are. A graph with a key is in memory anyway.
        self._can_search, self._spent = key is None, 0

    def numbers(self, ids: Sequence[Vertex]) -> tuple[Longs, Longs]:
        """The numbers, and what each id means for its question: UNKNOWN if it is a vertex."""
        graph = self._graph
        self._spent += SEARCH * len(ids)
        if self._all is None and (
            not self._can_search or graph.n <= min(self._spent, self._most_held)
        ):
            self._all = dict(zip(graph.ids_of(np.arange(graph.n)), range(graph.n), strict=True))
        numbers = np.fromiter(map(self._number, ids), np.int64, len(ids))
        return numbers, np.where(numbers < 0, -numbers, UNKNOWN)

    def _number(self, v: Vertex) -> int:
        try:
            return self._graph.number_of(v) if self._all is None else self._all[v]
        except KeyError:
            return -NO_ARC if isinstance(v, Hashable) else -FOR_PLAIN
        except TypeError:  # it cannot be hashed
            return -FOR_PLAIN
