"""Where the vertices of a picture go."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from scipy.sparse import csgraph

from ..._core.coordinates import Point, as_point, coordinates, shape_of
from ..._core.errors import OptionError
from ..._core.ids import Pair, Vertex
from . import Region

PIVOTS = 30


class Locations(NamedTuple):
    points: dict[Vertex, Point]
    curves: dict[Pair, list[Point]]  # the roads that have a shape of their own
    aspect: float


def locate(region: Region, pos: Mapping[Vertex, Any] | None) -> Locations:
    """Locate the vertices by the first that serves: `pos`, attributes, ids, a computed layout."""
    vertices = region.vertices
    if pos is not None:
        return Locations(_given(pos, vertices), {}, 1.0)
    curves = {pair: shape[1] for pair, data in region.pairs.items() if (shape := shape_of(data))}
    curves |= {(v, u): line for (u, v), line in curves.items()}
    points = {v: point for v in vertices if (point := coordinates(vertices[v]))} or _ends_of(curves)
    if 2 * len(points) > len(vertices):
        return Locations(_filled_in(points, region), curves, _aspect(points))
    points = {v: point for v in vertices if isinstance(v, tuple) and (point := as_point(v))}
    if len(set(points.values())) == len(vertices):
        return Locations(points, {}, 1.0)
    return Locations(_layout(region), {}, 1.0)


def _given(pos: Mapping[Vertex, Any], vertices: Iterable[Vertex]) -> dict[Vertex, Point]:
    points = {}
    for v in vertices:
        point = as_point(pos[v]) if v in pos else None
        if point is None:
            raise OptionError(f"pos has no (x, y) for the vertex {v!r}")
        points[v] = point
    return points


def _ends_of(curves: dict[Pair, list[Point]]) -> dict[Vertex, Point]:
    """Locate each vertex where its lines meet, or at the end that its neighbour has not taken."""
    ends: dict[Vertex, Counter[Point]] = defaultdict(Counter)
    for (v, _), line in curves.items():
        ends[v].update({line[0], line[-1]})
    points = {v: own.most_common(1)[0][0] for v, own in ends.items() if own.total() > 2}
    for (v, w), line in curves.items():
        points.setdefault(v, line[-1] if points.get(w) == line[0] else line[0])
    return points


def _aspect(points: dict[Vertex, Point]) -> float:
    """The axes' aspect, which allows for the latitude if the points look like degrees."""
    xy = np.array(list(points.values()))
    in_degrees = np.all(np.abs(xy) <= (180, 85)) and np.any(xy % 1)
    return 1 / math.cos(math.radians(xy[:, 1].mean())) if in_degrees else 1.0


def _graph(region: Region) -> nx.Graph[Any]:
    graph: nx.Graph[Any] = nx.empty_graph(list(region.vertices))
    graph.add_edges_from(region.pairs)
    return graph


def _filled_in(points: dict[Vertex, Point], region: Region) -> dict[Vertex, Point]:
    """Put each vertex that has no coordinates at the nearest one that has."""
    if len(points) == len(region.vertices):
        return points
    paths = nx.multi_source_dijkstra_path(_graph(region), set(points))
    return {v: points[paths[v][0] if v in paths else next(iter(points))] for v in region.vertices}


def _layout(region: Region) -> dict[Vertex, Point]:
    """Lay out each component by itself, in rows, largest first."""
    graph = _graph(region)
    position = {v: i for i, v in enumerate(graph)}
    points: dict[Vertex, Point] = {}
    left = top = row_height = 0.0
    row_width = 1.4 * math.sqrt(len(graph)) + 1  # so that the whole comes out about square
    for component in sorted(nx.connected_components(graph), key=len, reverse=True):
        vertices = sorted(component, key=position.__getitem__)
        xy = _pivot_scaling(graph, vertices)
        xy -= xy.min(axis=0)
        xy *= math.sqrt(len(vertices)) / max(xy.max(), 1e-9)
        width, height = xy.max(axis=0) + 1
        if left and left + width > row_width:
            left, top, row_height = 0.0, top + row_height, 0.0
        points.update(zip(vertices, ((left + x, -top - y) for x, y in xy.tolist()), strict=True))
        left, row_height = left + width, max(row_height, height)
    return points


def _pivot_scaling(graph: nx.Graph[Any], vertices: list[Vertex]) -> Any:
    """Brandes and Pich's pivot MDS. Force-directed layouts fold a road network over itself."""
    if len(vertices) < 3:
        return np.array([[0.0, 0.0], [1.0, 0.0]][: len(vertices)])
    columns, nearest = [], np.full(len(vertices), np.inf)
    pairs = nx.to_scipy_sparse_array(graph, vertices, np.dtype(float))
    for _ in range(min(PIVOTS, len(vertices))):
        columns.append(csgraph.dijkstra(pairs, indices=[int(nearest.argmax())])[0])
        nearest = np.minimum(nearest, columns[-1])
    squares = np.array(columns).T ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    axes, spreads, _ = np.linalg.svd(squares, full_matrices=False)
    xy = axes[:, :2] * np.sqrt(spreads[:2])
    # Twins, such as two dead ends at one junction, would hide each other.
    jitter = np.random.default_rng(0).normal(size=xy.shape)
    return xy + jitter * np.ptp(xy) / (10 * nearest.size**0.5 + 100)
