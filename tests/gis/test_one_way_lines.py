"""Lines whose direction stands in a column that the caller names."""

import json

import pytest
from streets import GREEDY, command, frame, load, pairs, save

import nx_localspanner as nls

LINES = "LINESTRING (0 0, 100 0)", "LINESTRING (100 0, 100 50)", "LINESTRING (0 0, 100 50)"
A, B, C = (0, 0), (100, 0), (100, 50)
ARCS = sorted([(A, B), (C, B), (A, C), (C, A)])
CODES = {"forward": ["x"], "backward": ["y"], "both": ["z"], "closed": ["n"]}
FLAGS = "--oneway", "FLOW", "--oneway-codes", "forward=x", "--oneway-codes", "backward=y"
FLAGS += "--oneway-codes", "both=z", "--oneway-codes", "closed=n"


def streets(path, **columns):
    lines = frame(*LINES, "LINESTRING (0 0, 0 50, 100 50)", FLOW=list("xyzn"), **columns)
    return save(lines, path)


@pytest.mark.parametrize("suffix", [".shp", ".gpkg", ".geojson", ".fgb", ".parquet"])
@pytest.mark.parametrize(
    ("column", "cells"),
    [
        ("DIR_TRAVEL", "FTB"),
        ("TrafDir", "WAT"),
        ("Direction", [1, -1, 0]),
        ("ST_CODE", ["FT", "TF", "B"]),  # which only its codes give away
    ],
)
def test_a_city_s_own_column(column, cells, suffix, tmp_path):
    source = save(frame(*LINES, **{column: list(cells)}), tmp_path / f"g{suffix}")
    if column == "ST_CODE":
        with pytest.raises(nls.FileFormatError, match="oneway='ST_CODE'"):
            nls.read_graph(source)
    else:
        assert pairs(nls.read_graph(source)) == ARCS
    assert pairs(nls.read_graph(source, oneway=column)) == ARCS


@pytest.mark.parametrize("joining", [{"join": "points"}, {"join": "crossings"}, {"snap": 0.5}])
def test_codes_hold_with_every_join(joining, tmp_path):
    G = nls.read_graph(streets(tmp_path / "g.gpkg"), oneway="FLOW", oneway_codes=CODES, **joining)
    assert pairs(G) == ARCS


def test_unknown_codes_are_listed(tmp_path):
    with pytest.raises(nls.FileFormatError, match=r"'x', 'y', 'z'.*oneway_codes"):
        nls.read_graph(streets(tmp_path / "g.gpkg"), oneway="FLOW")


@pytest.mark.parametrize("suffix", [".gpkg", ".parquet"])
def test_the_rows_come_through_a_store_as_they_were_drawn(suffix, tmp_path):
    source, store, output = (
        streets(tmp_path / "g.gpkg"),
        tmp_path / "g.nls",
        tmp_path / f"h{suffix}",
    )
    assert command("store", source, "-o", store, *FLAGS) == 0
    assert pairs(nls.read_graph(store)) == ARCS
    assert command("build", store, "-o", output, *GREEDY) == 0
    columns = ["FLOW", "geometry"]
    assert load(output)[columns].values.tolist() == load(source)[columns].values.tolist()[:3]
    assert pairs(nls.read_graph(output)) == ARCS


@pytest.mark.parametrize("suffix", [".gpkg", ".geojson", ".parquet"])
def test_a_layer_with_ids_comes_back_with_the_same_arcs(suffix, tmp_path):
    source = streets(tmp_path / "g.gpkg", u=[1, 2, 1, 1], v=[2, 3, 3, 3])
    assert command("build", source, "-o", output := tmp_path / f"h{suffix}", *FLAGS, *GREEDY) == 0
    for options in {}, {"oneway": "FLOW", "oneway_codes": CODES}:
        assert sorted(nls.read_graph(output, **options).edges()) == [(1, 2), (1, 3), (3, 1), (3, 2)]


def test_a_rule_of_overture_s_holds_for_its_own_piece(tmp_path):
    rules = [{"access_type": "denied", "when": {"heading": "backward"}, "between": [0, 0.4]}]
    shapes = "LINESTRING (0 0, 40 0, 100 0)", "LINESTRING (40 0, 40 30)"
    lines = frame(*shapes, access_restrictions=[json.dumps(rules), None])
    G = nls.read_graph(save(lines, tmp_path / "g.parquet"))
    assert [arc for arc in pairs(G) if arc[::-1] not in pairs(G)] == [((0, 0), (40, 0))]
    assert G.size() == 5
