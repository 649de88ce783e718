"""Tables that state each row's direction.

`codes.py` and `conventions.py` know the columns in which tools state it, and `ways.py` reads their
cells. `find.py` surveys a table for its `RowDirection`, and `arcs.py` turns its rows into arcs. The
graph carries that direction, and each arc its `Origin`, so `written.py` can turn arcs into rows.
"""

from ..._graph.oracles.compiled import CompiledOracle
from ..._graph.source import Hidden


def is_read_by_rows(store: CompiledOracle) -> bool:
    """Whether a store holds the arcs of rows, and was opened as undirected."""
    data = store._graph.edge_data
    return not store.directed and (data.has(Hidden.ORIGIN) or data.has(Hidden.ROW))
