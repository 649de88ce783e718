"""From an extract to edges, in bounded memory.

One pass over a copy of the highways finds the junctions, and a second cuts the ways at them.
"""

import re
import tempfile
from collections.abc import Hashable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from pyarrow import csv

from ...._core.arrays import Flags, Floats, Longs, Scalars
from ...._core.files import scratch_folder
from ...._graph.column import Values, column_of
from ...._graph.source import About, Batch, Hidden
from ...._graph.store.sorter import Sorter, open_sorter
from ...files import File
from ...reading import Reading
from ...table import FileGraph
from .highways import chunks, copy_highways, true_ids
from .tags import ways_open

RADIUS = 6_371_009  # metres: the Earth's mean, as in OSMnx
COPIED = "highway", "name", "ref", "maxspeed", "lanes", "bridge", "tunnel", "junction"

_JUNCTIONS = """
SELECT position, (position = first)::INTEGER FROM nodes JOIN (
    SELECT id, min(position) AS first FROM nodes GROUP BY id HAVING count(*) > 1 OR max(is_end) = 1
) USING (id) ORDER BY position
"""
# In OPL a way's nodes are n1x2.5y3.5,n2xy; the second is outside the extract.
_TO_ROWS = bytes.maketrans(b",xy", b"\n,,")
_NODE = {"id": pa.int64(), "x": pa.string(), "y": pa.string()}


class Way(NamedTuple):
    osmid: int
    tags: dict[str, str]
    ahead: bool
    back: bool


class Runs(NamedTuple):
    """The nodes of some ways, one after another. A *run* is a stretch inside the extract."""

    ways: list[Way]
    way: Longs  # for each node, its way's index in `ways`
    ids: Longs
    locations: pa.Table  # x and y, as text
    is_last: Flags  # of its run


def read(file: File, reading: Reading) -> FileGraph:
    about = About(True, {"crs": "epsg:4326", "simplified": True}, has_plain_keys=True)
    return FileGraph(Extract(file, reading).batches, about)


class Extract:
    def __init__(self, file: File, reading: Reading) -> None:
        self._file, self._reading, self._network = file, reading, reading.network or "drive"

    def batches(self) -> Iterator[Batch]:
        parent = self._reading.folder or Path(tempfile.gettempdir())
        with scratch_folder(parent) as folder:
            copy = copy_highways(self._file, folder, self._reading.memory)
            # Whoever takes the batches may be sorting too, so this is done before the first.
            with open_sorter(self._reading.memory // 2, parent) as sorter:
                marks = self._mark_junctions(copy, sorter, folder / "marks")
            with marks.open("rb") as file:
                for runs in self._runs(copy):
                    yield from self._cut(runs, np.fromfile(file, np.uint8, len(runs.ids)))

    def _runs(self, copy: Path) -> Iterator[Runs]:
        for lines in chunks(copy):
            ways, nodes = [], []
            for line in lines:
                osmid, tags, listed = line[:-1].decode(errors="replace").split(" ")
                found, ahead, back = _tags(tags, self._network)
                if (ahead or back) and len(listed) > 1:
                    ways.append(Way(int(osmid[1:]), found, ahead, back))
                    nodes.append(listed[1:])
            if ways:
                yield self._inside(ways, nodes)

    def _inside(self, ways: list[Way], nodes: list[str]) -> Runs:
        table = csv.read_csv(
            pa.BufferReader(",".join([*nodes, ""]).encode().translate(_TO_ROWS, b"n")),
            csv.ReadOptions(column_names=list(_NODE)),
            convert_options=csv.ConvertOptions(column_types=_NODE),
        ).combine_chunks()
        ids = true_ids(table["id"].to_numpy())
        way = np.repeat(np.arange(len(ways)), [text.count("n") for text in nodes])
        is_outside = pc.equal(table["x"], "").to_numpy()
        is_new_way = np.append(True, way[1:] != way[:-1])
        is_repeat = ~is_new_way & np.append(False, ids[1:] == ids[:-1])
        run = np.cumsum(is_new_way | is_outside)
        taken = np.flatnonzero(~is_outside & ~is_repeat)
        sizes = np.bincount(run[taken], minlength=1)
        taken = taken[sizes[run[taken]] > 1]  # a single node is no road
        is_last = np.diff(run[taken], append=-1) != 0
        return Runs(ways, way[taken], ids[taken], table.take(taken), is_last)

    def _mark_junctions(self, copy: Path, sorter: Sorter, path: Path) -> Path:
        """A byte for each node of each run: 1 at a vertex, and 2 the first time that it comes."""
        sorter.run("CREATE TABLE nodes (position BIGINT, id BIGINT, is_end TINYINT)")
        count = 0
        for runs in self._runs(copy):
            is_end = (runs.is_last | np.roll(runs.is_last, 1)).astype(np.int8)
            sorter.insert("nodes", [np.arange(count, count + len(is_end)), runs.ids, is_end])
            count += len(is_end)
        if not count:
            self._file.warn(f"the extract has no roads of the network {self._network!r}")
        with path.open("wb") as file:
            for positions, is_first in sorter.batches(_JUNCTIONS):
                marks = np.zeros(positions[-1] + 1 - file.tell(), np.uint8)
                marks[positions - file.tell()] = 1 + is_first
                file.write(marks.data)
        return path

    def _cut(self, runs: Runs, marks: Scalars) -> Iterator[Batch]:
        """A batch of the vertices that are new, and one of the edges between the junctions."""
        x, y = _degrees(runs.locations)
        new = marks == 2
        yield Batch((runs.ids[new],), {"y": y[new], "x": x[new]})

        vertices = np.flatnonzero(marks)
        goes_on = ~runs.is_last[vertices[:-1]]
        first, last = vertices[:-1][goes_on], vertices[1:][goes_on]
        if not len(first):
            return
        # The step from one run to the next counts as nothing.
        lengths = np.add.reduceat(_metres(x, y) * ~runs.is_last[:-1], first)
        is_open = np.array([(way.ahead, way.back) for way in runs.ways])[runs.way[first]]
        piece, against = np.nonzero(is_open)
        against = against.astype(np.bool_)
        tails = np.where(against, last[piece], first[piece])
        heads = np.where(against, first[piece], last[piece])
        way_of_edge = runs.way[tails]
        columns: dict[Hashable, Values] = {
            "osmid": np.array([way.osmid for way in runs.ways])[way_of_edge]
        }
        for name in COPIED:
            tags = [way.tags.get(name) for way in runs.ways]
            if name in ("highway", "name") or tags.count(None) < len(tags):
                columns[name] = column_of(tags).take(way_of_edge)
        is_one_way = ~(is_open[piece, 0] & is_open[piece, 1])
        columns |= {"oneway": is_one_way, "reversed": against, "length": lengths[piece]}
        columns["geometry"] = self._shapes(runs.locations, tails, heads)
        yield Batch(
            (runs.ids[tails], runs.ids[heads]), columns | {Hidden.EDGE_KEY: [None] * len(tails)}
        )

    def _shapes(self, locations: pa.Table, tails: Longs, heads: Longs) -> Values:
        """The line through the locations from each tail to its head.

        OSMnx and GeoPandas take Shapely's lines. Stores, tables and Neo4j hold them as WKT.
        """
        counts = abs(heads - tails) + 1
        starts, line = np.append(0, np.cumsum(counts)), np.repeat(np.arange(len(counts)), counts)
        steps = np.arange(starts[-1]) - starts[line]
        along = tails[line] + steps * np.sign(heads - tails)[line]
        if self._reading.with_shapes:
            return list(
                shapely.linestrings(np.column_stack(_degrees(locations))[along], indices=line)
            )
        return _as_wkt(locations, along, starts)


@lru_cache(maxsize=2**14)
def _tags(text: str, network: str) -> tuple[dict[str, str], bool, bool]:
    """A way's tags, and whether it is open ahead and back. OPL escapes a character as %hex%."""
    tags = {key: value for key, _, value in (tag.partition("=") for tag in text[1:].split(","))}
    for key in tags if "%" in text else ():
        tags[key] = re.sub("%([0-9a-f]+)%", lambda found: chr(int(found[1], 16)), tags[key])
    return tags, *ways_open(tags, network)


def _as_wkt(locations: pa.Table, along: Longs, starts: Longs) -> Values:
    """The lines as WKT, with the extract's own digits."""
    points = pc.binary_join_element_wise(locations["x"], locations["y"], " ").combine_chunks()
    joined = pc.binary_join(pa.ListArray.from_arrays(starts, points.take(along)), ", ")
    return column_of(pc.binary_join_element_wise("LINESTRING (", joined, ")", ""))


def _degrees(locations: pa.Table) -> list[Floats]:
    return [locations[axis].cast(pa.float64()).to_numpy() for axis in "xy"]


def _metres(x: Floats, y: Floats) -> Floats:
    """The distance from each point to the next, along a great circle."""
    lon, lat = np.radians(x), np.radians(y)
    across = np.cos(lat[:-1]) * np.cos(lat[1:]) * np.sin(np.diff(lon) / 2) ** 2
    haversine = np.minimum(np.sin(np.diff(lat) / 2) ** 2 + across, 1)
    metres: Floats = 2 * RADIUS * np.arcsin(np.sqrt(haversine))
    return metres
