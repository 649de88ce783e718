"""FlatGeobuf, which is only read."""

from ..reading import FileReader, Reading
from ..text import Text
from .gdal import Dataset
from .read import graph_of


def open_flatgeobuf(text: Text, reading: Reading) -> FileReader:
    if not text.first_bytes.startswith(b"fgb\3"):
        raise text.error("this is not FlatGeobuf, or it is damaged")
    dataset = Dataset(text, reading).with_suffix(".fgb")
    return graph_of(dataset.layer_of_lines(reading.layer), reading)
