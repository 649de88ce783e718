"""The interface for databases: all that such a package needs beyond the public names.

- Reading. The package writes a `Database`, which answers a `ListRequest` with `Lists` and exports
  the graph in `Page`s. A `DatabaseOracle` makes an oracle of it.
- Marking. A `Marking` decides all edges from `MarkedPage`s, or those near an edit from `Lists`. The
  package writes the rows that it gets, and keeps the record.
- Loading. `read_whole` gives any graph in batches of vertices and edges.

All that crosses it is made of Python's own values, so the package knows nothing of rules, kernels,
columns or stores. Importing it is cheap. The other names let it speak as the library does.
"""

from typing import TYPE_CHECKING

from .._core.coordinates import SAMPLE, Axes, Locator, axes_of
from .._core.direction import Opposites, is_directed
from .._core.docstrings import documented
from .._core.errors import Hint, warn
from .._core.ids import Vertex, canonical
from .._core.listener import note, stage
from .._core.options import RECORD_FORMAT, finite_number, has_lost_routes, with_rule
from .._core.resources import collector_paused, result_of
from .._core.selection import Selection, SelectionArgument, check_selection
from .._graph.oracles.protocol import ListRequest, Lists, count_round_trip
from .._graph.source import Wanted, contradiction
from .._query.mending import NeedsFullRun
from .database import Database, DatabaseOracle, MarkBatch, MarkedPage, Page
from .loading import ATTRIBUTES, read_whole
from .marking import Marking

if TYPE_CHECKING:  # it needs NumPy, and only `read_whole` makes one
    from .whole import WholeGraph as WholeGraph

__all__ = [  # noqa: RUF022 (they are in groups)
    # Reading
    "Database", "DatabaseOracle", "ListRequest", "Lists", "Page", "Wanted", "count_round_trip",
    "Opposites", "is_directed", "Axes", "Locator", "axes_of", "SAMPLE",
    # Marking
    "Marking", "MarkedPage", "MarkBatch", "NeedsFullRun", "RECORD_FORMAT", "has_lost_routes",
    "with_rule",
    # Loading
    "read_whole", "ATTRIBUTES",
    # Arguments
    "Vertex", "canonical", "Selection", "SelectionArgument", "check_selection", "finite_number",
    # Messages, and long work
    "Hint", "contradiction", "documented", "note", "warn", "stage", "collector_paused",
    "result_of",
]  # fmt: skip
