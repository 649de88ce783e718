"""Reading GeoJSON."""

import json
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import shapely

from ...._graph.source import as_columns
from ...gis import layer
from ...gis.gdal import Dataset, GdalLayer, check_layer, is_taken_literally
from ...gis.layer import Features, Layer
from ...gis.read import graph_of
from ...legend import LEGEND, Legend, provenance
from ...reading import FileReader, Reading
from ...table.layout import ENDS
from ...text import Text
from ...write import RECORD

_OUR_FIRST_LINE = re.compile(rf'\{{"type":"FeatureCollection","{RECORD}":.*"features":\[\n')
_LINKED_CRS = re.compile(r'(?i)"crs"\s*:\s*\{[^]]{0,2000}?"type"\s*:\s*"(link|url)"')
_GEOMETRY = re.compile(r'"geometry"\s*:\s*\{')
_OVERLAP = 2**12  # characters of a piece that are searched again with the next


def open_geojson(text: Text, reading: Reading) -> FileReader:
    if not text.start().strip():
        raise text.error("the file is empty")
    if not text.start().lstrip().startswith("{"):
        raise text.error("this is not GeoJSON, which begins with {")
    found: Layer
    if _OUR_FIRST_LINE.match(text.start()):
        found = OurGeoJson(text)
    else:
        dataset = Dataset(text, reading, DATE_AS_STRING="YES")
        geometries = _prepare(dataset)
        if reading.layer is not None:
            check_layer(text, reading.layer, [text.path.stem, *dataset.kinds()])
        found = GdalLayer(dataset)
        if "geometry" not in found.names and (skipped := geometries - (found.count or 0)) > 0:
            text.warn(f'{skipped:,} geometries are left out, since they are in no "Feature"')
        _add_record(found)
    return graph_of(found, reading)


def _prepare(dataset: Dataset) -> int:
    """GDAL reads only UTF-8. It skips a misspelt feature, so this also counts the geometries."""
    text, end, is_ascii, geometries = dataset.text, "", True, 0
    for _, piece in text.chunks("}"):
        if _LINKED_CRS.search(end + piece):  # GDAL would download it
            raise text.error('its "crs" is a link, which is not followed: name the CRS there')
        end, is_ascii = piece[-_OVERLAP:], is_ascii and piece.isascii()
        geometries += len(_GEOMETRY.findall(piece))
    is_utf8 = is_ascii and text.first_bytes.startswith(b"{") and text.encoding is None
    if not is_utf8 or text.is_packed or not is_taken_literally(dataset.path):
        with dataset.scratch() as folder:
            dataset.path = folder / "lines.geojson"
            with dataset.path.open("w", encoding="utf-8") as file:
                file.writelines(piece for _, piece in text.chunks("}"))
    return geometries


def _add_record(found: Layer) -> None:
    """Our record, which is among the first members, still holds if the file was laid out anew."""
    start, metadata = found.text.start(), {}
    for name in RECORD, LEGEND:
        if member := re.search(rf'"{re.escape(name)}"\s*:\s*(?=\{{)', start):
            try:
                metadata[name] = json.dumps(json.JSONDecoder().raw_decode(start, member.end())[0])
            except ValueError as error:
                raise found.text.error(f"its record of options is damaged ({error})") from None
    if LEGEND not in metadata:  # the ids are then the first two properties
        ends = next((pair for pair in ENDS if pair == tuple(found.names[:2])), ENDS[0])
        metadata[LEGEND] = json.dumps(Legend(ends)._asdict())
    found.ours = provenance(found.text, metadata)


class OurGeoJson(Layer):
    """It has a feature on each line. GDAL would make one type of a property's values, or of ids."""

    crs = "EPSG:4326"

    def __init__(self, text: Text) -> None:
        self.text = text
        properties = (feature["properties"] for feature in islice(self._features(), layer.BATCH))
        self.names = list(dict.fromkeys(name for each in properties for name in each))
        _add_record(self)

    def batches(self) -> Iterator[Features]:
        features = self._features()
        while batch := list(islice(features, layer.BATCH)):
            lines = np.array([json.dumps(feature.get("geometry")) for feature in batch], object)
            columns = {name: [None] * len(batch) for name in self.names}
            columns |= as_columns([feature["properties"] for feature in batch])
            yield Features(shapely.from_geojson(lines, on_invalid="ignore"), columns)

    def _features(self) -> Iterator[dict[str, Any]]:
        for number, line in islice(enumerate(self.text.lines(), 1), 1, None):
            if line.strip() == "]}":
                return
            try:
                if line.strip():
                    feature = json.loads(line.rstrip().removesuffix(","))
                    yield {**feature, "properties": dict(feature["properties"])}
            except (ValueError, LookupError, TypeError) as error:
                raise self.text.error(f"cut short or damaged ({error})", number) from None
        raise self.text.error("the file is cut short")
