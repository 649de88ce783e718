"""nx-localspanner store"""

from pathlib import Path

import click

from .._api.store import save
from .._core.files import check_writable
from .._core.memory import in_words
from . import options
from .source import GraphArgument, graph_argument


@options.command()
@graph_argument(with_rule=False)
@click.option(
    "-o", "--output", type=options.FILE, required=True, help="The store, as in roads.nls."
)
@options.help_option
def store(graph: GraphArgument, output: Path) -> None:
    """Write the graph as a store.

    Every command then opens it at once, however large it is.
    """
    check_writable(output)
    graph.output = output
    vertices, edges = save(graph.source, output, graph.memory)
    size = in_words(output.stat().st_size)
    click.echo(f"Stored {vertices:,} vertices and {edges:,} edges in {output} ({size}).")
