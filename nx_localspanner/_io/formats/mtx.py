"""Matrix Market. SciPy's reader allocates what the header claims, and cannot stream."""

import re
from collections.abc import Iterator

from ..._graph.source import Batch
from ..numbered import Numbered
from ..reading import Reading
from ..text import Text


class MatrixMarket(Numbered):
    comment = "%"

    def __init__(self, text: Text, reading: Reading) -> None:
        super().__init__(text)
        banner = re.match(
            r"\s*%+ *matrixmarket\s+matrix\s+coordinate\s+(pattern|integer|real|double)\s+"
            r"(general|symmetric)\b",
            text.start().lower(),
        )
        if not banner:
            raise text.error(
                "expected '%%MatrixMarket matrix coordinate', then pattern, integer or real, "
                "then general or symmetric",
                1,
            )
        if len(self.header) != 3 or self.header[0] != self.header[1]:
            raise self.bad_header("an adjacency matrix is square")
        self.announce(self.header[1:])
        self._weighted, self.directed = banner[1] != "pattern", banner[2] == "general"

    def edge_batches(self) -> Iterator[Batch]:
        return self.edges("", self._weighted)
