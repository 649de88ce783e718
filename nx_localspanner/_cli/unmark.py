"""nx-localspanner unmark"""

import click

from . import options
from .options import Group
from .source import connect


@click.command()
@click.argument("uri", envvar="NEO4J_URI")
@click.option("--property", required=True, help="The name of the marks.")
@options.neo4j_options
@options.help_option
def unmark(uri: str, property: str, schema: Group) -> None:
    """Remove a run's marks and its record from Neo4j at URI, or at NEO4J_URI, and nothing else."""
    from neo4j_oracle import unmark_spanner

    count = unmark_spanner(connect(uri, False, schema), property)
    click.echo(f"Removed {property} from {count:,} relationships.")
