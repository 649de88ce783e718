"""The backbone rule's compiled query."""

import numpy as np

from ..._core.compiler.jit import inlined, subroutine, wide
from ..._core.verdicts import DROPPED, KEPT
from ..._graph.query_cache.question_kernel import find_arc, for_each_question
from ..._graph.query_cache.structs import NONE, QueryCache, Struct
from ..._search.query_kernel import ANY_OTHER, NO_PATH, path_within


@for_each_question
@inlined
def answer(cache: QueryCache, question: Struct) -> None:
    arc = find_arc(cache, question)
    if arc != NONE:
        question.answer = _verdict(cache, arc)


@subroutine
def _verdict(cache: QueryCache, arc: int) -> int:
    """An arc is dropped if a path is shorter. An undirected pair has one, from its smaller end."""
    pair, directed = cache.pairs[arc >> 1], cache.states[0].directed
    side = arc & 1 if directed else 0
    length, verdict = pair.lengths[side], KEPT
    if length > 0:
        just_shorter = np.nextafter(length, 0.0)
        if path_within(cache, arc & ~1 | side, just_shorter, wide(ANY_OTHER)) != NO_PATH:
            verdict = DROPPED
    pair.verdicts[side] = verdict
    if not directed:
        pair.verdicts[1] = verdict
    return verdict
