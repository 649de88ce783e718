"""The compiled form as an oracle. Importing this imports no NumPy."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._core.errors import OptionError
from .._core.ids import Vertex
from .protocol import Adjacency, Attributes, Oracle
from .source import Source, Wanted, as_list

if TYPE_CHECKING:
    from .csr import Csr

REMEMBERED = 100_000  # numbers of vertices that lists have named


class CsrOracle(Oracle):
    def __init__(self, csr: Csr, inputs: tuple[Path, ...] = ()) -> None:
        self._form, self.directed, self._inputs = csr, bool(csr.about.directed), inputs
        self._numbers: dict[Vertex, int] = {}

    def neighbor(self, v: Vertex, i: int) -> Vertex | None:
        return next(iter(self.neighbors(v)[i:]), None)

    def neighbors(self, v: Vertex) -> list[Vertex]:
        return self._edges(self._number(v))[0]

    def adjacency(self, v: Vertex, weight: Hashable | None) -> Adjacency:
        neighbors, ends = self._edges(self._number(v))
        weights = (
            None if weight is None else as_list(self._form.edge_data.column(weight, ends >> 1))
        )
        return Adjacency(neighbors, weights, (ends & 1 == 0).tolist() if self.directed else None)

    def attributes(self, vertices: Sequence[Vertex]) -> Mapping[Vertex, Attributes]:
        import numpy as np

        csr, found = self._form, {}
        for v in vertices:
            neighbors, ends = self._edges(number := self._number(v))
            [own] = csr.vertex_data.dicts(csr.places_of(np.array([number])))
            edges = zip(neighbors, csr.edge_data.dicts(ends >> 1), ends.tolist(), strict=True)
            owned = [(w, data) for w, data, end in edges if not (self.directed and end & 1)]
            found[v] = Attributes(own, owned)
        return found

    def vertices(self) -> Iterator[Vertex]:
        from .tables import spans

        for places in spans(self._form.n):
            yield from as_list(self._form.ids.take(places))

    def vertex_count(self) -> int:
        return self._form.n

    def vertices_at(self, positions: Sequence[int]) -> list[Vertex]:
        import numpy as np

        return as_list(self._form.ids.take(np.array(positions, np.int64)))

    def _csr(self, wanted: Wanted, memory: int, folder: Path | None) -> Csr:
        return self._form if wanted.key is None else super()._csr(wanted, memory, folder)

    def _source(self, wanted: Wanted) -> Source:
        from .csr import CsrSource

        return CsrSource(self._form, self._inputs)

    def _identity(self) -> str:
        return f"a file of {self._form.n} vertices"

    def _graph_attributes(self) -> Mapping[Any, Any]:
        return self._form.about.attributes

    def _looks_one_way(self) -> bool:
        return self._form.looks_one_way

    def _number(self, v: Vertex) -> int:
        known = self._numbers.get(v) if isinstance(v, Hashable) else None
        return self._form.number_of(v) if known is None else known

    def _edges(self, number: int) -> tuple[list[Vertex], Any]:
        starts, neighbors, ends = self._form.lists
        span = slice(starts[number], starts[number + 1])
        ids = as_list(self._form.ids_of(neighbors[span]))
        if len(self._numbers) > REMEMBERED:
            self._numbers = {}
        self._numbers.update(zip(ids, neighbors[span].tolist(), strict=True))
        return ids, ends[span]


class StoreOracle(CsrOracle):
    """Reads a store that `write_store` made. The file is mapped, so opening it reads almost none.

    Threads may share one, and a pickle of one holds just the path.

    Raises
    ------
    FileFormatError
        If the file is no store, is cut short, or has a format that this release does not know.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        from .store.read import open_store

        self._path = Path(path).absolute()
        with self._path.open("rb") as file:
            csr, self._verify = open_store(file, str(path))
        super().__init__(csr, (self._path,))

    def _csr(self, wanted: Wanted, memory: int, folder: Path | None) -> Csr:
        import tempfile
        from dataclasses import replace

        self._verify()  # kernels do not check their indexes
        csr = super()._csr(wanted, memory, folder)
        is_large = 16 * csr.m > memory // 8
        return replace(csr, folder=folder or Path(tempfile.gettempdir())) if is_large else csr

    def _source(self, wanted: Wanted) -> Source:
        self._verify()
        return super()._source(wanted)

    def _read_as(self, directed: bool) -> None:
        about = self._form.about
        if directed and about.directed is False:
            raise OptionError(
                f"{self._path} holds an undirected graph: for an arc each way, make the store from "
                "its source with that direction"
            )
        self._form.about, self.directed = about._replace(directed=directed), directed

    def __reduce__(self) -> tuple[Any, ...]:
        return StoreOracle, (self._path,)

    def __repr__(self) -> str:
        return f"StoreOracle({str(self._path)!r})"
