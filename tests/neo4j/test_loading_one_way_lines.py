"""`load` takes the options that say how lines are joined, and which way they lead."""

import geopandas
import shapely

import nx_localspanner as nls
from nx_localspanner._cli import main


def test_named_directions_and_snapping(sandbox, tmp_path, monkeypatch):
    monkeypatch.setenv("NEO4J_USERNAME", sandbox.server.auth[0])
    monkeypatch.setenv("NEO4J_PASSWORD", sandbox.server.auth[1])
    a, b, c = (5e5, 0.0), (5e5 + 100, 0.0), (5e5 + 100, 50.0)
    shapes = shapely.linestrings([[a, b], [(5e5 + 100.25, 0), c], [a, c]])
    lines = geopandas.GeoDataFrame({"FLOW": list("xyz")}, geometry=shapes, crs="EPSG:32632")
    lines.to_file(path := tmp_path / "streets.gpkg")
    codes = [f"--oneway-codes={x}" for x in ("forward=x", "backward=y", "both=z")]
    database = [sandbox.server.uri, "--label", sandbox.label]
    assert not main.run(["load", str(path), *database, "--oneway=FLOW", *codes, "--snap=0.5"])
    nls.write_store(sandbox.oracle(directed=True), store := tmp_path / "streets.nls")
    assert sorted(nls.read_graph(store).edges()) == sorted([(a, b), (c, b), (a, c), (c, a)])
