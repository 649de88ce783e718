"""What a whole build reports."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Summary:
    """The size of a whole spanner. Parallel and opposite edges count once, and loops not at all.

    Attributes
    ----------
    vertices, edges
        The graph's vertices and pairs.
    kept
        The spanner's pairs.
    """

    vertices: int
    edges: int
    kept: int
