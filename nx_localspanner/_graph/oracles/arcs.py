"""The arcs at a vertex: its list, with parallel edges merged."""

import math
from typing import NamedTuple, TypeAlias

from ..._core.ids import Vertex
from ..._core.weights import as_weight
from .protocol import Adjacency

#: The lengths of a pair's arc from its first end and of the arc back; None where there is none.
Lengths: TypeAlias = tuple[float | None, float | None]


class Candidate(NamedTuple):
    """A pair, smaller end first."""

    a: Vertex
    b: Vertex
    lengths: Lengths

    def as_tree_edge(self) -> "Candidate":
        """The same pair at no length, which gives it its turn before all others.

        A link at a zone stays endless.
        """
        return (
            self if math.inf in self.lengths else self._replace(lengths=of_length(0, self.lengths))
        )


def of_length(length: float, lengths: Lengths) -> Lengths:
    """The same arcs at another length."""
    there, back = (None if own is None else length for own in lengths)
    return there, back


def lightest_arcs(v: Vertex, adjacency: Adjacency, weight: object) -> dict[Vertex, Lengths]:
    """Merge the parallel edges at v, and drop its loops."""
    neighbors, weights, outgoing = adjacency
    arcs: dict[Vertex, Lengths] = {}
    itself = {v}  # a set, because == on a NumPy scalar and a tuple compares elementwise
    for i, w in enumerate(neighbors):
        if w in itself:
            continue
        leaves = outgoing is None or outgoing[i]
        length = 1.0
        if weight is not None:
            value = None if weights is None else weights[i]
            length = as_weight(value, weight, *((v, w) if leaves else (w, v)))
        there, back = arcs.get(w, (None, None))
        if leaves and (there is None or length < there):
            there = length
        if (outgoing is None or not leaves) and (back is None or length < back):
            back = length
        arcs[w] = there, back
    return arcs
