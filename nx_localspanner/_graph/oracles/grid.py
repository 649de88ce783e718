"""A grid that is never stored."""

from collections.abc import Mapping, Sequence

from ..._core.ids import Vertex
from ..._core.parameters import whole_number
from .numbered import NumberedOracle
from .protocol import Attributes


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

    def __repr__(self) -> str:
        return f"GridOracle({self._rows}, {self._columns})"
