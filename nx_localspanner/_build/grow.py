"""Reading one tile. Its shape decides how fast a run is, and never what it answers."""

import math
from collections.abc import Collection, Container, Iterable, Sequence
from itertools import islice

from .._core.ids import Vertex
from .._graph.reader import NO_LIMIT, contradiction
from .._core.options import Options
from .._graph.protocol import Adjacency, Oracle

REQUEST = 20_000  # lists in one request
THIN = 8  # a level with fewer vertices is not worth a request alone, so the oracle reads ahead


class Tile:
    def __init__(self, oracle: Oracle, options: Options) -> None:
        self.oracle, self.options = oracle, options
        self.lists: dict[Vertex, Adjacency] = {}
        self.core: dict[Vertex, None] = {}

    def read(self, vertices: Collection[Vertex]) -> None:
        lists = self.lists
        unread = [v for v in vertices if v not in lists]
        for start in range(0, len(unread), REQUEST):
            wanted = unread[start : start + REQUEST]
            around = wanted if len(vertices) < THIN else []
            found = self.oracle.read_many(
                wanted, self.options.weight, around=around, limit=NO_LIMIT
            )
            lists.update(found)
            for v in wanted:
                if v not in found:
                    raise contradiction(f"{v!r} was listed, but is not a vertex")

    def grow(self, seeds: Iterable[Vertex], fence: Container[Vertex], size: int) -> None:
        """Read about `size` vertices from the first seeds on, without crossing the fence.

        One seed gives the roundest core. Where that runs out of room early, as in a small
        component, ever more seeds are taken together so that they share requests.
        """
        waiting = (v for v in seeds if v not in self.core)
        together = 1
        while len(self.lists) < size and (group := set(islice(waiting, together))):
            before = len(self.lists)
            border = self._grow_core(group, fence, size - before)
            self._read_halo(border, 2 * size)
            self._absorb_pockets(border, fence)
            if len(self.lists) - before < size // 16:
                together *= 2

    def _neighbors(self, level: Iterable[Vertex]) -> set[Vertex]:
        lists = self.lists
        return {w for v in level for w in lists[v].neighbors}

    def _grow_core(self, level: set[Vertex], fence: Container[Vertex], room: int) -> set[Vertex]:
        """Search breadth-first, and return the vertices just outside what was taken."""
        core = self.core
        border: set[Vertex] = set()
        while level and room > 0:
            taken = list(islice(level, room))
            border |= level.difference(taken)
            self.read(taken)
            core.update(dict.fromkeys(taken))
            room -= len(taken)
            reached = [w for w in self._neighbors(taken) if w not in core]
            level = {w for w in reached if w not in fence}
            border.update(w for w in reached if w in fence)
        return border | level

    def _read_halo(self, level: set[Vertex], most: int) -> None:
        """An answer rests on the neighbours' cells, and those on the searches around them.

        In a planar region a search of k vertices is under √k levels deep. What a halo of
        2.5 times that leaves in doubt is rare, and goes to the local engine.
        """
        seen = set(level)
        for _ in range(math.ceil(2.5 * math.sqrt(self.options.params.k))):
            if not level or len(self.lists) + len(level) > most:
                return
            self.read(level)
            level = {w for w in self._neighbors(level) - seen if w not in self.core}
            seen |= level

    def _absorb_pockets(self, border: set[Vertex], fence: Container[Vertex]) -> None:
        """Take in the dead ends that the core has cut off. Later, each would need a halo."""
        leads_on: set[Vertex] = set()
        for start in border:
            pocket, stack = {start}, [start]
            if start in fence or start in self.core:
                continue
            while stack:
                v = stack.pop()
                if v not in self.lists or v in leads_on:
                    leads_on |= pocket
                    break
                for w in self.lists[v].neighbors:
                    if w not in pocket and w not in fence and w not in self.core:
                        pocket.add(w)
                        stack.append(w)
            else:
                self.core.update(dict.fromkeys(pocket))

    def border(self, fence: Container[Vertex]) -> Sequence[tuple[Vertex, Vertex]]:
        """(outside, inside) for each edge that leaves the core for a vertex not on the fence."""
        core, lists = self.core, self.lists
        return [
            (w, v) for v in core for w in lists[v].neighbors if w not in core and w not in fence
        ]
