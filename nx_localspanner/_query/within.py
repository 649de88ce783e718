"""The part of a spanner that has an end in a box on the map."""

from __future__ import annotations

from typing import Any

import networkx as nx
import numpy as np

from .._build.path import Spanner
from .._build.plain import verdicts_from
from .._build.results import simplest_class
from .._core.arrays import Flags, Floats, Longs, distinct
from .._core.errors import OptionError
from .._graph.compiled.census import Census
from .._graph.compiled.graph import CompiledGraph
from .._graph.excerpts import GraphExcerpts, excerpts_of, subgraph
from .._graph.oracles.compiled import CompiledOracle
from .._graph.oracles.networkx import NetworkXOracle
from .._rules.engine import Engine
from .choice import Answerer


def class_for_boxes(engine: Engine) -> type[nx.Graph[Any]] | None:
    """One that holds every box of the graph, so that boxes compose. None if that is not known."""
    oracle = engine.oracle
    if isinstance(oracle, NetworkXOracle):
        return type(oracle.graph)
    if isinstance(oracle, CompiledOracle):
        return simplest_class(oracle._graph)
    return (nx.MultiDiGraph if oracle.directed else nx.MultiGraph) if engine.in_bulk else None


def as_box(box: Any) -> Floats:
    try:
        west, south, east, north = checked = np.array(box, np.float64).reshape(4)
    except (TypeError, ValueError):
        raise OptionError(f"a box is (west, south, east, north), not {box!r}") from None
    if not (west <= east and south <= north):
        raise OptionError(
            f"the corners of the box {tuple(checked.tolist())} are swapped, or no numbers: it is "
            "(west, south, east, north), and one across the date line must be given as two"
        )
    return checked


def within(answers: Answerer, box: Any, all_edges: bool = False) -> tuple[Spanner, int]:
    """The vertices in the box, and the kept edges at them or all, with their other ends.

    With that comes the number of pairs at those vertices.
    """
    engine, box = answers.engine, as_box(box)
    with engine.metered():
        excerpts = answers.excerpts or excerpts_of(engine.oracle, engine.rule.options)
        if isinstance(excerpts, GraphExcerpts):  # an oracle's would grow past `cache_size`
            answers.excerpts = excerpts
        places, points, _ = excerpts.near(box[None])
        inside = places[((box[:2] <= points) & (points <= box[2:])).all(1)]
        places = distinct(np.append(inside, excerpts.neighbors(inside)))
        graph = excerpts.induced(places)
    is_shown = np.isin(places, inside)[np.argsort(excerpts.ranks(places))]  # by number
    rows = np.flatnonzero(is_shown[graph.tails] | is_shown[graph.heads])
    is_kept = are_kept(answers, graph, rows)
    count = Census.of(graph.tails[rows], graph.heads[rows]).pairs
    if not all_edges:
        rows, is_kept = rows[is_kept], is_kept[is_kept]
    is_shown[graph.tails[rows]] = is_shown[graph.heads[rows]] = True
    graph = subgraph(graph, np.flatnonzero(is_shown), rows)
    return Spanner(graph, verdicts_from(is_kept, graph.tails, graph.heads)), count


def are_kept(answers: Answerer, excerpt: CompiledGraph, rows: Longs) -> Flags:
    """The answers for some edges of an excerpt of the graph."""
    if excerpt.has_integer_ids:
        pairs: Any = excerpt.words[np.stack([excerpt.tails[rows], excerpt.heads[rows]], 1)]
    else:
        pairs = zip(*excerpt.ends_of(rows), strict=True)
    return np.array(answers.has_edges(pairs), np.bool_)
