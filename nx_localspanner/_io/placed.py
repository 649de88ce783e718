"""What the formats that go on a map ask of a graph."""

import ast
import re
from collections.abc import Container, Iterable, Mapping
from contextlib import suppress
from itertools import chain, count

import numpy as np

from .._core.coordinates import JOIN, coordinates, shape_of
from .._core.errors import OptionError
from .._graph.compiled.attributes import spans
from .._graph.compiled.graph import CompiledGraph
from .._graph.source import Column, as_list
from .reading import JOINS

SAMPLE = 100
#: The attribute of a graph that names the column which was its layer's key, or its features' ids.
FEATURE_ID = "feature_id"
#: The attribute of a graph that gives the CRS of each column of WKB, if the usual one is not all.
GEOMETRY_COLUMNS = "geometry_columns"


def stated_crs(graph: CompiledGraph) -> object:
    """The graph's `crs`. Older OSMnx has PROJ's parameters there, and in GraphML their text."""
    crs = graph.about.attributes.get("crs")
    if isinstance(crs, str) and crs.startswith("{'"):
        with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            crs = ast.literal_eval(crs)
    if isinstance(crs, Mapping) and crs.keys() - {"no_defs"} == {"init"}:
        return str(crs["init"]).upper()
    if isinstance(crs, str) and (found := re.fullmatch(r"\+init=(\w+:\w+)( \+no_defs)?", crs)):
        return found[1].upper()
    return crs


def name_for_id(taken: Container[object]) -> str:
    """The attribute for a GeoJSON feature's own id, beside properties with these names."""
    names = chain(["id", FEATURE_ID], (f"{FEATURE_ID}_{i}" for i in count(2)))
    return next(name for name in names if name not in taken)


def can_be_key(batches: Iterable[Column]) -> bool:
    """Whether a column can number features for GDAL: all are different integers, from 0 on."""
    found = [np.zeros(0, np.int64)]
    for values in map(as_list, batches):
        if set(map(type, values)) != {int} or min(values) < 0 or max(values) >= 2**63:
            return False
        found.append(np.array(values, np.int64))
    keys = np.concatenate(found)
    keys.sort()
    return not np.any(keys[1:] == keys[:-1])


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
