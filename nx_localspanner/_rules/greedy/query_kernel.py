"""The greedy rule's compiled query."""

from ..._core.compiler.jit import inlined
from ..._graph.query_cache.question_kernel import find_arc, for_each_question
from ..._graph.query_cache.structs import NONE, QueryCache, Struct
from ..._search.query_kernel import take_turn


@for_each_question
@inlined
def answer(cache: QueryCache, question: Struct) -> None:
    arc = find_arc(cache, question)
    if arc != NONE:
        question.answer = take_turn(cache, arc >> 1)
