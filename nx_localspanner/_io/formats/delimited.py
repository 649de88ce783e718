"""CSV, TSV and plain lists of edges."""

import ast
import csv
import re
import warnings
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ..._core.arrow import from_numpy, from_texts, python_type, to_numpy
from ..._core.attributes import position, squeezed
from ..._core.errors import FileFormatError, Hint, OptionError
from ..._core.ids import INTEGER, canonical
from ..._direction.conventions import OWN_COLUMN, conventions_of
from ..._graph.column import Column, as_columns, column_of
from ..cell_types import IdType, ValueType, as_texts, changed_where
from ..cells import guarded, is_a_total, looks_numeric, unguarded
from ..edges import graph_of
from ..files import CHUNK, LONGEST_LINE, File, cannot_hold, extension, shown, text_file
from ..layout import (
    POINTS_ARE_NO_EDGES,
    SAY_HEADER,
    Layout,
    Row,
    are_points,
    counts_up,
    find_layout,
    matrix_shape,
    rows_in,
)
from ..reading import Reading
from ..rows import KeptRows, plain_column
from ..table import (
    ADMIN_NAME,
    BATCH,
    NAME_COLUMNS,
    Cells,
    FileGraph,
    Table,
    all_usual_ends,
    named_ends,
    usual_ends,
    usual_id,
)

NOT_A_LITERAL = ValueError, SyntaxError, TypeError, AttributeError, RecursionError, MemoryError


class TextRows(NamedTuple):
    """Some rows of a table of text: the line of each, and a column of cells for each name."""

    lines: Sequence[int]
    columns: list[pa.Array]


def read(file: File, reading: Reading) -> FileGraph:
    """The table's graph: by two columns of ids, or else by a column of lines."""
    wanted = reading.columns or ()
    find = partial(named_ends, wanted) if wanted else usual_ends
    header = reading.header if all(str(x).isdecimal() for x in wanted) else True
    try:
        layout = find_layout(file, find, header, wanted)
        if reading.joins_lines:
            layout = layout._replace(ids=())
        if layout.ids and not wanted:
            _check_ends(file, layout, reading)
        table = _table_of_edges(file, layout, reading)
    except FileFormatError as error:
        if wanted or not _may_be_a_matrix(file, reading):
            raise
        hint = Hint("format", "matrix", of="read_graph")
        raise FileFormatError(f"{error.cause}; or it may be a matrix", hint=hint) from None
    return graph_of(table, replace(reading, text_ids=False))


def id_pairs(file: File, *, needs_header: bool) -> Iterator[list[tuple[str, ...]]]:
    """Only the ids of a table of edges, as text. Its header, if it has one, has usual names."""
    layout = None
    with suppress(FileFormatError), warnings.catch_warnings(action="ignore"):
        layout = find_layout(file, usual_ends, True)
    if not layout or not usual_ends(layout.names):
        if needs_header or not file.first_bytes:
            return
        layout = find_layout(file, usual_ends, False)
    for _, columns in text_rows(file, layout):
        yield list(zip(*(as_texts(columns[i]) for i in layout.ids), strict=True))


def _table_of_edges(file: File, layout: Layout, reading: Reading) -> Table:
    layout, counts = _announced_sizes(file, layout, reading.header)
    ids = IdType(reading.text_ids)
    table = _typed(file, layout, ids, reading)
    if counts and table.count not in counts:
        raise file.error(
            f"the header announces {counts[0]:,} edges, but there are {table.count:,}: the file is "
            "cut short, or was edited"
        )
    for comment in reversed(layout.comments):  # KONECT's or SNAP's
        if found := re.match(r"(?i)% *(a?sym)\b|# *((?:un)?directed) graph", comment):
            table.directed = (found[1] or found[2]).lower() in ("asym", "directed")
    if reading.nodes and not layout.ids:
        raise OptionError(f"the vertices of {file.name} are its lines' ends, so leave out nodes")
    if layout.ids and (path := reading.nodes_of(file.path)):
        nodes = File(path, reading.encoding)
        table.nodes = _typed(
            nodes, find_layout(nodes, usual_id, True), ids, replace(reading, weight=None)
        )
    ids.converter()  # which raises for ids that look damaged
    return table


def text_rows(file: File, layout: Layout) -> Iterator[TextRows]:
    """The table's rows. Arrow parses the batches in which every line is one plain row."""
    batches = file.line_batches("", layout.skip)
    waiting: deque[tuple[int, str]] = deque()

    def next_line() -> tuple[int, str] | None:
        """A quoted cell may go on in the next batch."""
        for first, lines in islice(batches, not waiting):
            waiting.extend(enumerate(lines, first))
        return waiting.popleft() if waiting else None

    for first, lines in batches:
        if columns := _plain_columns(lines, layout):
            yield TextRows(range(first, first + len(lines)), columns)
            continue
        waiting.extend(enumerate(lines, first))
        rows, found = rows_in(iter(next_line, None), layout.delimiter, strict=True), []
        while waiting:
            number = waiting[0][0]
            try:
                found += _checked(file, layout, next(rows))
            except csv.Error as error:
                problem = "a quoted cell does not end where it should, or the file is cut short"
                raise file.error(f"{problem} ({error})", number) from None
            if found and (len(found) >= BATCH or not waiting):
                numbers, cells, _ = zip(*found, strict=True)
                yield TextRows(
                    numbers, [_with_nulls(from_texts(x)) for x in zip(*cells, strict=True)]
                )
                found = []


def _plain_columns(lines: list[str], layout: Layout) -> list[pa.Array] | None:
    """The columns of cells, or None if any line needs a closer look."""
    text, delimiter = "".join(lines), layout.delimiter
    signs = ('"', "\t", "{", "(", " # ") if delimiter == " " else (' "', '" ')
    if any(sign in text for sign in signs) or lines[-1].count('"') % 2:
        return None
    names = list(map(str, range(len(layout.names))))
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(text.encode()),
            pyarrow.csv.ReadOptions(
                column_names=names, use_threads=False, block_size=4 * len(text)
            ),
            pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=True),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    columns = [
        _with_nulls(pc.utf8_trim_whitespace(column.combine_chunks())) for column in table.columns
    ]
    key = layout.ids[-1] if layout.ids else 0
    may_be_no_rows = (
        any(columns[i].null_count for i in layout.ids or (0,))
        or pc.match_substring_regex(columns[0], "^[#%\ufeff]").true_count
        or pc.starts_with(columns[key], layout.names[key] or "\0").true_count  # a header again
    )
    return None if may_be_no_rows or len(table) != len(lines) else columns


def _with_nulls(cells: pa.Array) -> pa.Array:
    is_filled = pc.binary_length(cells).cast(pa.bool_())
    return (
        pc.if_else(is_filled, cells, pa.nulls(len(cells), pa.large_string()))
        if is_filled.false_count
        else cells
    )


def _checked(file: File, layout: Layout, row: Row) -> list[Row]:
    """The row with a cell for each column, or nothing if it is no row."""
    (line, cells, is_remark), names = row, layout.names
    if not any(cells) or cells == names:  # a header again, where files were joined
        return []
    if is_remark and (len(cells) != len(names) or not layout.has_header):
        return []
    if (
        is_remark
        and re.match("[#%]+( |$)", cells[0])
        and (layout.delimiter == " " or looks_numeric(layout.rows[0].cells[0]))
    ):
        file.warn(f"lines that begin with {shown(cells[0][0])} are skipped as comments", line)
        return []
    needed = max((i + 1 for i, name in enumerate(names) if name), default=len(names))
    if len(cells) < needed or any(cells[len(names) :]):
        advice = ". An adjacency list is not read: convert it with networkx.read_adjlist"
        raise file.error(
            f"expected {len(names)} cells, but there are {len(cells)}: the file is cut short, or a "
            f"cell lacks its quotes{'' if layout.has_header else advice}",
            line,
        )
    cells = (cells + [""] * len(names))[: len(names)]
    if not all(cells[i] for i in layout.ids):
        raise file.error("an id is missing", line)
    return [Row(line, cells)]


def _typed(file: File, layout: Layout, ids: IdType, reading: Reading) -> Table:
    """The table with its cells as values. A first pass, made here, finds the columns' types."""
    names, texts = _column_names(file, layout)
    kinds = {i: ValueType(name) for i, name in names.items() if i not in layout.ids}
    count, first = 0, layout.rows[0].cells if layout.rows else [""]
    is_spaced = layout.delimiter == " "
    for lines, columns in text_rows(file, layout):
        count += len(lines)
        if is_a_total(columns[0][-1].as_py() or "") and 0 not in layout.ids:
            raise file.error("this row holds totals, and is no edge: delete it", lines[-1])
        for i in layout.ids:
            ids.see(columns[i], lines, file)
        for i, kind in kinds.items():
            kind.see(columns[i], lines)
    kinds = {i: kind for i, kind in kinds.items() if layout.names[i] or not kind.is_blank}
    evident = {mark for kind in kinds.values() if len(kind.marks) == 1 for mark in kind.marks}
    mark = reading.decimal or (evident.pop() if len(evident) == 1 else None)
    weight = position(reading.weight or "", [kind.name for kind in kinds.values()])
    has_dictionaries = not layout.has_header and len(first) == 3 and first[2].startswith("{")
    has_tuples = (
        is_spaced and first[0].startswith("(") and ", " in first[0] and not reading.text_ids
    )
    converters = {
        i: as_texts
        if i in texts or has_dictionaries
        else kind.converter(file, mark, layout.delimiter != ";", j == weight)
        for j, (i, kind) in enumerate(kinds.items())
    }

    def batches() -> Iterator[Cells]:
        as_id = partial(_literals, file, canonical) if has_tuples else ids.converter()
        for _, columns in text_rows(file, layout):
            cells = {names[i]: as_id(columns[i]) for i in layout.ids}
            if has_dictionaries:
                yield cells | {
                    str(k): x
                    for k, x in as_columns(_literals(file, dict, columns[2]).tolist()).items()
                }
            else:
                yield cells | {names[i]: convert(columns[i]) for i, convert in converters.items()}

    id_names = [names[i] for i in layout.ids]
    return Table(
        file, [*id_names, *(names[i] for i in kinds)], batches, count, id_names, has_schema=False
    )


def _column_names(file: File, layout: Layout) -> tuple[dict[int, str], set[int]]:
    """The name of each column that is read, and those that neo4j-admin's header declares text."""
    is_admin = layout.ids and all(ADMIN_NAME.fullmatch(layout.names[i]) for i in layout.ids)
    names, texts = {}, set()
    for i, name in enumerate(layout.names):
        if i in layout.ids:
            names[i] = name if layout.has_header and name else f"id {i}"
        elif not (typed := is_admin and ADMIN_NAME.fullmatch(name)):
            is_weight = not layout.has_header and i == max(layout.ids, default=-2) + 1
            names[i] = unguarded(name) or ("weight" if is_weight else f"column{i + 1}")
        elif (kind := typed["type"].lower()) != "ignore":
            names[i] = typed["name"] or kind
            texts |= {i} if kind in ("string", "char") else set()
    for name, count in Counter(names.values()).items():
        if count > 1:
            raise file.error(f"two columns are called {name!r}")
    return names, texts


def _literals(file: File, convert: Callable[[Any], Any], cells: pa.Array) -> Column:
    """The tuples or the dictionaries that NetworkX writes in a list of edges."""
    values = []
    for cell in cells.to_pylist():
        try:
            values.append(convert(ast.literal_eval(cell)))
        except NOT_A_LITERAL:
            raise file.error(f"{shown(str(cell))} is no dictionary, and no tuple") from None
    return column_of(values)


def _may_be_a_matrix(file: File, reading: Reading) -> bool:
    shape = None if reading.format else matrix_shape(file, reading.header)
    return shape is not None and shape.looks_like_distances


def _check_ends(file: File, layout: Layout, reading: Reading) -> None:
    """Raise if the columns that were taken for the ids may be something else."""
    names, (tail, head) = layout.names, layout.ids
    rows = [row.cells for row in layout.rows if len(row.cells) == len(names)]
    is_stated = reading.direction_column or conventions_of(names)  # then `from` and `to` give it
    for a, b in all_usual_ends(names)[1:] if squeezed(names[tail]) != "source" else ():
        has_from = "from" in (squeezed(names[tail]), squeezed(names[a]))
        is_settled = has_from if is_stated else not reading.directed
        if not is_settled or any({row[tail], row[head]} != {row[a], row[b]} for row in rows):
            pairs = f"{names[tail]!r} and {names[head]!r}, or in {names[a]!r} and {names[b]!r}"
            raise file.error(f"the ids may be in {pairs}", hint=NAME_COLUMNS)
    if len({x["group"] for i in layout.ids if (x := ADMIN_NAME.fullmatch(names[i]))}) > 1:
        raise file.error("the two ends are in different groups of ids, which would be confused")
    if are_points([names[tail], names[head]]):
        raise file.error(f"{POINTS_ARE_NO_EDGES}: if they are ids, name them", hint=NAME_COLUMNS)
    if usual_ends(names) is None and _may_be_a_matrix(file, reading):
        raise file.error("it may be a list of edges, if you name its columns")
    if reading.header is None and rows:
        _check_first_line(file, layout, rows)


def _check_first_line(file: File, layout: Layout, rows: list[list[str]]) -> None:
    """Raise if a header may be an edge, or else an edge may be a header or begin with a tag."""
    first = [layout.names[i] for i in layout.ids] if layout.has_header else rows[0]
    is_met_again = any(x in row[:2] for x in first[:2] for row in rows[not layout.has_header :])
    if layout.has_header:
        is_in_doubt = layout.delimiter == " " and is_met_again and first not in rows
    else:  # pandas writes 0,1 above columns that have no names
        is_in_doubt = layout.delimiter != " " and counts_up(first) and len(rows) > 1
        is_in_doubt &= len(first) > 2 or not is_met_again
    if is_in_doubt:
        problem = f"{layout.delimiter.join(first)} may be an edge or a header"
        raise file.error(f"{problem}: say whether the file has a header", hint=SAY_HEADER)
    if layout.has_header or len(first) < 3 or len(rows) < 3:
        return
    one, two, three = list(zip(*rows, strict=True))[:3]
    is_numbered = any(counts_up(one, i) and not counts_up(two, i + 1) for i in (0, 1))
    has_later_ends = {*one} != {*two} and 2 * len({*two} & {*three}) >= len({*three}) > 1
    is_tagged = {*one} in ({"a"}, {"e"}) or (is_numbered and has_later_ends)
    if is_tagged and all(map(INTEGER.fullmatch, three)):
        raise file.error(
            "the first column may be an end, or an edge's id or tag: name the columns",
            hint=Hint("columns", (1, 2), (2, 3), of="read_graph"),
        )


def _announced_sizes(file: File, layout: Layout, header: bool | None) -> tuple[Layout, list[int]]:
    """The layout without a line of sizes, and the numbers of rows that it or a comment allows."""
    for comment in layout.comments:
        if found := re.fullmatch(r"% *([0-9]{1,18})( +[0-9]+){2}", comment):  # KONECT's
            return layout, [int(found[1])]
        if found := re.match(r"# *Nodes: *[0-9]+\s+Edges: *([0-9]{1,18})", comment):
            edges = int(
                found[1]
            )  # SNAP counts an undirected edge once or twice, and lists it so too
            return layout, [edges, 2 * edges, edges // 2]
    first = layout.rows[0].cells if layout.rows and not layout.has_header else []
    if header is not None or not first or not all(map(INTEGER.fullmatch, first)):
        return layout, []
    sizes, below = list(map(int, first)), layout._replace(rows=layout.rows[1:])
    is_konects = len(sizes) == 3 and sizes[1] == sizes[2]  # edges, rows and columns
    if is_konects and len(layout.names) == 2:
        return below, sizes[:1]
    is_konects &= any(re.match("% *a?sym", comment) for comment in layout.comments)
    if not (is_konects or len(sizes) == 2) or not below.rows:
        return layout, []
    rows = sum(len(lines) - lines.count("\n") for _, lines in file.line_batches(None, below.skip))
    if rows not in sizes or is_konects:
        return below if rows == sizes[0] else layout, []
    ids = {
        v
        for _, columns in text_rows(file, below)
        for i in layout.ids
        for v in columns[i].to_pylist()
    }
    if len(layout.names) > 2 or sizes == [len(ids), rows]:
        return below, []
    if sum(sizes) - rows < len(ids):
        return layout, []
    raise file.error(  # some vertices may have no edge, or the edges may be counted first
        "this line may count the vertices and the edges: put # before it, or say that it is a row",
        below.skip,
        Hint("header", False, of="read_graph"),
    )


# Writing CSV and TSV. Arrow formats whole columns, and gives the bytes of Python's `csv`.
#
# Arrow's own writer would put every text in quotes, and write a float that is whole as an integer.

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
