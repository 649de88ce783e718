"""The stretch rule's compiled query. It finds the pair's parts, and takes turns within them."""

from .._core.compiler.jit import inlined, wide
from .._graph.query_cache.question_kernel import find_arc, for_each_question
from .._graph.query_cache.records import NONE, QueryCache, Record
from .._partition.query_kernel import whole_part
from .turns_query_kernel import take_turn


@for_each_question
@inlined
def answer(cache: QueryCache, question: Record) -> None:
    arc = find_arc(cache, question)
    if arc != NONE:
        for end in cache.pairs[arc >> 1].ends:
            whole_part(cache, wide(end))
        question.answer = take_turn(cache, arc >> 1)
