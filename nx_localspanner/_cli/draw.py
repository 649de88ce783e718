"""nx-localspanner draw"""

from pathlib import Path

import click

from .. import _draw
from .._core.files import check_writable, whole_or_nothing
from . import options
from .source import GraphArgument, graph_argument
from .typed_ids import meant_by

PICTURES = ".png", ".svg", ".pdf"


@options.command()
@graph_argument()
@click.option("-o", "--output", type=options.FILE, required=True, help="A .png, .svg or .pdf file.")
@click.option("--edge", nargs=2, metavar="U V", help="Show this query, and what it reads.")
@click.option("--around", metavar="V", help="The middle of the region.")
@click.option(
    "--max-vertices", default=_draw.DEFAULT_REGION, show_default=True, help="The region's size."
)
@options.help_option
def draw(
    graph: GraphArgument,
    output: Path,
    edge: tuple[str, str] | None,
    around: str | None,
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
        **graph.rule,
    )
    with whole_or_nothing(output) as temporary:
        figure.savefig(temporary, format=output.suffix[1:].lower(), dpi=150, bbox_inches="tight")
    click.echo(f"Wrote {output}")
