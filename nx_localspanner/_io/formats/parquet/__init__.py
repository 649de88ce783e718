"""Parquet tables of edges, through Arrow."""

from .read import Parquet
from .write import record_batches, schema_of, write

__all__ = ["Parquet", "record_batches", "schema_of", "write"]
