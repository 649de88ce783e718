"""What the formats that go on a map ask of a graph."""

from itertools import chain

import numpy as np

from .._core.coordinates import coordinates, shape_of
from .._core.errors import OptionError
from .._graph.compiled.attributes import spans
from .._graph.compiled.graph import CompiledGraph
from .._graph.source import as_list
from .legend import JOIN
from .reading import JOINS

SAMPLE = 100


def is_of_lines(graph: CompiledGraph) -> bool:
    """Whether it was read from lines, and its ids are still their ends."""
    if str(graph.about.attributes.get(JOIN)) not in JOINS:
        return False
    for positions in spans(graph.n):
        ids = as_list(graph.ids.take(positions))
        if set(map(type, ids)) != {tuple} or set(map(len, ids)) != {2}:
            return False
        if not set(map(type, chain.from_iterable(ids))) <= {int, float}:
            return False
    return True


def check_placed(graph: CompiledGraph, format: str) -> None:
    vertices, edges = np.arange(min(graph.n, SAMPLE)), np.arange(min(graph.m, SAMPLE))
    is_placed = any(map(coordinates, graph.vertex_data.dicts(vertices)))
    if graph.n and not is_placed and not any(map(shape_of, graph.edge_data.dicts(edges))):
        raise OptionError(
            f"{format} needs coordinates (x and y, lon and lat, or a geometry), and the graph has "
            "none: write .csv or .graphml"
        )
