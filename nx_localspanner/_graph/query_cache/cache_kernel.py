"""Reading the lists of a source into the cache: checked, merged, counted and budgeted.

Arrays are given by address and type. So one compiled kernel serves every source, whatever the
types of its arrays and whether they are mapped, writable or still growing.
"""

from typing import Any

import numpy as np

from ..._core.arrays import Numbers
from ..._core.compiler.intrinsics_kernel import value_at
from ..._core.compiler.jit import inlined, inner, subroutine, wide
from ..._core.hash_kernel import crc32, mixed
from ..._core.verdicts import DROPPED, KEPT, UNKNOWN
from ..oracles.reader import ENTRIES_PER_LIST
from .structs import (
    AMISS,
    CHECKSUMS,
    CONTRADICTED,
    ENDS,
    ENTERING,
    FLAGS,
    FLOAT32,
    FLOAT64,
    FULL,
    INT32,
    INT64,
    NEIGHBORS,
    NO_ARRAY,
    NONE,
    ORDER,
    PAUSED,
    PLACES,
    PROBES,
    SELECTED,
    SORTED_IDS,
    STARTS,
    STOPS,
    STORE,
    TEXT,
    TEXT_STARTS,
    UINT8,
    UNFETCHED,
    WAITING,
    WEIGHTS,
    WORDS,
    QueryCache,
    Struct,
)


class SetAside(Exception):
    """Ends the work on a question. The cache's state says why, and keeps all that was found."""


@inlined
def set_aside(cache: QueryCache, reason: int) -> None:
    """Leave the question at hand."""
    cache.states[0].reason = reason
    raise SetAside


@inlined
def has(cache: QueryCache, array: int) -> bool:
    """Whether the source has this array."""
    return bool(cache.arrays[array].type != NO_ARRAY)


@inlined
def unchecked_integer(cache: QueryCache, array: int, i: int) -> int:
    """An item of a range that has been through `check`."""
    found = cache.arrays[array]
    address = found.address + i * found.item_size
    if found.type == INT64:
        return wide(value_at(address, np.int64))
    if found.type == INT32:
        return wide(value_at(address, np.int32))
    if found.type == UINT8:
        return wide(value_at(address, np.uint8))
    return wide(value_at(address, np.uint32))


@inlined
def integer(cache: QueryCache, array: int, i: int) -> int:
    """One item of an array of integers."""
    check(cache, array, i, i + 1)
    return unchecked_integer(cache, array, i)


@inlined
def number(cache: QueryCache, array: int, i: int) -> float:
    """One item of any array, as a float."""
    check(cache, array, i, i + 1)
    found = cache.arrays[array]
    if found.type == FLOAT64:
        return float(value_at(found.address + 8 * i, np.float64))
    if found.type == FLOAT32:
        return np.float64(value_at(found.address + 4 * i, np.float32))
    return float(unchecked_integer(cache, array, i))


@inlined
def check(cache: QueryCache, array: int, start: int, stop: int) -> None:
    """Set the question aside unless these items exist, and lie in sound blocks."""
    found = cache.arrays[array]
    if not 0 <= start <= stop <= found.count:
        set_aside(cache, wide(AMISS))
    if found.in_store and start < stop:
        offset, bits = found.address - cache.arrays[STORE].address, cache.states[0].block_bits
        first = (offset + start * found.item_size) >> bits
        last = (offset + stop * found.item_size - 1) >> bits
        if first < last or not cache.is_sound[first]:
            _check_blocks(cache, first, last + 1)


@subroutine
def _check_blocks(cache: QueryCache, first: int, stop: int) -> None:
    """The compiled twin of `Blocks.check`, which shares `is_sound` with it."""
    store, size = cache.arrays[STORE], 1 << cache.states[0].block_bits
    for block in range(first, stop):
        if not cache.is_sound[block]:
            own = cache.arrays[CHECKSUMS].address + 4 * block
            before = wide(value_at(own - 4, np.uint32)) if block else 0
            length = min(size, store.count - block * size)
            if crc32(store.address + block * size, length, before) != value_at(own, np.uint32):
                set_aside(cache, wide(AMISS))
            cache.is_sound[block] = True


@subroutine
def place_of(cache: QueryCache, wanted: int) -> int:
    """The place of the vertex with this integer id, or NONE."""
    if not has(cache, wide(SORTED_IDS)):
        return wanted if 0 <= wanted < cache.states[0].vertex_count else NONE
    ids = cache.arrays[SORTED_IDS]
    low, high = 0, ids.count
    while low < high:
        middle = (low + high) >> 1
        is_before = value_at(ids.address + 8 * middle, np.int64) < wanted
        low, high = (middle + 1, high) if is_before else (low, middle)
    # The search ends between two ids that it has compared. If those are sound, so is the search.
    check(cache, wide(SORTED_IDS), max(low - 1, 0), min(low + 1, ids.count))
    if low == ids.count or value_at(ids.address + 8 * low, np.int64) != wanted:
        return NONE
    return integer(cache, wide(PLACES), low) if has(cache, wide(PLACES)) else low


# Reading lists into the cache: merged, counted, budgeted and cross-checked.
#
# This is `oracles/reader.py` compiled. A list is stored whole or not at all, so a question may be
# set aside at any read and taken up again.

SPREAD = 0x2545F4914F6CDD1D  # an odd multiplier, which scatters neighbouring places
READING = 8  # the work of reading one entry, against that of looking at a link
FIRST_OF_ALL = -1.0  # the weight by which a forced pair takes its turn under the greedy rule


@inlined
def head_of(cache: QueryCache, arc: int) -> int:
    """The slot that an arc leads to."""
    return wide(cache.pairs[arc >> 1].ends[1 - (arc & 1)])


@inlined
def slot_of(cache: QueryCache, place: int) -> int:
    """The slot of a vertex. It gets one if it is new, for which the caller has made room."""
    at = _table_index(cache, place)
    if cache.slots[at] == NONE:
        state = cache.states[0]
        word = integer(cache, wide(WORDS), place) if has(cache, wide(WORDS)) else place
        order = place if state.is_in_order else word
        if has(cache, wide(ORDER)):
            order = integer(cache, wide(ORDER), place)
        _blank(cache.vertices[state.vertices], place, word, order)
        cache.slots[at] = state.vertices
        state.vertices += 1
    return wide(cache.slots[at])


@inlined
def _table_index(cache: QueryCache, place: int) -> int:
    """Where the hash table has this place, or would have it."""
    mask = len(cache.slots) - 1
    at = place * SPREAD >> 32 & mask
    while cache.slots[at] != NONE and cache.vertices[cache.slots[at]].place != place:
        at = at + 1 & mask
    return at


@inlined
def _blank(vertex: Struct, place: int, word: int, order: int) -> None:
    vertex.place, vertex.word, vertex.order = place, word, order
    vertex.degree = vertex.arc = vertex.first_known = vertex.first_kept = NONE
    vertex.stamp[0] = vertex.stamp[1] = vertex.merged_in = vertex.kept_degree = 0
    vertex.center = vertex.adjacent_center = vertex.part = vertex.part_links = NONE
    vertex.cut_depth = vertex.is_center = vertex.subtree_is_large = NONE
    vertex.uncut_depth = 0
    vertex.paged_in[0] = vertex.paged_in[1] = NONE


@inner
def rehash(cache: QueryCache) -> None:
    """Fill the hash table anew."""
    for at in range(len(cache.slots)):
        cache.slots[at] = NONE
    for v in range(cache.states[0].vertices):
        cache.slots[_table_index(cache, cache.vertices[v].place)] = v


@inlined
def empty(cache: QueryCache) -> None:
    """Forget all that was read."""
    state = cache.states[0]
    state.vertices = state.pairs = state.links = state.pool = state.size = 0
    rehash(cache)


@inlined
def make_room(cache: QueryCache, count: int) -> None:
    """Set the question aside unless so many more vertices, links and arcs of paths fit."""
    state = cache.states[0]
    links = max(state.links, state.pool) + count
    if state.vertices + count > len(cache.vertices) or links >= len(cache.links):
        state.needed = count
        set_aside(cache, wide(FULL))


@inlined
def is_smaller(cache: QueryCache, v: int, w: int) -> bool:
    """Whether the id in slot v comes before that in slot w."""
    a, b = cache.vertices[v], cache.vertices[w]
    if a.order != b.order or v == w:
        return bool(a.order < b.order)
    return _has_smaller_text(cache, a.place, b.place)


@subroutine
def _has_smaller_text(cache: QueryCache, one: int, other: int) -> bool:
    starts, text = wide(TEXT_STARTS), wide(TEXT)
    i, i_stop = integer(cache, starts, one), integer(cache, starts, one + 1)
    j, j_stop = integer(cache, starts, other), integer(cache, starts, other + 1)
    while i < i_stop and j < j_stop:
        a, b = unchecked_integer(cache, text, i), unchecked_integer(cache, text, j)
        if a != b:
            return a < b
        i, j = i + 1, j + 1
    return j < j_stop


@inlined
def has_smaller_rank(cache: QueryCache, one: Struct, other: Struct) -> bool:
    """Whether one pair comes before another by rank."""
    end = wide(one.ends[0] == other.ends[0])
    return is_smaller(cache, wide(one.ends[end]), wide(other.ends[end]))


@inlined
def is_earlier(cache: QueryCache, one: Struct, other: Struct) -> bool:
    """Whether one pair takes its turn before another."""
    if one.lightest != other.lightest:
        return bool(one.lightest < other.lightest)
    if one.tie != other.tie:
        return bool(one.tie < other.tie)
    return has_smaller_rank(cache, one, other)


@subroutine
def sort_arcs(cache: QueryCache, arcs: Numbers, start: int, stop: int, by_rank: Any) -> None:
    """Sort some arcs by their pairs' turns, or else by rank, which at one tail is by head.

    This is Shell's sort, which needs no room, and for a few arcs is a plain insertion sort.
    """
    gap = 1
    while 9 * gap < stop - start:
        gap = 3 * gap + 1
    while gap:
        for i in range(start + gap, stop):
            arc, j = arcs[i], i
            pair = cache.pairs[arc >> 1]
            while j - gap >= start:
                other = cache.pairs[arcs[j - gap] >> 1]
                if not (
                    has_smaller_rank(cache, pair, other)
                    if by_rank
                    else is_earlier(cache, pair, other)
                ):
                    break
                arcs[j] = arcs[j - gap]
                j -= gap
            arcs[j] = arc
        gap //= 3


@inlined
def note_kept(cache: QueryCache, p: int) -> None:
    """Keep a pair, and put it into the chains of kept arcs at its ends."""
    pair = cache.pairs[p]
    for side in range(2):
        end = cache.vertices[pair.ends[side]]
        pair.verdicts[side], pair.next_kept[side] = KEPT, end.first_kept
        end.first_kept = 2 * p + side
        end.kept_degree += 1


@inlined
def read(cache: QueryCache, v: int) -> Struct:
    """The vertex in this slot, with its list."""
    if cache.vertices[v].degree == NONE:
        _read_new(cache, v)
    return cache.vertices[v]


@subroutine
def read_all(cache: QueryCache, slots: Numbers, start: int, stop: int) -> None:
    """Read the lists of slots[start:stop]. Those that must be fetched are asked for together."""
    is_waiting = False
    for i in range(start, stop):
        vertex = cache.vertices[slots[i]]
        is_waiting |= vertex.degree == NONE and ask_if_unfetched(cache, vertex)
    if is_waiting:
        set_aside(cache, wide(WAITING))
    for i in range(start, stop):
        read(cache, wide(slots[i]))


@inlined
def ask_if_unfetched(cache: QueryCache, vertex: Struct) -> bool:
    """Whether this list has yet to be fetched. If so, the caller is told that it is missing."""
    state, place = cache.states[0], vertex.place
    if integer(cache, wide(STARTS), place) != UNFETCHED:
        return False
    if state.waits_for == NONE:
        state.waits_for = place
    if state.missing == len(cache.missing):  # what is named now is fetched before more is
        state.waits_for = cache.missing[0, 0]
    else:
        arc = wide(vertex.first_known)
        behind = place if arc == NONE else cache.vertices[head_of(cache, arc)].place
        cache.missing[state.missing, 0], cache.missing[state.missing, 1] = place, behind
        state.missing += 1
    return True


@subroutine
def _read_new(cache: QueryCache, v: int) -> None:
    state, vertex = cache.states[0], cache.vertices[v]
    if ask_if_unfetched(cache, vertex):
        set_aside(cache, wide(WAITING))
    lines = 2 if has(cache, wide(ENTERING + STARTS)) else 1
    probes = 1
    for line in range(0, lines * ENTERING, ENTERING):
        start = integer(cache, line + STARTS, vertex.place)
        stop = integer(cache, line + STOPS, vertex.place)
        check(cache, line + NEIGHBORS, start, stop)
        probes += stop - start
    if probes > state.probes_left:
        set_aside(cache, wide(AMISS))
    make_room(cache, probes)

    state.stamp += 1
    degree = wide(0)
    for line in range(0, lines * ENTERING, ENTERING):
        degree = _merge_edges(cache, v, line, degree)
    _make_arcs(cache, v, degree)
    sort_arcs(cache, cache.links, state.links, state.links + degree, np.bool_(False))
    vertex.start, vertex.degree = state.links, degree
    state.links += degree

    state.size += 1 + probes // ENTRIES_PER_LIST
    counted = integer(cache, wide(PROBES), vertex.place) if has(cache, wide(PROBES)) else probes
    state.lists += counted > 0
    state.probes += counted
    state.probes_left -= probes
    state.work += READING * probes
    if READING * state.probes > state.allowance:
        set_aside(cache, wide(PAUSED))


@inlined
def _merge_edges(cache: QueryCache, v: int, line: int, degree: int) -> int:
    """Note v's lightest edges in its neighbours, which are put where its links will be.

    Gives the number of neighbours so far.
    """
    state, place = cache.states[0], cache.vertices[v].place
    start = unchecked_integer(cache, line + STARTS, place)
    for entry in range(start, unchecked_integer(cache, line + STOPS, place)):
        w = slot_of(cache, unchecked_integer(cache, line + NEIGHBORS, entry))
        if w == v:
            continue
        edge, side = entry, wide(line == ENTERING)
        if has(cache, wide(ENDS)):
            end = integer(cache, wide(ENDS), entry)
            edge, side = end >> 1, end & 1
        length = number(cache, line + WEIGHTS, edge) if has(cache, line + WEIGHTS) else 1.0
        flags = integer(cache, wide(FLAGS), edge) if has(cache, wide(FLAGS)) else 0
        neighbor = cache.vertices[w]
        if neighbor.merged_in != state.stamp:
            neighbor.merged_in, neighbor.arc = state.stamp, NONE
            neighbor.lengths[0] = neighbor.lengths[1] = np.nan
            neighbor.flags[0] = neighbor.flags[1] = 0
            cache.links[state.links + degree] = w
            degree += 1
        is_repeat = not np.isnan(neighbor.lengths[side])
        if not length >= 0 or (is_repeat and state.repeats_add_up):
            set_aside(cache, wide(AMISS))
        for way in range(2):
            if way == side or not state.directed:
                neighbor.flags[way] |= flags
                if not neighbor.lengths[way] <= length:  # also while it is NaN
                    neighbor.lengths[way] = length
    return degree


@inlined
def _make_arcs(cache: QueryCache, v: int, degree: int) -> None:
    """Replace each of those neighbours by the arc to it, if their lists agree with v's."""
    state = cache.states[0]
    arc = wide(cache.vertices[v].first_known)
    while arc != NONE:
        pair, side = cache.pairs[arc >> 1], arc & 1
        neighbor = cache.vertices[pair.ends[1 - side]]
        if not (
            neighbor.merged_in == state.stamp
            and _is_same_length(pair.lengths[side], neighbor.lengths[0])
            and _is_same_length(pair.lengths[1 - side], neighbor.lengths[1])
        ):
            _contradict(cache, v, neighbor)
        neighbor.arc = arc
        arc = wide(pair.next_known)
    for i in range(state.links, state.links + degree):
        w = wide(cache.links[i])
        neighbor = cache.vertices[w]
        if neighbor.arc == NONE:
            if neighbor.degree != NONE:
                _contradict(cache, v, neighbor)
            neighbor.arc = _new_pair(cache, v, w)
        cache.links[i] = neighbor.arc


@inlined
def _is_same_length(a: float, b: float) -> bool:
    return bool(a == b or (np.isnan(a) and np.isnan(b)))


@inlined
def _contradict(cache: QueryCache, v: int, neighbor: Struct) -> None:
    culprits = cache.states[0].culprits
    culprits[0], culprits[1] = cache.vertices[v].place, neighbor.place
    set_aside(cache, wide(CONTRADICTED))


@inlined
def _new_pair(cache: QueryCache, v: int, w: int) -> int:
    """Make the pair of v and a neighbour that has not been read. Gives its arc from v."""
    state, neighbor = cache.states[0], cache.vertices[w]
    p, side = state.pairs, wide(is_smaller(cache, w, v))
    state.pairs += 1
    pair = cache.pairs[p]
    pair.ends[side], pair.ends[1 - side] = v, w
    for way in range(2):
        pair.lengths[side ^ way] = neighbor.lengths[way]
        pair.verdicts[side ^ way] = neighbor.flags[way] & (KEPT | DROPPED)
    pair.is_forced = (neighbor.flags[0] | neighbor.flags[1]) & SELECTED != 0
    pair.lightest = np.fmin(pair.lengths[0], pair.lengths[1])
    pair.tie, pair.side, pair.path = 0, 0, NONE
    if state.has_greedy_order:
        smaller, larger = cache.vertices[pair.ends[0]], cache.vertices[pair.ends[1]]
        pair.tie = mixed(mixed(state.key, smaller.word), larger.word)
    if pair.is_forced and state.has_greedy_order and pair.verdicts[0] == UNKNOWN:
        pair.lightest = FIRST_OF_ALL
        note_kept(cache, p)
    pair.next_known, neighbor.first_known = neighbor.first_known, 2 * p + 1 - side
    return wide(2 * p + side)
