"""Whole spanners. Every one takes the path in `path.py`:

source ──read──▶ CompiledGraph (in memory, or a store) ──Rule──▶ kept rows ──Sink──▶ result
"""
