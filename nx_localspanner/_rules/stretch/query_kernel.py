"""The stretch rule's compiled query. It finds the pair's parts, and takes turns within them."""

from ..._core.compiler.jit import inlined, wide
from ..._graph.query_cache.question_kernel import find_arc, for_each_question
from ..._graph.query_cache.structs import NONE, QueryCache, Struct
from ..._search.query_kernel import take_turn
from ..partition.query_kernel import whole_part


@for_each_question
@inlined
def answer(cache: QueryCache, question: Struct) -> None:
    arc = find_arc(cache, question)
    if arc != NONE:
        for end in cache.pairs[arc >> 1].ends:
            whole_part(cache, wide(end))
        question.answer = take_turn(cache, arc >> 1)
