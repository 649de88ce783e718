"""Where a whole spanner goes."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Generic, NamedTuple, TypeVar

from .._core.summary import Summary
from .._graph.source import Wanted

if TYPE_CHECKING:
    from .._core.arrays import Flags, Longs, Verdicts
    from .._graph.compiled.graph import CompiledGraph

Result = TypeVar("Result")
BATCH = 2**16


class Spanner(NamedTuple):
    """A graph, and the verdict on each of its edges."""

    graph: CompiledGraph
    verdicts: Verdicts

    def is_kept(self, rows: slice | Longs = slice(None)) -> Flags:
        from .._core.arrays import KEPT

        return (self.verdicts[rows] & KEPT).astype(bool)

    def batches(self) -> Iterator[Longs]:
        """The kept rows, in order."""
        for start in range(0, self.graph.m, BATCH):
            if len(rows := self.is_kept(slice(start, start + BATCH)).nonzero()[0]):
                yield rows + start

    def summary(self) -> Summary:
        import numpy as np

        from .._core.arrays import FIRST, KEPT

        pairs = kept = 0
        for start in range(0, self.graph.m, BATCH):
            verdicts = self.verdicts[start : start + BATCH]
            pairs += int(np.count_nonzero(verdicts >= FIRST))
            kept += int(np.count_nonzero(verdicts == FIRST | KEPT))
        return Summary(self.graph.n, pairs, kept)


class Sink(ABC, Generic[Result]):
    #: The attributes that it will look at.
    wanted = Wanted()
    #: Where temporary files should go. By default the system's folder for them.
    folder: Path | None = None

    def check(self, graph: CompiledGraph) -> None:
        """Raise before the work, if the spanner of this graph could not be taken."""

    @abstractmethod
    def take(self, spanner: Spanner) -> Result: ...
