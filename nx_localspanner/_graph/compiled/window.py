"""A window, which is the piece of a graph that a kernel solves."""

from typing import NamedTuple

from ..._core.arrays import Flags, Floats, Longs, Numbers


class Window(NamedTuple):
    """A graph, or a piece of one, as bare arrays. It is all that travels to a worker.

    Vertices are numbered from 0, and edge e runs from tails[e] to heads[e]. Comparing two
    vertices' `ranks` compares their ids. Without `ranks`, the numbers themselves are in that order.
    """

    words: Longs
    tails: Numbers
    heads: Numbers
    weights: Floats | None
    directed: bool | None  # None: directed unless every arc has an equal one back
    is_read: Flags | None = None  # the vertices whose edges are all here; None for a whole graph
    ranks: Numbers | None = None
    is_selected: Flags | None = None  # the edges that `keep` selects; None without `keep`
