"""nx-localspanner build"""

import json
import time

import click

from . import options
from .options import Group
from .outcome import Outcome
from .source import GraphArgument, graph_argument
from .to_file import FileOutput, file_output_options
from .to_marks import MarksOutput, marks_options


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
