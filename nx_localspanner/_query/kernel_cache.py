"""One `QueryCache` from Python's side: the lists that it reads, its room, and calls on it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numba
import numpy as np

from .._core.arrays import Longs
from .._core.compiler import jit
from .._core.compiler.intrinsics_kernel import Reference
from .._core.hashes import coefficients, largest_value, seed_word
from .._core.ids import Vertex
from .._graph.oracles.protocol import NO_LIMIT
from .._graph.oracles.reader import OracleReader
from .._graph.query_cache import structs
from .._graph.query_cache.cache_kernel import rehash
from .._graph.query_cache.structs import ARRAY, ARRAYS, BY_ID, NONE, QUESTION, QueryCache, Structs
from .._graph.source import contradiction
from .._rules.rule import Rule

#: Vertices as a caller gave them: a sequence of any ids, or an array of integers.
GivenIds: TypeAlias = Sequence[Vertex] | Longs


class KernelLists(ABC):
    """Where the kernel finds a source's arrays, and how vertices and places are exchanged."""

    directed: bool
    repeats_add_up = False
    vertex_count = 0  # if its ids are its places
    is_in_order = False  # whether places compare as ids do, for want of an array ORDER
    block_bits = 0
    is_sound: Any = np.zeros(0, np.uint8)

    def __init__(self) -> None:
        self.arrays = np.zeros(ARRAYS, ARRAY)

    @abstractmethod
    def questions(self, tails: GivenIds, heads: GivenIds, reader: OracleReader) -> Structs:
        """The questions about these arcs. Those that need no kernel have their answers."""

    @abstractmethod
    def ids(self, places: Longs) -> list[Vertex]: ...

    def supply(self, missing: Longs, stuck: Structs | None, reader: OracleReader) -> bool:
        """Bring some of the lists that questions wait for. False if none waits.

        `stuck` are the questions, if the kernel has been through them all.
        """
        return False


def questions_about(tails: Any, heads: Any, answers: Any = 0) -> Structs:
    questions = np.zeros(len(tails), QUESTION)
    questions["tail"], questions["head"], questions["answer"] = tails, heads, answers
    questions["waits_for"] = NONE
    return questions


Kernel = Callable[..., None]

FIRST_ROOM = 1024  # vertices, and four times as many links
MOST_ROOM = 2**30  # the kernels count in 32 bits

#: Each kernel's compiled code. Calling that skips Numba's look at the types of the arguments,
#: which would take longer than a query.
_entries: dict[Kernel, Kernel] = {}


class KernelCache:
    def __init__(self, lists: KernelLists, rule: Rule, budget: int) -> None:
        self.lists = lists
        options, params = rule.options, rule.options.params
        states = np.zeros(1, structs.STATE)
        self.state = state = states[0]
        state["directed"], state["repeats_add_up"] = lists.directed, lists.repeats_add_up
        state["vertex_count"], state["block_bits"] = lists.vertex_count, lists.block_bits
        state["has_greedy_order"], state["stretch"] = rule.has_greedy_order, options.detour_factor
        state["key"], state["largest_center"] = seed_word(options.seed), largest_value(params)
        state["k"], state["s"] = min(params.k, MOST_ROOM), min(params.s, MOST_ROOM)
        state["budget"], state["allowance"] = min(budget, NO_LIMIT), jit.WORK_PER_CALL
        state["is_in_order"] = lists.is_in_order
        self.limit_to(NO_LIMIT, NO_LIMIT)
        terms = coefficients(options.seed, params.independence) if params.independence else ()
        self.cache = QueryCache(
            states,
            lists.arrays,
            lists.is_sound,
            np.array(terms, np.uint64),
            *_for_vertices(FIRST_ROOM),
            *_for_links(4 * FIRST_ROOM),
        )
        self._reference = Reference(self.cache)
        # What a call has done, as one run of integers: reading that is quicker than by name.
        first, last = (structs.STATE.fields[name][1] // 8 for name in ("lists", "reason"))  # type: ignore[index]
        self._counts = states.view(np.int64)[first : last + 1].data
        self._zeros = np.zeros(len(self._counts), np.int64).data
        self._one = questions_about([0], [0])
        self._fields_of_one = self._one.view(np.int64).data
        self.lists_read = self.probes = self.work = 0  # since `take_counts`

    @property
    def size(self) -> int:
        return int(self.state["size"])

    def limit_to(self, most: int, small: int) -> None:
        """Let kernels empty the cache between two questions, at the limits that `STATE` names."""
        self.state["limit"], self.state["small_limit"] = min(most, NO_LIMIT), small

    def call(self, kernel: Kernel, questions: Structs, *arguments: Any) -> tuple[bool, Longs]:
        """One call of a kernel: whether it came to the last question, and the lists it lacks."""
        self.call_plainly(kernel, questions, *arguments)
        lists, probes, work, missing, reason = self._counts.tolist()
        self._counts[:] = self._zeros
        self.lists_read += lists
        self.probes += probes
        self.work += work
        lacking = self.cache.missing[:missing]
        if reason == structs.FULL:
            self._enlarge()
        elif reason == structs.CONTRADICTED:
            v, w = self.lists.ids(self.state["culprits"])
            raise contradiction(f"{v!r} and {w!r} disagree on the edges between them")
        return reason == structs.FINISHED, lacking

    def call_plainly(self, kernel: Kernel, *arguments: Any) -> None:
        """Call a kernel that reads no list."""
        try:
            entry = _entries[kernel]
        except KeyError:
            types = self._reference.type, *map(numba.typeof, arguments)
            entry = _entries[kernel] = kernel.compile(types)  # type: ignore[attr-defined]
        entry(self._reference.address, *arguments)

    def ask_by_id(self, kernel: Kernel, tail: int, head: int) -> int:
        """The answer to one question after one call. It is UNKNOWN or less if it needs more."""
        fields = self._fields_of_one
        try:
            fields[0], fields[1], fields[2], fields[3], fields[4] = tail, head, BY_ID, 0, NONE
        except ValueError:  # it does not fit in 64 bits
            return BY_ID
        self.call(kernel, self._one)
        answer: int = fields[2]
        return answer

    def take_counts(self) -> tuple[int, int, int]:
        """The lists, the probes and the work since this was last called."""
        counts = self.lists_read, self.probes, self.work
        self.lists_read = self.probes = self.work = 0
        return counts

    def empty(self) -> None:
        for name in "vertices", "pairs", "links", "pool", "size":
            self.state[name] = 0
        self.cache.slots.fill(NONE)

    def _enlarge(self) -> None:
        old, state, needed = self.cache, self.state, int(self.state["needed"])
        vertices, links = state["vertices"] + needed, max(state["links"], state["pool"]) + needed
        if max(vertices, links) >= MOST_ROOM:
            raise MemoryError("a query has read more than its cache can number")
        vertex_arrays, link_arrays = old[4:8], old[8:]
        if vertices > len(old.vertices):
            vertex_arrays = _for_vertices(_room_for(vertices))
        if links >= len(old.links):
            link_arrays = _for_links(_room_for(links))
        self.cache = QueryCache(*old[:4], *vertex_arrays, *link_arrays)  # type: ignore[arg-type]
        self._reference = Reference(self.cache)
        for name in "vertices", "pairs", "links", "pool":
            source, target = getattr(old, name), getattr(self.cache, name)
            if target is not source:  # as bytes, since NumPy copies structs field by field
                used = state[name] * source.itemsize
                target.view(np.uint8)[:used] = source.view(np.uint8)[:used]
        if self.cache.slots is not old.slots:
            self.call_plainly(rehash)


def _room_for(count: int) -> int:
    """A power of 2, and twice as much at least. Memory that is never touched costs nothing."""
    return 2 << int(count).bit_length()


def _for_vertices(room: int) -> tuple[Any, Any, Any, Any]:
    return (
        np.empty(room, structs.VERTEX),
        np.full(2 * room, NONE, np.int32),
        np.empty((structs.QUEUES, room), np.int32),
        np.empty((room, 2), np.int64),
    )


def _for_links(room: int) -> tuple[Any, Any, Any, Any, Any]:
    return (
        np.empty(room, np.int32),
        np.empty(room, structs.PAIR),
        np.empty((2, room)),
        np.empty((2, room), np.int32),
        np.empty(room, np.int32),
    )
