"""Writing CSV and TSV. Arrow formats whole columns, and gives the bytes of Python's `csv`."""

from collections.abc import Hashable
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._core.errors import FileFormatError
from .. import losses
from ..arrays import as_values, from_numpy, from_texts, is_text, text_scalar
from ..rows import KeptRows, plain_column
from ..text import LONGEST_LINE, extension
from ..write import text_file
from .cells import ValueType, guarded
from .names import end_names

TEXT = pa.large_string()
#: Holds all that `guarded` changes: text that begins like a formula, or has white space at an end.
_SPACE = r"\s\pZ\x0b\x1c-\x1f\x85"
MAY_NEED_A_GUARD = rf"^['=+\-@#{_SPACE}]|['{_SPACE}]$"
LIKE_A_COMMENT = "^(#|%|#%)( |$)"


def write(rows: KeptRows, path: Path) -> list[str]:
    """Gives what was lost."""
    fields = rows.table_fields
    names = list(map(rows.name_in_table, fields))
    delimiter = "\t" if extension(path) == ".tsv" else ","
    watch = TextWatch(rows)
    with text_file(path) as file:
        header = [*end_names(rows, names), *names]
        file.buffer.write(_lines([_cells([name], delimiter) for name in header], delimiter))
        for some in rows.table_rows():
            ends = [rows.arrow_ids(some.tails), rows.arrow_ids(some.heads)]
            if rows.id_type not in (int, str):  # a tuple is written as one, and not as a list
                ends = [[v if type(v) is float else str(v) for v in as_values(x)] for x in ends]
            columns = {name: rows.arrow_cells(name, some) for name in fields}
            cells = [_cells(column, delimiter) for column in (*ends, *columns.values())]
            if rows.id_type is not int:
                cells[0] = _quoted(cells[0], LIKE_A_COMMENT)
            lines = _lines(cells, delimiter)
            watch.see(cells, columns, lines)
            file.buffer.write(lines)
    return [
        *losses.of_direction(rows),
        *losses.of_ids(rows, in_a_table=True),
        *losses.of_vertices(rows),
        *losses.of_values(rows, vertices=False),
        *losses.of_names(rows),
        *losses.of_keys(rows),
        *watch.losses(),
    ]


class TextWatch:
    """Looks out for text that the reader will take for something else, or refuse."""

    def __init__(self, rows: KeptRows) -> None:
        self._has_text_ids = rows.id_type is not int
        self._types = {name: ValueType("") for name, x in rows.edge_fields.items() if x is str}
        self._emptied: set[Hashable] = set()
        self._faults: set[str] = set()
        self._has_text = self._has_text_ids or bool({str, object} & {*rows.table_fields.values()})

    def see(self, cells: list[Any], columns: dict[Hashable, Any], lines: Any) -> None:
        if not self._has_text:
            return
        if self._has_text_ids and any(map(_has_empty_text, cells[:2])):
            self._faults.add("an id that is empty text cannot be read back")
        if not np.frombuffer(lines, np.uint8).all():
            self._faults.add("text with a zero byte cannot be read back (.parquet keeps it)")
        if b"\n\xef\xbb\xbf" in b"\n" + lines.to_pybytes():
            self._faults.add("a byte-order mark at the start of a line is dropped from its text")
        if len(lines) > LONGEST_LINE:
            widest = sum(pc.max(pc.utf8_length(column)).as_py() + 1 for column in cells)
            if widest > LONGEST_LINE:
                self._faults.add(f"a row of {widest:,} characters may be too long to be read back")
        for name, kind in self._types.items():
            if _has_empty_text(columns[name]):
                self._emptied.add(name)
            if not kind.stays_text():
                values = plain_column(as_values(columns[name]))
                kind.see(values, range(len(values)))

    def losses(self) -> list[str]:
        changed = [
            repr(name)
            for name, kind in self._types.items()
            if name in self._emptied or not (kind.stays_text() or kind.is_blank())
        ]
        retyped = f"the text of {', '.join(changed)} comes back as numbers, Booleans or nothing"
        return sorted(self._faults) + ([retyped] if changed else [])


def _has_empty_text(column: Any) -> bool:
    if isinstance(column, list):
        return "" in column
    return is_text(column.type) and pc.min(pc.binary_length(column)).as_py() == 0


def _lines(cells: list[Any], delimiter: str) -> Any:
    """The bytes of these rows, as a buffer."""
    last = _joined(cells[-1], text_scalar("\r\n"))
    lines = pc.binary_join_element_wise(*cells[:-1], last, text_scalar(delimiter))
    _, offsets, data = lines.buffers()
    return data[: int(np.frombuffer(offsets, np.int64)[len(lines)])]


def _joined(*parts: Any) -> Any:
    return pc.binary_join_element_wise(*parts, text_scalar(""))


def _cells(column: Any, delimiter: str) -> Any:
    """A list, or an array of Arrow's, as the text of its cells."""
    special = f'["\r\n{delimiter}]'
    if isinstance(column, list):
        return _quoted(_guarded(_as_texts(plain_column(column))), special)
    if pa.types.is_floating(column.type):
        cells = _floats(column)
    elif is_text(column.type):
        cells = _quoted(_guarded(column.cast(TEXT)), special)
    else:
        cells = column.cast(TEXT)
    return pc.coalesce(cells, text_scalar("")) if cells.null_count else cells


def _as_texts(values: list[Any]) -> Any:
    texts = ["" if x is None else str(x).lower() if type(x) is bool else str(x) for x in values]
    try:
        return from_texts(texts)
    except UnicodeEncodeError as error:
        found = error.object[error.start]
        raise FileFormatError(
            f"UTF-8 cannot hold the character {found!r}: write .parquet"
        ) from None


def _floats(column: Any) -> Any:
    """As `repr` has them. Arrow finds the same digits, but lays some numbers out otherwise."""
    values = np.frombuffer(column.buffers()[1], np.float64, len(column), 8 * column.offset)
    with np.errstate(invalid="ignore"):
        sizes = np.abs(values)
        is_usual = ((sizes >= 1e-4) & (sizes < 1e10)) | (sizes == 0)  # neither uses an exponent
        is_whole = values == np.floor(values)
    cells = column.cast(TEXT)
    if is_whole.any():
        cells = pc.if_else(from_numpy(is_whole), _joined(cells, text_scalar(".0")), cells)
    if not is_usual.all():
        is_odd = pc.and_(from_numpy(~is_usual), column.is_valid())
        odd = from_texts(list(map(repr, column.filter(is_odd).to_pylist())))
        cells = pc.replace_with_mask(cells, is_odd, odd)
    return cells


def _guarded(cells: Any) -> Any:
    is_suspect = pc.match_substring_regex(cells, MAY_NEED_A_GUARD)
    if not is_suspect.true_count:
        return cells
    suspects = cells.filter(is_suspect).to_pylist()
    return pc.replace_with_mask(cells, is_suspect, from_texts(list(map(guarded, suspects))))


def _quoted(cells: Any, pattern: str) -> Any:
    needs_quotes = pc.match_substring_regex(cells, pattern)
    if not needs_quotes.true_count:
        return cells
    quote = text_scalar('"')
    quoted = _joined(quote, pc.replace_substring(cells, '"', '""'), quote)
    return pc.if_else(needs_quotes, quoted, cells)
