"""The oracles whose vertices are 0 to n - 1: a grid that is never stored, and a sparse array."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..._core.coordinates import Axes, Locator, Point
from ..._core.errors import OptionError
from ..._core.ids import Vertex
from ..._core.options import whole_number
from ..._core.resources import GRAPH_IN_MEMORY, room
from ..column import Column, column_of
from ..source import About, Hidden, Wanted
from .protocol import Adjacency, Attributes, ListOracle

if TYPE_CHECKING:
    from ..compiled.graph import CompiledGraph


MOST_IN_A_BOX = 10**7


class NumberedOracle(ListOracle):
    """It has the vertices from 0 to n - 1."""

    def __init__(self, n: int) -> None:
        self._n = n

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


class GridOracle(NumberedOracle):
    """A grid of any size. The vertex in row r and column c is ``r * columns + c``.

    Its attributes are x = c and y = r.

    Parameters
    ----------
    rows, columns : int
        The grid's size.

    Raises
    ------
    OptionError
        If a size is no whole number, or is negative.

    Examples
    --------
    >>> GridOracle(10**6, 10**6).neighbors(10**6)
    [0, 1000001, 2000000]
    """

    def __init__(self, rows: int, columns: int) -> None:
        self._rows = whole_number("rows", rows, 0)
        self._columns = whole_number("columns", columns, 0)
        super().__init__(self._rows * self._columns)

    def neighbors(self, v: Vertex) -> list[int]:
        number, width = self._number(v), self._columns
        row, column = divmod(number, width)
        found = []
        if row:
            found.append(number - width)
        if column:
            found.append(number - 1)
        if column + 1 < width:
            found.append(number + 1)
        if row + 1 < self._rows:
            found.append(number + width)
        return found

    def attributes(self, vertices: Sequence[Vertex]) -> Mapping[Vertex, Attributes]:
        return {
            v: Attributes(
                {"x": v % self._columns, "y": v // self._columns},
                [(w, {}) for w in self.neighbors(v)],
            )
            for v in vertices
        }

    def _locator(self, axes: Axes, sample: object) -> Locator:
        return self._in_boxes

    def _in_boxes(self, boxes: list[list[float]]) -> dict[Vertex, Point]:
        def between(low: float, high: float, count: int) -> range:
            return range(int(min(max(low, 0), count)), int(max(min(high + 1, count), 0)))

        found: dict[Vertex, Point] = {}
        for west, south, east, north in boxes:
            xs, ys = between(west, east, self._columns), between(south, north, self._rows)
            if len(xs) * len(ys) > MOST_IN_A_BOX:
                raise OptionError(f"a box may hold up to {MOST_IN_A_BOX:,} of a grid's vertices")
            found.update((y * self._columns + x, (x, y)) for y in ys for x in xs)
        return found

    def __repr__(self) -> str:
        return f"GridOracle({self._rows}, {self._columns})"


BYTES_PER_ENTRY = 40  # while the array is checked and copied for a whole build


def side_length(array: Any) -> int:
    if not hasattr(array, "tocsr"):
        raise OptionError(f"expected a SciPy sparse array, not {type(array).__name__}")
    if len(array.shape) != 2 or array.shape[0] != array.shape[1]:
        raise OptionError(f"an adjacency array must be square, not of shape {array.shape}")
    return int(array.shape[0])


class SparseOracle(NumberedOracle):
    """Reads the rows of a sparse array in place, so a memory-mapped one stays on disk.

    Ids are row numbers. Every stored entry is an edge, zeros included; repeated entries add up,
    as everywhere in SciPy. Any `weight` name selects the stored values.

    Parameters
    ----------
    array : SciPy sparse array
        A CSR or CSC array, symmetric unless `columns` is given.
    columns : SciPy sparse array, optional
        For a directed graph, where ``array[u, v]`` is the edge from u to v and `array` is CSR:
        ``array.tocsc()``. Rows alone cannot tell which edges enter a vertex.

    Raises
    ------
    OptionError
        If an array is not square, or has another format.

    Examples
    --------
    >>> import networkx as nx
    >>> SparseOracle(nx.to_scipy_sparse_array(nx.path_graph(3))).neighbors(1)
    [0, 2]
    """

    def __init__(self, array: Any, *, columns: Any = None) -> None:
        super().__init__(side_length(array))
        self.directed = columns is not None
        if array.format not in ("csr", "csc"):
            raise OptionError(f"a {array.format} array cannot be read by row: pass array.tocsr()")
        if self.directed and (
            side_length(columns) != self._n or (array.format, columns.format) != ("csr", "csc")
        ):
            raise OptionError("a directed graph needs a CSR array, and columns=array.tocsc()")
        self._array, self._columns = array, columns

    def neighbors(self, v: Vertex) -> list[int]:
        return list(self.adjacency(v, None).neighbors)

    def adjacency(self, v: Vertex, weight: Hashable | None) -> Adjacency:
        leaving = self._line(self._array, v)
        entering = self._line(self._columns, v) if self.directed else {}
        return Adjacency(
            [*leaving, *entering],
            None if weight is None else [*leaving.values(), *entering.values()],
            [True] * len(leaving) + [False] * len(entering) if self.directed else None,
        )

    def attributes(self, vertices: Sequence[Vertex]) -> Mapping[Vertex, Attributes]:
        return {
            v: Attributes({}, [(w, {"weight": x}) for w, x in self._line(self._array, v).items()])
            for v in vertices
        }

    def _edge_attributes(self) -> list[str]:
        return ["weight"]

    def _lines(self) -> list[Any]:
        """The array that lists the leaving edges, and if it is directed that of the entering."""
        return [self._array, self._columns] if self.directed else [self._array]

    def _compiled(self, wanted: Wanted, memory: int, folder: Path | None) -> CompiledGraph | None:
        """The array as a compiled graph. None has it read list by list, which names any fault."""
        import numpy as np

        from ..compiled.attributes import AttributeTable
        from ..compiled.graph import MemoryGraph
        from ..compiled.matrix import tails_of

        array = self._array
        fits = array.nnz * BYTES_PER_ENTRY <= room(memory, GRAPH_IN_MEMORY)
        if type(self) is not SparseOracle or wanted.key or not fits or not self._is_consistent():
            return None
        tails, heads, values = tails_of(array), array.indices, array.data
        if not self.directed:
            once = tails <= heads
            tails, heads, values = tails[once], heads[once], values[once]
        column = column_of(values.astype(np.float64 if values.dtype.kind == "f" else np.int64))
        weights: dict[Hashable, Column] = {} if wanted.weight is None else {Hidden.WEIGHT: column}
        edge_data = AttributeTable({"weight": column, **weights})
        about = About(self.directed, sorts_names=True)
        return MemoryGraph.of(about, np.arange(self._n), tails, heads, AttributeTable(), edge_data)

    def _is_consistent(self) -> bool:
        """Whether it has plain numbers, and lists each edge once at each end, in order."""
        import numpy as np

        array, other = self._array, self._lines()[-1]
        if array.dtype.kind not in "if" or not array.has_canonical_format:
            return False
        mirrored = other.tocsr() if other.format == "csc" else other.tocsc()
        parts = "indptr", "indices", "data"
        return all(np.array_equal(getattr(array, x), getattr(mirrored, x)) for x in parts)

    def _line(self, array: Any, v: Vertex) -> dict[int, Any]:
        number = self._number(v)
        span = slice(array.indptr[number], array.indptr[number + 1])
        entries: dict[int, Any] = {}
        for w, value in zip(array.indices[span].tolist(), array.data[span], strict=True):
            entries[w] = entries[w] + value if w in entries else value
        return {w: value.item() for w, value in entries.items()}
