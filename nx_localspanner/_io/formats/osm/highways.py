"""Copying an extract's highways, each once and with its nodes' locations, into a scratch file.

libosmium does it with no Python for each node. The copy is in its text format OPL, which has a line
for each way, such as `w7 Thighway=primary Nn1x2.5y3.5,n2xy`. There, node 2 is outside the extract.
"""

import os
import re
import shutil
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import osmium

from ...._core.arrays import Longs
from ...._core.errors import LocalSpannerError
from ...._core.files import disk_full
from ...text import Text
from . import xml

CHUNK = 2**22  # bytes of lines at a time
#: libosmium looks up no negative ids, so in the copy node -n is this number plus n.
NEGATIVE = 2**62

_OPL = "opl,add_metadata=false,locations_on_ways=true"
_NEGATIVE_NODE = re.compile(rb"(?m)(^n|[N,]n)-([0-9]+)(?=x| T)")
_LOCATION = re.compile(rb"x[-0-9.]*y[-0-9.]*")
_LOCATED_NODE = re.compile(rb"(n[0-9]+)(x[-0-9.]+)(y[-0-9.]+)")


def copy_highways(text: Text, folder: Path) -> Path:
    copy = folder / "ways.opl"
    try:
        extract, has_locations = _opened(text, folder)
        if not has_locations:
            _locate(extract, copy)
        if has_locations or _has_negative_nodes(copy):
            _locate(_with_plain_nodes(extract, folder), copy)
    except LocalSpannerError:
        raise
    except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        if shutil.disk_usage(folder).free < CHUNK:
            raise disk_full(folder.parent) from error
        raise text.error(f"the extract is cut short or damaged ({error})") from None
    return _each_once(text, copy)


def true_ids(ids: Longs) -> Longs:
    """The extract's own ids for those of nodes in the copy."""
    return np.where(ids > NEGATIVE, NEGATIVE - ids, ids)


def chunks(path: Path) -> Iterator[list[bytes]]:
    with path.open("rb") as file:
        while lines := file.readlines(CHUNK):
            yield lines


def _opened(text: Text, folder: Path) -> tuple[osmium.io.File, bool]:
    """The extract as libosmium can read it, and whether its ways have their nodes' locations."""
    path = text.path.absolute()  # or libosmium would take "-" or "http:x" for no file
    if text.is_packed:
        with (path := folder / "unpacked").open("wb") as file:
            file.writelines(text.blocks())
    if text.start().lstrip().startswith("<"):
        is_unusual, has_locations = xml.survey(text)
        if is_unusual:
            xml.rewrite(text, path, folder / "plain.osm")
            path = folder / "plain.osm"
        return osmium.io.File(str(path), "osm"), has_locations
    extract = osmium.io.File(str(path), "pbf")
    with osmium.io.Reader(extract, osmium.osm.NOTHING) as reader:
        header = reader.header()
    if header.has_multiple_object_versions:
        raise xml.several_versions(text, "its objects")
    features = (header.get(f"pbf_optional_feature_{i}") for i in range(10))
    return extract, "LocationsOnWays" in features


def _locate(extract: osmium.io.File, copy: Path) -> None:
    """Writes the highways to the copy, with the location of each of their nodes."""
    index = copy.with_name("index")
    index.write_bytes(b"")
    # A comma would end the file's name.
    kind = "flex_mem" if "," in str(index) else f"sparse_file_array,{index}"
    try:
        locations = osmium.NodeLocationsForWays(osmium.index.create_map(kind))
        locations.ignore_errors()
        with osmium.io.Reader(extract, osmium.osm.NODE) as nodes:  # some files list them last
            osmium.apply(nodes, locations)
        with _writer(copy) as writer, osmium.io.Reader(extract, osmium.osm.WAY) as ways:
            osmium.apply(ways, osmium.filter.KeyFilter("highway"), locations, writer)
    finally:
        locations = None  # type: ignore[assignment]  # which unmaps the index
        _close_descriptor(index)
        index.unlink()


def _close_descriptor(path: Path) -> None:
    """Closes the file of an index, which libosmium leaves open without telling its descriptor."""
    wanted, descriptor, unused = path.stat(), 0, 0
    while unused < 256:  # it was the lowest that was free, and few have been freed since
        try:
            if os.path.samestat(os.fstat(descriptor), wanted):
                return os.close(descriptor)
        except OSError:
            unused += 1
        descriptor += 1
    return None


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


def _each_once(text: Text, copy: Path) -> Path:
    """The copy with each way once. Merged extracts both have the ways along their border."""
    found = (np.fromiter(map(_way_id, lines), np.int64) for lines in chunks(copy))
    ids = np.concatenate([np.zeros(0, np.int64), *found])
    ids.sort()
    repeated = set(ids[1:][ids[1:] == ids[:-1]].tolist())
    if not repeated:
        return copy
    digests: dict[int, int] = {}
    with (once := copy.with_name("once.opl")).open("wb") as file:
        for line in (line for lines in chunks(copy) for line in lines):
            if (way := _way_id(line)) in repeated:
                _, tags, nodes = line.split(b" ")
                digest = hash((frozenset(tags[1:].split(b",")), nodes))
                if way in digests:
                    if digests[way] != digest:
                        raise xml.several_versions(text, f"way {way}")
                    continue
                digests[way] = digest
            file.write(line)
    return once


def _way_id(line: bytes) -> int:
    return int(line[1 : line.index(b" ")])
