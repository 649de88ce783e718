"""The commands that look after stores and databases: `store`, `load` and `unmark`."""

from contextlib import closing
from pathlib import Path

import click

from .._api.files import save
from .._core.files import check_writable
from .._core.resources import in_words
from .._core.selection import Selection
from . import options
from .options import Group
from .source import GraphArgument, connect, graph_argument, login, size_in_words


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
    click.echo(f"Stored {size_in_words(vertices, edges)} in {output} ({size}).")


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
    oracle = GraphArgument(str(file), directed, memory, reading, {}, without).oracle
    with closing(Address(uri, auth).open()) as driver:
        total = write(driver, oracle, overwrite=overwrite, memory=memory, **schema)
    click.echo(f"Loaded {total:,} edges.")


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
