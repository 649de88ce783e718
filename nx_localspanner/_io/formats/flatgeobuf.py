"""FlatGeobuf, which is only read."""

from ..gis.gdal import Dataset
from ..gis.read import graph_of
from ..reading import FileReader, Reading
from ..text import Text


def open_flatgeobuf(text: Text, reading: Reading) -> FileReader:
    if not text.first_bytes.startswith(b"fgb\3"):
        raise text.error("this is not FlatGeobuf, or it is damaged")
    dataset = Dataset(text, reading).with_suffix(".fgb")
    return graph_of(dataset.layer_of_lines(reading.layer), reading)
