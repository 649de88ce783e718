"""FlatGeobuf, and Esri's File Geodatabase, a folder whose name ends in .gdb. Both are only read."""

from ..files import File
from ..gis.gdal import Dataset, is_taken_literally
from ..reading import Reading
from ..table import FileGraph


def read_flatgeobuf(file: File, reading: Reading) -> FileGraph:
    if not file.first_bytes.startswith(b"fgb\3"):
        raise file.error("this is not FlatGeobuf, or it is damaged")
    return Dataset(file, reading).with_suffix(".fgb").graph(reading.layer)


def read_geodatabase(file: File, reading: Reading) -> FileGraph:
    if not any(file.path.glob("*.gdbtable")):
        raise file.error("this is not a File Geodatabase, which is a folder of .gdbtable files")
    dataset = Dataset(file, reading)
    if not is_taken_literally(dataset.path):
        with dataset.scratch() as folder:
            (folder / "lines.gdb").symlink_to(dataset.path, target_is_directory=True)
        dataset.path = folder / "lines.gdb"
    return dataset.graph(reading.layer)
