"""What oracles share whose vertices are 0 to n - 1."""

import numbers
from collections.abc import Iterator, Sequence
from itertools import islice

from ..._core.ids import Vertex
from .protocol import Oracle


class NumberedOracle(Oracle):
    """Subclasses write `neighbors`."""

    def __init__(self, n: int) -> None:
        self._n = n

    def neighbor(self, v: Vertex, i: int) -> Vertex | None:
        return next(islice(self.neighbors(v), i, None), None)

    def vertices(self) -> Iterator[Vertex]:
        return iter(range(self._n))

    def vertex_count(self) -> int:
        return self._n

    def vertices_at(self, positions: Sequence[int]) -> list[Vertex]:
        return list(positions)

    def _number(self, v: Vertex) -> int:
        if (type(v) is int or isinstance(v, numbers.Real)) and 0 <= v < self._n and v % 1 == 0:  # type: ignore[operator]
            return int(v)  # type: ignore[arg-type]
        raise KeyError(v)
