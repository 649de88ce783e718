"""What editors and Overpass put into XML, and libosmium refuses or overlooks.

Most files have none of it. A search of their bytes shows that, and they are not parsed here.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, tostring

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from ...text import Text, shown

_SIGNS = b"action=", b"visible=", b"<center", b"<remark", b"<error"
_USUAL_ROOT = re.compile(r"<osm\s[^>]*?(?<=\s)version=.0\.6.")
_PLACED_NODE = re.compile(rb"<nd [^>]*?lat=")
_OVERLAP = 200  # bytes of a block that are searched again with the next


def survey(text: Text) -> tuple[bool, bool]:
    """Whether the file must be rewritten, and whether its ways have their nodes' locations."""
    if re.search(r"<osmChange\b", text.start()):
        raise text.error(
            "this is a change file, which lists edits and is no map: apply it to an extract with "
            "osmium apply-changes"
        )
    is_unusual, has_locations, end = not _USUAL_ROOT.search(text.start()), False, b""
    for block in text.blocks():
        block = end + block
        is_unusual = is_unusual or any(sign in block for sign in _SIGNS)
        if not has_locations and b"<nd " in block and b"lat=" in block:
            has_locations = bool(_PLACED_NODE.search(block))
        end = block[-_OVERLAP:]
    return is_unusual, has_locations


def rewrite(text: Text, source: Path, target: Path) -> None:
    """Copy the nodes and ways that are not deleted, as the plain XML of version 0.6."""
    previous = Element("none")
    with target.open("w", encoding="utf-8") as file:
        file.write('<osm version="0.6">\n')
        for element in _children(text, source):
            if element.tag in ("remark", "error"):
                _heed(text, element.text or "")
            if element.tag not in ("node", "way"):
                continue
            is_same = (element.tag, element.get("id")) == (previous.tag, previous.get("id"))
            if is_same and element.get("version") != previous.get("version"):
                raise several_versions(text, f"{element.tag} {element.get('id')}")
            previous = element
            if element.get("action") != "delete" and element.get("visible") != "false":
                element[:] = [child for child in element if child.tag in ("nd", "tag")]
                file.write(tostring(element, "unicode"))
        file.write("</osm>\n")


def several_versions(text: Text, what: str) -> Exception:
    return text.error(
        f"it has several versions of {what}, so it is a history file, or extracts of different "
        "dates in one: keep the latest with osmium sort and then osmium time-filter"
    )


def _children(text: Text, path: Path) -> Iterator[Element]:
    """The root's children, of which only one at a time is in memory."""
    with path.open("rb") as file:
        try:
            events = iterparse(file, ("start", "end"))
            (_, root), depth = next(events), 0
            if root.tag != "osm":
                raise text.error(f"the XML is <{root.tag}>, and not OpenStreetMap's <osm>")
            for event, element in events:
                depth += 1 if event == "start" else -1
                if depth == 0:
                    yield element
                    root.clear()
        except (ParseError, DefusedXmlException) as error:
            raise text.error(f"the extract is cut short or damaged ({error})") from None


def _heed(text: Text, remark: str) -> None:
    """Warns or raises for the remark with which a server ends an answer that it cut short."""
    if remark.strip().startswith("runtime remark"):
        text.warn(f"the server remarked {shown(remark)}")
    else:
        raise text.error(
            f"the server cut its answer short, with the remark {shown(remark)}: download it "
            "again, with a longer timeout or a smaller area"
        )
