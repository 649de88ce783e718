"""Pictures of a spanner."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

from .._core.docstrings import documented
from .._core.ids import KeyFunction, Pair, Vertex
from .._core.options import check_options
from .._core.parameters import Parameters, whole_number
from .._query.arguments import oracle_and_rule
from .._query.engine import Engine

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DEFAULT_REGION = 2500


@documented
def draw(
    G: Any,
    ax: Axes | None = None,
    *,
    edge: Pair | None = None,
    around: Vertex | None = None,
    max_vertices: int = DEFAULT_REGION,
    pos: Mapping[Vertex, Any] | None = None,
    rule: str | None = None,
    eps: float = 0.1,
    stretch: float | None = None,
    weight: Hashable | None = None,
    seed: int = 0,
    params: Parameters | None = None,
    key: KeyFunction | None = None,
) -> Axes:
    """Map the kept and dropped edges and any parts; on a large graph, those of one region.

    Parameters
    ----------
    G : NetworkX graph, SciPy array or Oracle
        A graph of any class, a symmetric CSR array, or an oracle.
    ax : matplotlib.axes.Axes, optional
        By default pyplot's current axes.
    edge : (u, v), optional
        Also show this query, and the vertices whose lists it reads from a cold start.
    around : vertex, optional
        The middle of the region. By default it is the query, or else the first vertex.
    max_vertices : int, default 2500
        The size of the region. All that the query read is added to it.
    pos : mapping, optional
        Each vertex's (x, y). By default it comes from the attributes x and y, lon and lat, pos or
        location; else from an id that is two numbers; else from a layout of the region.
    $rule $eps $stretch $weight $seed $params $key

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    UnknownVertexError, NotAnEdgeError
        If the graph lacks `edge` or `around`.
    $OptionError $IdError $WeightError

    Examples
    --------
    >>> import nx_localspanner as nls
    >>> from matplotlib.figure import Figure
    >>> nls.draw(nls.GridOracle(9, 9), Figure().add_subplot(), stretch=3).get_title()
    'Stretch 3'
    """
    from .paint import paint
    from .place import place
    from .scene import survey

    options = check_options(
        rule=rule, eps=eps, stretch=stretch, weight=weight, seed=seed, params=params, key=key
    )
    engine = Engine(*oracle_and_rule(G, options))
    scene = survey(engine, edge, around, whole_number("max_vertices", max_vertices, 1))
    positions = place(scene, engine.oracle, pos)
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.gca()
    paint(ax, scene, positions, engine.rule)
    return ax
