"""Opening SOURCE, which is a file or a database."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .._core.errors import OptionError, WeightError
from .._core.ids import Vertex
from .._graph.protocol import Oracle
from .._io.cells import INTEGER, NUMBER
from .._io.layout import position
from .._io.read import open_source
from .._io.source import Reading
from . import options
from .options import Command, Group

if TYPE_CHECKING:
    from .._io.data import GraphData


@dataclass
class Graph:
    """A source with the rule to apply to it. Nothing is opened until it is used."""

    name: str
    directed: bool | None
    rule: Group
    reading: Group
    schema: Group

    def __post_init__(self) -> None:
        for name in self.reading if self.is_database else self.schema:
            kind = "a database" if self.is_database else "a file"
            raise click.UsageError(f"--{name.replace('_', '-')} does not apply to {kind}")

    @property
    def is_database(self) -> bool:
        return "://" in self.name

    @cached_property
    def data(self) -> GraphData:
        """The file's graph. Reading it gives the rule's weight the spelling of its column."""
        from .._io.data import GraphData

        weight = self.rule["weight"]
        reading = Reading(weight=weight, **self.reading)
        data = GraphData(open_source(Path(self.name), reading), self.directed)
        if weight is not None and len(data.edges.tails):
            names = list(data.edge_columns)
            if (i := position(weight, names)) is None:
                known = ", ".join(map(repr, names)) or "no attributes"
                raise WeightError(f"{self.name} has no weight {weight!r}: its edges have {known}")
            self.rule["weight"] = names[i]
        return data

    @cached_property
    def oracle(self) -> Oracle:
        if not self.is_database:
            from .._io.oracle import DataOracle

            return DataOracle(self.data)
        from neo4j_oracle import Neo4jOracle

        auth = login(self.name)
        oracle = Neo4jOracle.connect(self.name, auth, directed=bool(self.directed), **self.schema)
        return click.get_current_context().with_resource(oracle)

    def ids(self, texts: Iterable[str]) -> dict[str, Vertex]:
        """What each typed id means: the number or list that it spells, if that is a vertex."""
        meant: dict[str, Vertex] = {text: text for text in texts}
        spelt = {text: v for text in meant if (v := _spelt(text)) is not None}
        candidates = [*spelt.values(), *spelt]
        found = self.oracle.read_many(candidates, None, around=(), limit=1) if spelt else {}
        return meant | {text: v for text, v in spelt.items() if v in found or text not in found}


def graph_argument(command: Command) -> Command:
    """SOURCE and all that says how to read it, as the argument `graph`."""

    @click.argument("source")
    @options.rule_options
    @options.directed_option
    @options.file_options
    @options.neo4j_options
    @options.fetch_option
    @wraps(command)
    def gather(
        source: str,
        directed: bool | None,
        rule: Group,
        reading: Group,
        schema: Group,
        fetch: str | None,
        **others: Any,
    ) -> Any:
        schema |= {"fetch": fetch} if fetch else {}
        return command(Graph(source, directed, rule, reading, schema), **others)

    return gather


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


def _spelt(text: str) -> Vertex | None:
    with suppress(ValueError, TypeError, RecursionError):
        if INTEGER.fullmatch(text):
            return int(text)
        if NUMBER["."].fullmatch(text) and "." in text:
            return float(text)
        if text.startswith("["):
            hash(v := tuple(json.loads(text)))
            return v
    return None
