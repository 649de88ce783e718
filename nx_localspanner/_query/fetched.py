"""The lists of any oracle, which are copied into arrays as the kernel asks for them."""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterable, Sequence
from itertools import filterfalse, islice, repeat
from typing import Any

import numpy as np

from .._core.arrays import Longs
from .._core.attributes import as_number
from .._core.errors import IdError
from .._core.ids import INT64_RANGE, Ids, Vertex, canonical, shared_key, word
from .._core.options import Options
from .._core.verdicts import UNKNOWN
from .._graph.oracles.protocol import Adjacency, ListRequest, Lists, Oracle, reads_in_bulk
from .._graph.oracles.reader import Cache, OracleReader, size_of
from .._graph.query_cache import structs
from .._graph.query_cache.structs import NO_ARC, NONE, UNFETCHED, UNUSABLE, Structs
from .._graph.store.values import id_as_bytes
from .kernel_cache import GivenIds, KernelLists, questions_about

SMALLEST, LARGEST = INT64_RANGE[0], INT64_RANGE[-1]


class Places(dict[Vertex, int]):
    """The places of the vertices that lists have named."""

    def __init__(self, ids: Ids) -> None:
        self._ids = ids
        self.vertices: list[Vertex] = []
        self.starts, self.stops, self.probes = array("q"), array("q"), array("q")
        self.words, self.order = array("q"), array("q")
        self.text_starts, self.text = array("q", [0]), array("B")
        # Those that only the caller has named, perhaps by an equal object of another type.
        self.asked: dict[Vertex, int] = {}
        self._owner_of_key: dict[Any, Vertex] = {}

    def find(self, v: Vertex) -> int:
        place = self.get(v)
        return self.asked.get(v, NONE) if place is None else place

    def of_named(self, vertices: Sequence[Vertex]) -> list[int]:
        """The places of vertices that a list names. New ones get the next."""
        new = list(dict.fromkeys(filterfalse(self.__contains__, vertices)))
        if self.asked:
            for v in filter(self.asked.__contains__, new):
                self[v] = self.asked.pop(v)
                self.vertices[self[v]] = v
            new = list(filterfalse(self.__contains__, new))
        if new:
            self.update(zip(new, self.add(new), strict=True))
        return list(map(self.__getitem__, vertices))

    def add(self, new: list[Vertex]) -> range:
        """Give places to these. Nothing changes if one of them is no id."""
        own = words = order = new
        if key := self._ids.key:
            own = words = order = [canonical(key(v)) for v in new]
            for v, its_key in zip(new, own, strict=True):
                if (owner := self._owner_of_key.setdefault(its_key, v)) not in {v}:
                    raise shared_key(owner, v)
        if set(map(type, own)) == {int} and min(own) > SMALLEST and max(own) <= LARGEST:
            self.text_starts += array("q", [len(self.text)]) * len(new)
        else:
            words = list(map(word, own))
            order = [self._coarse_order(canonical(v)) for v in own]
        self.vertices += new
        self.words.fromlist(words)
        self.order.fromlist(order)
        unfetched = array("q", [UNFETCHED]) * len(new)
        for column in self.starts, self.stops, self.probes:
            column += unfetched
        return range(len(self.vertices) - len(new), len(self.vertices))

    def _coarse_order(self, own: Any) -> int:
        """An integer that never contradicts the order of ids. It adds the bytes that refine it."""
        if type(own) is not int or not SMALLEST < own <= LARGEST:
            self.text.frombytes(id_as_bytes(own))
        self.text_starts.append(len(self.text))
        if isinstance(own, str | tuple):
            return LARGEST
        order: int = math.floor(min(max(own, SMALLEST), LARGEST))
        return order


class FetchedLists(KernelLists):
    """Copies of an oracle's lists. Each is counted when the kernel first reads it."""

    def __init__(self, oracle: Oracle, options: Options, ids: Ids, budget: int) -> None:
        super().__init__()
        self._oracle, self._options, self._budget = oracle, options, budget
        self.directed, self._in_bulk = oracle.directed, reads_in_bulk(oracle)
        self.size = 0  # in lists, of which a long one counts for several
        self._places = places = Places(ids)
        self._to_request: dict[Vertex, Vertex] = {}  # each with a vertex whose list names it
        self._neighbors, self._ends = array("q"), array("q")
        self._weights, self._flags = array("d"), array("B")
        shown: dict[int, array[Any]] = {
            structs.STARTS: places.starts,
            structs.STOPS: places.stops,
            structs.PROBES: places.probes,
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
        # A loop is no arc either, and asking about it reads the tail's list all the same.
        np.copyto(questions["head"], questions["tail"], where=questions["head"] == NONE)
        questions["answer"][questions["tail"] == NONE] = NO_ARC
        return questions

    def ids(self, places: Longs) -> list[Vertex]:
        return list(map(self._places.vertices.__getitem__, places.tolist()))

    def supply(self, missing: Longs, stuck: Structs | None, reader: OracleReader) -> bool:
        """A request is made only once no question can go on without one."""
        named_by = dict(zip(*map(self.ids, missing.T), strict=True))
        unfetched = self._copy(named_by, reader)
        self._to_request.update((v, named_by[v]) for v in unfetched)
        if stuck is not None and len(unfetched) == len(named_by):
            if not self._to_request:
                return False
            needed, behind = list(self._to_request), set(self._to_request.values())
            self._to_request = {}
            is_waiting = (stuck["answer"] == UNKNOWN) & (stuck["waits_for"] != NONE)
            around = list(dict.fromkeys(self.ids(stuck["waits_for"][is_waiting])))
            reader.fetch(needed, around, behind=behind.difference(needed))
            for v in self._copy(needed, reader):
                self._places.starts[self._places.find(v)] = UNUSABLE
        self._show()
        return True

    def forget(self, changed: Iterable[Vertex], read: Longs) -> None:
        """Have these lists fetched again, when the kernel forgets the places that it has read."""
        places = self._places
        for place in read.tolist():
            places.probes[place] = 0
        for place in map(places.find, changed):
            if place != NONE:
                places.starts[place] = UNFETCHED

    def _show(self) -> None:
        """Tell the kernel where the arrays are now, since they move as they grow."""
        fields = self._fields
        for at, values in self._shown:
            fields[at], fields[at + 1] = values.buffer_info()

    def _copy(self, vertices: Iterable[Vertex], reader: OracleReader) -> list[Vertex]:
        """Copy the lists of these vertices. Gives those that need a bulk request first."""
        unfetched, cache, places = [], reader.cache, self._places
        for v in vertices:
            if (place := places.find(v)) != NONE and places.starts[place] != UNFETCHED:
                continue  # it came with another
            if lists := cache.fetched.get(v) if self._in_bulk else self._read(v):
                self._append(lists, v, cache)
            elif self._in_bulk:
                unfetched.append(v)
            elif place != NONE:
                places.starts[place] = UNUSABLE
        return unfetched

    def _read(self, v: Vertex) -> Lists | None:
        """None if there is no such vertex."""
        oracle, weight, keep = self._oracle, self._options.weight, self._options.keep
        try:
            if weight is None and not self.directed:
                adjacency = Adjacency(list(islice(oracle.neighbors(v), self._budget)))
            else:
                adjacency = oracle.adjacency(v, weight)
        except KeyError:  # if v is there, the error came from elsewhere, as from a weight function
            return Lists.of(v, Adjacency([v], (), ())) if v in oracle else None
        if keep is None or len(adjacency.neighbors) >= self._budget:
            return Lists.of(v, adjacency)
        selected = oracle._read_lists(ListRequest([v], None, keep))[0].selected(v)
        return Lists.of(v, adjacency, [w in selected for w in adjacency.neighbors])

    def _append(self, lists: Lists, needed: Vertex, cache: Cache) -> None:
        """Add the list that is needed, and those that share its columns."""
        places, neighbors, offset = self._places, lists.entries.neighbors, len(self._neighbors)
        try:
            is_usable = self._extend_columns(lists)
        except IdError:
            if len(lists.spans) == 1:
                raise
            for v, span in lists.spans.items():  # it may lie in a list that no question reads
                if cache.fetched.get(v) is lists:
                    is_selected = lists.is_selected and lists.is_selected[span]
                    cache.fetched[v] = Lists.of(v, lists.adjacency(v), is_selected)
            self._append(cache.fetched[needed], needed, cache)
            return
        starts, stops, probes, in_bulk = places.starts, places.stops, places.probes, self._in_bulk
        for v, span in lists.spans.items():
            if (place := places.get(v, NONE)) == NONE and (place := places.find(v)) == NONE:
                place = places.asked[v] = places.add([v])[0]
            if starts[place] != UNFETCHED or (in_bulk and cache.fetched.get(v) is not lists):
                continue
            starts[place] = offset + span.start if is_usable else UNUSABLE
            stops[place] = offset + span.stop
            if not in_bulk:
                probes[place] = 1 + len(neighbors)
            else:  # as the plain engine counts, which may have done so already
                probes[place] = 0 if v in cache.lists else 1 + len(set(neighbors[span]))
        self.size += size_of(lists)

    def _extend_columns(self, lists: Lists) -> bool:
        """False if the entries lack something, which leaves them to the plain engine."""
        neighbors, weights, outgoing = lists.entries
        start, count = len(self._neighbors), len(neighbors)
        is_weighted = self._options.weight is not None
        has_weights = not is_weighted or (weights is not None and len(weights) == count)
        has_direction = outgoing is not None and len(outgoing) == count
        if not has_weights or not (has_direction if self.directed else outgoing is None):
            return False
        self._neighbors.fromlist(self._places.of_named(neighbors))
        if is_weighted and weights is not None:
            try:
                self._weights.extend(array("d", weights))
            except (TypeError, ValueError, OverflowError):
                self._weights.extend(map(as_number, weights))  # NaN is left to the plain engine
        if outgoing is not None:
            self._ends.extend([2 * i + (not leaves) for i, leaves in enumerate(outgoing, start)])
        if self._options.keep is not None:
            self._flags.extend(structs.SELECTED * x for x in lists.is_selected or repeat(0, count))
        return True
