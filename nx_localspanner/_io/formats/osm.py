"""OpenStreetMap extracts: which ways are roads, and the edges between their junctions."""

import re
import shutil
import tempfile
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError, tostring

import numpy as np
import osmium
import osmium.filter
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse
from pyarrow import csv

from ..._core.arrays import Flags, Floats, Longs, repeated
from ..._core.errors import LocalSpannerError
from ..._core.files import disk_full, scratch_folder
from ..._core.resources import GRAPH_IN_MEMORY, LINE_ENDS, room
from ..._graph.column import Values, column_of
from ..._graph.compiled.workspace import Tally, Workspace
from ..._graph.source import About, Batch, Hidden
from ..files import File, shown
from ..reading import Reading
from ..table import FileGraph

MOTORWAYS = {"motorway", "motorway_link"}
STREETS = {
    *(
        f"{x}{link}"
        for x in ("trunk", "primary", "secondary", "tertiary")
        for link in ("", "_link")
    ),
    *("unclassified", "residential", "living_street", "service", "road"),
}
FOOTWAYS = {"footway", "pedestrian", "steps", "corridor"}
#: All that can be travelled. Planned and abandoned roads, platforms and the like are not.
ROADS = MOTORWAYS | STREETS | FOOTWAYS | {
    "track", "path", "cycleway", "bridleway", "busway", "bus_guideway", "escape", "raceway",
}  # fmt: skip
#: Values of access that shut out the public: outright, or but for some purpose or vehicle.
CLOSED = {
    "no", "private", "permit", "use_sidepath", "dismount",
    "agricultural", "forestry", "delivery", "emergency", "military",
    "psv", "bus", "taxi", "hgv", "goods", "motorcycle", "moped", "horse",
    "foot", "bicycle", "motorcar", "motor_vehicle", "vehicle",
}  # fmt: skip
OPEN = {"yes", "designated", "permissive", "destination"}


class Mode(NamedTuple):
    highways: set[str]  # those that are open to it by default
    access: tuple[str, ...]  # its keys for access, the most specific first
    oneway: tuple[str, ...]  # and for direction


MODES = {
    "drive": Mode(
        MOTORWAYS | STREETS,
        ("motorcar", "motor_vehicle", "vehicle", "access"),
        ("oneway:motorcar", "oneway:motor_vehicle", "oneway"),
    ),
    "bike": Mode(
        STREETS | {"track", "path", "cycleway"},
        ("bicycle", "vehicle", "access"),
        ("oneway:bicycle", "oneway"),
    ),
    "walk": Mode(STREETS | FOOTWAYS | {"track", "path"}, ("foot", "access"), ("oneway:foot",)),
    "all": Mode(ROADS, (), ("oneway",)),
}
_CYCLE_LANES = "cycleway", "cycleway:left", "cycleway:right", "cycleway:both"


def ways_open(tags: Mapping[str, str], network: str) -> tuple[bool, bool]:
    """Whether the way may be travelled along the order of its nodes, and against it."""
    if tags.get("highway") not in ROADS or tags.get("area") == "yes":
        return False, False
    ahead, back = _by_oneway(tags, network)
    if network == "bike" and "oneway:bicycle" not in tags:
        ahead, back = _with_cycle_lanes(tags, ahead, back)
    # A mode that is let in for one direction by name is exempt from `oneway` there.
    own = MODES[network].access[:1]
    ahead = ahead or any(tags.get(f"{key}:forward") in OPEN for key in own)
    back = back or any(tags.get(f"{key}:backward") in OPEN for key in own)
    return ahead and _allows(tags, network, "forward"), back and _allows(tags, network, "backward")


def _by_oneway(tags: Mapping[str, str], network: str) -> tuple[bool, bool]:
    stated = next((tags[key] for key in MODES[network].oneway if key in tags), None)
    if stated is None:
        is_roundabout = tags.get("junction") in ("roundabout", "circular")
        is_implied = network != "walk" and (is_roundabout or tags["highway"] == "motorway")
        return True, not is_implied
    if stated == "reversible" and network != "all":  # its direction changes in the course of a day
        return False, False
    return stated not in ("-1", "reverse"), stated not in ("yes", "true", "1")


def _with_cycle_lanes(tags: Mapping[str, str], ahead: bool, back: bool) -> tuple[bool, bool]:
    """The open directions with those of its cycle lanes, which may run against the traffic."""
    for key in _CYCLE_LANES:
        lane, oneway = tags.get(key, ""), tags.get(f"{key}:oneway")
        if lane in ("no", "none", "separate"):  # the last is a way of its own
            continue
        if lane.startswith("opposite") or oneway == "no":
            return True, True
        ahead, back = ahead or oneway == "yes", back or oneway == "-1"
    return ahead, back


def _allows(tags: Mapping[str, str], network: str, direction: str) -> bool:
    mode = MODES[network]
    by_default = tags["highway"] in mode.highways
    if network in ("walk", "bike") and tags.get("motorroad") == "yes":
        by_default = False
    for key in mode.access:
        if (value := tags.get(f"{key}:{direction}", tags.get(key))) is not None:
            # Some mappers name who may pass, as in access=bicycle;foot.
            if (CLOSED - set(mode.access)).issuperset(map(str.strip, value.split(";"))):
                return False
            # A footway that is open to all is still no road for cars.
            return by_default or (value in OPEN and key != "access")
    return by_default


# Copying an extract's highways, each once and with its nodes' locations, into a scratch file.
#
# libosmium does it with no Python for each node. The copy is in its text format OPL, which has a
# line for each way, such as `w7 Thighway=primary Nn1x2.5y3.5,n2xy`. There, node 2 is outside the
# extract.
#
# Editors and Overpass put things into XML that libosmium refuses or overlooks. Most files have none
# of those, as a search of their bytes shows, and only the others are parsed here.

_SIGNS = b"action=", b"visible=", b"<center", b"<remark", b"<error"
_USUAL_ROOT = re.compile(r"<osm\s[^>]*?(?<=\s)version=.0\.6.")
_PLACED_NODE = re.compile(rb"<nd [^>]*?lat=")
_OVERLAP = 200  # bytes of a block that are searched again with the next
CHUNK = 2**22  # bytes of lines at a time
#: libosmium looks up no negative ids, so in the copy node -n is this number plus n.
NEGATIVE = 2**62

INDEX_PER_BYTE = 8  # the most that the index of locations takes for each byte of an extract
_OPL = "opl,add_metadata=false,locations_on_ways=true"
_NEGATIVE_NODE = re.compile(rb"(?m)(^n|[N,]n)-([0-9]+)(?=x| T)")
_LOCATION = re.compile(rb"x[-0-9.]*y[-0-9.]*")
_LOCATED_NODE = re.compile(rb"(n[0-9]+)(x[-0-9.]+)(y[-0-9.]+)")


def copy_highways(file: File, folder: Path, memory: int) -> Path:
    copy = folder / "ways.opl"
    try:
        extract, has_locations = _opened(file, folder)
        if not has_locations:
            with _index(file, folder, memory) as index:
                _locate(extract, copy, index)
        if has_locations or _has_negative_nodes(copy):
            with _index(file, folder, memory) as index:
                _locate(_with_plain_nodes(extract, folder), copy, index)
    except LocalSpannerError:
        raise
    except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        if shutil.disk_usage(folder).free < CHUNK:
            raise disk_full(folder.parent) from error
        raise file.error(f"the extract is cut short or damaged ({error})") from None
    return _each_once(file, copy)


def true_ids(ids: Longs) -> Longs:
    """The extract's own ids for those of nodes in the copy."""
    return np.where(ids > NEGATIVE, NEGATIVE - ids, ids)


def chunks(path: Path) -> Iterator[list[bytes]]:
    with path.open("rb") as file:
        while lines := file.readlines(CHUNK):
            yield lines


def _opened(file: File, folder: Path) -> tuple[osmium.io.File, bool]:
    """The extract as libosmium can read it, and whether its ways have their nodes' locations."""
    path = file.path.absolute()  # or libosmium would take "-" or "http:x" for no file
    if file.is_packed:
        with (path := folder / "unpacked").open("wb") as copy:
            copy.writelines(file.blocks())
    if file.start.lstrip().startswith("<"):
        is_unusual, has_locations = _survey(file)
        if is_unusual:
            _rewrite(file, path, folder / "plain.osm")
            path = folder / "plain.osm"
        return osmium.io.File(str(path), "osm"), has_locations
    extract = osmium.io.File(str(path), "pbf")
    with osmium.io.Reader(extract, osmium.osm.NOTHING) as reader:
        header = reader.header()
    if header.has_multiple_object_versions:
        raise _several_versions(file, "its objects")
    features = (header.get(f"pbf_optional_feature_{i}") for i in range(10))
    return extract, "LocationsOnWays" in features


def _locate(extract: osmium.io.File, copy: Path, index: str) -> None:
    """Writes the highways to the copy, with the location of each of their nodes."""
    locations = osmium.NodeLocationsForWays(osmium.index.create_map(index))
    locations.ignore_errors()
    with osmium.io.Reader(extract, osmium.osm.NODE) as nodes:  # some files list them last
        osmium.apply(nodes, locations)
    with _writer(copy) as writer, osmium.io.Reader(extract, osmium.osm.WAY) as ways:
        osmium.apply(ways, osmium.filter.KeyFilter("highway"), locations, writer)


@contextmanager
def _index(file: File, folder: Path, memory: int) -> Iterator[str]:
    """libosmium's name for an index of locations: in memory if it fits, and otherwise on disk."""
    path = folder / "index"
    fits = INDEX_PER_BYTE * file.path.stat().st_size < room(memory, GRAPH_IN_MEMORY)
    path.touch()
    try:
        yield "flex_mem" if fits or "," in str(path) else f"sparse_file_array,{path}"
    finally:
        path.write_bytes(b"")  # libosmium leaves it open, which would hold the disk


def _writer(path: Path) -> osmium.SimpleWriter:
    return osmium.SimpleWriter(osmium.io.File(str(path), _OPL), overwrite=True)


def _has_negative_nodes(copy: Path) -> bool:
    for lines in chunks(copy):
        block = b"".join(lines)
        if b"Nn-" in block or b",n-" in block:
            return True
    return False


def _with_plain_nodes(extract: osmium.io.File, folder: Path) -> osmium.io.File:
    """The extract with no negative node, and with a node for each location that a way has."""
    listed, plain = folder / "listed.opl", folder / "plain.opl"
    highways = osmium.filter.KeyFilter("highway")
    highways.enable_for(osmium.osm.WAY)
    with (
        _writer(listed) as writer,
        osmium.io.Reader(extract, osmium.osm.NODE | osmium.osm.WAY) as reader,
    ):
        osmium.apply(reader, highways, writer)
    with plain.open("wb") as file:
        for lines in chunks(listed):
            block = _NEGATIVE_NODE.sub(
                lambda found: b"%s%d" % (found[1], NEGATIVE + int(found[2])), b"".join(lines)
            )
            for line in block.splitlines(keepends=True):
                if line.startswith(b"w"):
                    start, _, nodes = line.rpartition(b" ")
                    file.writelines(b"%s %s %s\n" % node for node in _LOCATED_NODE.findall(nodes))
                    line = start + b" " + _LOCATION.sub(b"", nodes)
                file.write(line)
    listed.unlink()
    return osmium.io.File(str(plain), "opl")


def _each_once(file: File, copy: Path) -> Path:
    """The copy with each way once. Merged extracts both have the ways along their border."""
    found = (np.fromiter(map(_way_id, lines), np.int64) for lines in chunks(copy))
    twice = set(repeated(np.concatenate([np.zeros(0, np.int64), *found])).tolist())
    if not twice:
        return copy
    digests: dict[int, int] = {}
    with (once := copy.with_name("once.opl")).open("wb") as output:
        for line in (line for lines in chunks(copy) for line in lines):
            if (way := _way_id(line)) in twice:
                _, tags, nodes = line.split(b" ")
                digest = hash((frozenset(tags[1:].split(b",")), nodes))
                if way in digests:
                    if digests[way] != digest:
                        raise _several_versions(file, f"way {way}")
                    continue
                digests[way] = digest
            output.write(line)
    return once


def _way_id(line: bytes) -> int:
    return int(line[1 : line.index(b" ")])


def _survey(file: File) -> tuple[bool, bool]:
    """Whether the file must be rewritten, and whether its ways have their nodes' locations."""
    if re.search(r"<osmChange\b", file.start):
        raise file.error(
            "this is a change file, which lists edits and is no map: apply it to an extract with "
            "osmium apply-changes"
        )
    is_unusual, has_locations, end = not _USUAL_ROOT.search(file.start), False, b""
    for block in file.blocks():
        block = end + block
        is_unusual = is_unusual or any(sign in block for sign in _SIGNS)
        if not has_locations and b"<nd " in block and b"lat=" in block:
            has_locations = bool(_PLACED_NODE.search(block))
        end = block[-_OVERLAP:]
    return is_unusual, has_locations


def _rewrite(file: File, source: Path, target: Path) -> None:
    """Copy the nodes and ways that are not deleted, as the plain XML of version 0.6."""
    previous = Element("none")
    with target.open("w", encoding="utf-8") as output:
        output.write('<osm version="0.6">\n')
        for element in _children(file, source):
            if element.tag in ("remark", "error"):
                _heed(file, element.text or "")
            if element.tag not in ("node", "way"):
                continue
            is_same = (element.tag, element.get("id")) == (previous.tag, previous.get("id"))
            if is_same and element.get("version") != previous.get("version"):
                raise _several_versions(file, f"{element.tag} {element.get('id')}")
            previous = element
            if element.get("action") != "delete" and element.get("visible") != "false":
                element[:] = [child for child in element if child.tag in ("nd", "tag")]
                output.write(tostring(element, "unicode"))
        output.write("</osm>\n")


def _several_versions(file: File, what: str) -> Exception:
    return file.error(
        f"it has several versions of {what}, so it is a history file, or extracts of different "
        "dates in one: keep the latest with osmium sort and then osmium time-filter"
    )


def _children(file: File, path: Path) -> Iterator[Element]:
    """The root's children, of which only one at a time is in memory."""
    with path.open("rb") as content:
        try:
            events = iterparse(content, ("start", "end"))
            (_, root), depth = next(events), 0
            if root.tag != "osm":
                raise file.error(f"the XML is <{root.tag}>, and not OpenStreetMap's <osm>")
            for event, element in events:
                depth += 1 if event == "start" else -1
                if depth == 0:
                    yield element
                    root.clear()
        except (ParseError, DefusedXmlException) as error:
            raise file.error(f"the extract is cut short or damaged ({error})") from None


def _heed(file: File, remark: str) -> None:
    """Warns or raises for the remark with which a server ends an answer that it cut short."""
    if remark.strip().startswith("runtime remark"):
        file.warn(f"the server remarked {shown(remark)}")
    else:
        raise file.error(
            f"the server cut its answer short, with the remark {shown(remark)}: download it "
            "again, with a longer timeout or a smaller area"
        )


# From an extract to edges, in bounded memory.
#
# One pass over a copy of the highways finds the junctions, and a second cuts the ways at them.

RADIUS = 6_371_009  # metres: the Earth's mean, as in OSMnx
COPIED = "highway", "name", "ref", "maxspeed", "lanes", "bridge", "tunnel", "junction"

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
            # The end of a run counts twice, so the vertices are the nodes that repeat.
            mentions = (
                np.concatenate([runs.ids, runs.ids[runs.is_last | np.roll(runs.is_last, 1)]])
                for runs in self._runs(copy)
            )
            space = Workspace(room(self._reading.memory, LINE_ENDS), folder)
            nodes, has_roads = Tally(mentions, np.int64, space), False
            for runs in self._runs(copy):
                has_roads |= len(runs.ids) > 0
                yield from self._cut(runs, nodes)
        if not has_roads:
            self._file.warn(f"the extract has no roads of the network {self._network!r}")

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

    def _cut(self, runs: Runs, nodes: Tally) -> Iterator[Batch]:
        """A batch of the vertices that are new, and one of the edges between the junctions."""
        x, y = _degrees(runs.locations)
        ids, index = np.unique(runs.ids, return_inverse=True)  # in order, they are found sooner
        vertices = np.flatnonzero(nodes.counts(ids)[index] > 1)
        new = vertices[nodes.new(runs.ids[vertices])]
        yield Batch((runs.ids[new],), {"y": y[new], "x": x[new]})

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
