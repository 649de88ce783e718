"""The definition in docs/algorithm.md, written out globally and plainly, with none of our code."""

import hashlib
import math
from collections import defaultdict
from fractions import Fraction
from itertools import pairwise
from types import SimpleNamespace

import networkx as nx


def order(v):
    if isinstance(v, tuple):
        return (2, [order(x) for x in v])
    return (1, v) if isinstance(v, str) else (0, v)


def rank(pair):
    return [order(v) for v in pair]


def serialised(v):
    if isinstance(v, tuple):
        tag, body = "t", b"".join(serialised(x) for x in v)
    elif isinstance(v, str):
        tag, body = "s", v.encode("utf-8", "surrogatepass")
    elif math.inf in (v, -v) or v != int(v):
        tag, body = "f", float(v).hex().encode()
    else:
        tag, body = "i", format(int(v), "x").encode()
    return f"{tag}{len(body)}:".encode() + body


def digest(v, size):
    return int(hashlib.blake2b(serialised(v), digest_size=size).hexdigest(), 16)


def word_of(v):
    if not isinstance(v, str | tuple) and -(2**63) <= v < 2**63 and v == int(v):
        return int(v)
    return (digest(v, 8) + 2**63) % 2**64 - 2**63


def mix(key, word):
    z = (key + word * 0x9E3779B97F4A7C15) % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


def is_center(v, params, seed):
    word = word_of(v)
    if t := params.independence:
        p = 2**61 - 1
        value = sum(digest((seed, i), 16) * pow(word, t - 1 - i, p) for i in range(t)) % p
        return value < Fraction(params.gamma) * 2**61
    return mix(digest(seed, 8), word) < Fraction(params.gamma) * 2**64


def partition(G, params, seed):
    near = {v: set(nx.all_neighbors(G, v)) - {v} for v in G}
    centers = {v for v in G if is_center(v, params, seed)}

    def levels(v):
        level, seen = {v}, {v}
        while level:
            yield level
            level = {y for x in level for y in near[x]} - seen
            seen |= level

    center, depth, remote, small = {}, {}, set(), set()
    for v in G:
        seen = {}
        for distance, level in enumerate(levels(v)):
            seen.update(dict.fromkeys(level, distance))
            if level & centers:
                center[v] = min(level & centers, key=order)
                break
            if len(seen) >= params.k:
                remote.add(v)
                break
        else:
            center[v] = min(seen, key=order)
            small.add(v)
        if v in center:
            depth[v] = seen[center[v]]

    parent, children = {}, defaultdict(list)
    for c in set(center.values()):
        previous = set()
        for level in levels(c):
            members = [v for v in level if v in center and center[v] == c]
            if not members:
                break
            for v in members if previous else []:
                parent[v] = min(near[v] & previous, key=order)
                children[parent[v]].append(v)
            previous = level

    def subtree(v):
        found = [v]
        for x in found:
            found.extend(children[x])
        return found

    part, cut = {v: v for v in remote}, set()
    roots = list(set(center.values()))
    for root in roots:
        taken, level = [], [root]
        while level and len(taken) < params.s:
            taken += level
            level = [child for v in level for child in children[v]]
        for u in level:
            if len(subtree(u)) >= params.s:
                roots.append(u)
                cut.add(u)
            else:
                taken += subtree(u)
        part.update(dict.fromkeys(taken, root))
    return SimpleNamespace(
        centers=centers, parent=parent, part=part, remote=remote, small=small, cut=cut
    )


def arcs_by_pair(G, weight):
    """{(smaller end, larger end): {(tail, head): lightest weight}}"""
    pairs = defaultdict(dict)
    for u, v, data in G.edges(data=True):
        if u != v:
            pair = tuple(sorted((u, v), key=order))
            arc = (u, v) if G.is_directed() else pair
            length = 1.0 if weight is None else float(data[weight])
            pairs[pair][arc] = min(length, pairs[pair].get(arc, math.inf))
    return pairs


def forced_pairs(G, keep):
    """The pairs, smaller end first, with an edge that a name or a mapping selects."""

    def items(value):
        return value if isinstance(value, list) else [value]

    def is_true(value):
        if isinstance(value, str):
            return value.lower() in ("yes", "true", "1")
        return value is not None and not math.isnan(value) and value != 0

    def is_selected(data):
        if isinstance(keep, str):
            return any(map(is_true, items(data.get(keep))))
        return any(x in items(keep[name]) for name in keep for x in items(data.get(name)))

    edges = [] if keep is None else G.edges(data=True)
    return {tuple(sorted((u, v), key=order)) for u, v, x in edges if u != v and is_selected(x)}


def greedy(pairs, candidates, start, stretch, directed, tie=lambda pair: 0):
    kept = nx.DiGraph() if directed else nx.Graph()

    def add(pair):
        kept.add_weighted_edges_from((a, b, length) for (a, b), length in pairs[pair].items())

    def has_path(a, b, most):
        return a in kept and b in nx.single_source_dijkstra_path_length(kept, a, cutoff=most)

    for pair in start:
        add(pair)
    chosen = []
    for pair in sorted(candidates, key=lambda p: (min(pairs[p].values()), tie(p), rank(p))):
        if not all(
            has_path(a, b, min(stretch, 1e300) * length) for (a, b), length in pairs[pair].items()
        ):
            add(pair)
            chosen.append(pair)
    return chosen


def greedy_spanner(G, stretch, weight=None, seed=0, keep=None):
    def tie(pair):
        return mix(mix(digest(seed, 8), word_of(pair[0])), word_of(pair[1]))

    pairs, forced = arcs_by_pair(G, weight), forced_pairs(G, keep)
    chosen = greedy(pairs, pairs.keys() - forced, forced, stretch, G.is_directed(), tie)
    return set(map(frozenset, [*forced, *chosen]))


def spanner(G, params=None, seed=0, stretch=None, weight=None, rule=None, keep=None):
    """The kept pairs, as frozensets."""
    if rule == "greedy" or (rule is None and stretch is not None):
        return greedy_spanner(G, stretch, weight, seed, keep)
    if rule == "backbone":
        return set(map(frozenset, backbone(G, weight, keep)))
    found = partition(G, params, seed)
    pairs = arcs_by_pair(G, weight)
    groups = defaultdict(list)
    for u, v in pairs:
        groups[frozenset((found.part[u], found.part[v]))].append((u, v))
    between = {parts: group for parts, group in groups.items() if len(parts) == 2}
    trees = {frozenset((v, p)) for v, p in found.parent.items() if found.part[v] == found.part[p]}
    if stretch is None and not G.is_directed():
        kept = [*trees, *(min(group, key=rank) for group in between.values())]
    else:
        first, stretch = (trees, math.inf) if stretch is None else (set(), stretch)
        inner = {}
        for root in set(found.part.values()):
            own = groups.get(frozenset([root]), [])
            start = [pair for pair in own if frozenset(pair) in first]
            inner[root] = start + greedy(pairs, {*own} - {*start}, start, stretch, G.is_directed())
        kept = [pair for chosen in inner.values() for pair in chosen]
        for (one, other), group in between.items():
            kept += greedy(pairs, group, inner[one] + inner[other], stretch, G.is_directed())
    return {frozenset(pair) for pair in [*kept, *forced_pairs(G, keep)]}


def backbone(G, weight, keep=None):
    """The kept arcs as (tail, head), by Bellman and Ford. An undirected pair gives both orders."""
    pairs = arcs_by_pair(G, weight)
    arcs = {arc: w for own in pairs.values() for arc, w in own.items()}
    steps = dict(arcs)
    if not G.is_directed():
        steps |= {(v, u): length for (u, v), length in arcs.items()}
    kept = {arc for pair in forced_pairs(G, keep) for arc in pairs[pair]}
    for tail in {tail for tail, _ in arcs}:
        distance, has_changed = {tail: 0.0}, True
        while has_changed:
            has_changed = False
            for (u, v), length in steps.items():
                if u in distance and distance[u] + length < distance.get(v, math.inf):
                    distance[v], has_changed = distance[u] + length, True
        kept |= {
            (u, v) for (u, v), w in arcs.items() if u == tail and w <= distance.get(v, math.inf)
        }
    return kept if G.is_directed() else kept | {(v, u) for u, v in kept}


def steps_of(G, weight):
    """{tail: {head: lightest weight}}, without the arcs of infinite length."""
    steps = {v: {} for v in G}
    for own in arcs_by_pair(G, weight).values():
        for (u, v), length in own.items():
            for a, b in [(u, v)] if G.is_directed() else [(u, v), (v, u)]:
                if length < math.inf:
                    steps[a][b] = length
    return steps


def distances_from(steps, source):
    """By Bellman and Ford, summed from the source."""
    distance, has_changed = {source: 0.0}, True
    while has_changed:
        has_changed = False
        for u in list(distance):
            for v, length in steps[u].items():
                if distance[u] + length < distance.get(v, math.inf):
                    distance[v], has_changed = distance[u] + length, True
    return distance


def distance_matrix(G, terminals, weight=None):
    """An undirected pair is measured from its smaller end."""
    steps = steps_of(G, weight)
    found = {v: distances_from(steps, v) for v in set(terminals)}

    def between(u, v):
        u, v = (u, v) if G.is_directed() else sorted((u, v), key=order)
        return found[u].get(v, math.inf)

    return [[between(u, v) for v in terminals] for u in terminals]


def first_path(steps, tail, head):
    """Of the shortest paths, one with the fewest arcs; of those, the first by the ids along it."""
    distance, paths = distances_from(steps, tail), {tail: [tail]}
    while head not in paths:
        longer = [
            [*path, v]
            for u, path in paths.items()
            for v, length in steps[u].items()
            if v not in paths and distance[u] + length == distance.get(v)
        ]
        paths |= {path[-1]: path for path in sorted(longer, key=rank, reverse=True)}
    return paths[head]


def subset_spanner(G, terminals, stretch=1, weight=None):
    """The kept arcs as (tail, head). An undirected pair has its smaller end first."""
    terminals, steps = sorted(set(terminals), key=order), steps_of(G, weight)
    table = nx.DiGraph() if G.is_directed() else nx.Graph()
    for u, row in zip(terminals, distance_matrix(G, terminals, weight), strict=True):
        table.add_weighted_edges_from(
            (u, v, x) for v, x in zip(terminals, row, strict=True) if u != v and x < math.inf
        )
    kept, arcs = greedy_spanner(table, stretch, "weight"), set()
    for own in arcs_by_pair(table, "weight").values():
        for tail, head in own:
            if frozenset((tail, head)) in kept:
                arcs.update(pairwise(first_path(steps, tail, head)))
    return arcs if G.is_directed() else {tuple(sorted(arc, key=order)) for arc in arcs}
