"""The command `build`, into a file or into Neo4j's marks."""

import json
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import BinaryIO, NamedTuple, cast

import click

from .._api.files import to_file
from .._build.workers import check_run
from .._core.counts import Summary
from .._core.ids import Vertex
from .._graph.oracles.compiled import CompiledOracle
from .._io.formats import WRITERS
from .._io.write import check_output
from . import options
from .options import Group
from .source import GraphArgument, graph_argument, read_vertices, size_in_words


class Outcome(NamedTuple):
    summary: Summary
    result: str  # as in "Wrote roads.csv"
    facts: dict[str, object]  # the keys that --json has beside the summary's
    remark: str | None = None  # a further line of the summary


@dataclass(frozen=True)
class FileOutput:
    output: Path
    all_edges: bool
    parts: bool
    contract: bool
    terminals: Path | None
    sum: tuple[str, ...]
    bbox: tuple[float, ...] | None

    def __post_init__(self) -> None:
        if self.bbox and self.parts:
            raise click.UsageError("--bbox writes one file, so leave out --parts")
        if (self.terminals or self.sum) and not self.contract:
            raise click.UsageError(f"--{'sum' if self.sum else 'terminals'} goes with --contract")
        if self.contract and self.all_edges:
            raise click.UsageError("--contract merges the kept edges, so leave out --all-edges")
        if self.contract and self.parts:
            raise click.UsageError(
                "--contract needs the spanner in one piece, so leave out --parts"
            )

    def build(self, graph: GraphArgument, run: Group) -> Outcome:
        check_output(self.output, self.parts)
        if self.bbox:
            from .._query.within import as_box

            as_box(self.bbox)  # which raises before a large file is read
        graph.output = self.output
        checked_run = check_run(graph.memory, run["workers"], run["scheduler"])
        terminals = graph.stops(self.terminals)[1] if self.terminals else None
        oracle, rule = graph.checked()
        # What was read from a file into memory is built sooner than it could be resumed.
        is_in_memory = isinstance(oracle, CompiledOracle) and not oracle._graph.is_stored
        has_workers = run["workers"] is not None or run["scheduler"] is not None
        resumable = has_workers or not is_in_memory
        write = partial(
            to_file, oracle, rule, self.output, checked_run, run["overwrite"], resumable,
            all_edges=self.all_edges, parts=self.parts, box=self.bbox,
        )  # fmt: skip
        result, facts = f"Wrote {self.output}", {"output": str(self.output)}
        if not self.contract:
            return Outcome(write(), result, {**facts})

        from .._tools.contract import ContractingSink

        sink = ContractingSink(graph.options.weight, terminals, self.sum, checked_run.memory)
        summary = write(before=sink.before)
        size = {"vertices": sink.vertices, "edges": sink.edges}
        remark = f"Contracted it to {size_in_words(sink.vertices, sink.edges)}."
        return Outcome(summary, result, {**facts, "contracted": size}, remark)


output_option = options.under("The output file")
file_output_options = options.group_led_by(
    "file",
    FileOutput,
    output=output_option(
        "-o",
        "--output",
        type=options.FILE_OR_FOLDER,
        metavar="FILE",
        help=f"Its name ends with {', '.join(WRITERS)}.",
    ),
    all_edges=output_option(
        "--all-edges", is_flag=True, help='Write every edge, with a Boolean column "kept".'
    ),
    parts=output_option(
        "--parts", is_flag=True, help="Write a folder of Parquet files. Workers write their own."
    ),
    bbox=output_option(
        "--bbox",
        type=(float,) * 4,
        metavar="WEST SOUTH EAST NORTH",
        help="Just the edges with an end in this box, in the graph's coordinates.",
    ),
    contract=output_option(
        "--contract", is_flag=True, help="Merge each chain of edges into one edge, for routing."
    ),
    terminals=output_option(
        "--terminals",
        type=options.FILE,
        help="With --contract: keep these stops, and remove other dead ends.",
    ),
    sum=output_option(
        "--sum", multiple=True, metavar="NAME", help="With --contract: add this up too. Repeatable."
    ),
)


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


@options.command()
@file_output_options
@marks_options
@graph_argument()
@options.run_options
@options.json_option
@options.help_option
def build(
    graph: GraphArgument, file: FileOutput | None, marks: MarksOutput | None, run: Group,
    as_json: bool,
) -> None:  # fmt: skip
    """Compute the whole spanner.

    The build stays within --memory. Repeating an interrupted build resumes it.
    """
    output = file or marks
    if output is None or (file and marks):
        raise click.UsageError("give either -o FILE or, to write into Neo4j, --property NAME")
    began = time.perf_counter()
    outcome = output.build(graph, run)
    seconds = time.perf_counter() - began

    _, rule = graph.checked()
    selections = {"keep": graph.options.keep, "without": graph.oracle._without}
    given = {name: x for name, x in selections.items() if x is not None}
    record = rule.record() | {"directed": graph.oracle.directed}
    if as_json:
        record |= {name: selection.record() for name, selection in given.items()}
        facts = vars(outcome.summary) | outcome.facts
        click.echo(json.dumps(facts | {"options": record, "seconds": seconds}))
    else:
        click.echo(_in_words(outcome, record | given, seconds))


def _in_words(outcome: Outcome, record: Group, seconds: float) -> str:
    summary, done = outcome.summary, "Mended the marks"
    if summary.kept is not None:
        done = (
            f"Kept {summary.kept:,} of {summary.edges:,} pairs on {summary.vertices:,} vertices "
            f"({summary.kept / max(summary.vertices, 1):.3f} per vertex)"
        )
    chosen = ", ".join(f"{name}={value}" for name, value in record.items() if value is not None)
    lines = f"{done} in {seconds:.1f} s.", outcome.remark, f"{outcome.result} with {chosen}"
    return "\n".join(filter(None, lines))
