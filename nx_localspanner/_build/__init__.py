"""Whole spanners. Every one takes the path in `path.py`:

source ──read──▶ Csr (in memory, or a mapped store) ──Rule──▶ kept rows ──Sink──▶ result
"""
