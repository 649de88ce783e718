"""The public graphs are read, thinned and written with no option and no warning."""

import networkx as nx
import pytest
from graphs import NEW_YORK, data_file

import nx_localspanner as nls

DIRECTED = [
    NEW_YORK, "West-Oakland.osm.bz2", "apalachicola_original.parquet", "lowermanhattan.graphml",
    "mobility_network_Buffalo.csv", "piedmont.graphml", "rome99.gr", "test.osm.pbf",
]  # fmt: skip
UNDIRECTED = [
    "power.graph", "road-euroroad.edges", "road-minnesota.mtx", "streets.shp",
    "transport-relationships.csv", "ug_road_drive_edges.csv",
]  # fmt: skip


def strong_components(G):
    return set(map(frozenset, nx.strongly_connected_components(G)))


@pytest.mark.parametrize("name", DIRECTED[1:] + UNDIRECTED)
@pytest.mark.sampled
def test_a_written_spanner_has_its_graphs_direction(name, tmp_path):
    for output in tmp_path / "h.csv", tmp_path / "h.graphml":
        nls.write_spanner(data_file(name), output)
        assert nls.read_graph(output).is_directed() == (name in DIRECTED)


@pytest.mark.parametrize("name", DIRECTED)
@pytest.mark.sampled
def test_every_strong_component_stays(name, tmp_path):
    G = nls.read_graph(data_file(name))
    nls.write_store(data_file(name), tmp_path / "g.nls")
    for source in G, nls.StoreOracle(tmp_path / "g.nls"):
        assert strong_components(nls.local_spanner(source)) == strong_components(G)


@pytest.mark.parametrize("name", DIRECTED[1:])
@pytest.mark.sampled
def test_so_it_does_in_neo4j(name, sandbox):
    G = nx.MultiDiGraph(list(nls.read_graph(data_file(name)).edges()))
    sandbox.load(G)
    assert strong_components(nls.local_spanner(sandbox.oracle())) == strong_components(G)
