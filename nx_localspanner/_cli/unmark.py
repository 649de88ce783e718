"""nx-localspanner unmark"""

import click

from . import options
from .options import Group
from .source import connect


@options.command()
@click.argument("uri", envvar="NEO4J_URI")
@click.option("--property", required=True, help="The name of the marks.")
@options.neo4j_options
@options.help_option
def unmark(uri: str, property: str, schema: Group) -> None:
    """Remove a run's marks from Neo4j.

    Its record goes too, and nothing else. URI is NEO4J_URI by default.
    """
    from neo4j_oracle import unmark_spanner

    count = unmark_spanner(connect(uri, schema, directed=False), property)
    click.echo(f"Removed {property} from {count:,} relationships.")
