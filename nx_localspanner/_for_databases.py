"""All that a package for a database needs beyond the public names. Importing it is cheap.

Such a package writes an `Oracle`. To be read whole in bulk, the oracle's `_source` gives a
`Source`. To put a graph into the database, it reads the `CompiledGraph` that `compiled_from` makes
of an oracle, or `gather` of a source. To write a spanner back, it passes a `Sink` to `build`, and
to mend one it asks `mend`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._build.path import build
from ._build.run import Run, check_run
from ._build.sink import Sink, Spanner
from ._core.docstrings import documented
from ._core.errors import warn
from ._core.hints import Hint
from ._core.ids import INT64_RANGE, Ids, Vertex, canonical
from ._core.listener import Progress, note, stage
from ._core.memory import as_bytes, collector_paused
from ._core.options import check_options
from ._core.parameters import finite_number
from ._graph.oracles.whole import compiled_from
from ._graph.source import (
    About,
    Batch,
    Hidden,
    Source,
    Wanted,
    as_columns,
    as_list,
    contradiction,
)
from ._query.arguments import oracle_and_rule
from ._query.mend import mend
from ._rules.rule import Rule

if TYPE_CHECKING:
    from ._core.arrays import Longs
    from ._graph.compiled.attributes import AttributeTable, spans
    from ._graph.compiled.graph import CompiledGraph
    from ._graph.gather import gather

#: The modules of the names that need NumPy, and so are imported when they are first asked for.
_WITH_NUMPY = {
    "AttributeTable": "._graph.compiled.attributes",
    "CompiledGraph": "._graph.compiled.graph",
    "Longs": "._core.arrays",
    "gather": "._graph.gather",
    "spans": "._graph.compiled.attributes",
}

__all__ = [
    "INT64_RANGE",
    "About",
    "AttributeTable",
    "Batch",
    "CompiledGraph",
    "Hidden",
    "Hint",
    "Ids",
    "Longs",
    "Progress",
    "Rule",
    "Run",
    "Sink",
    "Source",
    "Spanner",
    "Vertex",
    "Wanted",
    "as_bytes",
    "as_columns",
    "as_list",
    "build",
    "canonical",
    "check_options",
    "check_run",
    "collector_paused",
    "compiled_from",
    "contradiction",
    "documented",
    "finite_number",
    "gather",
    "mend",
    "note",
    "oracle_and_rule",
    "spans",
    "stage",
    "warn",
]


def __getattr__(name: str) -> Any:
    if name not in _WITH_NUMPY:
        raise AttributeError(name)
    return getattr(import_module(_WITH_NUMPY[name], __package__), name)
