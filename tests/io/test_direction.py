"""Tables that state direction, whose spanners must read back as their arcs."""

import warnings
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest
from file_helpers import CASES, command, edges, in_a_folder, saved  # noqa: F401 (a fixture)
from graphs import STORED

import nx_localspanner as nls

GREEDY = "--rule", "greedy", "--stretch", 2, "--weight", "length"
BACKBONE = "--rule", "backbone", "--weight", "length"


def arcs(name, **options):
    return [edge[:2] for edge in edges(name, **options)]


def silently(*arguments):
    with warnings.catch_warnings(action="error"):
        command(*arguments)


@pytest.mark.parametrize("two_way", ["no", ""])
@pytest.mark.parametrize("source", ["g.csv", "g.nls"])
def test_a_spanner_with_no_one_way_row(source, two_way):
    saved((CASES / "two-way-and-shortcut.csv").read_text().replace(",no,", f",{two_way},"))
    command("store", "g.csv", "-o", "g.nls")
    silently("build", source, "-o", "h.parquet", *GREEDY)
    assert arcs("h.parquet") == [(1, 2), (2, 1), (2, 3), (3, 2)]
    command("build", source, "-o", "h.csv", *GREEDY)
    assert arcs("h.csv") == arcs("h.parquet")


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        # Without a B, the codes F and T would be false and true.
        ("1,2,F,1\n3,2,T,1\n3,4,F,1\n4,1,F,1\n1,3,B,50\n", [(1, 2), (2, 3), (3, 4), (4, 1)]),
        # Without its last row, the table would seem to list both arcs of each two-way road.
        (
            "1,2,no,1\n2,1,no,2\n2,3,yes,1\n3,4,yes,1\n4,1,yes,1\n1,3,no,50\n",
            [(1, 2), (1, 2), (2, 1), (2, 1), (2, 3), (3, 4), (4, 1)],
        ),
    ],
)
def test_kept_rows_that_would_be_read_otherwise(rows, expected):
    silently("build", saved("u,v,oneway,length\n" + rows), "-o", "h.parquet", *BACKBONE)
    silently("build", "h.parquet", "-o", "again.parquet", *BACKBONE)
    assert arcs("h.parquet") == arcs("again.parquet") == expected
    command("build", "g.csv", "-o", "h.csv", *BACKBONE)
    command("build", "h.csv", "-o", "again.csv", *BACKBONE)
    assert arcs("h.csv") == arcs("again.csv") == expected


@pytest.mark.parametrize("output", ["h.csv", "h.parquet"])
@pytest.mark.parametrize("row", ["1,3", "3,1"])
def test_a_two_way_row_of_which_one_arc_is_kept(row, output):
    saved(f"u,v,oneway,length\n1,2,yes,1\n2,3,yes,1\n{row},no,5\n")
    command("build", "g.csv", "-o", output, *BACKBONE)
    assert edges(output, "oneway") == [(1, 2, "yes"), (2, 3, "yes"), (3, 1, "yes")]


@pytest.mark.parametrize("back", [10, 30])
def test_a_one_way_row_is_never_a_two_way_row_s_opposite(back):
    saved((CASES / "road-and-slip.csv").read_text().replace("30", str(back)))
    assert edges("g.csv", "length") == [(1, 2, 10), (2, 1, 10), (2, 1, back)]


def test_rows_back_are_found_in_any_batch(monkeypatch):
    monkeypatch.setattr("nx_localspanner._io.files.CHUNK", 2)
    saved("u,v,oneway\n1,2,yes\n2,3,no\n3,4,no\n4,5,yes\n5,6,no\n4,3,no\n")
    assert arcs("g.csv") == [(1, 2), (2, 3), (3, 2), (3, 4), (4, 3), (4, 5), (5, 6), (6, 5)]


def test_a_store_read_as_undirected_has_the_rows_of_its_file():
    command("store", CASES / "against-the-row.csv", "-o", "g.nls")
    for source in CASES / "against-the-row.csv", "g.nls":
        command("build", source, "-o", "h.csv", *GREEDY, "--undirected")
        assert Path("h.csv").read_text().split()[1:] == [
            "1,2,no,10,undirected",
            "2,3,-1,10,undirected",
        ]
        assert not nls.read_graph("h.csv").is_directed()
        assert edges(source, "oneway", directed=False) == [(1, 2, "no"), (1, 3, "no"), (2, 3, "-1")]


def test_so_has_that_of_graphml_with_both_kinds_of_edge():
    command("store", CASES / "mixed.graphml", "-o", "g.nls")
    for directed, size in (False, 3), (None, 5):
        found = edges("g.nls", "length", directed=directed)
        assert (found, len(found)) == (edges("mixed.graphml", "length", directed=directed), size)
    silently("build", "g.nls", "-o", "h.parquet", *BACKBONE)
    assert edges("h.parquet", "length") == found


def test_what_the_last_release_stored_keeps_its_direction():
    silently("build", STORED / "store-1-one-way.nls", "-o", "h.parquet", *BACKBONE)
    assert edges("h.parquet", "oneway") == edges("oneway-one-row.csv", "oneway")
    assert arcs(STORED / "two-way-rows.parquet") == [(1, 2), (2, 1), (2, 3), (3, 2)]


def test_a_blank_follows_the_defaults_of_openstreetmap():
    assert arcs("blank-roundabout.csv") == [(1, 2), (2, 3), (3, 1), (3, 4), (4, 5), (5, 4)]
    saved("u,v,oneway,highway\n1,2,,motorway\n2,3,no,motorway\n3,4,,motorway_link\n")
    assert arcs("g.csv") == [(1, 2), (2, 3), (3, 2), (3, 4), (4, 3)]


def test_footways_with_the_direction_of_cars():
    saved("u,v,oneway,highway\n1,2,yes,residential\n2,3,,footway\n")
    assert arcs("g.csv") == [(1, 2), (2, 3), (3, 2)]
    assert arcs("g.csv", directed=False) == [(1, 2), (2, 3)]


def test_from_and_to_give_the_direction_where_they_are_the_ends():
    name, expected = "from-to-beside-u-v.csv", [(1, 3), (2, 1), (2, 3), (3, 1)]
    pd.read_csv(CASES / name).to_parquet("g.parquet")
    silently("build", CASES / name, "-o", "h.csv", *BACKBONE)
    assert arcs(name) == arcs("g.parquet") == arcs("h.csv") == expected
    saved("u,v,from,to,oneway\n1,2,2,1,yes\n2,3,7,8,yes\n")
    assert arcs("g.csv", columns=("u", "v")) == [(1, 2), (2, 3)]


def test_a_blank_cost_closes_its_way():
    assert arcs(saved("u,v,cost,reverse_cost\n1,2,5,\n")) == [(1, 2)]
    assert arcs(saved("u,v,cost,reverse_cost\n1,2,,5\n")) == [(2, 1)]


def test_a_blank_column_states_no_direction():
    assert arcs("gmns-blank.csv") == [(1, 2), (2, 1), (2, 3)]
    assert not nls.read_graph(saved("u,v,directed\n1,2,\n2,3,\n")).is_directed()


def test_two_way_rows_that_are_asked_to_be_directed_are_not_doubled():
    assert arcs(saved("u,v,oneway\n1,2,False\n2,1,False\n"), directed=True) == [(1, 2), (2, 1)]


def test_a_direction_that_depends_on_the_mode():
    command("build", CASES / "modes.csv", "-o", "h.csv", "--network", "drive")
    assert arcs("h.csv", network="drive") == arcs("modes.csv", network="drive")


def test_two_way_rows_whose_times_differ_by_direction_are_arcs():
    command(
        "build", CASES / "uphill.csv", "-o", "h.csv", "--stretch", 1.5, "--weight", "travel_time"
    )
    assert edges("h.csv", "travel_time") == edges("uphill.csv", "travel_time")
    assert ((3, 1, 130) in edges("h.csv", "travel_time"), len(arcs("h.csv"))) == (True, 6)


def test_a_directed_graph_gains_a_column_that_says_so():
    nls.write_spanner(nx.cycle_graph(3, nx.DiGraph), "h.csv")
    assert Path("h.csv").read_text().split()[:2] == ["source,target,edge_direction", "0,1,forward"]
    assert arcs("h.csv") == [(0, 1), (1, 2), (2, 0)]
    with pytest.raises(nls.FileFormatError, match="keeps the name 'edge_direction'"):
        nls.write_spanner(nx.DiGraph([(1, 2, {"edge_direction": "uphill"})]), "h.csv")
    assert arcs("h.csv") == [(0, 1), (1, 2), (2, 0)]


def test_aequilibrae_s_links():
    assert arcs("a-node-b-node.csv") == [(1, 2), (1, 3), (2, 3), (3, 1), (3, 2), (4, 3)]


@pytest.mark.parametrize("options", [{}, {"oneway": "TrafDir"}])
def test_a_shoreline_is_no_street(options):
    assert arcs("shoreline.csv", **options) == [(1, 2), (2, 1)]
