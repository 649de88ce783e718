"""How far a change to the graph can move the partition, worked out on the new graph alone.

Let C hold both ends of every edge that changed, and let A be C with all vertices whose search for
a center reads the list of a vertex in C.

1. A is the same before and after, since two searches run alike until they read a changed list.
   Every vertex outside A keeps its center, depth and parent.
2. If v's search reads a list j hops away, the ball of radius j around v has no center and under
   k vertices. So has the ball of radius j - 1 around the next vertex on the way there, which lies
   inside it. So A can be found by walking outwards from C.
3. An old cell was connected by its tree. If it had members both in A and outside, an edge of the
   tree joined two such; that edge has not changed, as one of its ends is outside C. So what is
   left of the cell outside A lies in the new cell of a neighbour of A.

So a cell with no member in A or next to it is as it was, with all its lists, and so are its parts.
"""

from collections.abc import Collection

from .._core.ids import Vertex
from .cells import Cells


def cells_near(cells: Cells, changed: Collection[Vertex]) -> set[Vertex]:
    """The members of all cells that may differ. `changed` holds the vertices of C that exist."""
    reader = cells.reader
    level, near, hops = set(changed), set(changed), 0
    while level:
        hops += 1
        reader.read_all(level)
        reached = set().union(*map(reader.neighbors, level)) - near
        near |= reached
        level = {v for v in reached if _searches_as_far(cells, v, hops)}
    members = list({node.center if (node := cells.tree_node(v)) else v for v in near})
    for v in members:
        members += cells.children(v) if cells.tree_node(v) else ()
    return set(members)


def _searches_as_far(cells: Cells, v: Vertex, hops: int) -> bool:
    """Whether v's search reads the lists at this distance."""
    reader, level, ball = cells.reader, {v}, {v}
    while len(ball) < reader.options.params.k and not any(map(cells.is_center, level)):
        if not hops:
            return True
        reader.read_all(level)
        level, hops = set().union(*map(reader.neighbors, level)) - ball, hops - 1
        ball |= level
    return False
