"""The oracle protocol, and the oracles that need no database."""

import sys
from typing import Any

import networkx as nx

from .._core.errors import UnsupportedError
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
    raise UnsupportedError(
        f"expected a NetworkX graph, a SciPy sparse array or an Oracle, not {type(source).__name__}"
    )
