"""Whether a graph can be merged into what its label holds, without losing or confusing data."""

import re
from typing import Any

from nx_localspanner._for_databases import Hint, warn

from .._errors import SchemaError
from .._runner import Runner
from .._schema import Schema
from .._values import ORDINAL
from . import statements
from .lease import Lease
from .upload import Upload


def compare(upload: Upload, schema: Schema, lease: Lease, runner: Runner) -> None:
    """Raise if the label holds another graph that would suffer. Warn if it only grows."""
    changed = 0  # vertices and edges that would lose a value
    for batch in upload.vertices():
        rows = [[key, properties, _twin(key)] for key, properties in batch]
        for differing, twin in lease.read(schema.cypher(statements.COMPARE_NODES), rows):
            if twin is not None:
                why = f"its vertex {twin!r} would be confused with {_twin(twin)!r} here"
                raise another_graph(schema, why)
            changed += differing

    shared = 0  # edges that the label has already
    turned = 0  # edges that it has only the other way round
    statement = schema.cypher(statements.COMPARE_EDGES, ordinal=ORDINAL)
    for batch in upload.edges():
        for present, differing, opposite in lease.read(statement, batch):
            shared += present
            changed += differing
            turned += opposite

    others = schema.count_relationships(runner) - shared  # that only the label has
    if changed:
        why = f"{changed:,} of its vertices and edges would lose their values"
        raise another_graph(schema, why)
    if others and turned and not upload.directed:
        why = f"{turned:,} of its edges would be doubled, the other way round"
        raise another_graph(schema, why)
    if others and shared < upload.edge_count:
        warn(f"this graph is added to the {others:,} other edges of its label")


def another_graph(schema: Schema, why: str) -> SchemaError:
    return SchemaError(
        f"the label {schema.label!r} holds another graph, and {why}: choose another label, or "
        "overwrite it",
        hint=Hint("overwrite", True, of="load"),
    )


def _twin(key: Any) -> Any:
    """A number as text, or text as the integer that it spells. Other keys have no twin."""
    if isinstance(key, int | float):
        return str(key)
    if isinstance(key, str) and re.fullmatch(r"0|-?[1-9][0-9]{0,17}", key):
        return int(key)
    return None
