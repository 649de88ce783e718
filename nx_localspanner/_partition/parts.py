"""Step 5: cell trees are cut into parts (the paper's Algorithm 1), only as far as a query needs."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator

from .._core.ids import Vertex, is_same
from .._graph.oracles.reader import OracleReader
from .cells import Cells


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
