"""A graph's lists as a query kernel reads them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from .._core.arrays import Longs
from .._core.ids import Vertex
from .._graph.oracles.reader import OracleReader
from .._graph.query_cache.records import ARRAY, ARRAYS, NONE, QUESTION, Records

#: Vertices as a caller gave them: a sequence of any ids, or an array of integers.
GivenIds: TypeAlias = Sequence[Vertex] | Longs


class KernelLists(ABC):
    """Where the kernel finds a source's arrays, and how vertices and handles are exchanged."""

    directed: bool
    repeats_add_up = False
    vertex_count = 0  # if its ids are its handles
    is_in_order = False  # whether handles compare as ids do, for want of an array ORDER
    block_bits = 0
    is_sound: Any = np.zeros(0, np.uint8)

    def __init__(self) -> None:
        self.arrays = np.zeros(ARRAYS, ARRAY)

    @abstractmethod
    def questions(self, tails: GivenIds, heads: GivenIds, reader: OracleReader) -> Records:
        """The questions about these arcs. Those that need no kernel have their answers."""

    @abstractmethod
    def ids(self, handles: Longs) -> list[Vertex]: ...

    def supply(self, missing: Longs, questions: Records, reader: OracleReader) -> bool:
        """Bring some of the lists that questions wait for. False if none waits."""
        return False


def questions_about(tails: Any, heads: Any, answers: Any = 0) -> Records:
    questions = np.zeros(len(tails), QUESTION)
    questions["tail"], questions["head"], questions["answer"] = tails, heads, answers
    questions["waits_for"] = NONE
    return questions
