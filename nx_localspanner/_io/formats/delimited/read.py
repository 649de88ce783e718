"""A table of edges as a source, with a table of vertices beside it if there is one."""

import ast
import re
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from itertools import islice

import numpy as np

from ...._core.errors import FileFormatError, OptionError
from ...._core.hints import Hint
from ...._core.ids import Vertex, canonical
from ...._core.names import position, squeezed
from ...._direction.conventions import conventions_of
from ...._graph.column import Column, NumberColumn, as_columns, column_of
from ...._graph.source import Batch
from ...extras import needing_extras
from ...matrix_shape import matrix_shape
from ...reading import FileReader, Reading, nodes_beside
from ...table.cells import (
    INTEGER,
    SMALL_INTEGER,
    Converter,
    IdType,
    ValueType,
    is_a_total,
    looks_numeric,
    unguarded,
)
from ...table.layout import (
    ADMIN_NAME,
    ENDS,
    NAME_COLUMNS,
    Layout,
    all_usual_ends,
    find_layout,
    find_lines,
    named_ends,
    usual_ends,
    usual_id,
)
from ...table.other_layouts import POINTS, SAY_HEADER, are_points, check_first_columns
from ...table.records import TUPLES, split
from ...text import Text, shown
from .rows import CellColumns, NumberRows, TextTable

AS_MATRIX = Hint("format", "matrix", of="read_graph")
NOT_A_LITERAL = ValueError, SyntaxError, TypeError, AttributeError, RecursionError, MemoryError


class TypedTable:
    """Gives a table's cells as values. A first pass, made here, finds the columns' types."""

    def __init__(self, table: TextTable, ids: IdType, reading: Reading, weight: str | None) -> None:
        self.table, self.rows = table, 0
        text, layout = table.text, table.layout
        self._types = {i: ValueType(name) for i, name, _ in _columns(layout)}
        texts = {name for _, name, is_text in _columns(layout) if is_text}
        self._has_dictionaries = False
        self._plain: set[range] = set()  # the pieces whose numbers NumPy may parse
        for piece in table.pieces():
            if isinstance(piece, NumberRows) and self.rows and self._is_more_of_the_same(piece):
                self._plain.add(piece.lines)
                self.rows += len(piece.lines)
                ids.count_integers(len(layout.ids) * len(piece.lines))
                continue
            lines, columns = piece.cut()
            if not self.rows and not layout.has_header and len(columns) == 3:
                self._has_dictionaries = columns[2][0].startswith("{")
            self.rows += len(lines)
            if is_a_total(columns[0][-1]) and 0 not in layout.ids:
                raise text.error("this row holds totals, and is no edge: delete it", lines[-1])
            for i in layout.ids:
                ids.see(columns[i], lines, text)
                if layout.has_header and layout.delimiter == " " and reading.header is None:
                    self._check_header(columns[i], lines)
            for i, kind in self._types.items():
                kind.see(columns[i], lines)

        self._types = {i: t for i, t in self._types.items() if layout.names[i] or not t.is_blank()}
        kinds = [] if self._has_dictionaries else list(self._types.values())
        self.names = [kind.name for kind in kinds]
        evident = {mark for kind in kinds if len(kind.marks) == 1 for mark in kind.marks}
        mark = reading.decimal or (evident.pop() if len(evident) == 1 else None)
        weighted = position(weight, [kind.name for kind in kinds]) if weight else None
        self._converters = [
            unguarded
            if kind.name in texts
            else kind.converter(text, mark, layout.delimiter != ";", i == weighted)
            for i, kind in enumerate(kinds)
        ]

    def batches(self, as_id: Converter) -> Iterator[Batch]:
        are_numbers = {as_id, *self._converters} <= {int, float} and not self._has_dictionaries
        for piece in self.table.pieces():
            if isinstance(piece, NumberRows) and are_numbers and piece.lines in self._plain:
                yield self._parsed(piece)
                continue
            cells = piece.cut()
            ids = (_converted(cells.columns[i], as_id) for i in self.table.layout.ids)
            yield Batch(
                ids, self._unpacked(cells) if self._has_dictionaries else self._typed(cells)
            )

    def _is_more_of_the_same(self, piece: NumberRows) -> bool:
        names = self.table.layout.names
        cells = (
            self._types[i].more_of_the_same() if i in self._types else SMALL_INTEGER
            for i in range(len(names))
        )
        rows = f"(?:{re.escape(piece.delimiter).join(cells)}\n)*+"
        return not any(map(looks_numeric, names)) and bool(re.fullmatch(rows, piece.text))

    def _parsed(self, piece: NumberRows) -> Batch:
        layout, kinds = self.table.layout, dict(zip(self._types, self._converters, strict=True))
        dtype = [
            (str(i), "f8" if kinds.get(i) is float else "i8") for i in range(len(layout.names))
        ]
        rows = np.loadtxt(piece.text.split("\n"), dtype, None, piece.delimiter, ndmin=1)
        return Batch(
            tuple(rows[str(i)].copy() for i in layout.ids),
            {kind.name: rows[str(i)].copy() for i, kind in self._types.items()},
        )

    def _typed(self, cells: CellColumns) -> dict[Hashable, Column]:
        return {
            kind.name: _converted(cells.columns[i], convert)
            for (i, kind), convert in zip(self._types.items(), self._converters, strict=True)
        }

    def _unpacked(self, cells: CellColumns) -> dict[Hashable, Column]:
        rows = []
        for line, cell in zip(cells.lines, cells.columns[2], strict=True):
            try:
                rows.append({str(name): x for name, x in ast.literal_eval(cell).items()})
            except NOT_A_LITERAL:
                raise self.table.text.error(f"{shown(cell)} is no dictionary", line) from None
        return as_columns(rows)

    def _check_header(self, cells: Sequence[str], lines: Sequence[int]) -> None:
        """Raise if the header's names are ids too: in a plain list, "u v" may be an edge."""
        layout = self.table.layout
        for name in (layout.names[i] for i in layout.ids):
            if name in cells:
                raise self.table.text.error(
                    f"{name!r} is an id here, so line {layout.skip} may be an edge or a header: "
                    "say whether the file has a header",
                    lines[cells.index(name)],
                    SAY_HEADER,
                )


def _converted(cells: Sequence[str], convert: Converter) -> Column:
    """The cells' values, as numbers if the first pass found that type and 64 bits hold them."""
    if (convert is int or convert is float) and any(cells):
        missing = np.array([not cell for cell in cells]) if "" in cells else None
        filled = cells if missing is None else [cell or "0" for cell in cells]
        with suppress(OverflowError):
            dtype = np.int64 if convert is int else np.float64
            return NumberColumn(np.fromiter(map(convert, filled), dtype, len(cells)), missing)
    return column_of([convert(cell) if cell else None for cell in cells])


def open_table(text: Text, reading: Reading) -> FileReader:
    """A reader of the table's edges: by two columns of ids, or else by a column of lines."""
    if reading.join is not None or reading.snap is not None:
        return _open_lines(text, find_lines(text), reading)
    wanted = reading.columns or ()
    find = named_ends(wanted) if wanted else usual_ends
    are_names = not all(str(x).isdecimal() for x in wanted)
    header = True if are_names else reading.header
    may_have_lines = not wanted and header is not False
    try:
        layout = find_layout(text, find, header, wanted, may_have_lines=may_have_lines)
        return (
            EdgeTable(text, layout, reading) if layout.ids else _open_lines(text, layout, reading)
        )
    except FileFormatError as error:
        if wanted or not _may_be_a_matrix(text, reading):
            raise
        raise FileFormatError(f"{error.cause}; or it may be a matrix", hint=AS_MATRIX) from None


def _may_be_a_matrix(text: Text, reading: Reading) -> bool:
    shape = None if reading.format else matrix_shape(text, reading.header)
    return shape is not None and shape.looks_like_distances


def _open_lines(text: Text, layout: Layout, reading: Reading) -> FileReader:
    if reading.nodes:
        raise OptionError(f"the vertices of {text.path} are its lines' ends, so leave out nodes")
    with needing_extras(f"reading the lines of {text.path}"):
        from ...gis.table import lines_in_table
    table = TypedTable(TextTable(text, layout), IdType(False), reading, reading.weight)

    def batches() -> Iterator[dict[str, Column]]:
        for batch in table.batches(str):
            yield {name: batch.columns[name] for name in table.names}

    return lines_in_table(text, reading, table.names, batches)


class EdgeTable(FileReader):
    may_state_direction = True

    def __init__(self, text: Text, layout: Layout, reading: Reading) -> None:
        layout, counts = _sizes(text, layout, reading.header)
        ids = IdType(reading.text_ids)
        self._edges = TypedTable(TextTable(text, layout), ids, reading, reading.weight)
        if counts and self._edges.rows not in counts:
            raise text.error(
                f"the header announces {counts[0]:,} edges, but there are {self._edges.rows:,}: "
                "the file is cut short, or was edited"
            )
        if not reading.columns:
            self._check_layout(text, layout, reading)
        self.directed, self.edge_count = _declared_direction(layout.comments), self._edges.rows
        first = next(islice(text.lines(), layout.skip, None), "")
        are_tuples = layout.delimiter == " " and ", " in first and TUPLES.fullmatch(first)
        self._vertices = None
        self.companion = reading.nodes or nodes_beside(text.path)
        if self.companion:
            other = Text(self.companion, reading.encoding)
            layout = find_layout(other, usual_id, True)
            self._vertices = TypedTable(TextTable(other, layout), ids, reading, None)
        self._as_id = _tuple_in(text) if are_tuples and not reading.text_ids else ids.converter()

    def edge_batches(self) -> Iterator[Batch]:
        return self._edges.batches(self._as_id)

    def vertex_batches(self) -> Iterator[Batch]:
        return self._vertices.batches(self._as_id) if self._vertices else iter(())

    def _check_layout(self, text: Text, layout: Layout, reading: Reading) -> None:
        """Raise if the columns that were taken for the ids may be something else."""
        names = layout.names
        others = [x for x in all_usual_ends(names)[1:] if not self._is_as_good(x, reading)]
        if others and squeezed(names[layout.ids[0]]) != ENDS[0][0]:
            pairs = layout.ids, others[0]
            taken, other = (" and ".join(repr(names[i]) for i in pair) for pair in pairs)
            raise text.error(f"the ids may be in {taken}, or in {other}", hint=NAME_COLUMNS)
        groups = {x["group"] for i in layout.ids if (x := ADMIN_NAME.fullmatch(names[i]))}
        if len(groups) > 1:
            raise text.error("the two ends are in different groups of ids, which would be confused")
        if are_points([names[i] for i in layout.ids]):
            raise text.error(f"{POINTS}: if they are ids, name them", hint=NAME_COLUMNS)
        if usual_ends(names) is None and _may_be_a_matrix(text, reading):
            raise text.error("it may be a list of edges, if you name its columns")
        if not layout.has_header and reading.header is None:
            for lines, columns in islice(self._edges.table.batches(), 1):
                check_first_columns(text, columns, lines[0], self._edges.rows, layout.delimiter)

    def _is_as_good(self, other: tuple[int, int], reading: Reading) -> bool:
        """Whether two more columns hold each row's own ends, in an order that is in no doubt."""
        layout = self._edges.table.layout
        pairs = [[squeezed(layout.names[i]) for i in pair] for pair in (layout.ids, other)]
        # In a table that states direction, `from` and `to` give it.
        is_stated = reading.direction_column or conventions_of(layout.names)
        is_settled = ["from", "to"] in pairs if is_stated else not reading.directed
        return is_settled and all(
            {tail, head} == {start, end}
            for _, columns in self._edges.table.batches()
            for tail, head, start, end in zip(
                *(columns[i] for i in (*layout.ids, *other)), strict=True
            )
        )


def _tuple_in(text: Text) -> Converter:
    def as_tuple(cell: str) -> Vertex:
        try:
            return canonical(ast.literal_eval(cell))
        except NOT_A_LITERAL:
            raise text.error(f"the id {shown(cell)} is no tuple of numbers and text") from None

    return as_tuple


def _columns(layout: Layout) -> Iterator[tuple[int, str, bool]]:
    """Each attribute's position and name, and whether neo4j-admin's header declares it text."""
    is_admin = bool(layout.ids) and all(ADMIN_NAME.fullmatch(layout.names[i]) for i in layout.ids)
    for i, name in enumerate(layout.names):
        if i in layout.ids:
            continue
        if not (typed := is_admin and ADMIN_NAME.fullmatch(name)):
            is_weight = not layout.has_header and i == max(layout.ids) + 1
            yield i, unguarded(name) or ("weight" if is_weight else f"column{i + 1}"), False
        elif (kind := typed["type"].lower()) != "ignore":
            yield i, typed["name"] or kind, kind in ("string", "char")


def _sizes(text: Text, layout: Layout, header: bool | None) -> tuple[Layout, list[int]]:
    """The numbers of rows that a header allows, and the layout without that header.

    KONECT's files begin "% sym unweighted", and then give edges, rows and columns in a comment.
    Some copies have lost that comment's sign.
    """
    comments = "".join(layout.comments)
    if found := re.search(r"^% *([0-9]{1,18})( +[0-9]+){2}\s*$", comments, re.MULTILINE):
        return layout, [int(found[1])]
    if found := re.search(r"^# *Nodes: *[0-9]+\s+Edges: *([0-9]{1,18})", comments, re.MULTILINE):
        edges = int(found[1])  # SNAP counts an undirected edge once or twice, and lists it so too
        return layout, [edges, 2 * edges, edges // 2]
    if layout.has_header:
        return layout, []
    first = split(next(islice(text.lines(), layout.skip, None), ""), layout.delimiter)
    if len(first) == 3 and all(map(INTEGER.fullmatch, first)) and first[1] == first[2]:
        if len(layout.names) == 2:
            return layout._replace(skip=layout.skip + 1), [int(first[0])]
        rows = sum(bool(line.strip()) for line in islice(text.lines(), layout.skip + 1, None))
        if re.match(r"% *a?sym", comments) and rows == int(first[0]):
            return layout._replace(skip=layout.skip + 1), []
    if header is None and len(first) == 2 and all(re.fullmatch("[0-9]{1,18}", x) for x in first):
        below = layout._replace(skip=layout.skip + 1)
        if _are_counts(text, below, [int(x) for x in first]):
            return below, []
    return layout, []


def _are_counts(text: Text, below: Layout, counts: list[int]) -> bool:
    """Whether a first line of two numbers gives the vertices and edges that follow it."""
    lines = sum(chunk.count("\n") for _, chunk in text.chunks()) - below.skip
    if not any(0 < count <= lines <= 2 * count + 1000 for count in counts):
        return False
    rows, ids = 0, set[str]()
    for _, columns in TextTable(text, below).batches():
        rows += len(columns[0])
        if len(ids) <= max(counts):
            ids.update(*(columns[i] for i in below.ids))
    if rows not in counts or sum(counts) - rows < len(ids):
        return False
    if len(below.names) > 2 or counts == [len(ids), rows]:
        return True
    # Some vertices may have no edge, or the edges may be counted first.
    raise text.error(
        "this line may count the vertices and the edges: put # before it, or say that it is a row",
        below.skip,
        Hint("header", False, of="read_graph"),
    )


def _declared_direction(comments: list[str]) -> bool | None:
    """Whether the graph is directed, if KONECT's or SNAP's first comment says."""
    for comment in comments:
        if found := re.match(r"% *(a?sym)\b|# *((?:un)?directed) graph", comment, re.IGNORECASE):
            return (found[1] or found[2]).lower() in ("asym", "directed")
    return None
