"""Dense graphs. Each is the upper triangle of a SciPy array, which has every edge once."""

import lzma
import os
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import block_array, coo_array, csr_array, triu
from scipy.sparse.csgraph import breadth_first_order
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist, squareform

NEAREST = 20
GATES = 100  # the edges between a town and the roads around one junction


def public_file(name: str) -> Path | None:
    folder = os.environ.get("NLS_DATA")
    return Path(folder, name) if folder and Path(folder, name).is_file() else None


def random_points(count: int) -> Any:
    return np.random.default_rng(0).random((count, 2))


def tsplib_points(path: Path) -> Any:
    lines = path.read_text().splitlines()
    return np.array([line.split()[1:] for line in lines if line[:1].isdigit()], float)


def complete(points: Any) -> Any:
    return csr_array(np.triu(squareform(pdist(points))))


def nearest_neighbors(points: Any) -> Any:
    distances, others = KDTree(points).query(points, range(2, NEAREST + 2), workers=-1)
    own = np.repeat(np.arange(len(points)), NEAREST)
    return _triangle(len(points), own, np.ravel(others), np.ravel(distances))


def steinlib(path: Path) -> Any:
    with lzma.open(path, "rt") as lines:
        u, v, weights = np.array([x.split()[1:] for x in lines if x.startswith("E ")], int).T
    return _triangle(max(u.max(), v.max()), u - 1, v - 1, weights.astype(float))


def roads_with_town(roads: Any, count: int) -> Any:
    """The town is a complete graph, whose nearest points are about one road apart."""
    road = float(np.median(roads.data))
    town, draw = complete(random_points(count) * road * count**0.5), np.random.default_rng(0)
    nearby = breadth_first_order(roads, roads.shape[0] // 2, return_predecessors=False)[:GATES]
    ends = nearby, draw.choice(count, len(nearby))
    gates = coo_array((np.full(len(nearby), road), ends), shape=(roads.shape[0], count))
    return csr_array(block_array([[triu(roads), gates], [None, town]]))


def _triangle(n: int, u: Any, v: Any, weights: Any) -> Any:
    A = csr_array((weights, (u.astype(np.int32), v.astype(np.int32))), shape=(n, n))
    return csr_array(triu(A.maximum(A.T)))
