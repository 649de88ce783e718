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
        The pairs that keep an edge. After marks were mended, this and `edges` are None: what a
        deleted edge counted for cannot be known from its surroundings.

    Examples
    --------
    >>> summary = Summary(vertices=100, edges=180, kept=104)
    >>> summary.kept / summary.vertices
    1.04
    """

    vertices: int
    edges: int | None
    kept: int | None
