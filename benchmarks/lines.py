"""Street lines, from a Shapefile."""

import shutil
import subprocess
import sys
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import nx_localspanner as nls

from .command import Usage, call, flags, watch
from .measure import side_by_side
from .page import Table, Targets, duration, megabytes
from .subject import Setting, Subject

GREEDY: dict[str, Any] = {"rule": "greedy", "stretch": 3, "weight": "length"}
COPIES = 10
JOINS = "ends", "points", "crossings"
SNAP = "--snap=0.5"
SHAKE = 5e-7  # degrees, or at most 5.6 cm, along each axis
#: Whole processes, as the command is one. The first is pyogrio's fastest way, and is the yardstick.
COPYING = {
    "pyogrio's `read_arrow` and `write_arrow`": (
        "about, table = pyogrio.read_arrow(source); pyogrio.write_arrow(table, output, "
        "geometry_name='wkb_geometry', geometry_type='LineString', crs=about['crs'])"
    ),
    "pyogrio's `read_dataframe` and `write_dataframe`": (
        "pyogrio.write_dataframe(pyogrio.read_dataframe(source), output)"
    ),
}


def run(setting: Setting) -> Iterator[Table]:
    folder, repeats = setting.scratch / "lines", 1 if setting.is_quick else 7
    folder.mkdir()
    source, output = folder / "streets.shp", folder / "sparse.gpkg"
    ends = _ends(setting.small)
    if ends is None:
        return
    write(source, ends, 1)
    table = Table(
        "lines", f"{setting.small} as a Shapefile:", ["lines", "work", "time", "peak memory"]
    )
    targets = Targets("Lines")

    G, theirs = nls.read_graph(source), _by_momepy(source)
    if set(G) != set(theirs) or {*map(frozenset, G.edges())} != {*map(frozenset, theirs.edges())}:
        raise AssertionError("momepy gives another graph")
    expected = nls.local_spanner(G, **GREEDY).size()  # which also compiles the rule
    del G, theirs
    ours, momepy = side_by_side(repeats, lambda: nls.read_graph(source), lambda: _by_momepy(source))
    table.add(len(ends), "`geopandas.read_file` and `momepy.gdf_to_nx`", duration(momepy), "")
    table.add(len(ends), "`read_graph`", duration(ours), "")
    targets.at_least("`read_graph`, times as fast as momepy", momepy / ours, 3)

    build = "build", source, "-o", output, *flags(GREEDY)
    usage = watch(*build)
    _check_size(output, expected)
    built, *copied = side_by_side(
        repeats, lambda: call(*build), *(partial(_copy, code, source) for code in COPYING.values())
    )
    for name, seconds in zip(COPYING, copied, strict=True):
        table.add(len(ends), name, duration(seconds), "")
    work = "`build` to a GeoPackage, greedy rule, 3"
    table.add(len(ends), work, duration(built), megabytes(usage.peak))
    targets.at_most("`build` against pyogrio's read and write", built / min(copied), 3)

    joins = compare_joins(folder, ends, targets)

    write(source, ends, COPIES)
    memory = "--memory=20MB" if setting.is_quick else "--memory=1GB"
    usage = watch(*build, memory)
    _check_size(output, COPIES * expected)
    table.add(
        COPIES * len(ends), f"{work}, `{memory}`", duration(usage.seconds), megabytes(usage.peak)
    )
    targets.at_most(f"{COPIES} times the lines: peak memory", usage.peak / 1e6, 1000, " MB")
    snap_many(source, ends, memory, joins, targets)
    shutil.rmtree(folder)
    yield table
    yield joins
    yield targets


def compare_joins(folder: Path, ends: Any, targets: Targets) -> Table:
    """Times `store` with each way to join lines. Shaken lines flatter `snap` least: all move."""
    source, shaken, store = folder / "joins.shp", folder / "shaken.shp", folder / "joins.nls"
    write(source, ends, 1)
    write(shaken, ends + np.random.default_rng(0).uniform(-SHAKE, SHAKE, ends.shape), 1)
    header = ["lines", "`store` with", "vertices", "time", "peak memory"]
    table = Table("joins", "Joining the same lines in each way:", header)

    def measure(path: Path, option: str, remark: str = "") -> tuple[Usage, int]:
        usage = watch("store", path, "-o", store, option)
        vertices = nls.StoreOracle(store).vertex_count()
        cost = duration(usage.seconds), megabytes(usage.peak)
        table.add(len(ends), f"`{option}`{remark}", vertices, *cost)
        return usage, vertices

    others = {join: measure(source, f"--join={join}")[0] for join in JOINS}
    _, expected = measure(source, SNAP)
    snapped, found = measure(shaken, SNAP, ", every end moved by up to 8 cm")
    if abs(found - expected) > expected / 100:
        raise AssertionError(f"the shaken lines have {found:,} vertices, and not {expected:,}")
    seconds, peak = map(max, zip(*others.values(), strict=True))
    targets.at_most("`snap` against the slowest join", snapped.seconds / seconds, 1)
    targets.at_most("`snap` against the largest join: peak memory", snapped.peak / peak, 1)
    return table


def snap_many(source: Path, ends: Any, memory: str, table: Table, targets: Targets) -> None:
    """Snaps the copies of the lines within a limit on memory."""
    store = source.with_suffix(".nls")
    usage = watch("store", source, "-o", store, SNAP, memory)
    cost = duration(usage.seconds), megabytes(usage.peak)
    table.add(
        COPIES * len(ends), f"`{SNAP} {memory}`", nls.StoreOracle(store).vertex_count(), *cost
    )
    targets.at_most(f"`snap`, {COPIES} times the lines: peak memory", usage.peak / 1e6, 1000, " MB")


def _ends(subject: Subject) -> Any:
    """For each edge, its ends' longitudes and latitudes. None if the file has none."""
    edges = np.array(subject.G.edges)
    vertices = nls.read_graph(subject.path, directed=False).nodes
    for x, y in ("lon", "lat"), ("x", "y"):
        points = [(vertices[v].get(x, np.nan), vertices[v].get(y, np.nan)) for v in subject.ids]
        places = np.array(points, float)
        if np.abs(places).max() > 10**6:  # DIMACS counts in millionths of a degree
            places /= 10**6
        if np.all(np.abs(places) <= (180, 90)):
            return places[edges]
    return None


def write(path: Path, ends: Any, copies: int) -> None:
    """Straight lines with a number and a name. The copies lie side by side, and do not touch."""
    import pyarrow as pa
    import pyogrio
    import shapely

    step = np.ceil(np.ptp(ends[..., 0])) + 1
    names = [f"Street {i // 8}" for i in range(len(ends))]
    for copy in range(copies):
        wkb = shapely.to_wkb(shapely.linestrings(ends + np.array([copy * step, 0])))
        numbers = np.arange(len(ends), dtype=np.int32) + copy * len(ends)
        names_field = pa.field("name", pa.string(), metadata={"GDAL:OGR:width": "20"})
        schema = pa.schema([("number", pa.int32()), names_field, ("geometry", pa.binary())])
        pyogrio.write_arrow(
            pa.table([numbers, names, wkb], schema=schema),
            path,
            geometry_name="geometry",
            geometry_type="LineString",
            crs="EPSG:4326",
            append=copy > 0,
        )


def _by_momepy(source: Path) -> Any:
    import geopandas
    import momepy

    with warnings.catch_warnings(action="ignore"):  # of lengths in degrees
        return momepy.gdf_to_nx(geopandas.read_file(source, use_arrow=True))


def _copy(code: str, source: Path) -> None:
    output = source.with_name("copy.gpkg")
    output.unlink(missing_ok=True)
    program = f"import sys, pyogrio; source, output = sys.argv[1:]; {code}"
    subprocess.run([sys.executable, "-c", program, source, output], check=True)


def _check_size(output: Path, expected: int) -> None:
    """Rounding can break a tie another way in a copy that lies elsewhere."""
    import pyogrio

    found = pyogrio.read_info(output)["features"]
    if abs(found - expected) > expected / 1000:
        raise AssertionError(f"the command kept {found:,} lines, and not {expected:,}")
