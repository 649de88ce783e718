"""The lists of any oracle, which are copied into arrays as the kernel asks for them."""

from __future__ import annotations

import math
from array import array
from collections.abc import Collection, Iterable, Sequence
from itertools import islice, repeat
from typing import Any, TypeAlias

import numpy as np

from .._core.arrays import Longs
from .._core.attributes import as_number
from .._core.ids import INT64_RANGE, Ids, Vertex, canonical, shared_key
from .._core.options import Options
from .._core.verdicts import UNKNOWN
from .._graph.oracles.protocol import Adjacency, Oracle, reads_in_bulk
from .._graph.oracles.reader import ENTRIES_PER_LIST, OracleReader
from .._graph.query_cache import structs
from .._graph.query_cache.structs import FOR_PLAIN, NO_ARC, NONE, UNFETCHED, UNUSABLE, Structs
from .._graph.store.values import id_as_bytes
from .kernel_cache import GivenIds, KernelLists, questions_about

#: A vertex's list, and the neighbours whose pairs are forced.
Found: TypeAlias = tuple[Adjacency, Collection[Vertex]]

SMALLEST, LARGEST = INT64_RANGE[0], INT64_RANGE[-1]


class Places(dict[Vertex, int]):
    """The places of the vertices that lists have named. A new vertex gets the next one."""

    def __init__(self, ids: Ids) -> None:
        self._ids = ids
        self.vertices: list[Vertex] = []
        self.starts, self.stops, self.words, self.order = (array("q") for _ in range(4))
        self.text_starts, self.text = array("q", [0]), array("B")
        # Those that only the caller has named, perhaps by an equal object of another type.
        self.asked: dict[Vertex, int] = {}
        self._owner_of_key: dict[Any, Vertex] = {}

    def __missing__(self, v: Vertex) -> int:
        place = self[v] = self.asked.pop(v) if v in self.asked else self.add(v)
        self.vertices[place] = v
        return place

    def find(self, v: Vertex) -> int:
        place = self.get(v)
        return self.asked.get(v, NONE) if place is None else place

    def add(self, v: Vertex) -> int:
        key = self._ids.key
        word = order = own = v if key is None else canonical(key(v))
        if key is not None and (owner := self._owner_of_key.setdefault(own, v)) not in {v}:
            raise shared_key(owner, v)
        if type(own) is not int or not SMALLEST < own <= LARGEST:
            word, order = self._ids.word(v), self._coarse_order(canonical(own))
        self.vertices.append(v)
        self.starts.append(UNFETCHED)
        self.stops.append(UNFETCHED)
        self.words.append(word)
        self.order.append(order)
        self.text_starts.append(len(self.text))
        return len(self.vertices) - 1

    def _coarse_order(self, own: Any) -> int:
        """An integer that never contradicts the order of ids. It adds the bytes that refine it."""
        if type(own) is int and SMALLEST < own <= LARGEST:
            return own
        self.text.frombytes(id_as_bytes(own))
        if isinstance(own, str | tuple):
            return LARGEST
        order: int = math.floor(min(max(own, SMALLEST), LARGEST))
        return order


class FetchedLists(KernelLists):
    """Copies of an oracle's lists. Each is counted when copied, as the kernel may read it again."""

    def __init__(self, oracle: Oracle, options: Options, ids: Ids, budget: int) -> None:
        super().__init__()
        self._oracle, self._options, self._budget = oracle, options, budget
        self.directed, self._in_bulk = oracle.directed, reads_in_bulk(oracle)
        self.size = 0  # in lists, of which a long one counts for several
        self._places = places = Places(ids)
        self._to_request: dict[Vertex, None] = {}
        self._neighbors, self._ends = array("q"), array("q")
        self._weights, self._flags = array("d"), array("B")
        shown: dict[int, array[Any]] = {
            structs.STARTS: places.starts,
            structs.STOPS: places.stops,
            structs.WORDS: places.words,
            structs.ORDER: places.order,
            structs.TEXT_STARTS: places.text_starts,
            structs.TEXT: places.text,
            structs.NEIGHBORS: self._neighbors,
        }
        shown |= {structs.ENDS: self._ends} if self.directed else {}
        shown |= {} if options.weight is None else {structs.WEIGHTS: self._weights}
        shown |= {} if options.keep is None else {structs.FLAGS: self._flags}
        for which, values in shown.items():
            code = structs.TYPE_CODES[np.dtype(values.typecode)]
            self.arrays[which] = 0, 0, code, values.itemsize, False
        self._fields = self.arrays.view(np.int64).data
        width = structs.ARRAY.itemsize // 8
        self._shown = [(which * width, values) for which, values in shown.items()]

    def questions(self, tails: GivenIds, heads: GivenIds, reader: OracleReader) -> Structs:
        """The tails' lists are read first, so that only true vertices get a place."""
        tails, heads = (x.tolist() if isinstance(x, np.ndarray) else x for x in (tails, heads))
        find, starts = self._places.find, self._places.starts
        unread = [v for v in dict.fromkeys(tails) if (h := find(v)) < 0 or starts[h] == UNFETCHED]
        if unfetched := self._copy(unread, reader):
            reader.fetch(unfetched, unfetched)
            self._copy(unfetched, reader)
        self._show()
        questions = questions_about(list(map(find, tails)), list(map(find, heads)))
        for i in np.flatnonzero((questions["tail"] < 0) | (questions["head"] < 0)).tolist():
            is_unread = (tail := questions["tail"][i]) >= 0 and starts[tail] == UNUSABLE
            questions["answer"][i] = FOR_PLAIN if is_unread else NO_ARC
        return questions

    def ids(self, places: Longs) -> list[Vertex]:
        return list(map(self._places.vertices.__getitem__, places.tolist()))

    def supply(self, missing: Longs, questions: Structs, reader: OracleReader) -> bool:
        """A request is made only once no question can go on without one."""
        vertices = self.ids(missing)
        if len(missing) > 1:
            vertices = list(dict.fromkeys(vertices))
        unfetched = self._copy(vertices, reader)
        self._to_request.update(dict.fromkeys(unfetched))
        if len(unfetched) == len(vertices):
            if not self._to_request:
                return False
            needed, self._to_request = list(self._to_request), {}
            is_waiting = (questions["answer"] == UNKNOWN) & (questions["waits_for"] != NONE)
            reader.fetch(needed, list(dict.fromkeys(self.ids(questions["waits_for"][is_waiting]))))
            for v in self._copy(needed, reader):
                self._places.starts[self._places.find(v)] = UNUSABLE
        self._show()
        return True

    def forget(self, changed: Iterable[Vertex]) -> None:
        """Have these lists fetched again. The kernel's cache must be emptied too."""
        places = self._places
        for place in map(places.find, changed):
            if place != NONE:
                places.starts[place] = UNFETCHED

    def _show(self) -> None:
        """Tell the kernel where the arrays are now, since they move as they grow."""
        fields = self._fields
        for at, values in self._shown:
            fields[at], fields[at + 1] = values.buffer_info()

    def _copy(self, vertices: Sequence[Vertex], reader: OracleReader) -> list[Vertex]:
        """Copy the lists of these vertices. Gives those that need a bulk request first."""
        unfetched, cache, meter, places = [], reader.cache, reader.meter, self._places
        for v in vertices:
            if self._in_bulk and v not in cache.fetched:
                unfetched.append(v)
                continue
            found = (cache.fetched[v], cache.forced.get(v, ())) if self._in_bulk else self._read(v)
            if (place := places.find(v)) == NONE and found is not None:
                place = places.asked[v] = places.add(v)
            if found is None:
                if place != NONE:
                    places.starts[place] = UNUSABLE
                continue
            self._append(place, *found)
            if not self._in_bulk or v not in cache.lists:
                neighbors = found[0].neighbors
                meter.lists += 1
                meter.probes += 1 + len(set(neighbors) if self._in_bulk else neighbors)
        return unfetched

    def _read(self, v: Vertex) -> Found | None:
        """None if there is no such vertex."""
        oracle, weight, keep = self._oracle, self._options.weight, self._options.keep
        try:
            if weight is None and not self.directed:
                adjacency = Adjacency(list(islice(oracle.neighbors(v), self._budget)))
            else:
                adjacency = oracle.adjacency(v, weight)
        except KeyError:
            if v in oracle:  # so it came from elsewhere, as from a weight function
                return Adjacency([v], (), ()), ()
            return None
        if keep is None or len(adjacency.neighbors) >= self._budget:
            return adjacency, ()
        _, selected = oracle._read_selecting([v], None, keep, around=(), limit=self._budget)
        return adjacency, selected.get(v, ())

    def _append(self, place: int, adjacency: Adjacency, forced: Collection[Vertex]) -> None:
        neighbors, weights, outgoing = adjacency
        places, start, count = self._places, len(self._neighbors), len(neighbors)
        is_weighted = self._options.weight is not None
        has_weights = not is_weighted or (weights is not None and len(weights) == count)
        has_direction = outgoing is not None and len(outgoing) == count
        fits_direction = has_direction if self.directed else outgoing is None
        if not has_weights or not fits_direction or count >= self._budget:  # it may be cut off
            places.starts[place] = UNUSABLE  # which leaves it to the plain engine
            return
        self._neighbors.extend(map(places.__getitem__, neighbors))
        if is_weighted and weights is not None:
            try:
                self._weights.extend(array("d", weights))
            except (TypeError, ValueError, OverflowError):
                self._weights.extend(map(as_number, weights))  # NaN is left to the plain engine
        if outgoing is not None:
            self._ends.extend([2 * i + (not leaves) for i, leaves in enumerate(outgoing, start)])
        if self._options.keep is not None:
            flags = [structs.SELECTED * (w in forced) for w in neighbors] if forced else None
            self._flags.extend(flags or repeat(0, count))
        places.starts[place], places.stops[place] = start, start + count
        self.size += 1 + (count + 1) // ENTRIES_PER_LIST
