"""From an extract to edges, in bounded memory.

libosmium copies the highways, with their nodes' locations, into a temporary file in its text format
OPL. That takes no Python for each node. One pass over the copy finds the junctions, and a second
cuts the ways at them.
"""

import re
import shutil
import tempfile
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from ..._core.errors import UnsupportedError
from ..._core.files import disk_full, writing_in
from ..._core.memory import as_bytes
from ..._graph.source import Batch, Hidden
from ..._graph.store.sorter import Sorter, open_sorter
from ..reading import FileReader, Reading
from ..text import Text
from .tags import ways_open

RADIUS = 6_371_009  # metres: the Earth's mean, as in OSMnx
CHUNK = 2**22  # bytes of ways at a time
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


class Lines(NamedTuple):
    """The nodes of some ways, one after another. A *line* is a run of them inside the extract."""

    ways: list[Way]
    way: Any
    ids: Any
    places: Any  # an Arrow table with x and y, as text
    is_last: Any  # of its line


class Osm(FileReader):
    directed = has_plain_keys = has_shapes = True

    def __init__(self, text: Text, reading: Reading) -> None:
        try:
            import osmium  # noqa: F401
        except ImportError:
            raise UnsupportedError(
                f"{text.path} is an OpenStreetMap extract, which needs pyosmium: install this "
                "package with its extra, nx-localspanner[osm]"
            ) from None
        self._text, self._reading, self._network = text, reading, reading.network or "drive"

    @property
    def graph(self) -> dict[str, Any]:
        return {"crs": "epsg:4326", "simplified": True}

    def batches(self) -> Iterator[Batch]:
        parent = self._reading.folder or Path(tempfile.gettempdir())
        with writing_in(parent), tempfile.TemporaryDirectory(prefix=".osm-", dir=parent) as folder:
            copy = self._copy_highways(Path(folder))
            # Whoever takes the batches may be sorting too, so this is done before the first.
            with open_sorter(as_bytes(self._reading.memory) // 2, parent) as sorter:
                marks = self._mark_junctions(copy, sorter, Path(folder, "marks"))
            with marks.open("rb") as file:
                for lines in self._lines(copy):
                    yield from self._cut(lines, np.fromfile(file, np.uint8, len(lines.ids)))

    def _copy_highways(self, folder: Path) -> Path:
        import osmium

        source, text = self._text.path, self._text
        is_xml = text.start().lstrip().startswith("<")
        if text.is_packed:
            with (source := folder / "unpacked").open("wb") as file:
                file.writelines(text.blocks())
        # libosmium would take a name such as "-" or "http:x" for something else than a file.
        extract = osmium.io.File(str(source.absolute()), "osm" if is_xml else "pbf")
        index = (
            "sparse_file_array," + str(folder / "index") if "," not in str(folder) else "flex_mem"
        )
        copy = folder / "ways.opl"
        try:
            locations = osmium.NodeLocationsForWays(osmium.index.create_map(index))
            locations.ignore_errors()
            with osmium.io.Reader(extract, osmium.osm.NODE) as nodes:  # some files list them last
                osmium.apply(nodes, locations)
            written = osmium.io.File(str(copy), "opl,add_metadata=false,locations_on_ways=true")
            with (
                osmium.SimpleWriter(written) as out,
                osmium.io.Reader(extract, osmium.osm.WAY) as ways,
            ):
                osmium.apply(ways, osmium.filter.KeyFilter("highway"), locations, out)
        except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
            if shutil.disk_usage(folder).free < CHUNK:
                raise disk_full(folder.parent) from error
            raise text.error(f"the extract is cut short or damaged ({error})") from None
        return copy

    def _lines(self, copy: Path) -> Iterator[Lines]:
        with copy.open(encoding="utf-8", errors="replace", newline="\n") as file:
            while rows := file.readlines(CHUNK):
                ways, nodes = [], []
                for row in rows:
                    osmid, tags, listed = row[:-1].split(" ")
                    found, ahead, back = _tags(tags, self._network)
                    if (ahead or back) and len(listed) > 1:
                        ways.append(Way(int(osmid[1:]), found, ahead, back))
                        nodes.append(listed[1:])
                if ways:
                    yield self._inside(ways, nodes)

    def _inside(self, ways: list[Way], nodes: list[str]) -> Lines:
        table = csv.read_csv(
            pa.BufferReader(",".join([*nodes, ""]).encode().translate(_TO_ROWS, b"n")),
            csv.ReadOptions(column_names=list(_NODE)),
            convert_options=csv.ConvertOptions(column_types=_NODE),
        ).combine_chunks()
        ids = table["id"].to_numpy()
        if ids.min() < 0:
            raise self._text.error("an editor left negative ids in it: run osmium renumber on it")
        way = np.repeat(np.arange(len(ways)), [text.count("n") for text in nodes])
        is_outside = pc.equal(table["x"], "").to_numpy()
        is_new_way = np.append(True, way[1:] != way[:-1])
        line = np.cumsum(is_new_way | is_outside)
        where = np.flatnonzero(~is_outside & (is_new_way | np.append(True, ids[1:] != ids[:-1])))
        where = where[np.bincount(line[where], minlength=1)[line[where]] > 1]
        is_last = np.diff(line[where], append=-1) != 0
        return Lines(ways, way[where], ids[where], table.take(where), is_last)

    def _mark_junctions(self, copy: Path, sorter: Sorter, path: Path) -> Path:
        """A byte for each node of each line: 1 at a vertex, and 2 the first time that it comes."""
        sorter.run("CREATE TABLE nodes (position BIGINT, id BIGINT, is_end TINYINT)")
        count = 0
        for lines in self._lines(copy):
            is_end = (lines.is_last | np.roll(lines.is_last, 1)).astype(np.int8)
            sorter.insert("nodes", [np.arange(count, count + len(is_end)), lines.ids, is_end])
            count += len(is_end)
        if not count:
            self._text.warn(f"the extract has no roads of the network {self._network!r}")
        with path.open("wb") as file:
            for positions, is_first in sorter.batches(_JUNCTIONS):
                marks = np.zeros(positions[-1] + 1 - file.tell(), np.uint8)
                marks[positions - file.tell()] = 1 + is_first
                file.write(marks.data)
        return path

    def _cut(self, lines: Lines, marks: Any) -> Iterator[Batch]:
        x, y = (lines.places[axis].cast(pa.float64()).to_numpy() for axis in "xy")
        new = marks == 2
        yield Batch((lines.ids[new],), {"y": y[new], "x": x[new]})

        vertices = np.flatnonzero(marks)
        goes_on = ~lines.is_last[vertices[:-1]]
        first, last = vertices[:-1][goes_on], vertices[1:][goes_on]
        if not len(first):
            return
        lengths = np.add.reduceat(_metres(x, y) * ~lines.is_last[:-1], first)
        is_open = np.array([(way.ahead, way.back) for way in lines.ways])[lines.way[first]]
        piece, against = np.nonzero(is_open)
        against = against.astype(np.bool_)
        tails, heads = (
            np.where(against, b[piece], a[piece]) for a, b in ((first, last), (last, first))
        )
        ways = [lines.ways[i] for i in lines.way[tails].tolist()]
        columns: dict[Any, Any] = {"osmid": [way.osmid for way in ways]}
        for name in COPIED:
            if name in ("highway", "name") or any(name in way.tags for way in lines.ways):
                columns[name] = [way.tags.get(name) for way in ways]
        columns |= {"oneway": ~is_open.all(1)[piece], "reversed": against, "length": lengths[piece]}
        columns["geometry"] = _shapes(lines.places, tails, heads)
        yield Batch(
            (lines.ids[tails], lines.ids[heads]), columns | {Hidden.EDGE_KEY: [None] * len(ways)}
        )


@lru_cache(maxsize=2**14)
def _tags(text: str, network: str) -> tuple[dict[str, str], bool, bool]:
    """OPL gives a character that it cannot hold as its hexadecimal number between two %."""
    tags = {key: value for key, _, value in (tag.partition("=") for tag in text[1:].split(","))}
    for key in tags if "%" in text else ():
        tags[key] = re.sub("%([0-9a-f]+)%", lambda found: chr(int(found[1], 16)), tags[key])
    return tags, *ways_open(tags, network)


def _shapes(places: Any, tails: Any, heads: Any) -> list[str]:
    """In WKT, the line through the places from each tail to its head."""
    counts = abs(heads - tails) + 1
    starts = np.append(0, np.cumsum(counts))
    steps = np.arange(starts[-1]) - np.repeat(starts[:-1], counts)
    along = np.repeat(tails, counts) + steps * np.repeat(np.sign(heads - tails), counts)
    points = pc.binary_join_element_wise(places["x"], places["y"], " ").combine_chunks()
    joined = pc.binary_join(pa.ListArray.from_arrays(starts, points.take(along)), ", ")
    shapes: list[str] = pc.binary_join_element_wise("LINESTRING (", joined, ")", "").to_pylist()
    return shapes


def _metres(x: Any, y: Any) -> Any:
    """From each point to the next, along a great circle."""
    lon, lat = np.radians(x), np.radians(y)
    across = np.cos(lat[:-1]) * np.cos(lat[1:]) * np.sin(np.diff(lon) / 2) ** 2
    return 2 * RADIUS * np.arcsin(np.sqrt(np.minimum(np.sin(np.diff(lat) / 2) ** 2 + across, 1)))
