"""Street lines from a GIS file: ids that are points, geometry, and a coordinate system."""

import geopandas
import pytest
import shapely
from graphs import GREEDY, STRETCH, asked, pairs_of, town

import nx_localspanner as nls
from neo4j_oracle import load, mark_spanner
from nx_localspanner._cli import main


@pytest.fixture
def streets(tmp_path):
    """Some coordinates are whole, and others need all the digits of a float."""
    G = town(8)
    at = {v: (5e5 + 1e4 * xy["x"] / 3, 55e5 + 1e4 * xy["y"]) for v, xy in G.nodes(data=True)}
    shapes = [
        shapely.LineString([at[u], (at[u][0] + 1 / 7, at[v][1] + 9), at[v]]) for u, v in G.edges
    ]
    lines = geopandas.GeoDataFrame(geometry=shapes, crs="EPSG:32632")
    lines.to_file(path := tmp_path / "streets.gpkg")
    return path


@pytest.mark.parametrize("memory", [None, 10])
def test_queries_marks_and_mending(memory, streets, sandbox):
    G = nls.read_graph(streets)
    load(sandbox.driver, G, label=sandbox.label, memory=memory)
    oracle = sandbox.oracle(directed=False)
    kept = pairs_of(nls.local_spanner(G, **GREEDY))
    assert kept < pairs_of(G)
    assert asked(nls.LocalSpanner(oracle, **GREEDY), G) == kept
    mark_spanner(oracle, "kept", **GREEDY, memory=memory)
    assert sandbox.marks() == (kept, 0)

    mark_spanner(oracle, "kept", **STRETCH, overwrite=True)
    u, v = min(pairs_of(nls.local_spanner(G, **STRETCH)), key=sorted)
    sandbox.run("MATCH (:L {osmid: $u})-[r]-(:L {osmid: $v}) DELETE r", u=u, v=v)
    G.remove_edge(u, v)
    mark_spanner(oracle, "kept", **STRETCH, changed=[u, v])
    assert sandbox.marks() == (pairs_of(nls.local_spanner(G, **STRETCH)), 0)


def test_from_a_file_through_neo4j_to_a_map(streets, sandbox, tmp_path, monkeypatch):
    monkeypatch.setenv("NEO4J_USERNAME", sandbox.server.auth[0])
    monkeypatch.setenv("NEO4J_PASSWORD", sandbox.server.auth[1])
    database = [sandbox.server.uri, "--label", sandbox.label]
    for _ in range(2):
        assert not main.run(["load", str(streets), *database])
    rule = ["--undirected", "--rule", "greedy", "--stretch", "2", "--weight", "length"]
    maps = []
    for i, source in enumerate([[str(streets)], database]):
        assert not main.run(["build", *source, *rule, "-o", str(tmp_path / f"{i}.gpkg")])
        lines = geopandas.read_file(tmp_path / f"{i}.gpkg", layer="edges")
        maps.append((lines.crs, sorted(lines.geometry.to_wkb())))
    assert maps[0] == maps[1]
