"""A SciPy sparse array as an oracle."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from ..._core.errors import OptionError
from ..._core.ids import Vertex
from .numbered import NumberedOracle
from .protocol import Adjacency, Attributes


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

    def _line(self, array: Any, v: Vertex) -> dict[int, Any]:
        number = self._number(v)
        span = slice(array.indptr[number], array.indptr[number + 1])
        entries: dict[int, Any] = {}
        for w, value in zip(array.indices[span].tolist(), array.data[span], strict=True):
            entries[w] = entries[w] + value if w in entries else value
        return {w: value.item() for w, value in entries.items()}
