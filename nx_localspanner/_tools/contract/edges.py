"""The attributes and the lines of a contraction's edges."""

from __future__ import annotations

import re
from collections.abc import Hashable
from itertools import chain
from typing import Any

import numpy as np
import shapely

from ..._core.arrays import Flags, Floats, Longs, ranges
from ..._graph.column import Column, Value, column_of
from ..._graph.compiled.attributes import AttributeTable
from ..._graph.inference import builtin_type
from ..._io.gis.lines import as_shapes
from .chains_kernel import Chains

#: OSMnx's numbers that name or describe a road, and are no quantity of each piece.
LABELS = re.compile("osmid|lanes|.*speed.*")
MISSING = "None", "nan", "<NA>", "NaT"  # as `repr` gives them


def merged(name: Hashable, table: AttributeTable, chains: Chains) -> Column:
    """An attribute of the chains: each first piece's, or a list if that says too little."""
    of_first_pieces = table.column(name, chains.rows[chains.firsts])
    long_chains = chains.take(long := np.flatnonzero(chains.sizes > 1))
    chosen, lists = _lists(name, table.column(name, long_chains.rows), long_chains)
    if not lists:
        return of_first_pieces
    values = list(of_first_pieces)
    for i, value in zip(long[chosen].tolist(), lists, strict=True):
        values[i] = value
    return column_of(values)


def _lists(name: Hashable, column: Column, chains: Chains) -> tuple[Longs, list[Value]]:
    """The chains that need more than their first piece's value, and what they get.

    A quantity is listed for each piece. Of a label the different values are, as in OSMnx.
    """
    values = column.tolist()
    items = chain.from_iterable(map(_items, values))
    is_quantity = not LABELS.fullmatch(str(name)) and all(
        x is None or builtin_type(type(x)) in (int, float) for x in items
    )
    chosen = np.arange(len(chains)) if is_quantity else _is_disputed(column, chains).nonzero()[0]
    lists: list[Value] = []
    for first, last in zip(
        chains.firsts[chosen].tolist(), chains.lasts[chosen].tolist(), strict=True
    ):
        own = [x for value in values[first : last + 1] for x in _items(value)]
        different = list({text: x for x in own if (text := repr(x)) not in MISSING}.values())
        if is_quantity and different:
            lists.append(own)
        else:
            lists.append(different if len(different) > 1 else next(iter(different), None))
    return chosen, lists


def _items(value: Value) -> list[Value]:
    """A piece that was itself merged from others has a list already."""
    return value if isinstance(value, list) else [value]


def _is_disputed(column: Column, chains: Chains) -> Flags:
    """For each chain, whether its pieces' values differ."""
    values, later = column.numbers(), chains.inner_pieces
    if values is None:
        values = np.fromiter(column, object, len(column))
    differs = np.zeros(len(column), np.bool_)
    try:
        differs[later] = values[later] != values[later - 1]
    except (ValueError, TypeError):  # some value is an array, or pandas's NA
        differs[later] = list(map(_differ, values[later], values[later - 1]))
    return np.logical_or.reduceat(differs, chains.firsts)


def _differ(value: Value, other: Value) -> bool:
    try:
        return not np.array_equal(value, other)
    except (ValueError, TypeError):
        return value is not other


def merged_lines(
    chains: Chains, locations: Floats, own_lines: list[Any] | None, as_wkb: bool
) -> list[Any]:
    """For each chain a line from its tail to its head, or None if not two points are known.

    `own_lines` has a value for each piece. The lines are Shapely's, or WKB.
    """
    at_tails, at_heads = locations[chains.tails], locations[chains.heads]
    points = np.stack([at_tails, at_heads], 1).reshape(-1, 2)
    counts = np.full(len(at_tails), 2)
    if own_lines is not None:
        points, counts = _along_own_lines(chains, at_tails, at_heads, own_lines)
    owners = np.repeat(np.arange(len(chains)), chains.total(counts))

    is_wanted = ~np.isnan(points[:, 0])
    joints = (np.cumsum(counts) - counts)[chains.inner_pieces]
    is_wanted[joints] &= (points[joints] != points[joints - 1]).any(1)
    is_wanted &= np.bincount(owners[is_wanted], minlength=len(chains))[owners] > 1
    lines = np.full(len(chains), None, object)
    if is_wanted.any():
        shapely.linestrings(points[is_wanted], indices=owners[is_wanted], out=lines)
    if as_wkb:
        lines = shapely.to_wkb(lines, flavor="iso")
    found: list[Any] = lines.tolist()
    return found


def _along_own_lines(
    chains: Chains, at_tails: Floats, at_heads: Floats, own_lines: list[Any]
) -> tuple[Floats, Longs]:
    """The points of all pieces as their chains run, and how many each piece has."""
    points, counts = _points_of(own_lines)
    starts = np.cumsum(counts) - counts
    if len(straight := np.flatnonzero(counts < 2)):
        starts[straight], counts[straight] = len(points) + 2 * np.arange(len(straight)), 2
        ends = np.stack([at_tails[straight], at_heads[straight]], 1).reshape(-1, 2)
        points = np.concatenate([points[:, :2], ends])
    lasts = starts + counts - 1
    is_backward = _runs_backward(chains, at_tails, at_heads, points[starts, :2], points[lasts, :2])
    along = ranges(starts, lasts + 1)
    mirrored = np.repeat(starts + lasts, counts) - along
    return points[np.where(np.repeat(is_backward, counts), mirrored, along)], counts


def _runs_backward(
    chains: Chains, at_tails: Floats, at_heads: Floats, firsts: Floats, lasts: Floats
) -> Any:
    """Whether each piece's line, which has these first and last points, runs from head to tail.

    A vertex within a chain that has no location is taken to lie where its two lines come closest.
    """
    later = chains.inner_pieces[np.isnan(at_tails[chains.inner_pieces, 0])]
    own = np.stack([firsts[later], firsts[later], lasts[later], lasts[later]])
    earlier = np.stack([firsts[later - 1], lasts[later - 1]] * 2)
    closest = np.nan_to_num(_distances(own, earlier), nan=np.inf).argmin(0)
    at_tails, at_heads = at_tails.copy(), at_heads.copy()
    at_tails[later] = at_heads[later - 1] = own[closest, np.arange(len(later))]
    forward = np.nansum([_distances(firsts, at_tails), _distances(lasts, at_heads)], 0)
    backward = np.nansum([_distances(lasts, at_tails), _distances(firsts, at_heads)], 0)
    return backward < forward


def _distances(points: Floats, others: Floats) -> Any:
    return np.hypot(points[..., 0] - others[..., 0], points[..., 1] - others[..., 1])


def _points_of(lines: list[Any]) -> tuple[Floats, Longs]:
    """The points of shapes, WKT or WKB, and how many each has. Heights stay if all have them."""
    shapes = as_shapes(lines)
    shapes[shapely.get_dimensions(shapes) != 1] = None
    points = shapely.get_coordinates(shapes, include_z=bool(shapely.has_z(shapes).all()))
    return points, shapely.get_num_coordinates(shapes).astype(np.int64)
