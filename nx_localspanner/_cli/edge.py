"""nx-localspanner edge"""

import csv
import json
import sys
from dataclasses import asdict
from functools import partial
from typing import BinaryIO

import click

from .._core.errors import LocalSpannerError, NotAnEdgeError, UnknownVertexError
from .._core.ids import Pair
from .._core.parameters import whole_number
from .._io.table.cells import guarded
from .._query import queries
from .._query.engine import Engine
from .._query.explain import Explanation, explanation
from .._rules.rule import Local
from . import options
from .source import GraphArgument, graph_argument
from .typed_ids import meant_by, read_pairs


@click.command()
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
    """Say whether edges are kept or dropped, reading only around them."""
    if len(ends) not in (0, 2) or (ends and pairs) or not (ends or pairs or not sys.stdin.isatty()):
        raise click.UsageError("give one edge as U V, or many with --pairs FILE")
    engine = Engine(*graph.admitted(), whole_number("budget", budget, 1))
    ask = partial(_answer, explain)
    table = csv.writer(sys.stdout, delimiter="\t", lineterminator="\n")
    asked, missing, first_fault = 0, 0, None
    for typed in [[ends]] if ends else read_pairs(pairs or sys.stdin.buffer):
        ids = meant_by((text for pair in typed for text in pair), graph.oracle)
        edges = [(ids[u], ids[v]) for u, v in typed]
        # Queries that share their requests could not each state their own cost.
        answers = (engine.run(ask, e) for e in edges) if explain else engine.run_all(ask, edges)
        for (u, v), answer in zip(edges, answers, strict=True):
            asked += 1
            if isinstance(answer, LocalSpannerError):
                if ends:
                    raise answer
                missing, first_fault = missing + 1, first_fault or answer
            kept = answer if isinstance(answer, bool) else getattr(answer, "kept", None)
            word = {True: "kept", False: "dropped", None: "missing"}[kept]
            if as_json:
                more = asdict(answer) if isinstance(answer, Explanation) else {}
                click.echo(json.dumps({"edge": (u, v), "kept": kept} | more))
            elif isinstance(answer, Explanation) or ends:
                click.echo(answer if explain else word)
            else:
                table.writerow([guarded(str(u)), guarded(str(v)), word])
    if missing:
        raise NotAnEdgeError(f"{missing:,} of {asked:,} pairs are missing; first, {first_fault}")


def _answer(explain: bool, local: Local, pair: Pair) -> bool | Explanation | LocalSpannerError:
    try:
        return explanation(local, pair) if explain else queries.keeps_edge(local, pair)
    except (UnknownVertexError, NotAnEdgeError) as error:
        return error
