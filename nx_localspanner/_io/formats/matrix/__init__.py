"""Distance and adjacency matrices: as text, or as NumPy and SciPy save them."""

from ...reading import FileReader, Reading
from ...text import Text
from .edges import MatrixReader
from .saved import is_saved_array, read_saved
from .written import read_written


def open_matrix(text: Text, reading: Reading) -> FileReader:
    read = read_saved if is_saved_array(text) else read_written
    return MatrixReader(read(text, reading), reading.directed)
