"""From the rows of a table that states their direction to arcs, and back.

`find.py` finds a table's `RowDirection`, and `arcs.py` turns its rows into arcs. The graph carries
that direction, and each arc its `Origin`, so `written.py` can turn arcs into rows.
"""

from ..._graph.oracles.compiled import CompiledOracle
from ..._graph.source import Hidden


def is_read_by_rows(store: CompiledOracle) -> bool:
    """Whether a store holds the arcs of rows, and was opened as undirected."""
    data = store._graph.edge_data
    return not store.directed and (data.has(Hidden.ORIGIN) or data.has(Hidden.ROW))
