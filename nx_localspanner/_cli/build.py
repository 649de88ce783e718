"""nx-localspanner build"""

import json
import time
from pathlib import Path
from typing import Any, cast

import click

from .._api.stream import write_spanner
from .._core.options import check_options
from .._core.summary import Summary
from . import options
from .progress import progress_bar
from .source import Graph, graph_argument


@click.command()
@graph_argument
@click.option("-o", "--output", type=options.FILE, help="A .csv, .tsv, .graphml or .geojson file.")
@click.option("--property", help="Neo4j: in place of a file, set this Boolean on every edge.")
@click.option("--overwrite", is_flag=True, help="Discard other marks, or an unfinished run.")
@click.option("--workers", type=int, help="Run on a local Dask cluster of so many processes.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@options.json_option
@options.help_option
def build(
    graph: Graph, output: Path | None, property: str | None, as_json: bool, **run: Any
) -> None:
    """Compute the whole spanner. From Neo4j it streams, and resumes if it was interrupted."""
    from .._io.write import check_output

    if (output is None) == (property is None):
        raise click.UsageError("give either -o FILE or, to write into Neo4j, --property NAME")
    if output is None and not graph.is_database:
        raise click.UsageError("--property needs a Neo4j URI as SOURCE")
    if output:
        check_output(output)
        for given in graph.name, graph.reading.get("nodes", graph.name):
            if not graph.is_database and output.exists() and output.samefile(given):
                raise click.UsageError(f"the output would replace the input {given}")

    began = time.perf_counter()
    if output and not graph.is_database and run["workers"] is run["scheduler"] is None:
        summary, directed = _in_memory(graph, output), graph.data.directed
    else:
        summary, directed = _in_tiles(graph, output or str(property), run), graph.oracle.directed
    seconds = time.perf_counter() - began

    record = check_options(**graph.rule).record() | {"directed": directed}
    where = {"output": str(output)} if output else {"property": property}
    if directed and record["stretch"] is None:
        click.echo("note: without --stretch, only weak connectivity is kept", err=True)
    if as_json:
        click.echo(json.dumps(vars(summary) | where | {"options": record, "seconds": seconds}))
        return
    click.echo(
        f"Kept {summary.kept:,} of {summary.edges:,} edges on {summary.vertices:,} vertices "
        f"({summary.kept / max(summary.vertices, 1):.3f} per vertex) in {seconds:.1f} s.\n"
        f"{'Wrote' if output else 'Marked'} {output or property} with "
        + ", ".join(f"{name}={x}" for name, x in record.items() if x is not None)
    )


def _in_memory(graph: Graph, output: Path) -> Summary:
    from .._io.build import build

    with progress_bar("Reading"):
        data = graph.data
    if data.companion and output.exists() and output.samefile(data.companion):
        raise click.UsageError(f"the output would replace the input {data.companion}")
    with progress_bar("Building", len(data.edges.tails)) as progress:
        return build(data, output, check_options(**graph.rule), progress)


def _in_tiles(graph: Graph, target: Path | str, run: dict[str, Any]) -> Summary:
    oracle = graph.oracle
    with progress_bar("Building", oracle.vertex_count()) as progress:
        if isinstance(target, Path):
            return write_spanner(oracle, target, **graph.rule, **run, progress=progress)
        from neo4j_oracle import Neo4jOracle, mark_spanner

        database = cast(Neo4jOracle, oracle)
        return mark_spanner(database, target, **graph.rule, **run, progress=progress)
