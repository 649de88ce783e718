"""Steps 2 to 4: cells, remote vertices and cell trees (the paper's Algorithms 3 and 4)."""

from typing import NamedTuple

from .._core.ids import Vertex, is_same
from .._core.work import STARTING_A_SEARCH, spend
from .._graph.oracles.reader import OracleReader
from .centers import center_test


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
        level, seen, depth = {center}, {center}, 0
        while level:
            nearer, depth = level, depth + 1
            level = set().union(*(lists[w] for w in nearer)) - seen
            seen |= level
            for w in level:
                nodes[w] = TreeNode(center, depth, min(lists[w] & nearer, key=self._order))
