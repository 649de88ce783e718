"""A build into Neo4j's marks: its options, and the work."""

from dataclasses import dataclass
from typing import BinaryIO, cast

import click

from .._core.ids import Vertex
from . import options
from .options import Group
from .outcome import Outcome
from .source import GraphArgument
from .typed_ids import read_vertices


@dataclass(frozen=True)
class MarksOutput:
    property: str
    changed: BinaryIO | None
    mendable: bool

    def build(self, graph: GraphArgument, run: Group) -> Outcome:
        if not graph.is_database:
            raise click.UsageError("--property needs a Neo4j URI as SOURCE")
        from neo4j_oracle import Neo4jOracle, mark_spanner
        from neo4j_oracle._record import Record

        oracle = cast(Neo4jOracle, graph.oracle)
        vertices = read_vertices(self.changed, oracle) if self.changed else None
        changes: list[tuple[Vertex, Vertex, bool]] = []
        summary = mark_spanner(
            oracle, self.property, **graph.rule, **run, memory=graph.memory,
            changed=vertices, mendable=self.mendable,
            on_change=None if vertices is None else changes.append,
        )  # fmt: skip
        graph.rule = Record(oracle._graph, self.property).options(graph.rule)  # for the summary
        result = f"Marked {self.property}"
        if vertices is None:  # a full run may change more marks than memory holds
            return Outcome(summary, result, {"property": self.property})
        listed = [{"u": u, "v": v, "kept": kept} for u, v, kept in changes]
        remark = f"{len(changes):,} of the marks changed."
        return Outcome(summary, result, {"property": self.property, "changes": listed}, remark)


marks_option = options.under("Marks in Neo4j")
marks_options = options.group_led_by(
    "marks",
    MarksOutput,
    property=marks_option("--property", help="In place of a file, set this Boolean on every edge."),
    changed=marks_option(
        "--changed",
        type=click.File("rb"),
        help="Mend the marks around these vertices, one a line, or these edges.",
    ),
    mendable=marks_option(
        "--mendable",
        is_flag=True,
        help="Store on the nodes what mending the greedy rule or the backbone needs.",
    ),
)
