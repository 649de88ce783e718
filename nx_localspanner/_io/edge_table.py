"""A table of edges as a source, with a table of vertices beside it if there is one."""

import ast
import re
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from .cells import INTEGER, IdType, ValueType, unguarded
from .layout import Layout, find_layout, named_ends, position, split, usual_ends, usual_id
from .source import Batch, Reading, Source
from .table import Cells, Table
from .text import Text, shown


class TypedTable:
    """The first pass, made here, finds the columns' types. Later passes give values."""

    def __init__(self, table: Table, ids: IdType, reading: Reading, weight: str | None) -> None:
        self.table, self.rows = table, 0
        text, layout = table.text, table.layout
        self._types = {
            i: ValueType(unguarded(name) or _default_name(i, layout))
            for i, name in enumerate(layout.names)
            if i not in layout.ids
        }
        self._has_dictionaries = False
        for lines, columns in table.batches():
            if not self.rows and not layout.has_header and len(columns) == 3:
                self._has_dictionaries = columns[2][0].startswith("{")
            self.rows += len(lines)
            for i in layout.ids:
                ids.see(columns[i], lines, text)
                if layout.delimiter == " " and reading.header is None:
                    self._check_header(columns[i], lines)
            for i, kind in self._types.items():
                kind.see(columns[i], lines)

        self._types = {i: t for i, t in self._types.items() if t.words != set() or layout.names[i]}
        kinds = [] if self._has_dictionaries else list(self._types.values())
        evident = {mark for kind in kinds if len(kind.marks) == 1 for mark in kind.marks}
        mark = reading.decimal or (evident.pop() if len(evident) == 1 else None)
        weighted = position(weight, [kind.name for kind in kinds]) if weight else None
        self._converters = [
            kind.converter(text, mark, layout.delimiter != ";", i == weighted)
            for i, kind in enumerate(kinds)
        ]

    def words(self, name: str) -> set[str] | None:
        return next((t.words for t in self._types.values() if t.name.lower() == name), None)

    def batches(self, as_id: Callable[[str], Any]) -> Iterator[Batch]:
        for cells in self.table.batches():
            ids = tuple(list(map(as_id, cells.columns[i])) for i in self.table.layout.ids)
            yield Batch(
                ids, self._unpacked(cells) if self._has_dictionaries else self._typed(cells)
            )

    def _typed(self, cells: Cells) -> dict[str, list[Any]]:
        return {
            kind.name: [convert(cell) if cell else None for cell in cells.columns[i]]
            for (i, kind), convert in zip(self._types.items(), self._converters, strict=True)
        }

    def _unpacked(self, cells: Cells) -> dict[str, list[Any]]:
        rows = []
        for line, cell in zip(cells.lines, cells.columns[2], strict=True):
            try:
                rows.append({str(name): x for name, x in ast.literal_eval(cell).items()})
            except (
                ValueError,
                SyntaxError,
                TypeError,
                AttributeError,
                RecursionError,
                MemoryError,
            ):
                raise self.table.text.error(f"{shown(cell)} is no dictionary", line) from None
        names = dict.fromkeys(name for row in rows for name in row)
        return {name: [row.get(name) for row in rows] for name in names}

    def _check_header(self, cells: tuple[str, ...], lines: tuple[int, ...]) -> None:
        """In a plain list, "u v" may be an edge like any other."""
        layout = self.table.layout
        for name in (layout.names[i] for i in layout.ids):
            if name in cells:
                raise self.table.text.error(
                    f"{name!r} is an id here, so line {layout.skip} may be an edge or a header: "
                    "say whether the file has a header",
                    lines[cells.index(name)],
                )


class EdgeTable(Source):
    def __init__(self, text: Text, reading: Reading) -> None:
        find = named_ends(reading.columns) if reading.columns else usual_ends
        hint = "name two of these, or say that there is no header"
        layout = find_layout(text, find, True if reading.columns else reading.header, hint)
        layout, counts = _sizes(text, layout)
        ids = IdType(reading.text_ids)
        self._edges = TypedTable(Table(text, layout), ids, reading, reading.weight)
        if counts and self._edges.rows not in counts:
            raise text.error(
                f"the header announces {counts[0]:,} edges, but there are {self._edges.rows:,}: "
                "the file is cut short, or was edited"
            )
        self.directed = _declared_direction(layout.comments, self._edges.words("type"))
        self._vertices = None
        self.companion = reading.nodes or _sibling(text.path)
        if self.companion:
            other = Text(self.companion, reading.encoding)
            layout = find_layout(other, usual_id, True, 'call one of these "id"')
            self._vertices = TypedTable(Table(other, layout), ids, reading, None)
        self._as_id = ids.converter()

    def edge_batches(self) -> Iterator[Batch]:
        return self._edges.batches(self._as_id)

    def vertex_batches(self) -> Iterator[Batch]:
        return self._vertices.batches(self._as_id) if self._vertices else iter(())


def _default_name(i: int, layout: Layout) -> str:
    return "weight" if i == 2 and not layout.has_header else f"column{i + 1}"


def _sizes(text: Text, layout: Layout) -> tuple[Layout, list[int]]:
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
    return layout, []


def _declared_direction(comments: list[str], types: set[str] | None) -> bool | None:
    """As KONECT's and SNAP's first comments, and Gephi's Type column, give it."""
    if types in ({"directed"}, {"undirected"}):
        return types == {"directed"}
    for comment in comments:
        if found := re.match(r"% *(a?sym)\b|# *((?:un)?directed) graph", comment, re.IGNORECASE):
            return (found[1] or found[2]).lower() in ("asym", "directed")
    return None


def _sibling(path: Path) -> Path | None:
    """roads_nodes.csv for roads_edges.csv."""
    name = re.sub(r"(?<![a-zA-Z.])edges(?=\.)", "nodes", path.name)
    return path.with_name(name) if name != path.name and path.with_name(name).is_file() else None
