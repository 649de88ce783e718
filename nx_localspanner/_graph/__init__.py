"""Graphs: the oracle protocol for queries, and the compiled form for whole spanners."""
