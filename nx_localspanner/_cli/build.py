"""nx-localspanner build"""

import json
import time
from pathlib import Path
from typing import Any, BinaryIO, cast

import click

from .._api.stream import to_file
from .._build.run import check_run
from .._core.summary import Summary
from .._graph.oracles.compiled import CompiledOracle
from .._io.formats import WRITERS
from .._io.write import check_output
from .._rules import choose_rule
from . import options
from .advice import note_what_was_ignored
from .source import GraphArgument, graph_argument
from .typed_ids import read_vertices

marks_option = options.under("Marks in Neo4j")
workers_option = options.under("Workers")


@options.command()
@graph_argument()
@click.option("-o", "--output", type=options.FILE, help=f"A file: {', '.join(WRITERS)}.")
@marks_option("--property", help="In place of a file, set this Boolean on every edge.")
@marks_option(
    "--changed",
    type=click.File("rb"),
    help="Mend the marks around these vertices, one a line, or these edges.",
)
@click.option("--overwrite", is_flag=True, help="Discard other marks, or an unfinished run.")
@workers_option("--workers", type=int, help="Run on a local Dask cluster of so many processes.")
@workers_option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@options.json_option
@options.help_option
def build(
    graph: GraphArgument,
    output: Path | None,
    property: str | None,
    changed: BinaryIO | None,
    as_json: bool,
    **run: Any,
) -> None:
    """Compute the whole spanner.

    The build stays within --memory. Repeating an interrupted build resumes it.
    """
    if (output is None) == (property is None):
        raise click.UsageError("give either -o FILE or, to write into Neo4j, --property NAME")
    if output is None and not graph.is_database:
        raise click.UsageError("--property needs a Neo4j URI as SOURCE")
    if changed and output:
        raise click.UsageError("--changed mends marks, so it goes with --property")

    began = time.perf_counter()
    summary = _write(graph, output, **run) if output else _mark(graph, str(property), changed, run)
    seconds = time.perf_counter() - began

    rule, directed = choose_rule(graph.options), graph.oracle.directed
    record = rule.record() | {"directed": directed}
    where = {"output": str(output)} if output else {"property": property}
    if not changed:
        note_what_was_ignored(graph, rule)
    if as_json:
        click.echo(json.dumps(vars(summary) | where | {"options": record, "seconds": seconds}))
        return
    done = "Mended the marks"
    if summary.kept is not None:
        done = (
            f"Kept {summary.kept:,} of {summary.edges:,} pairs on {summary.vertices:,} vertices "
            f"({summary.kept / max(summary.vertices, 1):.3f} per vertex)"
        )
    result = f"Wrote {output}" if output else f"Marked {property}"
    chosen = ", ".join(f"{name}={value}" for name, value in record.items() if value is not None)
    click.echo(f"{done} in {seconds:.1f} s.\n{result} with {chosen}")


def _write(
    graph: GraphArgument, output: Path, overwrite: bool, workers: Any, scheduler: Any
) -> Summary:
    check_output(output)
    graph.output = output
    run = check_run(graph.memory, workers, scheduler)
    oracle, rule = graph.checked()
    # What was read from a file into memory is built sooner than it could be resumed.
    is_in_memory = isinstance(oracle, CompiledOracle) and not oracle._graph.stored
    has_workers = workers is not None or scheduler is not None
    return to_file(oracle, rule, output, run, overwrite, resumable=has_workers or not is_in_memory)


def _mark(
    graph: GraphArgument, property: str, changed: BinaryIO | None, run: dict[str, Any]
) -> Summary:
    from neo4j_oracle import Neo4jOracle, mark_spanner

    oracle = cast(Neo4jOracle, graph.oracle)
    vertices = read_vertices(changed, oracle) if changed else None
    return mark_spanner(
        oracle, property, **graph.rule, **run, changed=vertices, memory=graph.memory
    )
