"""All that a package for a database needs beyond the public names. Importing it is cheap.

Such a package writes an `Oracle`. To be read whole in bulk, the oracle's `_source` gives a
`Source`. To write a spanner back, it passes a `Sink` to `build`, and to mend one it asks `mend`.
"""

from typing import TYPE_CHECKING

from ._build.path import build
from ._build.run import check_run
from ._build.sink import Sink, Spanner
from ._core.errors import warn
from ._core.hints import Hint
from ._core.ids import INT64_RANGE, Ids, Vertex, canonical
from ._core.listener import Progress, stage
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
from ._query.door import admit
from ._query.mend import mend
from ._rules.rule import Rule

if TYPE_CHECKING:
    from ._graph.compiled.graph import CompiledGraph

__all__ = [
    "INT64_RANGE",
    "About",
    "Batch",
    "Hidden",
    "Hint",
    "Ids",
    "Progress",
    "Rule",
    "Sink",
    "Source",
    "Spanner",
    "Vertex",
    "Wanted",
    "admit",
    "as_bytes",
    "as_columns",
    "as_list",
    "build",
    "canonical",
    "check_options",
    "check_run",
    "collector_paused",
    "compiled",
    "compiled_from",
    "contradiction",
    "finite_number",
    "mend",
    "stage",
    "warn",
]  # fmt: skip


def compiled(source: Source, memory: int) -> "CompiledGraph":
    from ._graph.gather import gather

    return gather(source, memory)
