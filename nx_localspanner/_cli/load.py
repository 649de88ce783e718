"""nx-localspanner load"""

from contextlib import closing
from pathlib import Path

import click

from .._core.selection import Selection
from . import options
from .options import Group
from .source import GraphArgument, login


@options.command()
@click.argument("file", type=options.FILE_OR_FOLDER)
@click.argument("uri", envvar="NEO4J_URI")
@click.option("--overwrite", is_flag=True, help="Merge it into whatever the label holds.")
@options.directed_option
@options.without_option
@options.memory_option
@options.file_options
@options.neo4j_options
@options.help_option
def load(
    file: Path, uri: str, overwrite: bool, directed: bool | None, without: Selection | None,
    memory: int, reading: Group, schema: Group,
) -> None:  # fmt: skip
    """Load a graph file into Neo4j.

    URI is NEO4J_URI by default. Repeating a load adds nothing twice.
    """
    from neo4j_oracle import load as write
    from neo4j_oracle._runner import Address

    if "relationship" in schema:
        if len(schema["relationship"]) > 1:
            raise click.UsageError("a graph is loaded with one --relationship")
        schema["relationship"] = schema["relationship"][0]
    auth = login(uri)
    # OSMnx saves numbers as text. They become numbers again, which Cypher can compute with.
    reading |= {"typed_text": True}
    oracle = GraphArgument(str(file), directed, memory, {}, reading, {}, without).oracle
    with closing(Address(uri, auth).open()) as driver:
        total = write(driver, oracle, overwrite=overwrite, memory=memory, **schema)
    click.echo(f"Loaded {total:,} edges.")
