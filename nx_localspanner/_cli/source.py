"""Opening SOURCE, which is a file, a store or a database, and finding typed ids in it."""

from __future__ import annotations

import json
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Container, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import click

from .._core.attributes import position
from .._core.coordinates import axes_of
from .._core.errors import OptionError, WeightError
from .._core.files import check_not_an_input
from .._core.ids import INTEGER, Vertex
from .._core.listener import note, stage
from .._core.options import Options, check_options
from .._core.selection import Selection
from .._graph.oracles.compiled import CompiledOracle
from .._graph.oracles.convert import source_of
from .._graph.oracles.protocol import Oracle
from .._graph.source import Source, Wanted
from .._io.cells import NUMBER, unguarded
from .._io.files import File
from .._io.read import check_apart, open_oracle, open_source
from .._io.reading import Reading
from .._query.queries import oracle_and_rule
from .._rules import choose_rule
from .._rules.rule import Rule
from . import options as shared
from .options import Command, Group

if TYPE_CHECKING:
    from neo4j_oracle import Neo4jOracle


@dataclass
class GraphArgument:
    """A source with the rule to apply to it. Nothing is opened until it is used."""

    name: str
    directed: bool | None
    memory: int
    reading: Group
    schema: Group
    without: Selection | None
    #: Those of the rule's options that were given, as keywords for a public function.
    rule: Group = field(default_factory=dict)
    fetch: str | None = None
    output: Path | None = None  # which must be no input, and has the temporary files beside it

    def __post_init__(self) -> None:
        if self.fetch:
            self.schema["fetch"] = self.fetch
        for name in self.reading if self.is_database else self.schema:
            kind = "a database" if self.is_database else "a file"
            raise click.UsageError(f"{shared.flag_of(name)} does not apply to {kind}")
        if not self.is_database:  # where a run's record may supply what is left out
            choose_rule(self.options)  # which refuses bad options before a large file is read

    @property
    def is_database(self) -> bool:
        return "://" in self.name

    @property
    def options(self) -> Options:
        return check_options(**self.rule)

    @cached_property
    def source(self) -> Source:
        if self.is_database:
            return source_of(self.oracle, Wanted())
        with stage("Checking"):
            source = open_source(Path(self.name), self._reading)
        self.check_output(source.inputs)
        return source

    @cached_property
    def oracle(self) -> Oracle:
        """The opened graph. For a file, this also respells the weight as its column is spelt."""
        if self.is_database:
            return connect(self.name, self.schema, directed=self.directed, without=self.without)
        self.check_output()
        oracle = open_oracle(Path(self.name), self._reading)
        self.check_output(oracle._inputs)
        if self.rule.get("weight") and oracle._graph.m:
            self.rule["weight"] = self._column_of_weight(oracle)
        return oracle

    def checked(self) -> tuple[Oracle, Rule]:
        """The oracle, and the rule once it is known to suit the graph."""
        oracle = self.oracle  # first, since it may respell the weight
        return oracle_and_rule(oracle, self.options)

    def stops(self, path: Path) -> tuple[list[str], list[Vertex]]:
        """The names of the stops in a file, and their vertices."""
        from .stops import read_stops

        self.check_output((path,))
        names, typed, points, crs = read_stops(path)
        if points:
            return names, vertices_near(points, self.oracle, crs, passes_over=True)
        meant = meant_by(typed, self.oracle, passes_over=True)
        return names, [meant[text] for text in typed]

    def _column_of_weight(self, oracle: CompiledOracle) -> str:
        weight = self.rule["weight"]
        names = [name for name in oracle._graph.edge_data.names if isinstance(name, str)]
        if (i := position(weight, names)) is None:
            known = ", ".join(map(repr, names)) or "no attributes"
            raise WeightError(f"{self.name} has no weight {weight!r}: its edges have {known}")
        return names[i]

    @property
    def _reading(self) -> Reading:
        weight = self.rule.get("weight")
        folder = self.output.parent if self.output else None
        return Reading(
            self.directed, without=self.without, weight=weight, memory=self.memory, folder=folder,
            **self.reading,
        )  # fmt: skip

    def check_output(self, inputs: tuple[Path, ...] = ()) -> None:
        """Raise if the output would replace SOURCE or one of these files."""
        if self.output is None:
            return
        try:
            check_not_an_input(self.output, inputs)
            check_apart(self.output, Path(self.name))
        except OptionError as error:
            raise click.UsageError(str(error)) from None


def graph_argument(with_rule: bool = True) -> Callable[[Command], Command]:
    """A decorator that passes SOURCE, with its options, to a command as `graph`."""
    return shared.group(
        "graph",
        lambda source, **others: GraphArgument(source, **others),
        source=click.argument("source"),
        **{"rule": shared.rule_options} if with_rule else {},
        directed=shared.directed_option,
        without=shared.without_option,
        memory=shared.memory_option,
        reading=shared.file_options,
        schema=shared.neo4j_options,
        **{"fetch": shared.fetch_option} if with_rule else {},
    )


def connect(uri: str, schema: Group, **about_graph: Any) -> Neo4jOracle:
    """An oracle that is closed when the command ends. What is None is left to its default."""
    from neo4j_oracle import Neo4jOracle

    stated = {name: value for name, value in about_graph.items() if value is not None}
    oracle = Neo4jOracle.connect(uri, login(uri), **stated, **schema)
    return click.get_current_context().with_resource(oracle)


def login(uri: str) -> tuple[str, str]:
    from neo4j_oracle._runner import Address

    Address(uri, None)  # which refuses a password in the URI, before asking for one
    user, password = os.environ.get("NEO4J_USERNAME"), os.environ.get("NEO4J_PASSWORD")
    if password is None:
        if not sys.stdin.isatty():
            raise OptionError("set NEO4J_USERNAME and NEO4J_PASSWORD: there is no terminal to ask")
        user = user or click.prompt("Neo4j user name", "neo4j", err=True)
        password = click.prompt("Neo4j password", hide_input=True, err=True)
    return user or "neo4j", password


#: The id of a line's end, as "(x, y)" or "x,y".
POINT = re.compile(r"\(?\s*([^\s,()]+)\s*,\s*([^\s,()]+)\s*\)?")


def meant_by(texts: Iterable[str], oracle: Oracle, passes_over: bool = False) -> dict[str, Vertex]:
    """What each typed id means: the number, list or point that it spells, if that is a vertex.

    Any other point means the nearest vertex, which if it `passes_over` is not cut off.
    """
    meant: dict[str, Vertex] = {text: text for text in texts}
    spelt = {text: v for text in meant if (v := _spelt(text)) is not None}
    # Few graphs have such texts as ids, and only for those must the other reading be looked up.
    as_text = _vertices_among(list(spelt), oracle)
    points = {text: v for text, v in spelt.items() if POINT.fullmatch(text) and text[0] != "["}
    as_spelt = _vertices_among([spelt[x] for x in spelt if x in as_text or x in points], oracle)
    meant |= {text: v for text, v in spelt.items() if v in as_spelt or text not in as_text}
    points = {text: v for text, v in points.items() if v not in as_spelt and text not in as_text}
    if points and axes_of(oracle._vertex_sample()):
        meant.update(
            zip(points, vertices_near(points.values(), oracle, None, passes_over), strict=True)
        )
    return meant


def vertices_near(points: Any, oracle: Oracle, crs: object, passes_over: bool) -> list[Vertex]:
    from .._graph.excerpts import excerpts_of
    from .._tools.nearest import Finder, as_points

    finder = Finder(excerpts_of(oracle, check_options(weight=None)))
    vertices, distances = finder.nearest(as_points(points, crs), passes_over)
    i = int(distances.argmax())
    away = f"{distances[i]:,.0f} m" if finder.is_on_earth else f"{distances[i]:g}"
    note(f"point {i + 1} lies farthest from its vertex: {away} from {vertices[i]!r}")
    return vertices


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
            # Without its brackets a point is taken for the two ends of an edge.
            is_pair = (
                POINT.fullmatch(line)
                and line[0] != "("
                and not _vertices_among([_spelt(line)], oracle)
            )
            found += map(unguarded, cells if is_pair else (line, *cells))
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


def size_in_words(vertices: int, edges: int) -> str:
    some_vertices = "1 vertex" if vertices == 1 else f"{vertices:,} vertices"
    return f"{some_vertices} and {'1 edge' if edges == 1 else f'{edges:,} edges'}"
