"""Pictures of a spanner."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

from .._core.ids import KeyFunction, Pair, Vertex
from .._core.options import check_options
from .._core.parameters import Parameters, whole_number
from .._query.door import admit
from .._query.engine import Engine

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DEFAULT_REGION = 2500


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
    """Map any parts and the kept and dropped edges; on a large graph, those of one region.

    Parameters
    ----------
    G, rule, eps, stretch, weight, seed, params, key
        As for `LocalSpanner`.
    ax
        Matplotlib axes, which are also returned. By default pyplot's current ones.
    edge
        Also show this query, and the vertices whose lists it reads from a cold start.
    around
        The middle of the region. By default the query, or else the first vertex.
    max_vertices
        The size of the region. All that the query read is added to it.
    pos
        Each vertex's (x, y). By default the attributes x and y, lon and lat, pos or location;
        else an id that is two numbers; else a layout from the region's distances.
    """
    from .paint import paint
    from .place import place
    from .scene import survey

    options = check_options(
        rule=rule, eps=eps, stretch=stretch, weight=weight, seed=seed, params=params, key=key
    )
    engine = Engine(*admit(G, options))
    scene = survey(engine, edge, around, whole_number("max_vertices", max_vertices, 1))
    positions = place(scene, engine.oracle, pos)
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.gca()
    paint(ax, scene, positions, engine.rule)
    return ax
