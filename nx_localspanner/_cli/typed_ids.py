"""Ids as they are typed: on the command line, or in a table of pairs or of vertices."""

import json
import re
import shutil
import tempfile
from collections.abc import Container, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from .._core.ids import INTEGER, Vertex
from .._graph.oracles.protocol import Oracle
from .._io.cells import NUMBER, unguarded
from .._io.files import File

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


def read_pairs(stream: BinaryIO) -> Iterator[list[Any]]:
    from .._io.formats.delimited import id_pairs

    with _copied(stream) as file:
        yield from id_pairs(file, needs_header=False)


def read_vertices(stream: BinaryIO, oracle: Oracle) -> list[Vertex]:
    """An id on each line, or a table of edges whose ends are meant.

    Where lines could be either, as "Den Haag" could, both readings are taken: a vertex too many
    does no harm.
    """
    from .._io.formats.delimited import id_pairs
    from .._io.layout import split

    with _copied(stream) as file:
        found = [v for pairs in id_pairs(file, needs_header=True) for pair in pairs for v in pair]
        for line in () if found else filter(None, map(str.strip, file.lines())):
            cells = (x for mark in "\t;, " for x in split(line, mark) if x)
            found += map(unguarded, (line, *cells))
    return list(meant_by(found, oracle).values())


@contextmanager
def _copied(stream: BinaryIO) -> Iterator[File]:
    """The table reader makes several passes, and a pipe allows one."""
    with tempfile.TemporaryDirectory() as folder:
        with (path := Path(folder, "ids")).open("wb") as copy:
            shutil.copyfileobj(stream, copy)
        yield File(path, None, str(getattr(stream, "name", "<stdin>")))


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
