"""nx-localspanner estimate"""

import json

import click

from .._api.spanner import LocalSpanner
from .._core.listener import stage
from . import options
from .source import GraphArgument, graph_argument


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
