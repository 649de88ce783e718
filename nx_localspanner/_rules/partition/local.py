"""Steps 2 to 5 of the partition in plain Python, only as far as a query needs them."""

import math
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import islice, pairwise
from typing import NamedTuple

from ..._core.counts import STARTING_A_SEARCH, spend
from ..._core.hashes import center_test
from ..._core.ids import Vertex, is_same
from ..._graph.oracles.reader import OracleReader


class TreeNode(NamedTuple):
    """A vertex that is not remote, as a node of its cell tree."""

    center: Vertex
    depth: int
    parent: Vertex | None


class KnownCells:
    """What the queries on one cache know of the cells."""

    def __init__(self) -> None:
        self.is_center: dict[Vertex, bool] = {}
        self.adjacent_center: dict[Vertex, Vertex | None] = {}  # the smallest on each list
        self.nodes: dict[Vertex, TreeNode | None] = {}
        self.children: dict[Vertex, list[Vertex]] = {}


class Cells:
    def __init__(self, reader: OracleReader) -> None:
        self.reader = reader
        self._found, self._lists = reader.cache.facts(KnownCells), reader.cache.lists
        self._order = reader.ids.order
        self._k = reader.options.params.k
        self._word_is_center = center_test(reader.options.params, reader.options.seed)

    def is_center(self, v: Vertex) -> bool:
        known = self._found.is_center
        if v not in known:
            known[v] = self._word_is_center(self.reader.ids.word(v))
        return known[v]

    def tree_node(self, v: Vertex) -> TreeNode | None:
        """The center, depth and parent of v; None if v is remote."""
        nodes = self._found.nodes
        if v not in nodes:
            self.find_center(v)
        return nodes[v]

    def find_center(self, v: Vertex) -> None:
        """Algorithm 3: search from v, a whole level at a time, for a center or for k vertices.

        The level that holds the center is never built. Every list knows its smallest center, so
        a hub costs its degree once, not once for each neighbour that searches through it.
        """
        nodes, lists, adjacent = self._found.nodes, self._lists, self._found.adjacent_center
        if self.is_center(v):
            nodes[v] = TreeNode(v, 0, None)
            return
        level = {v}
        levels, seen = [level], {v}
        while len(seen) < self._k:
            spend(STARTING_A_SEARCH + len(level))
            self.reader.read_all(level)
            for w in level:
                if w not in adjacent:
                    listed = list(filter(self.is_center, lists[w]))
                    adjacent[w] = min(listed, key=self._order) if listed else None
            if centers := [adjacent[w] for w in level if adjacent[w] is not None]:
                self.find_parents(min(centers, key=self._order), levels)
                return
            rows = [lists[w] for w in level]
            if max(map(len, rows)) >= self._k:
                break
            level = set().union(*rows) - seen
            if not level:
                self._root_small_component(seen)
                return
            levels.append(level)
            seen |= level
        nodes[v] = None

    def find_parents(self, center: Vertex, levels: list[set[Vertex]]) -> None:
        """Walk a search's levels back from the center that it found, for Algorithm 4's tests.

        This gives a node to every vertex on a shortest path to the center: each of them has the
        same center, is not remote, and has all its candidate parents on such paths too.
        """
        lists, nodes = self._lists, self._found.nodes
        nodes[center] = TreeNode(center, 0, None)
        nearer = {center}
        for depth, level in enumerate(reversed(levels), 1):
            on_a_path = {w for w in level if not lists[w].isdisjoint(nearer)}
            for w in on_a_path:
                if w not in nodes:
                    nodes[w] = TreeNode(center, depth, min(lists[w] & nearer, key=self._order))
            nearer = on_a_path

    def levels(self, start: set[Vertex]) -> Iterator[set[Vertex]]:
        """The levels of a search, from `start` on. One is read only when the next is asked for."""
        level, seen = start, set(start)
        while level:
            yield level
            self.reader.read_all(level)
            level = set().union(*(self._lists[w] for w in level)) - seen
            seen |= level

    def children(self, v: Vertex) -> list[Vertex]:
        """Algorithm 4: the children of a vertex that is not remote, in order."""
        known = self._found.children
        if v not in known:
            neighbors = sorted(self.reader.neighbors(v), key=self._order)
            known[v] = [w for w in neighbors if self.is_parent(v, w)]
        return known[v]

    def is_parent(self, parent: Vertex, v: Vertex) -> bool:
        node = self.tree_node(v)
        return node is not None and is_same(node.parent, parent)

    def _root_small_component(self, component: set[Vertex]) -> None:
        """Step 3: make a component with no center and under k vertices its smallest one's cell."""
        lists, nodes = self._lists, self._found.nodes
        center = min(component, key=self._order)
        nodes[center] = TreeNode(center, 0, None)
        for depth, (nearer, level) in enumerate(pairwise(self.levels({center})), 1):
            for w in level:
                nodes[w] = TreeNode(center, depth, min(lists[w] & nearer, key=self._order))


def cut_level(root: Vertex, children: Callable[[Vertex], Iterable[Vertex]], s: int) -> int | None:
    """Algorithm 1: take whole levels from the root until they hold s vertices.

    Returns how far below the root the next level lies, the only one where subtrees are cut off;
    None if the tree ends first.
    """
    level, taken, depth = [root], 1, 1
    while taken < s:
        level = [child for v in level for child in children(v)]
        if not level:
            return None
        taken += len(level)
        depth += 1
    return depth


class KnownParts:
    """What the queries on one cache know of the parts."""

    def __init__(self) -> None:
        self.subtree_is_large: dict[Vertex, bool] = {}
        self.uncut_depth: dict[Vertex, int] = {}
        self.cut_depth: dict[Vertex, float] = {}
        self.parts: dict[Vertex, Vertex] = {}
        self.members: dict[Vertex, set[Vertex]] = {}


class Parts:
    def __init__(self, reader: OracleReader) -> None:
        self.reader = reader
        self.cells = Cells(reader)
        self._found = reader.cache.facts(KnownParts)
        self._s = reader.options.params.s

    def sub_center(self, v: Vertex) -> Vertex:
        """The root of v's part."""
        parts = self._found.parts
        if v in parts:
            return parts[v]
        node = self.cells.tree_node(v)
        if node is None:
            return parts.setdefault(v, v)
        if self._above_first_cut(node.center, node.depth):
            return parts.setdefault(v, node.center)
        below = []  # from v up to the nearest ancestor whose part is known
        while v not in parts and node is not None and node.depth:
            below.append((v, node.depth))
            v = node.parent
            node = self.cells.tree_node(v)
        root = parts.setdefault(v, v)
        for w, depth in reversed(below):
            if depth == self._cut_depth(root) and self._subtree_is_large(w):
                root = w
            parts[w] = root
        return root

    def is_cut_off(self, v: Vertex) -> bool:
        """Whether the tree edge from v to its parent is cut. Two cheap tests settle most."""
        node = self.cells.tree_node(v)
        if node is None or self._above_first_cut(node.center, node.depth):
            return False
        return self._subtree_is_large(v) and is_same(self.sub_center(v), v)

    def walk(self, start: Vertex) -> Iterator[Vertex]:
        """The members of start's part, nearest first, each found only when it is asked for."""
        queue, seen = deque([start]), {start}
        while queue:
            v = queue.popleft()
            yield v
            if (node := self.cells.tree_node(v)) is None:
                return
            linked = [w for w in self.cells.children(v) if not self.is_cut_off(w)]
            if node.depth and not self.is_cut_off(v):
                linked.append(node.parent)
            queue.extend(w for w in linked if w not in seen)
            seen.update(linked)

    def members(self, root: Vertex) -> set[Vertex]:
        known = self._found
        if root not in known.members:
            members = set(self.walk(root))
            known.parts.update(dict.fromkeys(members, root))
            known.members[root] = members
        return known.members[root]

    def _above_first_cut(self, center: Vertex, depth: int) -> bool:
        """True only if the cell tree has no cut down to this depth.

        The levels above it lie within a ball around the center. If the ball has under s
        vertices then so have they, and no vertex in it had to search for its own center.
        """
        known = self._found
        if depth <= known.uncut_depth.get(center, 0):
            return True
        if center in known.cut_depth:
            return depth < known.cut_depth[center]
        level, seen = {center}, {center}
        for _ in range(depth - 1):
            self.reader.read_all(level)
            rows = list(map(self.reader.neighbors, level))
            if max(map(len, rows)) >= self._s:
                return False
            level = set().union(*rows) - seen
            seen |= level
            if len(seen) >= self._s:
                return False
        if len(seen) >= self._s:
            return False
        known.uncut_depth[center] = depth
        return True

    def _cut_depth(self, root: Vertex) -> float:
        """The depth in the cell tree at which subtrees may be cut off from this root's part."""
        known = self._found
        if root not in known.cut_depth:
            node = self.cells.tree_node(root)
            below = cut_level(root, self.cells.children, self._s)
            known.cut_depth[root] = node.depth + below if node and below else math.inf
        return known.cut_depth[root]

    def _subtree_is_large(self, root: Vertex) -> bool:
        known = self._found.subtree_is_large
        if root not in known:
            found = [root]
            for v in found:
                if len(found) >= self._s:
                    break
                found += self.cells.children(v)
            if len(found) < self._s:
                known.update(dict.fromkeys(found, False))
            else:
                known[root] = True
        return known[root]


# How far a change to the graph can move the partition, worked out on the new graph alone.
#
# Let C hold both ends of every edge that changed, and let A be C with all vertices whose search for
# a center reads the list of a vertex in C.
#
# 1. A is the same before and after, since two searches run alike until they read a changed list.
#    Every vertex outside A keeps its center, depth and parent.
# 2. If v's search reads a list j hops away, the ball of radius j around v has no center and under
#    k vertices. So has the ball of radius j - 1 around the next vertex on the way there, which lies
#    inside it. So A can be found by walking outwards from C.
# 3. An old cell was connected by its tree. If it had members both in A and outside, an edge of the
#    tree joined two such; that edge has not changed, as one of its ends is outside C. So what is
#    left of the cell outside A lies in the new cell of a neighbour of A.
#
# So a cell with no member in A or next to it is as it was, with all its lists, and so are its
# parts.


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
    size = 0
    for level in islice(cells.levels({v}), hops + 1):
        size += len(level)
        if size >= cells.reader.options.params.k or any(map(cells.is_center, level)):
            return False
    return True
