"""The greedy rule's compiled query."""

from ..._core.compiler.jit import inner
from ..._graph.query_cache.question_kernel import find_arc, note_why, take_up
from ..._graph.query_cache.records import NONE, QueryCache, Records
from ..turns_query_kernel import take_turn


@inner
def answer(cache: QueryCache, questions: Records) -> None:
    """Answer the questions whose lists are there."""
    for question in questions:
        if take_up(cache, question):
            try:
                arc = find_arc(cache, question)
                if arc != NONE:
                    question.answer = take_turn(cache, arc >> 1)
            except Exception:
                note_why(cache, question)
