"""What compiled queries hand to their callers. Importing this loads no kernel."""

from typing import NamedTuple

from .._core.ids import Vertex


class ForPlain(Exception):
    """A compiled query has met something amiss. The plain engine is to answer, or to report it."""


class Rows(NamedTuple):
    """The kept arcs at some vertices, one vertex after another, each in order of id."""

    vertices: list[Vertex]
    stops: list[int]  # where each vertex's arcs end in the next two
    neighbors: list[Vertex]
    lengths: list[float]
