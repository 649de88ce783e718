"""The sink that contracts a spanner on its way to a file."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np

from .._build.sink import Sink, Spanner
from .._core.arrays import Longs
from .._core.errors import OptionError
from .._core.hints import Hint
from .._core.ids import Vertex, unknown_vertex
from .._core.memory import collector_paused, in_words, room
from .._core.summary import Summary
from .._core.verdicts import FIRST, KEPT
from .._graph.compiled.graph import CompiledGraph
from .._graph.oracles.compiled import CompiledOracle
from .._io.files import extension
from .._io.write import FileSink
from .graph import contracted

#: The most that contracting takes, beside the attributes themselves. A path and a line are Python's
#: objects.
BYTES_A_VERTEX, BYTES_AN_EDGE = 200, 700
COPIES = 4  # of the attributes: the pieces', the chains', and a line's points on their way


class ContractingSink(Sink[Summary]):
    """Contracts a spanner, notes the result's size, and gives the spanner's own summary."""

    def __init__(
        self,
        weight: Hashable | None,
        terminals: Sequence[Vertex] | None,
        sums: Sequence[str],
        memory: int,
    ) -> None:
        self._sums = sums
        self._weight, self._terminals, self._memory = weight, terminals, memory
        self.vertices = self.edges = 0

    def before(self, file: FileSink) -> ContractingSink:
        """Take the file to write. This is for `to_file`, as its argument of this name."""
        self._file, self.folder = file, file.folder
        return self

    def check(self, graph: CompiledGraph) -> None:
        self._file.check(graph)
        self._terminal_numbers(graph)

    def take(self, spanner: Spanner) -> Summary:
        graph = spanner.graph
        self._check_memory(spanner)
        rows = np.concatenate([np.empty(0, np.int64), *spanner.batches()])
        terminals, as_wkb = self._terminal_numbers(graph), extension(self._file.path) == ".parquet"
        with collector_paused():
            result = contracted(graph, rows, self._weight, terminals, self._sums, as_wkb=as_wkb)
        self.vertices, self.edges = result.n, result.m
        self._file.record["contracted"] = True
        self._file.take(Spanner(result, np.full(result.m, FIRST | KEPT, np.uint8)))
        return spanner.summary()

    def _terminal_numbers(self, graph: CompiledGraph) -> Longs | None:
        if self._terminals is None:
            return None
        try:
            return np.array([graph.number_of(v) for v in self._terminals], np.int64)
        except KeyError as error:
            raise unknown_vertex(error.args[0], CompiledOracle(graph)) from None

    def _check_memory(self, spanner: Spanner) -> None:
        graph, kept = spanner.graph, sum(map(len, spanner.batches()))
        needed = graph.n * (BYTES_A_VERTEX + graph.vertex_data.bytes_per_row(range(graph.n)))
        needed += kept * (BYTES_AN_EDGE + COPIES * graph.edge_data.bytes_per_row(range(graph.m)))
        if needed <= room(self._memory):
            return
        enough = self._memory
        while room(enough) < needed:
            enough += max(enough // 10, 10**6)
        raise OptionError(
            f"the {kept:,} kept edges must be in memory to be contracted, and they do not fit in "
            f"{in_words(self._memory)}: allow about {in_words(1.05 * enough)}, or write the "
            "spanner as it is",
            hint=Hint("memory", of="write_spanner"),
        )
