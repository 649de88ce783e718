"""The stretch rule's compiled query. It finds the pair's parts, and takes turns within them."""

from .._core.compiler.jit import inner, subroutine, wide
from .._graph.query_cache.question_kernel import find_arc, note_why, take_up
from .._graph.query_cache.records import NONE, QueryCache, Records
from .._partition.query_kernel import whole_part
from .turns_query_kernel import take_turn


@inner
def answer(cache: QueryCache, questions: Records) -> None:
    """Answer the questions whose lists are there."""
    for question in questions:
        if take_up(cache, question):
            try:
                arc = find_arc(cache, question)
                if arc != NONE:
                    question.answer = _verdict(cache, arc >> 1)
            except Exception:
                note_why(cache, question)


@subroutine
def _verdict(cache: QueryCache, p: int) -> int:
    for end in cache.pairs[p].ends:
        whole_part(cache, wide(end))
    return take_turn(cache, p)
