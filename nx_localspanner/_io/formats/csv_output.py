"""Writing CSV and TSV. Arrow formats whole columns, and gives the bytes of Python's `csv`.

Arrow's own writer would put every text in quotes, and write a float that is whole as an integer.
"""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._core.arrow import from_numpy, from_texts, python_type, to_numpy
from ..._direction.conventions import OWN_COLUMN
from ..._graph.column import Column, column_of
from ..cell_types import changed_where
from ..cells import guarded
from ..files import CHUNK, LONGEST_LINE, cannot_hold, extension, text_file
from ..rows import KeptRows, plain_column

TEXT = pa.large_string()
#: Holds all that `guarded` changes: text that begins like a formula, or has white space at an end.
_SPACE = r"\s\pZ\x0b\x1c-\x1f\x85"
MAY_NEED_A_GUARD = rf"^['=+\-@#{_SPACE}]|['{_SPACE}]$"


def write(rows: KeptRows, path: Path) -> None:
    rows.check_ids_as_text()
    added = [OWN_COLUMN] if rows.needs_own_column() else []
    fields = [field for field in rows.table_fields if field not in added]
    names = [*map(rows.name_in_table, fields), *added]
    delimiter = "\t" if extension(path) == ".tsv" else ","
    with text_file(path) as file:
        header = (*rows.end_names(names), *names)
        file.buffer.write(_lines([column_of([name]) for name in header], delimiter))
        for some in rows.table_rows():
            ends = rows.ends(some)
            if rows.id_type not in (int, str):  # a tuple is written as one, and not as a list
                ends = [column_of(list(map(str, ids))) for ids in ends]
            columns = [rows.cells(field, some) for field in fields]
            columns += [rows.own_column(some)] if added else []
            file.buffer.write(_lines([*ends, *columns], delimiter))


def _lines(columns: list[Column], delimiter: str) -> bytes:
    """The rows as lines. It raises for those that the reader would refuse."""
    nothing, between, end = from_texts(["", delimiter, "\r\n"])  # `pa.scalar` would import pandas
    cells = [pc.coalesce(_cells(column, delimiter), nothing) for column in columns]
    if any(pc.min(pc.binary_length(ids)).as_py() == 0 for ids in cells[:2]):
        raise cannot_hold("an id that is empty text")
    lines = pc.binary_join_element_wise(*cells, between)
    if pc.max(pc.binary_length(lines)).as_py() > LONGEST_LINE - CHUNK:
        raise cannot_hold(f"a line of more than {LONGEST_LINE - CHUNK:,} bytes")
    lines = pc.binary_join_element_wise(lines, nothing, end)
    text: bytes = lines.buffers()[2].slice(0, pc.sum(pc.binary_length(lines)).as_py()).to_pybytes()
    if b"\0" in text or b"\n\xef\xbb\xbf" in b"\n" + text:
        raise cannot_hold("a zero byte, or a byte-order mark at the start of a line")
    return text


def _cells(column: Column, delimiter: str) -> pa.Array:
    """The text of a column's cells."""
    kind = object if column.arrow_type is None else python_type(column.arrow_type)
    if kind in (bool, int):
        return column.to_arrow(TEXT)
    if kind is float:
        return _floats(column.to_arrow(pa.float64()))
    if kind is str:
        cells = column.to_arrow(TEXT)
    else:
        values = plain_column(column)
        cells = from_texts(
            ["" if x is None else str(x).lower() if type(x) is bool else str(x) for x in values]
        )
    cells = changed_where(cells, pc.match_substring_regex(cells, MAY_NEED_A_GUARD), guarded)
    needs_quotes = pc.match_substring_regex(
        cells, f'["\r\n{delimiter}]|^[#%]+( |$)'
    )  # or like a comment
    return changed_where(cells, needs_quotes, lambda cell: '"' + cell.replace('"', '""') + '"')


def _floats(numbers: pa.Array) -> pa.Array:
    """The floats as `repr` writes them. Arrow has the same digits, but not always the layout."""
    values, cells = to_numpy(numbers)[0], numbers.cast(TEXT)
    nothing, point = from_texts(["", ".0"])
    with np.errstate(invalid="ignore"):
        is_whole, sizes = values == np.floor(values), np.abs(values)
        is_usual = ((sizes >= 1e-4) & (sizes < 1e10)) | (sizes == 0)  # neither uses an exponent
    endings = pc.if_else(from_numpy(is_whole & is_usual), point, nothing)
    cells = pc.binary_join_element_wise(cells, endings, nothing)
    return changed_where(cells, from_numpy(~is_usual), lambda cell: repr(float(cell)))
