"""Parquet: tables of edges, and GeoParquet."""
