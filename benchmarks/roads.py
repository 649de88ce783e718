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
DEGREE = 111_320  # metres, at the equator, where the network lies


def network(vertices: int) -> tuple[Any, NDArray[np.float64]]:
    """A symmetric CSR array of lengths, and each vertex's place.

    It is a square of uneven blocks, numbered by rows. Every tenth road runs right through, and
    the others have gaps, which leaves about 1.4 edges per vertex. A few vertices are cut off.
    """
    side, draw = math.isqrt(vertices), np.random.default_rng(0)
    rows, columns = np.divmod(np.arange(side * side, dtype=np.int32), side)
    places = BLOCK * (np.stack([columns, rows], 1) + draw.uniform(-0.35, 0.35, (side * side, 2)))
    east, north = (
        np.flatnonzero((along < side - 1) & ((road % 10 == 0) | (draw.random(side * side) < 0.66)))
        for along, road in ((columns, rows), (rows, columns))
    )
    tails = np.concatenate([east, north]).astype(np.int32)
    heads = np.concatenate([east + 1, north + side]).astype(np.int32)
    lengths = np.hypot(*(places[tails] - places[heads]).T).round(1)
    upper = coo_array((lengths, (tails, heads)), shape=(side * side, side * side)).tocsr()
    return upper + upper.T, places


def write(vertices: int, path: Path) -> None:
    """The largest component's edges, and its vertices in the file that `read_graph` looks for."""
    A, places = network(vertices)
    _, component = connected_components(A)
    chosen = component == np.bincount(component).argmax()
    upper = triu(A, format="coo")
    with path.open("w", newline="") as file:
        edges = zip(upper.row.tolist(), upper.col.tolist(), upper.data.tolist(), strict=True)
        csv.writer(file).writerows([("u", "v", "length"), *(e for e in edges if chosen[e[0]])])
    with path.with_name(path.name.replace("_edges.", "_nodes.")).open("w", newline="") as file:
        nodes = ((v, *place) for v, place in enumerate((places / DEGREE).round(7).tolist()))
        csv.writer(file).writerows([("id", "lon", "lat"), *(v for v in nodes if chosen[v[0]])])


def write_scattered(vertices: int, path: Path) -> int:
    """With ids of up to eleven digits that say nothing of a vertex's place. Gives the edges."""
    import pyarrow.csv

    upper = triu(network(vertices)[0], format="coo")
    ids = np.random.default_rng(0).choice(10**11, upper.shape[0], replace=False)
    table = pyarrow.table({"u": ids[upper.row], "v": ids[upper.col], "weight": upper.data})
    pyarrow.csv.write_csv(table, path)
    return len(table)


if __name__ == "__main__":
    if len(sys.argv) != 3 or not sys.argv[2].endswith("_edges.csv"):
        sys.exit(__doc__)
    write(int(sys.argv[1]), Path(sys.argv[2]))
