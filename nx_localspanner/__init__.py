"""Is this edge in a sparse spanning subgraph? Answered from the edge's neighbourhood alone.

The names in ``__all__`` are the whole public interface; docs/api.md describes them.
"""

from ._api.draw import draw
from ._api.files import stream_spanner, write_spanner, write_store
from ._api.simulator import Simulation, message_passing
from ._api.spanner import LocalSpanner, local_spanner_edge
from ._api.subgraphs import Detour, Report, check_spanner, contract, detours
from ._api.terminals import distance_matrix, nearest, subset_spanner
from ._api.whole import local_spanner, local_spanner_array, local_spanner_mask
from ._core.counts import Stats, Summary
from ._core.errors import (
    BudgetError,
    ClusterError,
    FileFormatError,
    IdError,
    InconsistentGraphError,
    LocalSpannerError,
    LocalSpannerWarning,
    NotAnEdgeError,
    OptionError,
    UnknownVertexError,
    UnsupportedError,
    WeightError,
)
from ._core.options import Parameters
from ._graph.oracles.compiled import StoreOracle
from ._graph.oracles.networkx import NetworkXOracle
from ._graph.oracles.numbered import GridOracle, SparseOracle
from ._graph.oracles.protocol import Adjacency, Attributes, Oracle
from ._io.read import read_graph
from ._query.choice import Estimate
from ._query.queries import Explanation

__version__ = "2.0.0"

__all__ = [
    "Adjacency",
    "Attributes",
    "BudgetError",
    "ClusterError",
    "Detour",
    "Estimate",
    "Explanation",
    "FileFormatError",
    "GridOracle",
    "IdError",
    "InconsistentGraphError",
    "LocalSpanner",
    "LocalSpannerError",
    "LocalSpannerWarning",
    "NetworkXOracle",
    "NotAnEdgeError",
    "OptionError",
    "Oracle",
    "Parameters",
    "Report",
    "Simulation",
    "SparseOracle",
    "Stats",
    "StoreOracle",
    "Summary",
    "UnknownVertexError",
    "UnsupportedError",
    "WeightError",
    "check_spanner",
    "contract",
    "detours",
    "distance_matrix",
    "draw",
    "local_spanner",
    "local_spanner_array",
    "local_spanner_edge",
    "local_spanner_mask",
    "message_passing",
    "nearest",
    "read_graph",
    "stream_spanner",
    "subset_spanner",
    "write_spanner",
    "write_store",
]
