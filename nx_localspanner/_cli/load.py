"""nx-localspanner load"""

from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import click

from .._io.read import open_source
from .._io.source import Batch, Reading, as_list
from . import options
from .options import Group
from .progress import progress_bar
from .source import login


@click.command()
@click.argument("file", type=options.FILE)
@click.argument("uri", envvar="NEO4J_URI")
@options.directed_option
@options.file_options
@options.neo4j_options
@options.help_option
def load(file: Path, uri: str, directed: bool | None, reading: Group, schema: Group) -> None:
    """Load a graph file into Neo4j at URI, or at NEO4J_URI. Repeating it adds nothing twice."""
    from neo4j_oracle import load as write
    from neo4j_oracle._runner import Address

    from .._io.data import edge_batches

    if "relationship" in schema:
        [schema["relationship"], *others] = schema["relationship"]
        if others:
            raise click.UsageError("a graph is loaded with one --relationship")
    auth = login(uri)
    with progress_bar("Checking"):  # all of it, so that a damaged file writes nothing
        source = open_source(file, Reading(typed_text=True, **reading))
        total = sum(len(batch.ids[0]) for batch in edge_batches(source, directed))
        for _ in source.vertex_batches():
            pass
    with closing(Address(uri, auth).open()) as driver, progress_bar("Loading", total) as progress:
        edges, vertices = _rows(edge_batches(source, directed)), _rows(source.vertex_batches())
        write(driver, edges, nodes=vertices, progress=progress, **schema)
    is_directed = source.directed if directed is None else directed
    hint = " They are one-way: pass --directed with this URI." if is_directed else ""
    click.echo(f"Loaded {total:,} edges.{hint}")


def _rows(batches: Iterable[Batch]) -> Iterator[Any]:
    from .._io.data import records

    for ids, columns in batches:
        yield from zip(*map(as_list, ids), records(columns), strict=False)
