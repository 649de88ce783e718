"""The property. All comes back, but for the types that the manual says a format lacks."""

import math
import re
from collections import Counter, defaultdict

import numpy as np

import nx_localspanner as nls

LIKE_NO_TEXT = "|true|nan|[-0-9.,e]+"


def kept_edges(G, options):
    """By single queries, which share no reading or writing with a whole build."""
    spanner = nls.LocalSpanner(G, **options)
    return [edge for edge in _edges(G) if edge[0] != edge[1] and spanner.has_edge(*edge[:2])]


def check(given, kept, taken):
    H, said = taken.graph, taken.said
    if H is None:
        assert "cannot hold" in said
        return
    directed = given.truth.is_directed()
    assert H.is_directed() == directed or not kept  # a table states it in its rows
    as_id = _as_text if taken.text_format else _exactly

    def comparable(edges):
        found = Counter()
        for u, v, key, data in edges:
            ends = (as_id(u), as_id(v)) if directed else frozenset(map(as_id, (u, v)))
            values = {name: _exactly(x) for name, x in data.items() if is_compared(name)}
            found[ends, _exactly(key) if has_keys else None, frozenset(values.items())] += 1
        return found

    def is_compared(name):
        return name not in given.ignored | taken.adds and name not in retyped

    retyped = _retyped(given.truth, taken.text_format) if taken.text_format else set()
    has_keys = given.has_keys and taken.has_keys
    assert comparable(_edges(H)) == comparable(kept)
    vertices = {v for edge in kept for v in edge[:2]} if "vertices without" in said else given.truth
    assert set(map(as_id, H)) == set(map(as_id, vertices))


def _retyped(G, format):
    """The attributes of several types, or of one that the format lacks. CSV does not mark text."""
    kinds = defaultdict(set)
    for _, _, data in G.edges(data=True):
        for name, value in data.items():
            is_in_doubt = format in ("csv", "tsv") and re.fullmatch(LIKE_NO_TEXT, str(value))
            kind = type(_builtin(value))
            is_in_doubt = kind is str and is_in_doubt
            is_endless = format == "geo" and kind is float and not math.isfinite(value)
            kinds[name].add(object if is_in_doubt or is_endless else kind)
    held = [{bool}, {str}, {int}, {float}]
    return {name for name in kinds if kinds[name] not in held}


def _edges(G):
    if G.is_multigraph():
        return list(G.edges(keys=True, data=True))
    return [(u, v, 0, data) for u, v, data in G.edges(data=True)]


def _builtin(value):
    if isinstance(value, tuple):
        return tuple(map(_builtin, value))
    return value.item() if isinstance(value, np.generic) else value


def _exactly(value):
    """Equal only for the same value. An integer may become a float that equals it."""
    value = _builtin(value)
    return repr(int(value) if isinstance(value, float) and value.is_integer() else value)


def _as_text(v):
    """A whole float may be written with its point, and read without."""
    return str(_builtin(v)).removesuffix(".0")
