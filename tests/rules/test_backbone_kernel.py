"""The backbone's searches from one end and from both, in whole graphs and in windows."""

import random

import networkx as nx
import numba
import pytest
import reference
from graphs import THOROUGH
from kernel_inputs import LENGTHS, most_of, patched, town_and_country, window_of

from nx_localspanner._core.compiler import jit
from nx_localspanner._core.verdicts import DROPPED, KEPT, UNKNOWN
from nx_localspanner._graph.compiled.pairs_kernel import merge_edges
from nx_localspanner._rules.backbone import build_kernel as kernel
from nx_localspanner._search import hubs_kernel, pruning_kernel

GIVING_UP = {(kernel, "WORK_PER_ARC"): 2, (kernel, "WORK_PER_DEGREE"): 0}
AT_ONCE = GIVING_UP | {(kernel, "WORK_PER_ARC"): 0, (kernel, "SETUP_PER_LINK"): 0}
SHORTCUTS = {
    (pruning_kernel, "LARGE_CLUSTER"): 3,
    (pruning_kernel, "COST_PER_PAIR"): 0,
    (jit, "WORK_PER_CALL"): 60,
    (jit, "WORK_PER_THREAD"): 10,
    (numba.config, "NUMBA_NUM_THREADS"): 3,
}
HUBS = {
    (kernel, "TRIAL_STEP"): 2,
    (hubs_kernel, "COST"): 1,
    (hubs_kernel, "COST_PER_VERTEX"): 0,
    (hubs_kernel, "COST_PER_PAIR"): 0,
}
WAYS = {
    "as it is": {},
    "second tries": GIVING_UP,
    "from both ends": AT_ONCE,
    "with shortcuts": AT_ONCE | SHORTCUTS,
    "after hubs": GIVING_UP | HUBS,
    "after hubs, from both ends": AT_ONCE | SHORTCUTS | HUBS | {(hubs_kernel, "COST"): -1},
}


def decide(G, way, read=None):
    """Each edge's verdict."""
    window = window_of(G, read)
    pairs, ids = merge_edges(window), window.words
    with patched(WAYS[way]):
        verdicts = pairs.per_edge(kernel.keep_shortest(window, pairs), window) & (KEPT | DROPPED)
    edges = zip(ids[window.tails].tolist(), ids[window.heads].tolist(), strict=True)
    return dict(zip(edges, verdicts.tolist(), strict=True))


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("lengths", LENGTHS)
@pytest.mark.sampled
def test_every_way_gives_the_defined_arcs(lengths, directed):
    for seed in range(300 if THOROUGH else 12):
        draw = random.Random(seed)
        G = town_and_country(draw, LENGTHS[lengths], directed)
        kept, read = reference.backbone(G, "w"), most_of(G, draw)
        expected = {edge: KEPT if edge in kept else DROPPED for edge in G.edges}
        for way in WAYS:
            assert decide(G, way) == expected, (seed, way)
            proved = {edge: x for edge, x in decide(G, way, read).items() if x != UNKNOWN}
            assert proved.items() <= expected.items(), (seed, way)


def test_hubs_thin_a_small_world_and_are_not_tried_on_roads(monkeypatch):
    dropped, real = [], kernel.try_hub
    monkeypatch.setattr(kernel, "try_hub", lambda *x: dropped.append(real(*x)) or dropped[-1])
    roads = nx.convert_node_labels_to_integers(nx.grid_2d_graph(100, 100))
    world, draw = nx.barabasi_albert_graph(6000, 20, seed=0), random.Random(0)
    for G in roads, world:
        nx.set_edge_attributes(G, {edge: draw.random() for edge in G.edges}, "w")
    decide(roads, "as it is")
    assert not dropped
    decide(world, "as it is")
    assert sum(dropped) > world.size()  # of twice as many arcs


def test_an_arc_that_is_barely_beaten_still_serves_other_paths():
    """After 2**53, adding 1.1 twice gives 4 more, where adding 2.3 gives 2."""
    G = nx.DiGraph()
    G.add_weighted_edges_from([(1, 2, 1.1), (2, 3, 1.1), (1, 3, 2.3)], "w")
    G.add_weighted_edges_from([(0, 1, 2.0**53), (0, 3, 2.0**53 + 4)], "w")
    for way in WAYS:
        assert decide(G, way)[0, 3] == DROPPED, way
