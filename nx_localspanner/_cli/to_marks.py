"""A build into Neo4j's marks: its options, and the work."""

from dataclasses import dataclass
from typing import BinaryIO, cast

import click

from . import options
from .options import Group
from .outcome import Outcome
from .source import GraphArgument
from .typed_ids import read_vertices


@dataclass(frozen=True)
class MarksOutput:
    property: str
    changed: BinaryIO | None

    def build(self, graph: GraphArgument, run: Group) -> Outcome:
        if not graph.is_database:
            raise click.UsageError("--property needs a Neo4j URI as SOURCE")
        from neo4j_oracle import Neo4jOracle, mark_spanner

        oracle = cast(Neo4jOracle, graph.oracle)
        vertices = read_vertices(self.changed, oracle) if self.changed else None
        summary = mark_spanner(
            oracle, self.property, **graph.rule, **run, changed=vertices, memory=graph.memory
        )
        return Outcome(summary, f"Marked {self.property}", {"property": self.property})


option = options.under("Marks in Neo4j")
marks_options = options.group_led_by(
    "marks",
    MarksOutput,
    property=option("--property", help="In place of a file, set this Boolean on every edge."),
    changed=option(
        "--changed",
        type=click.File("rb"),
        help="Mend the marks around these vertices, one a line, or these edges.",
    ),
)
