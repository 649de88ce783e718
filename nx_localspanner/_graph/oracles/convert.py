"""Whatever users pass as a graph, as an oracle."""

import sys
from typing import Any

import networkx as nx

from ..._core.errors import UnsupportedError
from .networkx import NetworkXOracle
from .protocol import Oracle
from .sparse import SparseOracle


def as_oracle(source: Any) -> Oracle:
    if isinstance(source, Oracle):
        return source
    if isinstance(source, nx.Graph):
        return NetworkXOracle(source)
    # Whoever holds a sparse array has imported SciPy already.
    if "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(source):
        return SparseOracle(source)
    if hasattr(source, "columns") and hasattr(source, "index"):
        raise UnsupportedError(f"a table is no graph; convert it: {_conversion(source)}")
    raise UnsupportedError(
        f"expected a NetworkX graph, a SciPy sparse array or an Oracle, not {type(source).__name__}"
    )


def _conversion(table: Any) -> str:
    """The line for a pandas or GeoPandas table, with its own names where they are evident."""
    if list(getattr(table.index, "names", ()))[:2] == ["u", "v"]:
        return "osmnx.convert.graph_from_gdfs(nodes, edges)"
    names = list(table.columns)
    usual = ("source", "target"), ("u", "v"), ("from", "to")
    tail, head = next((pair for pair in usual if set(pair) <= set(names)), [*names, *usual[0]][:2])
    return (
        f"nx.from_pandas_edgelist(table, {tail!r}, {head!r}, edge_attr=True, "
        "create_using=nx.MultiGraph), or nx.MultiDiGraph for one-way edges"
    )
