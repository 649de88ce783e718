"""OpenStreetMap extracts. `tags.py` says which ways are roads, and `highways.py` copies those."""

from .edges import read

__all__ = ["read"]
