"""The lists of a store, an array or a whole build, which the kernel reads where they lie."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from .._core.arrays import Longs, Verdicts
from .._core.errors import IdError, LocalSpannerError
from .._core.ids import INT64_RANGE, KeyFunction, Vertex, canonical
from .._core.options import Options
from .._core.verdicts import UNKNOWN
from .._graph.compiled.graph import CompiledGraph
from .._graph.oracles.compiled import CompiledOracle, StoreOracle
from .._graph.oracles.numbered import SparseOracle
from .._graph.oracles.protocol import Oracle
from .._graph.oracles.reader import OracleReader
from .._graph.query_cache import structs
from .._graph.query_cache.structs import BY_ID, FOR_PLAIN, NO_ARC, Structs
from .._graph.store.blocks import CheckedArray
from .kernel_cache import GivenIds, KernelLists, questions_about

#: The edges of the largest store that has a column read whole, if the column is not laid out.
SMALL_STORE = 2**17


class NotInPlace(Exception):
    """An array has a form that the kernel cannot read."""


def in_place(oracle: Oracle, options: Options, cache_size: int) -> InPlaceLists | None:
    """The oracle's lists, if the kernel can read them without its methods."""
    # A subclass may show another graph than the one that it holds.
    if options.key is None:
        with suppress(NotInPlace, LocalSpannerError):  # an error is for the query that meets it
            if type(oracle) is SparseOracle:
                return ArrayLists(oracle, options)
            if type(oracle) is StoreOracle or type(oracle) is CompiledOracle:
                return GraphLists(oracle._graph, options, cache_size)
    return None


class InPlaceLists(KernelLists):
    has_integer_ids = True  # which the kernel looks up by itself
    probes: int  # that reading all of it takes

    def __init__(self) -> None:
        super().__init__()
        self._held: dict[int, Any] = {}  # so that their addresses stay valid

    def questions(self, tails: GivenIds, heads: GivenIds, reader: OracleReader) -> Structs:
        (tails, of_tails), (heads, of_heads) = _as_integers(tails), _as_integers(heads)
        return questions_about(tails, heads, np.maximum(of_tails, of_heads))

    def _hold(self, which: int, array: Any) -> None:
        """Show the kernel an array, unless it is None."""
        if array is None:
            return
        in_store = isinstance(array, CheckedArray) and len(array.blocks.checksums) > 0
        if in_store and structs.STORE not in self._held:
            blocks = array.blocks
            self.block_bits = blocks.block.bit_length() - 1
            if blocks.block != 1 << self.block_bits:
                raise NotInPlace
            self.is_sound = np.frombuffer(blocks.is_sound, np.uint8)
            self._hold(structs.STORE, np.frombuffer(blocks.data, np.uint8))
            self._hold(structs.CHECKSUMS, blocks.checksums)
        values = array.unchecked if isinstance(array, CheckedArray) else array
        if values.dtype not in structs.TYPE_CODES or not values.flags.c_contiguous:
            raise NotInPlace
        self._held[which] = values
        code = structs.TYPE_CODES[values.dtype]
        self.arrays[which] = values.ctypes.data, len(values), code, values.itemsize, in_store

    def _hold_bounds(self, line: int, starts: Any) -> None:
        """Each list stops where the next one starts."""
        self._hold(line + structs.STARTS, starts)
        address, count, code, size, in_store = self.arrays[line + structs.STARTS].tolist()
        self.arrays[line + structs.STOPS] = address + size, count - 1, code, size, in_store


class ArrayLists(InPlaceLists):
    repeats_add_up = True

    def __init__(self, oracle: SparseOracle, options: Options) -> None:
        super().__init__()
        if options.keep is not None:
            raise NotInPlace
        self.directed, self.vertex_count = oracle.directed, oracle.vertex_count()
        self.probes = self.vertex_count
        for line, array in zip((0, structs.ENTERING), oracle._lines(), strict=False):
            self._hold_bounds(line, array.indptr)
            self._hold(line + structs.NEIGHBORS, array.indices)
            self._hold(line + structs.WEIGHTS, None if options.weight is None else array.data)
            self.probes += len(array.indices)

    def ids(self, places: Longs) -> list[Vertex]:
        found: list[Vertex] = places.tolist()
        return found


class GraphLists(InPlaceLists):
    """Lists of a compiled graph.

    With the verdicts of a whole build, no rule has anything to decide.
    """

    def __init__(
        self,
        graph: CompiledGraph,
        options: Options,
        cache_size: int,
        verdicts: Verdicts | None = None,
    ) -> None:
        super().__init__()
        self._graph, layout = graph, graph.layout
        self.directed, self.probes = bool(graph.about.directed), graph.n + 2 * graph.m
        self.has_integer_ids = graph.has_integer_ids
        self._index = IdIndex(graph, options.key, cache_size)
        is_large_store = graph.is_stored and graph.m > SMALL_STORE
        if verdicts is None and is_large_store and graph.missing_columns(options):
            raise NotInPlace
        _, weights, is_selected, _ = graph.by_place(options)
        flags = layout.reordered(verdicts, graph.space)
        if is_selected is not None:
            flags = is_selected * np.uint8(structs.SELECTED) | (0 if flags is None else flags)
        self._hold_bounds(0, layout.starts)
        self._hold(structs.NEIGHBORS, layout.neighbors)
        self._hold(structs.WORDS, layout.words)
        self._hold(structs.WEIGHTS, weights)
        self._hold(structs.FLAGS, flags)
        if self.directed or {structs.WEIGHTS, structs.FLAGS} & self._held.keys():
            self._hold(structs.ENDS, layout.ends)
        if graph.has_integer_ids:
            self._hold(structs.SORTED_IDS, graph.words)
            self._hold(structs.PLACES, layout.places)
        else:
            self._hold(structs.ORDER, layout.numbers)
            self.is_in_order = not layout.is_by_place

    def questions(self, tails: GivenIds, heads: GivenIds, reader: OracleReader) -> Structs:
        if self.has_integer_ids:
            return super().questions(tails, heads, reader)
        numbers, answers = self._index.numbers([*tails, *heads])
        places = np.zeros(len(numbers), np.int64)
        places[answers == UNKNOWN] = self._graph.layout.place_of(numbers[answers == UNKNOWN])
        count = len(tails)
        worse = np.maximum(answers[:count], answers[count:])
        return questions_about(places[:count], places[count:], worse)

    def ids(self, places: Longs) -> list[Vertex]:
        return self._graph.ids_at(places)


def _as_integers(ids: GivenIds) -> tuple[Any, Any]:
    """The ids as an array, and what each means for its question: BY_ID if it is such an integer."""
    if isinstance(ids, np.ndarray):
        return ids, BY_ID
    if set(map(type, ids)) <= {int, np.int64, np.int32}:
        with suppress(OverflowError):
            return np.fromiter(ids, np.int64, len(ids)), BY_ID
    values, answers = np.zeros(len(ids), np.int64), np.full(len(ids), NO_ARC)
    for i, v in enumerate(ids):
        try:
            if type(v := canonical(v)) is int and v in INT64_RANGE:
                values[i], answers[i] = v, BY_ID
        except IdError:
            answers[i] = FOR_PLAIN
    return values, answers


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
            self._all = dict(zip(graph.ids_by_number, range(graph.n), strict=True))
        numbers = np.fromiter(map(self._number, ids), np.int64, len(ids))
        return numbers, np.where(numbers < 0, -numbers, UNKNOWN)

    def _number(self, v: Vertex) -> int:
        try:
            return self._graph.number_of(v) if self._all is None else self._all[v]
        except KeyError:
            return -NO_ARC if isinstance(v, Hashable) else -FOR_PLAIN
        except TypeError:  # it cannot be hashed
            return -FOR_PLAIN
