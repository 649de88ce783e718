"""nx-localspanner edge"""

import csv
import json
import sys
from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from typing import Any, BinaryIO, TypeAlias

import click

from .._answers.choice import Answerer
from .._core.errors import LocalSpannerError, NotAnEdgeError, UnknownVertexError
from .._core.ids import Pair
from .._core.parameters import whole_number
from .._io.cells import guarded
from .._query import queries
from .._query.engine import Engine
from .._query.explain import Explanation, explanation
from .._rules.rule import Local
from . import options
from .source import GraphArgument, graph_argument
from .typed_ids import meant_by, read_pairs

#: The error is for a pair that is no edge.
Answer: TypeAlias = bool | Explanation | LocalSpannerError
WORDS = {True: "kept", False: "dropped", None: "missing"}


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
        table.writerow([*(guarded(str(v)) for v in pair), WORDS[kept]])
    else:
        click.echo(WORDS[kept])


def _answer(explain: bool, local: Local, pair: Pair) -> Answer:
    try:
        return explanation(local, pair) if explain else queries.keeps_edge(local, pair)
    except (UnknownVertexError, NotAnEdgeError) as error:
        return error
