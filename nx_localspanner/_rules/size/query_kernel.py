"""The size rule's compiled query: the paper's Algorithm 2, as `SizeLocal` has it."""

import numpy as np

from ..._core.compiler.jit import inlined, subroutine, wide
from ..._core.verdicts import DROPPED, KEPT, UNKNOWN
from ..._graph.query_cache.cache_kernel import has_smaller_rank, head_of, note_kept, read, sort_arcs
from ..._graph.query_cache.question_kernel import find_arc, for_each_question
from ..._graph.query_cache.structs import NONE, QueryCache, Struct
from ..._search.query_kernel import take_turn
from ..partition.query_kernel import in_tree, is_cut_off, sub_center, whole_part


@for_each_question
@inlined
def answer(cache: QueryCache, question: Struct) -> None:
    arc = find_arc(cache, question)
    if arc != NONE:
        question.answer = _verdict(cache, arc >> 1)


@subroutine
def _verdict(cache: QueryCache, p: int) -> int:
    pair = cache.pairs[p]
    u, v = wide(pair.ends[0]), wide(pair.ends[1])
    is_kept = _is_surely_kept(cache, u, v)
    if not is_kept and cache.states[0].directed:
        for end in u, v:
            _put_tree_first(cache, whole_part(cache, end))
        return take_turn(cache, p)
    if not is_kept and sub_center(cache, u) != sub_center(cache, v):
        is_kept = _has_smallest_rank(cache, pair, whole_part(cache, u), whole_part(cache, v))
    pair.verdicts[0] = pair.verdicts[1] = KEPT if is_kept else DROPPED
    return wide(pair.verdicts[0])


@inlined
def _is_surely_kept(cache: QueryCache, u: int, v: int) -> bool:
    # Components are preserved, so the only way to a dead end must be kept.
    if read(cache, u).degree == 1 or read(cache, v).degree == 1:
        return True
    for child, parent in (u, v), (v, u):
        if in_tree(cache, child).parent == parent and not is_cut_off(cache, child):
            return True
    return False


@inlined
def _put_tree_first(cache: QueryCache, root: int) -> None:
    """Keep the edges of a part's tree, and give them their turns before the part's other pairs."""
    vertices, v = cache.vertices, root
    is_done = cache.pairs[cache.links[vertices[root].start] >> 1].lightest == 0
    if is_done or vertices[root].next_member == NONE:
        return
    while v != NONE:
        member = vertices[v]
        for i in range(member.start, member.start + member.degree):
            p, w = wide(cache.links[i]) >> 1, head_of(cache, wide(cache.links[i]))
            if vertices[w].part == root and (member.parent == w or vertices[w].parent == v):
                cache.pairs[p].lightest = 0
                if cache.pairs[p].verdicts[0] == UNKNOWN:
                    note_kept(cache, p)
        start = wide(member.start)
        sort_arcs(cache, cache.links, start, start + member.degree, np.bool_(False))
        v = wide(member.next_member)


@inlined
def _has_smallest_rank(cache: QueryCache, pair: Struct, near: int, far: int) -> bool:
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
