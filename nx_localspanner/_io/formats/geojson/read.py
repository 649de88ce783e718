"""Reading GeoJSON and TopoJSON.

A collection of features is parsed here, since GDAL would make one type of a property's values and
drop the features' ids. GDAL gets TopoJSON, and what strays from the standard.
"""

import json
import re
from collections import defaultdict
from collections.abc import Hashable, Iterator
from itertools import islice
from types import NoneType
from typing import TypeAlias

import shapely
from pyproj import CRS
from pyproj.exceptions import ProjError

from ...._core.errors import FileFormatError
from ...._graph.column import Column, Record, as_columns, column_of
from ...gis import layer
from ...gis.layer import Features, Layer, check_layer
from ...gis.lines import Shapes
from ...gis.read import graph_of, id_columns
from ...metadata import LEGEND, RECORD, read_metadata
from ...placed import name_for_id
from ...reading import FileReader, Reading
from ...text import Text
from .shapes import shapes_from
from .stream import Collection, Json

_TOPOLOGY = re.compile(r'"type"\s*:\s*"Topology"')
_LINKED_CRS = re.compile(r'(?i)"crs"\s*:\s*\{[^]]{0,2000}?"type"\s*:\s*"(link|url)"')
_OVERLAP = 2**12  # characters of a piece that are searched again with the next
_ID = ("id",)  # stands for the feature's own id among its properties, none of which is so named

#: The Python types of each property's values.
Kinds: TypeAlias = dict[Hashable, set[type]]


class NotStandard(Exception):
    """The file is no plain collection of features."""


def open_geojson(text: Text, reading: Reading) -> FileReader:
    if not text.start().strip():
        raise text.error("the file is empty")
    if not text.start().lstrip().startswith("{"):
        raise text.error("this is not GeoJSON, which begins with {")
    try:
        return graph_of(GeoJson(text, reading), reading)
    except NotStandard:
        return graph_of(_through_gdal(text, reading), reading)


class GeoJson(Layer):
    """A collection of features. A first pass finds its columns.

    For `read_graph` that pass keeps the features too.
    """

    def __init__(self, text: Text, reading: Reading) -> None:
        if _TOPOLOGY.search(text.start()) and '"Feature"' not in text.start():
            raise NotStandard
        self.text, self._file, self.count = text, text, 0
        self._kept: list[tuple[Shapes, dict[Hashable, Column]]] | None = (
            [] if reading.for_networkx else None
        )
        kinds: Kinds = defaultdict(set)
        collection, has_heights = Collection(text), False
        for geometries, columns in self._parsed(collection):
            self.count += len(geometries)
            has_heights = has_heights or _has_heights(geometries[0])
            for name, column in columns.items():
                kinds[name].update(column.types())
            if self._kept is not None:
                self._kept.append((shapes_from(geometries), columns))
        members = collection.members
        if members.get("type") != "FeatureCollection" or "coordRefSys" in members:
            raise NotStandard
        if reading.layer is not None:
            check_layer(text, reading.layer, [text.path.stem, *filter(None, [members.get("name")])])
        keys = {name: json.dumps(members[name]) for name in (RECORD, LEGEND) if name in members}
        self._name_columns(kinds, is_ours=RECORD in keys)
        self.ours = read_metadata(text, keys, self.names)
        self.crs = _crs(members.get("crs")) or "EPSG:4326"
        if has_heights and not self.ours and not members.get("crs"):
            self.crs = "EPSG:4979"  # as GDAL has it
        self._converters = {} if self.ours else self._converters_for(kinds, reading)

    def batches(self) -> Iterator[Features]:
        parsed = ((shapes_from(x), y) for x, y in self._parsed(Collection(self._file)))
        for shapes, found in parsed if self._kept is None else self._kept:
            columns = {
                name: found.get(key, column_of([None] * len(shapes)))
                for name, key in self._keys.items()
            }
            for name, convert in self._converters.items():
                columns[name] = column_of(
                    [None if x is None else convert(x) for x in columns[name]]
                )
            yield Features(shapes, columns)

    def _name_columns(self, kinds: Kinds, *, is_ours: bool) -> None:
        """Sets the names in GDAL's order, with text ids first: `columns` may give positions."""
        self._keys: dict[str, Hashable] = {str(name): name for name in kinds if name != _ID}
        if _ID in kinds:
            self.feature_id = name_for_id(self._keys)
            own = {self.feature_id: _ID}
            self._keys = own | self._keys if str in kinds[_ID] and not is_ours else self._keys | own
        self.names = list(self._keys)

    def _converters_for(self, kinds: Kinds, reading: Reading) -> dict[str, type]:
        """The type for a mixed column: float for 2 and 2.5, and text for ids like 2 and "a"."""
        found = {name: kinds[key] - {NoneType} for name, key in self._keys.items()}
        floats: dict[str, type] = {name: float for name in found if found[name] == {int, float}}
        return floats | {x: str for x in id_columns(self, reading) or () if found[x] == {int, str}}

    def _parsed(
        self, collection: Collection
    ) -> Iterator[tuple[list[Json], dict[Hashable, Column]]]:
        """The geometries and the columns of each batch."""
        items = iter(collection)
        try:
            while batch := list(islice(items, layer.BATCH)):
                features = [  # some tools list bare geometries
                    {"geometry": x} if "coordinates" in x else x
                    for x in batch
                    if isinstance(x, dict)
                ]
                if features:
                    columns = as_columns(list(map(_properties, features)))
                    yield [x.get("geometry") for x in features], columns
        except FileFormatError:
            raise
        except ValueError as error:
            if RECORD not in collection.members:
                raise NotStandard from None
            raise self.text.error(f"cut short or damaged ({error})", collection.line) from None


def _properties(feature: dict[str, Json]) -> Record:
    properties = feature.get("properties") or {}
    if not isinstance(properties, dict):
        raise ValueError("a feature's properties are no object")
    return properties if feature.get("id") is None else {**properties, _ID: feature["id"]}


def _has_heights(geometry: Json) -> bool:
    return bool(shapely.has_z(shapes_from([geometry])[0]))


def _crs(member: Json) -> str | None:
    """The CRS that a collection names, as GeoJSON before RFC 7946 could."""
    if member is None:
        return None
    try:
        crs = CRS.from_user_input(member["properties"]["name"])
    except (LookupError, TypeError, ProjError):
        raise NotStandard from None
    if (code := crs.to_authority(min_confidence=100)) is None:
        return crs.to_wkt()
    return "EPSG:4326" if code == ("OGC", "CRS84") else ":".join(code)


def _through_gdal(text: Text, reading: Reading) -> Layer:
    """The layer as GDAL reads it, from a copy in UTF-8, since GDAL knows no other encoding."""
    from ...gis.gdal import Dataset, GdalLayer

    is_topology = bool(_TOPOLOGY.search(text.start()))
    dataset = Dataset(text, reading, **({} if is_topology else {"DATE_AS_STRING": "YES"}))
    with dataset.scratch() as folder:
        dataset.path, end = folder / "lines.json", ""
        with dataset.path.open("w", encoding="utf-8") as file:
            for _, piece in text.chunks("}"):
                if _LINKED_CRS.search(end + piece):  # GDAL would download it
                    raise text.error(
                        'its "crs" is a link, which is not followed: name the CRS there'
                    )
                file.write(piece)
                end = piece[-_OVERLAP:]
    if is_topology:
        return dataset.layer_of_lines(reading.layer)
    if reading.layer is not None:
        check_layer(text, reading.layer, [text.path.stem, *dataset.kinds()])
    return GdalLayer(dataset)
