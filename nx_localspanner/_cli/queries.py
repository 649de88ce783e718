"""The commands that read only a part of the graph: `edge`, `estimate` and `draw`."""

import csv
import json
import sys
from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias

import click

from .._api import draw as _draw
from .._api.spanner import LocalSpanner
from .._core.errors import LocalSpannerError, NotAnEdgeError, UnknownVertexError
from .._core.files import check_writable, whole_or_nothing
from .._core.ids import Pair
from .._core.listener import stage
from .._core.options import whole_number
from .._io.cells import guarded
from .._query import queries
from .._query.choice import Answerer
from .._query.queries import Explanation, explanation
from .._rules.engine import Engine
from .._rules.rule import Local
from . import options
from .source import GraphArgument, graph_argument, meant_by, read_pairs

#: The error is for a pair that is no edge.
Answer: TypeAlias = bool | Explanation | LocalSpannerError
SAID = {True: "kept", False: "dropped", None: "missing"}


@options.command()
@graph_argument()
@click.argument("ends", metavar="[U V]", nargs=-1)
@click.option(
    "--pairs",
    type=click.File("rb"),
    help="A table of many pairs, or - for standard input, which is also read if U V is left out.",
)
@click.option("--explain", is_flag=True, help="Give the reason, the cost and any detour.")
@options.budget_option
@options.json_option
@options.help_option
def edge(
    graph: GraphArgument,
    ends: tuple[str, ...],
    pairs: BinaryIO | None,
    explain: bool,
    budget: int,
    as_json: bool,
) -> None:
    """Say whether edges are kept or dropped.

    Only their surroundings are read.
    """
    if ends:
        is_well_asked = len(ends) == 2 and pairs is None
    else:
        is_well_asked = pairs is not None or not sys.stdin.isatty()
    if not is_well_asked:
        raise click.UsageError("give one edge as U V, or many with --pairs FILE")
    engine = Engine(*graph.checked(), whole_number("budget", budget, 1))
    answers = Answerer(engine)

    if ends:
        [(pair, answer)] = _answers(answers, [ends], explain)
        if isinstance(answer, LocalSpannerError):
            raise answer
        _show(pair, answer, as_json, with_ids=False)
        return

    asked, missing, first_fault = 0, 0, None
    for typed in read_pairs(pairs or sys.stdin.buffer):
        for pair, answer in _answers(answers, typed, explain):
            asked += 1
            if isinstance(answer, LocalSpannerError):
                missing, first_fault = missing + 1, first_fault or answer
            _show(pair, answer, as_json, with_ids=True)
    if missing:
        raise NotAnEdgeError(f"{missing:,} of {asked:,} pairs are missing; first, {first_fault}")


def _answers(answers: Answerer, typed: list[Any], explain: bool) -> Iterator[tuple[Pair, Answer]]:
    ids = meant_by((text for pair in typed for text in pair), answers.engine.oracle)
    edges, ask = [(ids[u], ids[v]) for u, v in typed], partial(_answer, explain)
    # Queries that share their requests could not each state their own cost.
    if explain:
        return ((pair, answers.engine.run(ask, pair)) for pair in edges)
    return zip(edges, answers.ask(ask, edges), strict=True)


def _show(pair: Pair, answer: Answer, as_json: bool, with_ids: bool) -> None:
    if isinstance(answer, Explanation):
        click.echo(
            json.dumps({"edge": pair, "kept": answer.kept} | asdict(answer)) if as_json else answer
        )
        return
    kept = None if isinstance(answer, LocalSpannerError) else answer
    if as_json:
        click.echo(json.dumps({"edge": pair, "kept": kept}))
    elif with_ids:
        table = csv.writer(sys.stdout, delimiter="\t", lineterminator="\n")
        table.writerow([*(guarded(str(v)) for v in pair), SAID[kept]])
    else:
        click.echo(SAID[kept])


def _answer(explain: bool, local: Local, pair: Pair) -> Answer:
    try:
        return explanation(local, pair) if explain else queries.keeps_edge(local, pair)
    except (UnknownVertexError, NotAnEdgeError) as error:
        return error


@options.command()
@graph_argument()
@click.option("--samples", default=400, show_default=True, help="The vertices to draw.")
@click.option("--confidence", default=0.95, show_default=True, help="The interval's level.")
@options.budget_option
@options.json_option
@options.help_option
def estimate(
    graph: GraphArgument, samples: int, confidence: float, budget: int, as_json: bool
) -> None:
    """Estimate the spanner's size from a sample."""
    oracle = graph.oracle
    spanner = LocalSpanner(oracle, **graph.rule, budget=budget)
    with stage("Sampling"):
        found = spanner.estimate(samples, confidence=confidence)
    click.echo(json.dumps(vars(found)) if as_json else found)


PICTURES = ".png", ".svg", ".pdf"


@options.command()
@graph_argument()
@click.option("-o", "--output", type=options.FILE, required=True, help="A .png, .svg or .pdf file.")
@click.option("--edge", nargs=2, metavar="U V", help="Show this query, and what it reads.")
@click.option("--around", metavar="V", help="The middle of the region.")
@click.option("--stops", type=options.FILE_OR_FOLDER, help="Show these, and their subset spanner.")
@click.option(
    "--max-vertices", default=_draw.DEFAULT_REGION, show_default=True, help="The region's size."
)
@options.help_option
def draw(
    graph: GraphArgument,
    output: Path,
    edge: tuple[str, str] | None,
    around: str | None,
    stops: Path | None,
    max_vertices: int,
) -> None:
    """Map the kept and dropped edges of a region."""
    from matplotlib.figure import Figure

    if output.suffix.lower() not in PICTURES:
        raise click.UsageError(f"the picture's name must end with {', '.join(PICTURES)}")
    check_writable(output)
    graph.output = output
    oracle = graph.oracle
    typed = list(edge or ())
    if around is not None:
        typed.append(around)
    ids = meant_by(typed, oracle)
    figure = Figure(figsize=(9, 9))
    _draw.draw(
        oracle,
        figure.add_subplot(),
        edge=(ids[edge[0]], ids[edge[1]]) if edge else None,
        around=None if around is None else ids[around],
        max_vertices=max_vertices,
        terminals=graph.stops(stops)[1] if stops else None,
        **graph.rule,
    )
    with whole_or_nothing(output) as temporary:
        figure.savefig(temporary, format=output.suffix[1:].lower(), dpi=150, bbox_inches="tight")
    click.echo(f"Wrote {output}")
