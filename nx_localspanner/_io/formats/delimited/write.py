"""Writing CSV and TSV. Arrow formats whole columns, and gives the bytes of Python's `csv`."""

from codecs import BOM_UTF8
from collections.abc import Hashable
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ...._core.arrays import Longs
from ...._core.arrow import from_numpy, from_texts, python_type, to_numpy
from ...._core.errors import FileFormatError
from ...._core.hints import Hint
from ...._graph.column import Column, column_of
from ... import losses
from ...losses import Loss
from ...rows import KeptRows, plain_column
from ...table.cells import ValueType, guarded
from ...table.names import end_names
from ...text import LONGEST_LINE, extension
from ...write import text_file

TEXT = pa.large_string()
SAMPLE = 100  # cells
#: Holds all that `guarded` changes: text that begins like a formula, or has white space at an end.
_SPACE = r"\s\pZ\x0b\x1c-\x1f\x85"
MAY_NEED_A_GUARD = rf"^['=+\-@#{_SPACE}]|['{_SPACE}]$"
AS_DIRECTED = Hint("directed", True, of="read_graph")
AS_UNDIRECTED = Hint("directed", False, of="read_graph")
LIKE_A_COMMENT = "^(#|%|#%)( |$)"
#: For each byte, whether text that begins or ends with it needs no look at those two patterns.
IS_HARMLESS = np.array([32 < byte < 128 and chr(byte) not in "'=+-@#%" for byte in range(256)])


def write(rows: KeptRows, path: Path) -> list[str]:
    """Write the file, and give what it cannot hold."""
    names = list(map(rows.name_in_table, rows.table_fields))
    delimiter = "\t" if extension(path) == ".tsv" else ","
    of_text = TextLosses(rows)
    with text_file(path) as file:
        header = [
            _cells(column_of([name]), delimiter) for name in (*end_names(rows, names), *names)
        ]
        file.buffer.write(_lines(header, delimiter))
        for ends, columns in rows.table():
            if rows.id_type not in (int, str):  # a tuple is written as one, and not as a list
                ends = tuple(column_of(list(map(str, ids))) for ids in ends)
            cells = [_cells(column, delimiter) for column in (*ends, *columns.values())]
            if rows.id_type is not int and not _has_harmless_ends(cells[0]):
                cells[0] = _quoted_if(cells[0], LIKE_A_COMMENT)
            lines = _lines(cells, delimiter)
            of_text.see(cells, columns, lines)
            file.buffer.write(lines)
    return [
        *_losses_of_direction(rows),
        *losses.of_ids(rows, in_a_table=True),
        *losses.of_vertices(rows),
        *losses.of_values(rows, vertices=False),
        *losses.of_names(rows),
        *losses.of_keys(rows),
        *of_text.losses(),
    ]


def _losses_of_direction(rows: KeptRows) -> list[str]:
    """What a reader must be told, or will get wrong, since the file has no record of direction."""
    written, stated = rows.direction, rows.direction.stated
    found = written.survey.direction()
    shows_direction = written.survey.has_one_way_rows(found)
    if not rows.directed:
        ignored = "a column states a direction that was ignored, so read it back as undirected"
        return [Loss(ignored, AS_UNDIRECTED)] if shows_direction else []
    lost = losses.of_rows(rows)
    if stated and written.networks:
        return lost
    if stated is None:
        unstated = "it does not hold the edges' direction, so read it back as directed"
        lost.append(Loss(unstated, AS_DIRECTED))
    elif stated.is_named and (
        found is None or found.column != stated.column or written.is_misread(found)
    ):
        unnamed = f"it does not say that {stated.column!r} states direction, so name that column"
        lost.append(
            Loss(f"{unnamed} again, with any codes", Hint("oneway", stated.column, of="read_graph"))
        )
        found, shows_direction = stated._replace(lists_arcs=None), True
    if written.is_misread(found):
        lost.append("its columns give the kept rows another direction (.parquet keeps it)")
    elif stated and not shows_direction:
        two_way = "no one-way row is kept to show the direction, so read it back as directed"
        lost.append(Loss(two_way, AS_DIRECTED))
    return lost


class TextLosses:
    """Collects the text that the reader will take for something else, or refuse."""

    def __init__(self, rows: KeptRows) -> None:
        self._has_text_ids = rows.id_type is not int
        self._types = {name: ValueType("") for name, x in rows.edge_fields.items() if x is str}
        self._emptied: set[Hashable] = set()
        self._faults: set[str] = set()
        self._has_text = self._has_text_ids or bool({str, object} & {*rows.table_fields.values()})

    def see(self, cells: list[pa.Array], columns: dict[Hashable, Column], lines: bytearray) -> None:
        if not self._has_text:
            return
        if self._has_text_ids and any(map(_has_empty_cell, cells[:2])):
            self._faults.add("an id that is empty text cannot be read back")
        if b"\0" in lines:
            self._faults.add("text with a zero byte cannot be read back (.parquet keeps it)")
        if lines.startswith(BOM_UTF8) or b"\n" + BOM_UTF8 in lines:
            self._faults.add("a byte-order mark at the start of a line is dropped from its text")
        if len(lines) > LONGEST_LINE:
            widest = sum(pc.max(pc.utf8_length(column)).as_py() + 1 for column in cells)
            if widest > LONGEST_LINE:
                self._faults.add(f"a row of {widest:,} characters may be too long to be read back")
        for name, kind in self._types.items():
            if _has_empty_text(columns[name]):
                self._emptied.add(name)
            # The first few cells mostly settle it, and the others need not be decoded.
            for part in np.split(np.arange(len(columns[name])), [SAMPLE]):
                if len(part) and not kind.stays_text():
                    kind.see(plain_column(columns[name].take(part)), range(len(part)))

    def losses(self) -> list[str]:
        changed = [
            repr(name)
            for name, kind in self._types.items()
            if name in self._emptied or not (kind.stays_text() or kind.is_blank())
        ]
        retyped = f"the text of {', '.join(changed)} comes back as numbers, Booleans or nothing"
        return sorted(self._faults) + ([retyped] if changed else [])


def _has_empty_text(column: Column) -> bool:
    return (
        "" in column.tolist()
        if column.arrow_type is None
        else _has_empty_cell(column.to_arrow(TEXT))
    )


def _has_empty_cell(cells: pa.Array) -> bool:
    return bool(pc.min(pc.binary_length(cells)).as_py() == 0)


def _scalar(text: str) -> pa.Scalar:
    """The text as Arrow's scalar. `pa.scalar` would import pandas."""
    return from_texts([text])[0]


def _lines(cells: list[pa.Array], delimiter: str) -> bytearray:
    """Join the cells into lines. Two more delimiters make room for each line's end."""
    nothing = _scalar("")
    lines = pc.binary_join_element_wise(*cells, nothing, nothing, _scalar(delimiter))
    offsets, data = _buffers(lines)
    joined = bytearray(data.data)
    view = np.frombuffer(joined, np.uint8)
    view[offsets[1:] - 2], view[offsets[1:] - 1] = b"\r\n"
    return joined


def _buffers(cells: pa.Array) -> tuple[Longs, NDArray[np.uint8]]:
    """Where each cell begins and the last one ends, and the bytes of them all."""
    _, offsets, data = cells.buffers()
    bounds = np.frombuffer(offsets, np.int64, len(cells) + 1, 8 * cells.offset)
    return bounds - bounds[0], np.frombuffer(data or b"", np.uint8)[bounds[0] : bounds[-1]]


def _has_harmless_ends(cells: pa.Array) -> bool:
    """Whether no cell can need a guard. Two bytes tell that, far faster than a pattern."""
    offsets, data = _buffers(cells)
    is_filled = offsets[1:] > offsets[:-1]
    firsts, lasts = data[offsets[:-1][is_filled]], data[offsets[1:][is_filled] - 1]
    return bool(IS_HARMLESS[firsts].all() and IS_HARMLESS[lasts].all())


def _joined(*parts: pa.Array) -> pa.Array:
    return pc.binary_join_element_wise(*parts, _scalar(""))


def _cells(column: Column, delimiter: str) -> pa.Array:
    """The text of a column's cells."""
    kind = object if column.arrow_type is None else python_type(column.arrow_type)
    if kind is float:
        cells = _floats(column.to_arrow(pa.float64()))
    elif kind in (bool, int):
        cells = column.to_arrow(TEXT)
    else:
        texts = column.to_arrow(TEXT) if kind is str else _as_texts(plain_column(column))
        cells = _quoted(_guarded(texts), delimiter)
    return pc.coalesce(cells, _scalar("")) if cells.null_count else cells


def _as_texts(values: list[object]) -> pa.Array:
    texts = ["" if x is None else str(x).lower() if type(x) is bool else str(x) for x in values]
    try:
        return from_texts(texts)
    except UnicodeEncodeError as error:
        found = error.object[error.start]
        raise FileFormatError(
            f"UTF-8 cannot hold the character {found!r}: write .parquet"
        ) from None


def _floats(column: pa.Array) -> pa.Array:
    """The floats as `repr` writes them. Arrow has the same digits, but not always the layout."""
    values = to_numpy(column)[0]
    with np.errstate(invalid="ignore"):
        sizes = np.abs(values)
        is_usual = ((sizes >= 1e-4) & (sizes < 1e10)) | (sizes == 0)  # neither uses an exponent
        is_whole = values == np.floor(values)
    cells = column.cast(TEXT)
    if is_whole.any():
        cells = pc.if_else(from_numpy(is_whole), _joined(cells, _scalar(".0")), cells)
    if not is_usual.all():
        is_odd = pc.and_(from_numpy(~is_usual), column.is_valid())
        odd = from_texts(list(map(repr, column.filter(is_odd).to_pylist())))
        cells = pc.replace_with_mask(cells, is_odd, odd)
    return cells


def _guarded(cells: pa.Array) -> pa.Array:
    if _has_harmless_ends(cells):
        return cells
    is_suspect = pc.match_substring_regex(cells, MAY_NEED_A_GUARD)
    if not is_suspect.true_count:
        return cells
    suspects = cells.filter(is_suspect).to_pylist()
    return pc.replace_with_mask(cells, is_suspect, from_texts(list(map(guarded, suspects))))


def _quoted(cells: pa.Array, delimiter: str) -> pa.Array:
    special, data = f'"\r\n{delimiter}', _buffers(cells)[1].tobytes()
    has_any = any(byte in data for byte in special.encode())
    return _quoted_if(cells, f"[{special}]") if has_any else cells


def _quoted_if(cells: pa.Array, pattern: str) -> pa.Array:
    needs_quotes = pc.match_substring_regex(cells, pattern)
    if not needs_quotes.true_count:
        return cells
    quote = _scalar('"')
    quoted = _joined(quote, pc.replace_substring(cells, '"', '""'), quote)
    return pc.if_else(needs_quotes, quoted, cells)
