"""Tables and matrices in, against the same work on arrays."""

import io
import warnings
from collections.abc import Iterator
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
from scipy.sparse import triu
from scipy.spatial.distance import pdist, squareform

import nx_localspanner as nls
from nx_localspanner._cli import main as command

from .command import flags
from .dense_graphs import random_points
from .measure import side_by_side
from .page import Table, Targets, duration, megabytes
from .subject import GREEDY, RULES, SIZE, Setting, for_array

DENSE = {"rule": "greedy", "stretch": 2, "weight": "weight"}
BLOCK = 2**27  # bytes


def run(setting: Setting) -> Iterator[Table]:
    targets = Targets("Tables and matrices")
    yield masks(setting, targets)
    yield matrices(setting, targets)
    yield targets


def masks(setting: Setting, targets: Targets) -> Table:
    """The array is one triangle, so that it has the table's rows and no more."""
    A = triu(setting.small.A, format="csr")
    caption = f"`local_spanner_mask` and `local_spanner_array` on {setting.small}:"
    table = Table("masks", caption, ["table", "rule", "the mask", "the array", "times the array"])
    for name, edges, has_target in _tables(A.tocoo()):
        for rule in SIZE, GREEDY:
            options: dict[str, Any] = RULES[rule] | {"engine": "array"}
            mask = partial(nls.local_spanner_mask, edges, **options)
            options = for_array(RULES[rule]) | {"directed": False, "engine": "array"}
            array = partial(nls.local_spanner_array, A, **options)
            kept, expected = int(mask().sum()), array().nnz
            # Other ids break ties in another way, and one-way streets need more edges.
            if abs(kept - expected) > (0 if has_target else 0.1 * expected):
                raise AssertionError(f"{name}: the mask has {kept} edges, the array {expected}")
            ours, theirs = side_by_side(1 if setting.is_quick else 5, mask, array)
            table.add(name, rule, duration(ours), duration(theirs), ours / theirs)
            if has_target:
                targets.at_most(f"the mask of {name}, {rule}", ours / theirs, 3)
    return table


def _tables(A: Any) -> Iterator[tuple[str, Any, bool]]:
    """Each with its name, and whether it has the array's own graph, and so the target."""
    edges = pd.DataFrame({"u": A.row.astype(int), "v": A.col.astype(int), "weight": A.data})
    yield "pandas", edges, True
    yield "Polars", pl.from_pandas(edges), True
    yield "Arrow", pa.Table.from_pandas(edges), True
    draw = np.random.default_rng(0)
    ids = draw.choice(10**12, A.shape[0], replace=False)
    scattered = edges.assign(u=ids[A.row], v=ids[A.col]).sample(frac=1, random_state=0)
    yield "pandas, scattered ids and shuffled rows", scattered, False
    yield "pandas, ids as text", scattered.astype({"u": str, "v": str}), False
    yield "pandas, a one-way column", edges.assign(oneway=draw.random(len(edges)) < 0.05), False


def matrices(setting: Setting, targets: Targets) -> Table:
    """The command runs in this process, as the two that it is held against do."""
    n = 200 if setting.is_quick else 3000
    D = squareform(pdist(random_points(n)))
    array = partial(nls.local_spanner_array, D, **for_array(DENSE), engine="array")
    expected = array().nnz // 2
    caption = (
        f"`build` from a matrix of {n:,} × {n:,} to its greedy spanner at stretch 2, and "
        "`pyarrow.csv.read_csv` with `local_spanner_array`:"
    )
    header = ["file", "size", "`build`", "Arrow", "the array", "times those two"]
    table, output = Table("matrices", caption, header), setting.scratch / "thinned.parquet"
    for name, path in _matrix_files(D, setting.scratch):
        build = partial(_build, path, output)
        works = build, partial(_read_by_arrow, path, n), array
        ours, reading, solving = side_by_side(1 if setting.is_quick else 3, *works)
        if name == "bare" and pq.read_metadata(output).num_rows != expected:
            raise AssertionError(f"the command did not keep the array's {expected} edges")
        ratio = ours / (reading + solving)
        times = map(duration, (ours, reading, solving))
        table.add(name, megabytes(path.stat().st_size), *times, ratio)
        targets.at_most(f"a matrix, {name}: against Arrow and the array", ratio, 3)
    return table


def _matrix_files(D: Any, folder: Path) -> Iterator[tuple[str, Path]]:
    path, labels = folder / "matrix.csv", [f"zone {i}" for i in range(len(D))]
    pl.from_numpy(D).write_csv(path, include_header=False)
    yield "bare", path
    labelled = pl.from_numpy(D, labels).insert_column(0, pl.Series("from", labels))
    labelled.write_csv(path)
    yield "labelled", path
    labelled.write_csv(path, float_precision=4)
    yield "labelled, to four decimals", path


def _build(path: Path, output: Path) -> None:
    with warnings.catch_warnings(action="error"), redirect_stdout(io.StringIO()):
        if command.run(["build", str(path), "--format=matrix", *flags(DENSE), "-o", str(output)]):
            raise AssertionError(f"{path} was not built")


def _read_by_arrow(path: Path, n: int) -> None:
    """In large blocks, without which Arrow is several times slower on so many columns."""
    options = pyarrow.csv.ReadOptions(block_size=BLOCK)
    if pyarrow.csv.read_csv(path, options).num_columns < n:
        raise AssertionError(f"Arrow misread {path}")
