"""What queries have found out so far."""

from collections.abc import Callable, Collection
from threading import Lock
from typing import Any, TypeVar

from ..._core.ids import Vertex
from .arcs import Lengths
from .protocol import Adjacency, Attributes

Facts = TypeVar("Facts")


class Cache:
    """Facts about the graph and the spanner, each stored only when it is final.

    Threads that compute the same fact store the same value, so only the reader needs the lock, for
    its cross-checks. A full cache is replaced, never emptied: a running query keeps the one that
    it began with, and so loses nothing that it relies on.
    """

    def __init__(self) -> None:
        self.lock = Lock()
        self.size = 0  # lists held, a long one counting for several
        self.fetched: dict[Vertex, Adjacency] = {}
        self.lists: dict[Vertex, set[Vertex]] = {}
        self.arcs: dict[Vertex, dict[Vertex, Lengths]] = {}
        self.forced: dict[Vertex, Collection[Vertex]] = {}
        self.attributes: dict[Vertex, Attributes] = {}
        self.listed_by: dict[Vertex, int] = {}  # of an unread vertex: how many read lists hold it
        self.owner_of_key: dict[object, Vertex] = {}
        self._facts: dict[object, Any] = {}

    def without(self, changed: Collection[Vertex]) -> "Cache":
        """A cache with the lists of all other vertices, and with nothing worked out from them."""
        cache = Cache()
        with self.lock:
            cache.size = self.size
            cache.owner_of_key = {k: v for k, v in self.owner_of_key.items() if v not in changed}
            for name in "fetched", "lists", "arcs", "forced", "attributes":
                kept = dict(getattr(self, name))
                for v in changed:
                    kept.pop(v, None)
                setattr(cache, name, kept)
            cache.listed_by, was_read = dict(self.listed_by), self.lists.keys() & changed
            for v in was_read:
                neighbors = self.lists[v]
                cache.listed_by[v] = sum(w in cache.lists for w in neighbors)
                for w in neighbors:
                    if w not in self.lists:
                        cache.listed_by[w] -= 1
        return cache

    def facts(self, kind: Callable[[], Facts]) -> Facts:
        """The one object of this class, in which a partition or a rule keeps what it has found."""
        if kind not in self._facts:
            self._facts.setdefault(kind, kind())
        found: Facts = self._facts[kind]
        return found
