"""Reading a file of stops: an id on each line, a table of ids or coordinates, or GIS points."""

import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from .._core.coordinates import SHAPES, as_shape
from .._core.errors import FileFormatError, OptionError
from .._graph.source import as_dicts
from .._io.cell_types import as_texts
from .._io.cells import MINUS, unguarded
from .._io.files import File, shown
from .._io.formats import FORMATS, format_of, reader_of
from .._io.formats.delimited import text_rows
from .._io.layout import find_layout
from .._io.reading import Reading
from .._io.table import usual_id

#: What a column holds, by a word in its name, as in "stop_lat" and "Latitude (deg)".
WORDS = {
    "lon": "lon|lng|long|longitude",
    "lat": "lat|latitude",
    "x": "x|easting",
    "y": "y|northing",
}
LABELS = "name", "label", "title", "id", ""  # words too, the best first
#: A number, perhaps with minutes, seconds and a hemisphere before or after.
ANGLE = re.compile(
    r"([NSEW]?) *([-+]?)([0-9]++\.?+[0-9]*+|\.[0-9]++)[ °º:]*+"
    r"(?:([0-5]?[0-9](?:\.[0-9]++)?)(?![0-9])[ '\u2032\u2019:]*+)?"
    r"(?:([0-5]?[0-9](?:\.[0-9]++)?)[ '\"\u2033\u201d]*+)?([NSEW]?)"
)
HEMISPHERES = {"lon": "EW", "lat": "NS"}


class Stops(NamedTuple):
    names: list[str]
    typed: list[str]  # their vertices, if the file gives those
    points: list[Any]  # or else shapes, or mappings of coordinates
    crs: object = None


def read_stops(path: Path) -> Stops:
    file, reading = File(path), Reading(directed=False, columns=(1, 2), of_points=True)
    name, crs = format_of(file, reading), None
    if name == "parquet" or "layer" in FORMATS[name].options:
        layer = reader_of(name, path)(file, reading)
        rows = [row for batch in layer.batches() for row in as_dicts(batch.columns, batch.size)]
        crs = layer.about.attributes.get("crs")
    else:
        rows = _table_rows(file)
    if not rows:
        raise file.error("it names no stop")
    columns = list(dict.fromkeys(name for row in rows for name in row))
    used, typed, points = _columns_of(columns, file), [], []
    for number, row in enumerate(rows, 1):
        cells = {role: row.get(name) for role, name in used.items()}
        if None in cells.values() or not cells:
            raise file.error(f"stop {number} has no {' and '.join(used.values()) or 'location'}")
        if "id" in cells:
            typed.append(str(cells["id"]))
        elif "shape" in cells:
            points.append(as_shape(cells["shape"]))
        else:
            points.append({axis: _number(file, number, axis, x) for axis, x in cells.items()})
    others = [name for name in columns if name not in used.values()]
    label = next((x for word in LABELS for x in others if not word or word in _words(x)), None)
    names = [row.get(label, typed[i] if typed else i + 1) for i, row in enumerate(rows)]
    return Stops(list(map(str, names)), typed, points, crs)


def _table_rows(file: File) -> list[dict[Any, Any]]:
    """The rows below a header that tells where the stops are, or else each line as an id."""

    def find(names: Sequence[str]) -> tuple[int, ...] | None:
        return tuple(map(names.index, _columns_of(names, file).values())) or None

    layout = None
    with suppress(FileFormatError), warnings.catch_warnings(action="ignore"):
        layout = find_layout(file, find, True)
    if layout and (len(layout.names) > 1 or not usual_id(layout.names)) and find(layout.names):
        batches = (map(as_texts, x.columns) for x in text_rows(file, layout._replace(ids=())))
        rows = (row for columns in batches for row in zip(*columns, strict=True))
        return [{k: x for k, x in zip(layout.names, row, strict=True) if x} for row in rows]
    lines = [unguarded(line.strip()) for line in file.lines() if line.strip()]
    return [{"id": line} for line in lines[bool(usual_id(lines[:1])) :]]


def _words(name: str) -> list[str]:
    return [word.lower() for word in re.findall("[A-Z]?[a-z]+|[A-Z]+", name)]


def _columns_of(names: Sequence[str], file: File) -> dict[str, str]:
    """The columns that tell where a stop is, by their role: a shape, two axes, or an id."""
    if shapes := [name for name in names if name.lower() in SHAPES]:
        return {"shape": "geometry" if "geometry" in shapes else shapes[0]}
    for axes in ("lon", "lat"), ("x", "y"):
        found = [[x for x in names if set(WORDS[axis].split("|")) & {*_words(x)}] for axis in axes]
        if all(found):
            if max(map(len, found)) > 1 or found[0] == found[1]:
                raise OptionError(f"{file.name} needs one column for each of {axes}, not {found}")
            return {axis: name for axis, [name] in zip(axes, found, strict=True)}
    specific = [name for name in names if name.lower() not in ("id", "name")]  # may be the stop's
    ids = [some[i] for some in (specific, names) for i in usual_id(some) or ()]
    return {"id": ids[0]} if ids else {}


def _number(file: File, stop: int, axis: str, cell: Any) -> Any:
    """A coordinate as people type it: with a decimal comma too, and degrees in any usual form."""
    if not isinstance(cell, str):
        return cell
    text, sides = cell.upper().replace(MINUS, "-").replace(",", "."), HEMISPHERES.get(axis)
    if not sides and re.fullmatch("-?[1-9][0-9]{0,2},[0-9]{3}", cell):
        raise file.error(
            f"the comma in {shown(cell)} may group digits: use a decimal point or none"
        )
    with suppress(ValueError):
        return float(text)
    found = ANGLE.fullmatch(text)
    if not found or not sides:
        raise file.error(f"stop {stop} has the {axis} {shown(cell)}, which is no coordinate")
    before, sign, *parts, after = found.groups()
    if (side := before + after) not in ("", *sides):
        raise file.error(f"stop {stop} has the {axis} {shown(cell)}: lat and lon are swapped")
    degrees = sum(float(part or 0) / 60**i for i, part in enumerate(parts))
    return -degrees if sign == "-" or side == sides[1] else degrees
