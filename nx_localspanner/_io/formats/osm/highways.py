"""Copying an extract's highways, each once and with its nodes' locations, into a scratch file.

libosmium does it with no Python for each node. The copy is in its text format OPL, which has a line
for each way, such as `w7 Thighway=primary Nn1x2.5y3.5,n2xy`. There, node 2 is outside the extract.

Editors and Overpass put things into XML that libosmium refuses or overlooks. Most files have none
of those, as a search of their bytes shows, and only the others are parsed here.
"""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, tostring

import numpy as np
import osmium
import osmium.filter
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from ...._core.arrays import Longs
from ...._core.errors import LocalSpannerError
from ...._core.files import disk_full
from ...._core.memory import GRAPH_IN_MEMORY, room
from ...files import File, shown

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
    ids = np.concatenate([np.zeros(0, np.int64), *found])
    ids.sort()
    repeated = set(ids[1:][ids[1:] == ids[:-1]].tolist())
    if not repeated:
        return copy
    digests: dict[int, int] = {}
    with (once := copy.with_name("once.opl")).open("wb") as output:
        for line in (line for lines in chunks(copy) for line in lines):
            if (way := _way_id(line)) in repeated:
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
