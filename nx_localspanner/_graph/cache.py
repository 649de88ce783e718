"""What queries have found out so far."""

from __future__ import annotations

from threading import Lock
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .._core.ids import Pair, Vertex
    from .._partition.cells import Place
    from .._rules.kept_graph import KeptGraph, Lengths
    from .protocol import Adjacency, Attributes


class Cache:
    """Facts about the graph and the spanner, each stored only when it is final.

    Threads that compute the same fact store the same value, so only `Reader` needs the lock, for
    its cross-checks. A full cache is replaced, never emptied: a running query keeps the one that
    it began with, and so loses nothing that it relies on.
    """

    def __init__(self) -> None:
        self.lock = Lock()
        self.size = 0  # lists held, a long one counting for several
        # The graph
        self.fetched: dict[Vertex, Adjacency] = {}
        self.lists: dict[Vertex, set[Vertex]] = {}
        self.arcs: dict[Vertex, dict[Vertex, Lengths]] = {}
        self.attributes: dict[Vertex, Attributes] = {}
        self.listed_by: dict[Vertex, int] = {}  # of an unread vertex: how many read lists hold it
        self.owner_of_key: dict[object, Vertex] = {}
        # The partition
        self.centers: set[Vertex] = set()
        self.adjacent_center: dict[Vertex, Vertex] = {}
        self.places: dict[Vertex, Place | None] = {}
        self.children: dict[Vertex, list[Vertex]] = {}
        self.subtree_is_large: dict[Vertex, bool] = {}
        self.uncut_depth: dict[Vertex, int] = {}
        self.cut_depth: dict[Vertex, float] = {}
        self.parts: dict[Vertex, Vertex] = {}
        self.members: dict[Vertex, set[Vertex]] = {}
        # The rules
        self.bridging_pair: dict[frozenset[Vertex], Pair] = {}
        self.kept: dict[frozenset[Vertex], KeptGraph] = {}
        self.kept_ends: dict[Vertex, int] = {}  # of each part: the sum of its kept degrees
