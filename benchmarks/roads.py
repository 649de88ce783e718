"""A generated road-like network. As a script: roads.py VERTICES NAME_edges.csv"""

import csv
import math
import sys
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, triu
from scipy.sparse.csgraph import connected_components

BLOCK = 100  # metres
BATCH = 2**20
DEGREE = 111_320  # metres, at the equator, where the network lies


def network(vertices: int) -> tuple[Any, NDArray[np.float64]]:
    """A symmetric CSR array of lengths, and each vertex's point."""
    tails, heads, lengths, points = _edges(vertices)
    upper = coo_array((lengths, (tails, heads)), shape=(len(points), len(points))).tocsr()
    return upper + upper.T, points


def _edges(vertices: int) -> tuple[Any, Any, Any, NDArray[np.float64]]:
    """A square of uneven blocks, numbered by rows.

    Every tenth road runs right through, and the others have gaps, which leaves about 1.4 edges per
    vertex. A few vertices are cut off.
    """
    side, draw = math.isqrt(vertices), np.random.default_rng(0)
    rows, columns = np.divmod(np.arange(side * side, dtype=np.int32), side)
    points = draw.uniform(-0.35, 0.35, (side * side, 2))
    points += np.stack([columns, rows], 1)
    points *= BLOCK
    east, north = (
        np.flatnonzero((along < side - 1) & ((road % 10 == 0) | (draw.random(side * side) < 0.66)))
        for along, road in ((columns, rows), (rows, columns))
    )
    tails = np.concatenate([east, north], dtype=np.int32)
    heads = np.concatenate([east + 1, north + side], dtype=np.int32)
    lengths = np.empty(len(tails))
    for start in range(0, len(tails), BATCH):
        some = slice(start, start + BATCH)
        steps = points.take(tails[some], axis=0) - points.take(heads[some], axis=0)
        lengths[some] = np.hypot(*steps.T).round(1)
    return tails, heads, lengths, points


def write(vertices: int, path: Path) -> None:
    """The largest component's edges, and its vertices in the file that `read_graph` looks for."""
    A, points = network(vertices)
    _, component = connected_components(A)
    chosen = component == np.bincount(component).argmax()
    upper = triu(A, format="coo")
    with path.open("w", newline="") as file:
        edges = zip(upper.row.tolist(), upper.col.tolist(), upper.data.tolist(), strict=True)
        csv.writer(file).writerows([("u", "v", "length"), *(e for e in edges if chosen[e[0]])])
    with path.with_name(path.name.replace("_edges.", "_nodes.")).open("w", newline="") as file:
        nodes = ((v, *place) for v, place in enumerate((points / DEGREE).round(7).tolist()))
        csv.writer(file).writerows([("id", "lon", "lat"), *(v for v in nodes if chosen[v[0]])])


def write_scattered(vertices: int, path: Path, nodes: Path | None = None) -> int:
    """As Parquet, in shuffled rows, with ids of up to twelve digits that say nothing of where a
    vertex is. Gives the number of edges. `nodes` gets the vertices, shuffled too."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    tails, heads, lengths, points = _edges(vertices)
    draw = np.random.default_rng(0)
    ids = draw.permutation(len(points)) * 1000 + draw.integers(1000, size=len(points))
    ids *= max(10**9 // len(points), 1)
    order = draw.permutation(len(tails))
    schema = pa.schema({"u": pa.int64(), "v": pa.int64(), "weight": pa.float64()})
    with pq.ParquetWriter(path, schema, use_dictionary=False, compression="none") as writer:
        for start in range(0, len(order), BATCH):
            rows = order[start : start + BATCH]
            columns = ids.take(tails.take(rows)), ids.take(heads.take(rows)), lengths.take(rows)
            writer.write_batch(pa.record_batch(list(columns), schema=schema))
    if nodes:
        rows = draw.permutation(len(points))
        lon, lat = (points[rows] / DEGREE).T
        pq.write_table(pa.table({"id": ids[rows], "lon": lon, "lat": lat}), nodes)
    return len(order)


if __name__ == "__main__":
    if len(sys.argv) != 3 or not sys.argv[2].endswith("_edges.csv"):
        sys.exit(__doc__)
    write(int(sys.argv[1]), Path(sys.argv[2]))
