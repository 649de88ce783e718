"""Ids as they are typed: on the command line, or in a table of pairs or of vertices."""

import json
import re
import shutil
import tempfile
import warnings
from collections.abc import Container, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from .._core.errors import FileFormatError
from .._core.ids import Vertex
from .._graph.oracles.protocol import Oracle
from .._io.formats.delimited.rows import TextTable
from .._io.table.cells import INTEGER, NUMBER, unguarded
from .._io.table.layout import Layout, find_layout, usual_ends
from .._io.table.records import split
from .._io.text import Text

#: The id of a line's end, as "(x, y)" or "x,y".
POINT = re.compile(r"\(?\s*([^\s,()]+)\s*,\s*([^\s,()]+)\s*\)?")


def meant_by(texts: Iterable[str], oracle: Oracle) -> dict[str, Vertex]:
    """What each typed id means: the number, list or point that it spells, if that is a vertex."""
    meant: dict[str, Vertex] = {text: text for text in texts}
    spelt = {text: v for text in meant if (v := _spelt(text)) is not None}
    # Few graphs have such texts as ids, and only for those must the other reading be looked up.
    as_text = _vertices_among(list(spelt), oracle)
    as_spelt = _vertices_among([spelt[text] for text in spelt if text in as_text], oracle)
    return meant | {text: v for text, v in spelt.items() if v in as_spelt or text not in as_text}


def _vertices_among(candidates: list[Vertex], oracle: Oracle) -> Container[Vertex]:
    return oracle.read_many(candidates, None, around=(), limit=1) if candidates else ()


def read_pairs(file: BinaryIO) -> Iterator[list[Any]]:
    with _copied(file) as text:
        if text:
            layout = _layout(text)
            for _, columns in TextTable(text, layout).batches():
                yield list(zip(*(map(unguarded, columns[i]) for i in layout.ids), strict=True))


def read_vertices(file: BinaryIO, oracle: Oracle) -> list[Vertex]:
    """An id on each line, or a table of edges whose ends are meant.

    Where lines could be either, as "Den Haag" could, both readings are taken: a vertex too many
    does no harm.
    """
    found: list[str] = []
    with _copied(file) as text, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*no line end")
        lines = [line.strip() for line in text.lines() if line.strip()] if text else []
        if text and lines and (layout := _header(text)):
            for _, columns in TextTable(text, layout).batches():
                found += [cell for i in layout.ids for cell in columns[i]]
        else:
            for line in lines:
                found += [line, *(x for mark in "\t;, " for x in split(line, mark) if x)]
    return list(meant_by(map(unguarded, found), oracle).values())


def _header(text: Text) -> Layout | None:
    with suppress(FileFormatError), warnings.catch_warnings(action="ignore"):
        layout = find_layout(text, usual_ends, True)
        return layout if usual_ends(layout.names) else None
    return None


def _layout(text: Text) -> Layout:
    return _header(text) or find_layout(text, usual_ends, False)


@contextmanager
def _copied(file: BinaryIO) -> Iterator[Text | None]:
    """The table reader makes several passes, and a pipe allows one. None if it is empty."""
    with tempfile.TemporaryDirectory() as folder:
        with (path := Path(folder, "ids")).open("wb") as copy:
            shutil.copyfileobj(file, copy)
        yield (
            Text(path, None, str(getattr(file, "name", "<stdin>"))) if path.stat().st_size else None
        )


def _spelt(text: str) -> Vertex | None:
    with suppress(ValueError, TypeError, RecursionError):
        if INTEGER.fullmatch(text):
            return int(text)
        if NUMBER["."].fullmatch(text) and "." in text:
            return float(text)
        if text.startswith("["):
            items = tuple(json.loads(text))
            hash(items)  # which refuses nested lists
            return items
        if (point := POINT.fullmatch(text)) and all(map(NUMBER["."].fullmatch, point.groups())):
            return tuple(int(x) if INTEGER.fullmatch(x) else float(x) for x in point.groups())
    return None
