"""Taking up questions and setting them aside, and the questions that no rule is needed for.

A query kernel is made by `for_each_question`, and usually begins with `find_arc`. It never
waits: it names the lists that it lacks, and the caller fetches them for all questions at once.
"""

from collections.abc import Callable
from types import FunctionType

import numpy as np

from ..._core.arrays import Floats, Longs, Numbers
from ..._core.compiler.jit import inlined, inner, subroutine, wide
from ..._core.verdicts import KEPT, UNKNOWN
from .cache_kernel import (
    empty,
    head_of,
    make_room,
    place_of,
    read,
    read_all,
    slot_of,
    sort_arcs,
    unchecked_integer,
)
from .structs import (
    AMISS,
    BY_ID,
    FINISHED,
    FOR_PLAIN,
    LISTED,
    NO_ARC,
    NONE,
    PAUSED,
    STARTS,
    UNFETCHED,
    WAITING,
    QueryCache,
    Struct,
    Structs,
)

QUESTIONS_HELD = 16  # of the dearest kind, by a cache that is kept small


@subroutine
def take_up(cache: QueryCache, question: Struct) -> bool:
    """Whether the question is open and can be worked on now. If so, it is the one at hand."""
    state = cache.states[0]
    if question.answer > UNKNOWN or state.reason != FINISHED:
        return False
    waits_for = question.waits_for
    if waits_for != NONE and unchecked_integer(cache, wide(STARTS), waits_for) == UNFETCHED:
        return False
    if state.work > state.allowance:
        state.reason = PAUSED
        return False
    if not question.probes:
        state.most_read = max(state.most_read, state.size - state.size_before)
        if state.size > min(state.limit, state.small_limit + QUESTIONS_HELD * state.most_read):
            empty(cache)
        state.size_before = state.size
    state.probes_left, state.waits_for = state.budget - question.probes, NONE
    return True


@inlined
def note_why(cache: QueryCache, question: Struct) -> None:
    """Note in a question why it was set aside. Other reasons than its own end the call."""
    state = cache.states[0]
    question.probes, question.waits_for = state.budget - state.probes_left, state.waits_for
    if state.reason == AMISS:
        question.answer = FOR_PLAIN
    if state.reason == AMISS or state.reason == WAITING:
        state.reason = FINISHED


@inlined
def _look_up_ends(cache: QueryCache, question: Struct) -> None:
    tail, head = place_of(cache, question.tail), place_of(cache, question.head)
    question.tail, question.head = tail, head
    question.answer = NO_ARC if tail == NONE or head == NONE else UNKNOWN


@subroutine
def read_tail(cache: QueryCache, question: Struct) -> int:
    """The slot of the question's tail, with its list. NONE, and NO_ARC, if it is no vertex."""
    if question.answer == BY_ID:
        _look_up_ends(cache, question)
    if question.answer == NO_ARC:
        return NONE
    make_room(cache, wide(2))
    v = slot_of(cache, question.tail)
    read(cache, v)
    return v


@subroutine
def find_arc(cache: QueryCache, question: Struct) -> int:
    """The arc that a rule has to decide. NONE if the question has its answer without that."""
    v = read_tail(cache, question)
    if v == NONE:
        return NONE
    make_room(cache, wide(1))
    tail, head = cache.vertices[v], cache.vertices[slot_of(cache, question.head)]
    if not _starts_at(cache, wide(head.arc), v):
        # This serves the next questions from the same tail too.
        for i in range(tail.start, tail.start + tail.degree):
            cache.vertices[head_of(cache, wide(cache.links[i]))].arc = cache.links[i]
    arc = wide(head.arc)
    if not _starts_at(cache, arc, v) or np.isnan(cache.pairs[arc >> 1].lengths[arc & 1]):
        question.answer = NO_ARC
        return NONE
    pair = cache.pairs[arc >> 1]
    question.answer = KEPT if pair.is_forced else pair.verdicts[arc & 1]
    return arc if question.answer == UNKNOWN else NONE


@inlined
def _starts_at(cache: QueryCache, arc: int, v: int) -> bool:
    return bool(arc != NONE and cache.pairs[arc >> 1].ends[arc & 1] == v)


def for_each_question(work: Callable[[QueryCache, Struct], None]) -> Callable[..., None]:
    """The kernel that does this work on each question that can be taken up."""
    # Numba cannot cache a closure, so this is a copy of the loop in which `_work` is the work.
    loop = FunctionType(_loop.__code__, globals() | {"_work": work})
    loop.__qualname__ = f"{work.__module__}.{work.__name__}"
    return inner(loop)


_work: Callable[[QueryCache, Struct], None]


def _loop(cache: QueryCache, questions: Structs) -> None:
    for question in questions:
        if take_up(cache, question):
            try:
                _work(cache, question)  # noqa: F821
            except Exception:
                note_why(cache, question)


@for_each_question
@inlined
def look_up(cache: QueryCache, question: Struct) -> None:
    """Turn the ids in a question into places."""
    if question.answer == BY_ID:
        _look_up_ends(cache, question)


@for_each_question
@inlined
def read_lists(cache: QueryCache, question: Struct) -> None:
    """Read the list of the tail, and put its slot in place of the head."""
    v = read_tail(cache, question)
    if v != NONE:
        question.head, question.answer = v, LISTED


@inner
def find_region(
    cache: QueryCache, questions: Structs, size: int, way: int, generation: int, may_fetch: bool
) -> None:
    """Read up to `size` vertices around the one question's tail whose rows a view lacks.

    Their slots are left in the first queue, and their count in place of the head.
    """
    question = questions[0]
    if take_up(cache, question):
        try:
            v = read_tail(cache, question)
            if v != NONE:
                question.head = _spread(cache, v, size, way, generation, may_fetch)
                question.answer = LISTED
        except Exception:
            note_why(cache, question)


@subroutine
def _spread(
    cache: QueryCache, v: int, size: int, way: int, generation: int, may_fetch: bool
) -> int:
    """Search breadth-first. A long list counts for several vertices."""
    state, queue = cache.states[0], cache.queues[0]
    state.stamp += 1
    stamp, done, found, entries = state.stamp, 0, 1, 0
    queue[0], cache.vertices[v].stamp[0] = v, stamp
    while done < found:
        read_all(cache, queue, done, found)
        for i in range(done, found):
            vertex = cache.vertices[queue[i]]
            done += 1
            entries += vertex.degree
            for link in range(vertex.start, vertex.start + vertex.degree):
                w = head_of(cache, wide(cache.links[link]))
                neighbor = cache.vertices[w]
                has_room = found < size and entries + (found - done) * vertex.degree < 4 * size
                if (
                    not has_room
                    or neighbor.stamp[0] == stamp
                    or neighbor.paged_in[way] == generation
                ):
                    continue
                if may_fetch or unchecked_integer(cache, wide(STARTS), neighbor.place) >= 0:
                    queue[found], neighbor.stamp[0] = w, stamp
                    found += 1
    return found


@inner
def copy_arcs(cache: QueryCache, slots: Numbers, heads: Longs, lengths: Floats) -> None:
    """List the neighbours' places of these vertices by id, with the lengths there and back."""
    filled = 0
    for v in slots:
        vertex, arcs = cache.vertices[v], cache.queues[1]
        for i in range(vertex.degree):
            arcs[i] = cache.links[vertex.start + i]
        sort_arcs(cache, arcs, wide(0), wide(vertex.degree), np.bool_(True))
        for i in range(vertex.degree):
            pair, side = cache.pairs[arcs[i] >> 1], arcs[i] & 1
            heads[filled] = cache.vertices[pair.ends[1 - side]].place
            lengths[filled, 0], lengths[filled, 1] = pair.lengths[side], pair.lengths[1 - side]
            filled += 1
