"""What the formats that go on a map ask of a graph."""

import ast
import re
from collections.abc import Container, Hashable, Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import chain, count
from types import NoneType

import numpy as np

from .._core.coordinates import JOIN, coordinates, shape_of
from .._core.errors import OptionError
from .._graph.column import Column
from .._graph.compiled.attributes import spans
from .._graph.compiled.graph import CompiledGraph
from .._graph.inference import integers
from .reading import JOINS
from .rows import KeptRows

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


def wkb_columns(graph: CompiledGraph) -> dict[str, object]:
    """The CRS of each attribute that was read from GeoParquet as WKB, the main one first."""
    attributes, data = graph.about.attributes, graph.edge_data
    stated = attributes.get(GEOMETRY_COLUMNS)
    found = dict(stated) if isinstance(stated, Mapping) else {}
    if "crs" in attributes and "geometry" not in found:
        found = {"geometry": stated_crs(graph)} | found
    return {
        x: crs for x, crs in found.items() if data.has(x) and data.types(x) - {NoneType} == {bytes}
    }


def kept_values(rows: KeptRows, name: Hashable, *, as_arcs: bool) -> Iterator[Column]:
    """One attribute in batches: of each kept edge, or else of the rows that a table has."""
    if as_arcs or not rows.states_direction:
        return (rows.graph.edge_data.column(name, kept) for kept in rows.spanner.batches())
    return (rows.cells(name, some) for some in rows.table_rows())


def name_for_id(taken: Container[object]) -> str:
    """The attribute for a GeoJSON feature's own id, beside properties with these names."""
    names = chain(["id", FEATURE_ID], (f"{FEATURE_ID}_{i}" for i in count(2)))
    return next(name for name in names if name not in taken)


def can_be_key(batches: Iterable[Column]) -> bool:
    """Whether a column can number features for GDAL: all are different integers, from 0 on."""
    found = [np.zeros(0, np.int64)]
    for keys in map(integers, batches):
        if keys is None or keys.min(initial=0) < 0:
            return False
        found.append(keys)
    ordered = np.concatenate(found)
    ordered.sort()
    return not np.any(ordered[1:] == ordered[:-1])


def is_of_lines(graph: CompiledGraph) -> bool:
    """Whether it was read from lines, and its ids are still their ends."""
    if str(graph.about.attributes.get(JOIN)) not in JOINS:
        return False
    for positions in spans(graph.n):
        ids = graph.ids.take(positions).tolist()
        if set(map(type, ids)) != {tuple} or set(map(len, ids)) != {2}:
            return False
        if not set(map(type, chain.from_iterable(ids))) <= {int, float}:
            return False
    return True


def check_placed(graph: CompiledGraph, format: str) -> None:
    """Raise if neither the first vertices nor the first edges have coordinates."""
    vertices, edges = np.arange(min(graph.n, SAMPLE)), np.arange(min(graph.m, SAMPLE))
    is_placed = wkb_columns(graph) or any(map(coordinates, graph.vertex_data.dicts(vertices)))
    if graph.n and not is_placed and not any(map(shape_of, graph.edge_data.dicts(edges))):
        raise OptionError(
            f"{format} needs coordinates (x and y, lon and lat, or a geometry), and the graph has "
            "none: write .csv or .graphml"
        )
