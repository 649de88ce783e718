"""The size rule's compiled query: the paper's Algorithm 2, as `SizeLocal` has it."""

from .._core.compiler.jit import inlined, inner, subroutine, wide
from .._core.verdicts import DROPPED, KEPT
from .._graph.query_cache.cache_kernel import has_smaller_rank, head_of, read
from .._graph.query_cache.question_kernel import find_arc, note_why, take_up
from .._graph.query_cache.records import NONE, QueryCache, Record, Records
from .._partition.query_kernel import in_tree, is_cut_off, sub_center, whole_part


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
    pair = cache.pairs[p]
    pair.verdicts[0] = pair.verdicts[1] = KEPT if _keeps(cache, pair) else DROPPED
    return wide(pair.verdicts[0])


@inlined
def _keeps(cache: QueryCache, pair: Record) -> bool:
    u, v = wide(pair.ends[0]), wide(pair.ends[1])
    # Components are preserved, so the only way to a dead end must be kept.
    if read(cache, u).degree == 1 or read(cache, v).degree == 1:
        return True
    for child, parent in (u, v), (v, u):
        if in_tree(cache, child).parent == parent and not is_cut_off(cache, child):
            return True
    if sub_center(cache, u) == sub_center(cache, v):
        return False
    return _has_smallest_rank(cache, pair, whole_part(cache, u), whole_part(cache, v))


@inlined
def _has_smallest_rank(cache: QueryCache, pair: Record, near: int, far: int) -> bool:
    """Whether no pair between two parts comes before this one. The smaller part is looked over."""
    vertices = cache.vertices
    if vertices[far].part_links < vertices[near].part_links:
        near, far = far, near
    cache.states[0].work += vertices[near].part_links
    while near != NONE:
        member = vertices[near]
        for i in range(member.start, member.start + member.degree):
            arc = wide(cache.links[i])
            is_between = vertices[head_of(cache, arc)].part == far
            if is_between and has_smaller_rank(cache, cache.pairs[arc >> 1], pair):
                return False
        near = wide(member.next_member)
    return True
