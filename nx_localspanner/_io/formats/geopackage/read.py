"""Reading a GeoPackage."""

from ...gis.gdal import Dataset
from ...gis.read import graph_of
from ...reading import FileReader, Reading
from ...text import Text


def open_geopackage(text: Text, reading: Reading) -> FileReader:
    if not text.first_bytes.startswith(b"SQLite format 3\0"):
        raise text.error("this is not a GeoPackage, or it is damaged")
    dataset = Dataset(text, reading).with_suffix(".gpkg")
    return graph_of(dataset.layer_of_lines(reading.layer), reading)
