"""Pictures of a spanner."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from .._core.docstrings import documented
from .._core.errors import OptionError
from .._core.ids import KeyFunction, Pair, Vertex
from .._core.options import Parameters, check_options, whole_number
from .._core.selection import SelectionArgument
from .._query.queries import oracle_and_rule
from .._rules.engine import Engine
from .terminals import searches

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
    weight: Hashable | None = ...,
    seed: int = 0,
    params: Parameters | None = None,
    key: KeyFunction | None = None,
    keep: SelectionArgument | None = None,
    terminals: Iterable[Vertex] | None = None,
) -> Axes:
    """Map the kept and dropped edges and any parts; on a large graph, those of one region.

    Forced edges are green. Of a dense graph's pairs it shows a sample, and the legend says so.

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
    $rule $eps $stretch $weight $seed $params $key $keep
    terminals : iterable of vertices, optional
        Show these, and the whole of their `subset_spanner`, whose stretch is 1 by default. A graph
        within `max_vertices` is shown behind it. Only `stretch` and `weight` apply.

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
    'Greedy rule, stretch 3'
    """
    import numpy as np

    from .._tools.draw import survey, survey_subset
    from .._tools.draw.locate import locate
    from .._tools.draw.paint import paint

    if terminals is not None:
        if rule not in (None, "greedy") or (edge, around, key, keep, seed) != (None,) * 4 + (0,):
            raise OptionError("terminals go with stretch and weight, and no other rule or region")
        stretch = 1 if stretch is None else stretch
    options = check_options(
        rule=rule,
        eps=eps,
        stretch=stretch,
        weight=weight,
        seed=seed,
        params=params,
        key=key,
        keep=keep,
    )
    engine = Engine(*oracle_and_rule(G, options))
    size = whole_number("max_vertices", max_vertices, 1)
    if terminals is None:
        scene = survey(engine, edge, around, size)
    else:
        found = searches(engine.oracle, engine.rule.options, terminals)
        scene = survey_subset(engine, found.spanner(), found.vertices, size)
    with np.printoptions(legacy="1.25"):  # an id is shown as 3, and not as np.int64(3)
        locations = locate(scene.region, pos)
        if ax is None:
            import matplotlib.pyplot as plt

            ax = plt.gca()
        paint(ax, scene, locations, engine.rule)
    return ax
