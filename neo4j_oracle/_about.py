"""What `load` records of a label's graph, in a node of its own."""

from collections.abc import Sequence
from typing import Any

from nx_localspanner._for_databases import Hint

from ._errors import SchemaError
from ._runner import Runner

READ_ABOUT = "COLLECT { MATCH (graph:LocalSpannerGraph {label: $label}) RETURN properties(graph) }"
_WRITE = "MERGE (graph:LocalSpannerGraph {label: $label}) SET graph = $about, graph.label = $label"


def read_about(runner: Runner, label: str) -> dict[str, Any]:
    [[found]] = runner.read(f"RETURN {READ_ABOUT}", label=label)
    return found[0] if found else {}


def write_about(runner: Runner, label: str, about: dict[str, Any]) -> None:
    runner.write(_WRITE, label=label, about=about)


def recorded_direction(about: dict[str, Any], types: Sequence[str]) -> bool | None:
    """Whether the relationships of these types were loaded as one-way, if that is known."""
    found = {about.get(direction_key(name)) for name in types}
    if found >= {True, False}:
        raise SchemaError(
            "some of these types were loaded as one-way, and some as two-way: say which they are",
            hint=Hint("directed", True, False, of="Neo4jOracle"),
        )
    return found.pop() if len(found) == 1 else None


def direction_key(relationship: str) -> str:
    return f"directed {relationship}"
