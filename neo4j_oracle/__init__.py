"""Local spanners of graphs that live in Neo4j. docs/neo4j.md is the guide."""

from ._load import load
from ._mark import mark_spanner, unmark_spanner
from ._oracle import Neo4jOracle
from ._runner import SchemaError, ServerError

__all__ = ["Neo4jOracle", "SchemaError", "ServerError", "load", "mark_spanner", "unmark_spanner"]
