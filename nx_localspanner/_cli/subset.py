"""The command `subset`: from a graph and a list of stops to their table and their network."""

from __future__ import annotations

import csv
import sys
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

import click

from .._api.files import record_with_source
from .._api.terminals import searches
from .._core.files import check_not_an_input, check_writable, whole_or_nothing
from .._core.listener import note
from .._core.options import RECORD_FORMAT
from .._io.cells import guarded
from .._io.write import FileSink, check_output
from . import options
from .source import GraphArgument, graph_argument, size_in_words

if TYPE_CHECKING:
    from .._core.arrays import Floats

DELIMITERS = {".csv": ",", ".tsv": "\t"}
LISTED = 10  # stops, in one message


@options.command()
@graph_argument(with_rule=False)
@click.argument("stops", type=options.FILE_OR_FOLDER)
@click.option("-o", "--output", type=options.FILE, help="Write the network that joins the stops.")
@click.option("--table", type=options.FILE, help="Write their distances, as .csv or .tsv.")
@click.option(
    "--stretch", default=1.0, show_default=True, help="In the network they grow by this at most."
)
@click.option("--contract", is_flag=True, help="Merge each chain of its edges into one edge.")
@options.weight_options
@options.help_option
def subset(
    graph: GraphArgument, stops: Path, output: Path | None, table: Path | None, stretch: float,
    contract: bool, weights: options.Group,
) -> None:  # fmt: skip
    """Find the distances among stops, and a network that joins them.

    STOPS has an id on each line, or is a table with lat and lon, x and y or id, or a GIS file of
    points. With neither -o nor --table, the table is printed.
    """
    graph.rule = weights | {"stretch": stretch}
    if contract and not output:
        raise click.UsageError("--contract goes with --output")
    if table and (
        table.suffix.lower() not in DELIMITERS or (output and table.resolve() == output.resolve())
    ):
        raise click.UsageError("the table needs a name of its own, which ends with .csv or .tsv")
    for path, check in (table, check_writable), (output, check_output):
        if path:
            check(path)
            graph.output = path
            graph.check_output((stops,))
    names, terminals = graph.stops(stops)
    oracle, rule = graph.checked()
    if table:
        check_not_an_input(table, oracle._inputs)
    found = searches(oracle, rule.options, terminals, graph.memory)
    distances = found.table()
    _say_which_have_no_route(names, distances)
    if output:
        spanner, record = found.spanner(), rule.record() | {"terminals": len(found.vertices)}
        sink = FileSink(output, {"format": RECORD_FORMAT} | record_with_source(record, oracle))
        sink.check(spanner.graph)
        size = spanner.graph.n, spanner.graph.m
        if contract:
            from .._tools.contract import ContractingSink

            contracting = ContractingSink(rule.options.weight, terminals, (), graph.memory)
            contracting.before(sink).take(spanner)
            size = contracting.vertices, contracting.edges
        else:
            sink.take(spanner)
        click.echo(f"Wrote {output}, with {size_in_words(*size)}.")
    if table:
        with (
            whole_or_nothing(table) as temporary,
            temporary.open("w", encoding="utf-8", newline="") as file,
        ):
            _write_table(file, DELIMITERS[table.suffix.lower()], names, distances)
        click.echo(f"Wrote {table}, with the distances among {len(names):,} stops.")
    elif not output:
        _write_table(sys.stdout, ",", names, distances)


def _say_which_have_no_route(names: list[str], distances: Floats) -> None:
    """As seen from a stop in the largest group that have routes both ways."""
    has_route = distances < float("inf")
    main = (has_route & has_route.T).sum(1).argmax()
    for way, own in ("to", has_route[main]), ("from", has_route[:, main]):
        if lacking := [repr(name) for name, has in zip(names, own, strict=True) if not has]:
            more = f", and {len(lacking) - LISTED:,} more" if len(lacking) > LISTED else ""
            others = "from the others" if way == "to" else "to the others"
            note(f"no route leads {way} {', '.join(lacking[:LISTED])}{more} {others}")


def _write_table(file: TextIO, delimiter: str, names: list[str], distances: Floats) -> None:
    """A row for each start, and a column for each end."""
    labels, table = (
        list(map(guarded, names)),
        csv.writer(file, delimiter=delimiter, lineterminator="\n"),
    )
    table.writerow(["from/to", *labels])
    table.writerows(
        [label, *(f"{x:.15g}" for x in row.tolist())]
        for label, row in zip(labels, distances, strict=True)
    )
