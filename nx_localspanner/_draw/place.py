"""Where the vertices of a picture go."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from .._core.coordinates import Point, as_point, coordinates, shape_of
from .._core.errors import OptionError
from .._core.ids import Pair, Vertex
from .._graph.oracles.protocol import Oracle
from .scene import Scene

PIVOTS = 30


class Positions(NamedTuple):
    points: dict[Vertex, Point]
    curves: dict[Pair, list[Point]]  # the roads that have a shape of their own
    aspect: float


def place(scene: Scene, oracle: Oracle, pos: Mapping[Vertex, Any] | None) -> Positions:
    """By `pos`, or else by the attributes, or else by ids that are points, or else by a layout."""
    vertices = list(scene.parts)
    if pos is not None:
        return Positions(_given(pos, vertices), {}, 1.0)
    points, curves = _from_attributes(oracle, vertices)
    if 2 * len(points) > len(vertices):
        return Positions(_filled_in(points, scene), curves, _aspect(points))
    points = {v: point for v in vertices if isinstance(v, tuple) and (point := as_point(v))}
    if len(set(points.values())) == len(vertices):
        return Positions(points, {}, 1.0)
    return Positions(_layout(scene), {}, 1.0)


def _given(pos: Mapping[Vertex, Any], vertices: list[Vertex]) -> dict[Vertex, Point]:
    points = {}
    for v in vertices:
        point = as_point(pos[v]) if v in pos else None
        if point is None:
            raise OptionError(f"pos has no (x, y) for the vertex {v!r}")
        points[v] = point
    return points


def _from_attributes(
    oracle: Oracle, vertices: list[Vertex]
) -> tuple[dict[Vertex, Point], dict[Pair, list[Point]]]:
    points: dict[Vertex, Point] = {}
    curves: dict[Pair, list[Point]] = {}
    for v, (own, edges) in oracle.attributes(vertices).items():
        if point := coordinates(own):
            points[v] = point
        for w, data in edges:
            if shape := shape_of(data):
                curves[v, w] = curves[w, v] = shape[1]
    if not points:
        shown = set(vertices)
        points = {v: point for v, point in _ends_of(curves).items() if v in shown}
    return points, curves


def _ends_of(curves: dict[Pair, list[Point]]) -> dict[Vertex, Point]:
    """A vertex lies where its lines meet, or else at the end that its neighbour has not taken."""
    ends: dict[Vertex, Counter[Point]] = defaultdict(Counter)
    for (v, _), line in curves.items():
        ends[v].update({line[0], line[-1]})
    points = {v: own.most_common(1)[0][0] for v, own in ends.items() if own.total() > 2}
    for (v, w), line in curves.items():
        points.setdefault(v, line[-1] if points.get(w) == line[0] else line[0])
    return points


def _aspect(points: dict[Vertex, Point]) -> float:
    """A degree of longitude shrinks away from the equator. Small fractions suggest degrees."""
    xy = np.array(list(points.values()))
    in_degrees = np.all(np.abs(xy) <= (180, 85)) and np.any(xy % 1)
    return 1 / math.cos(math.radians(xy[:, 1].mean())) if in_degrees else 1.0


def _graph(scene: Scene) -> nx.Graph[Any]:
    graph: nx.Graph[Any] = nx.empty_graph(list(scene.parts))
    graph.add_edges_from(scene.pairs)
    return graph


def _filled_in(points: dict[Vertex, Point], scene: Scene) -> dict[Vertex, Point]:
    """A vertex without coordinates goes where the nearest one with them is."""
    if len(points) == len(scene.parts):
        return points
    paths = nx.multi_source_dijkstra_path(_graph(scene), set(points))
    return {v: points[paths[v][0] if v in paths else next(iter(points))] for v in scene.parts}


def _layout(scene: Scene) -> dict[Vertex, Point]:
    """Each component by itself, in rows, largest first."""
    graph = _graph(scene)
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
    for _ in range(min(PIVOTS, len(vertices))):
        hops = nx.single_source_shortest_path_length(graph, vertices[int(nearest.argmax())])
        columns.append(np.array([hops[v] for v in vertices], float))
        nearest = np.minimum(nearest, columns[-1])
    squares = np.array(columns).T ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    axes, spreads, _ = np.linalg.svd(squares, full_matrices=False)
    xy = axes[:, :2] * np.sqrt(spreads[:2])
    # Twins, such as two dead ends at one junction, would hide each other.
    jitter = np.random.default_rng(0).normal(size=xy.shape)
    return xy + jitter * np.ptp(xy) / (10 * nearest.size**0.5 + 100)
