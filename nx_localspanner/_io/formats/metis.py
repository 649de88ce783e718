"""METIS: a line for each vertex, which lists its neighbours."""

import re
from collections.abc import Iterator

import numpy as np

from ..._graph.source import Batch
from ..numbered import Numbered
from ..reading import Reading
from ..text import Text, shown


class Metis(Numbered):
    comment = "%"
    count: int
    directed = False

    def __init__(self, text: Text, reading: Reading) -> None:
        super().__init__(text)
        self.announce(self.header[:2])
        code = self.header[2] if len(self.header) > 2 else "0"
        loads = self.header[3] if len(self.header) > 3 else "1"  # weights that a vertex has
        if len(self.header) > 4 or not re.fullmatch("[01]{1,3} [0-9]{1,4}", f"{code} {loads}"):
            raise self.bad_header("after the sizes come at most a format code and a count")
        has_size, has_loads, self._weighted = (digit == "1" for digit in code.zfill(3))
        self._leading = has_size + has_loads * (int(loads) or 1)  # numbers about the vertex itself

    def edge_batches(self) -> Iterator[Batch]:
        v = entries = 0
        balance = 0  # each edge adds its hash at one end, and takes it away at the other
        for first, chunk in self.body():
            tails, heads, weights = [], [], []
            for number, line in enumerate(chunk.split("\n")[:-1], first):
                if line.lstrip().startswith("%") or (v == self.numbered and not line.strip()):
                    continue
                v += 1
                if v > self.numbered:
                    raise self.miscount("vertices", self.numbered, v)
                for w, weight in self._entries(line, number):
                    entries += 1
                    if v < w:
                        balance += hash((v, w, weight))
                    elif w < v:
                        balance -= hash((w, v, weight))
                    if v <= w:
                        tails.append(v)
                        heads.append(w)
                        weights.append(weight)
            columns = {"weight": self.numbers(np.array(weights))} if self._weighted else {}
            yield Batch((np.array(tails, np.int64), np.array(heads, np.int64)), columns)
        if v < self.numbered:
            raise self.miscount("vertices", self.numbered, v)
        if entries != 2 * self.count:
            raise self.miscount("ends of edges", 2 * self.count, entries)
        if balance:
            raise self.text.error("some edge is not listed alike at both its ends")

    def _entries(self, line: str, number: int) -> list[tuple[int, float]]:
        words = line.split()[self._leading :]
        try:
            neighbors = list(map(int, words[:: 1 + self._weighted]))
            weights = list(map(float, words[1::2])) if self._weighted else [1.0] * len(words)
            if all(1 <= w <= self.numbered for w in neighbors):
                return list(zip(neighbors, weights, strict=True))
        except ValueError:
            pass
        raise self.text.error(
            f"expected neighbours from 1 to {self.numbered:,}"
            f"{', each with a weight' if self._weighted else ''}, not {shown(line)}",
            number,
        )
