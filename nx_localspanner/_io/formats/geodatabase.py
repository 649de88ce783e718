"""Esri's File Geodatabase, a folder whose name ends in .gdb. It is only read."""

from ..gis.gdal import Dataset, is_taken_literally
from ..gis.read import graph_of
from ..reading import FileReader, Reading
from ..text import Text


def open_geodatabase(text: Text, reading: Reading) -> FileReader:
    if text.parts[0].suffix != ".gdbtable" or not text.path.is_dir():
        raise text.error("this is not a File Geodatabase, which is a folder of .gdbtable files")
    dataset = Dataset(text, reading)
    if not is_taken_literally(dataset.path):
        with dataset.scratch() as folder:
            (folder / "lines.gdb").symlink_to(dataset.path, target_is_directory=True)
        dataset.path = folder / "lines.gdb"
    return graph_of(dataset.layer_of_lines(reading.layer), reading)
