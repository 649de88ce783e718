"""All lines in a GIS file, with a column that says which are kept."""

import pytest
from streets import frame, load, pairs, save

import nx_localspanner as nls

LINES = "LINESTRING (0 0, 100 50)", "LINESTRING (0 0, 100 0)", "LINESTRING (100 0, 100 50)"
OUTPUTS = ".gpkg", ".geojson", ".parquet"
OPTIONS = {"rule": "greedy", "stretch": 3, "weight": "length", "all_edges": True}


def edges_of(path):
    return load(path, layer="edges") if path.suffix == ".gpkg" else load(path)


def described(G):
    return sorted((x["road"], x["name"], round(x["length"])) for *_, x in G.edges(data=True))


@pytest.mark.parametrize("suffix", OUTPUTS)
@pytest.mark.parametrize(
    ("source", "ids"),
    [("g.gpkg", {}), ("g.parquet", {}), ("g.parquet", {"u": [1, 1, 2], "v": [3, 2, 3]})],
)
def test_every_feature_stays_with_its_verdict(source, ids, suffix, tmp_path):
    lines = frame(*LINES, road=[5, 17, 40], name=list("abc"), **ids)
    key = {"layer_options": {"FID": "road"}} if source == "g.gpkg" else {}
    source, output = save(lines, tmp_path / source, **key), tmp_path / f"all{suffix}"
    nls.write_spanner(source, output, **OPTIONS)
    written = edges_of(output)
    assert (written["kept"].dtype, written["kept"].tolist()) == (bool, [False, True, True])
    assert written.to_crs(lines.crs).geom_equals_exact(lines.geometry, 1e-6).all()
    assert described(nls.read_graph(output)) == described(nls.read_graph(source))


@pytest.mark.parametrize("suffix", [".gpkg", ".parquet"])
def test_a_two_way_line_of_which_one_way_is_kept_becomes_two(suffix, tmp_path):
    lines = frame(*LINES, oneway=["no", "yes", "yes"], cost=[9, 1, 1])
    source = save(lines, tmp_path / "g.shp")
    output, rule = tmp_path / f"all{suffix}", {"rule": "backbone", "weight": "cost"}
    nls.write_spanner(source, output, **rule, all_edges=True)
    G, whole = nls.read_graph(source), nls.read_graph(output)
    assert (pairs(whole), len(load(output))) == (pairs(G), 4)
    whole.remove_edges_from([edge for edge in whole.edges if not whole.edges[edge]["kept"]])
    assert pairs(whole) == pairs(nls.local_spanner(G, **rule)) != pairs(G)


@pytest.mark.parametrize("suffix", OUTPUTS)
@pytest.mark.parametrize("cells", [["yes", "no", "no"], [None] * 3], ids=["filled", "empty"])
def test_a_column_of_that_name_is_refused_and_the_old_file_stays(cells, suffix, tmp_path):
    source = save(frame(*LINES, Kept=cells), tmp_path / "g.gpkg")
    (output := tmp_path / f"all{suffix}").write_text("old")
    for given in source, nls.read_graph(source):
        with pytest.raises(nls.OptionError, match="'Kept' already"):
            nls.write_spanner(given, output, **OPTIONS, overwrite=True)
    assert output.read_text() == "old"
