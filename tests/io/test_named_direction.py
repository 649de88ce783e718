"""One-way columns under the names, and with the codes, that cities and vendors give them."""

import json
import warnings
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from file_helpers import CASES, command, edges, in_a_folder, saved  # noqa: F401 (a fixture)
from graphs import STORED

import nx_localspanner as nls
from nx_localspanner._cli import main

ARCS = [(1, 2, 10), (2, 3, 10), (3, 1, 15), (3, 4, 10), (4, 3, 10)]
ROWS = [(1, 2, 10), (1, 3, 15), (2, 3, 10), (3, 4, 10)]
COLUMNS = {
    "dir-travel.csv": "DIR_TRAVEL",
    "traf-dir.csv": "TrafDir",
    "signed-direction.csv": "Direction",
    "null-oneway.csv": "oneway",
}
BACKBONE = "--rule", "backbone", "--weight", "length"


def table(column, forward, backward, both, more=""):
    """The rows of the cases, with other codes."""
    rows = f"1,2,10,{forward}\n2,3,10,{forward}\n1,3,15,{backward}\n3,4,10,{both}\n"
    return saved(f"source,target,length,{column}\n{rows}{more}")


@pytest.mark.parametrize("name", COLUMNS)
def test_a_known_convention_is_followed_unasked(name):
    pd.read_csv(CASES / name, keep_default_na=False).to_parquet("g.parquet")
    for path in CASES / name, "g.parquet":
        assert edges(path, "length") == ARCS
        assert edges(path, "length", directed=False) == ROWS
        assert edges(path, "length", oneway=COLUMNS[name]) == ARCS


@pytest.mark.parametrize(
    ("column", "codes"),
    [
        *((name, "123") for name in ("ONE_WAY_CD", "SENS_CIR", "Dir", "TRAVEL_DIR", "two_way")),
        ("code", ("FT", "TF", "")),
        ("flow", ("Forward", "Backward", "Both")),
        ("Type", "FTB"),
        ("operation", ("One Way", "One Way", "Two Way")),
    ],
)
def test_any_other_is_refused_by_its_name_or_by_its_codes(column, codes):
    with pytest.raises(nls.FileFormatError, match=f"oneway='{column}'"):
        nls.read_graph(table(column, *codes))
    assert edges("g.csv", "length", directed=False) == ROWS


def test_but_not_beside_a_column_that_is_followed():
    assert len(edges(saved("u,v,oneway,sens\n1,2,yes,A\n2,3,no,T\n"))) == 3


@pytest.mark.parametrize(
    ("column", "codes"),
    [
        ("direction", ("N", "SW", "Eastbound")),
        ("DIR_TRAVEL", "BBB"),
        ("oneway:bicycle", ("yes", "-1", "no")),
        ("lit", "TFT"),
        ("unit", ("ft", "m", "ft")),
    ],
)
def test_other_columns_are_not(column, codes):
    assert edges(table(column, *codes), "length") == ROWS


@pytest.mark.parametrize(
    ("column", "codes", "closed"),
    [
        ("DIR_TRAVEL", "FTB", "N"),  # HERE
        ("trafdir", "WAT", "P"),  # New York's LION
        ("trafdir", ("FT", "TF", "TW"), "NV"),  # and its Centerline
        ("way", ("ft", " TF ", "<Null>"), None),
        ("way", ("1.0", "-1.0", "0.0"), None),
        ("way", ("Forward", "Backward", "Both"), "Closed"),
    ],
)
def test_codes_in_common_use(column, codes, closed):
    name = table(column, *codes, more=f"4,1,5,{closed}\n" if closed else "")
    assert edges(name, "length", oneway=column.upper()) == ARCS


def test_n_is_closed_to_tomtom_and_esri_but_no_to_others():
    name = table("ONEWAY", "FT", "TF", "", more="4,1,5,N\n")
    assert edges(name, "length") == edges(name, "length", oneway="ONEWAY") == ARCS
    codes = {"forward": ["FT"], "backward": ["TF"], "closed": ["N"]}
    assert edges(name, "length", oneway_codes=codes) == ARCS


@pytest.mark.parametrize(
    ("column", "codes", "listed"),
    [
        ("way", "012", "'0', '1', '2'"),  # QGIS's forward, backward and both, in many orders
        ("way", "FTF", "'f', 't'"),  # from and to, or false and true
        ("way", "FBB", "'b', 'f'"),  # B is both, or backward
        ("way", "+-=", "'+', '-', '='"),
        ("two_way", ("no", "no", "yes"), "'no', 'yes'"),
    ],
)
def test_no_code_is_guessed(column, codes, listed):
    with pytest.raises(nls.FileFormatError, match="oneway_codes") as caught:
        nls.read_graph(table(column, *codes), oneway=column)
    assert f"has the values {listed}," in str(caught.value)


def test_codes_that_are_given():
    name, codes = table("way", 0, 1, 2), {"forward": [0], "backward": "1", "both": [2.0]}
    assert edges(name, "length", oneway="way", oneway_codes=codes) == ARCS
    # The arc that runs against its row has the code for forward.
    assert edges(name, "way", oneway="way", oneway_codes=codes)[2] == (3, 1, 0)
    with pytest.raises(nls.FileFormatError, match=r"values '0', '1', '2'.*given lack '2'"):
        nls.read_graph(name, oneway="way", oneway_codes={"forward": [0], "backward": [1]})
    blank_is_closed = {"forward": ["F"], "backward": ["T"], "closed": [None]}
    found = edges(table("way", "F", "T", ""), "length", oneway="way", oneway_codes=blank_is_closed)
    assert found == ARCS[:3]


def test_rows_that_are_arcs_have_a_way_out_of_the_error():
    assert edges(name := table("direction", "in", "out", "in"), "length", directed=True) == ROWS
    as_arcs = {"oneway": "direction", "oneway_codes": {"forward": ["in", "out"]}}
    assert edges(name, "length", **as_arcs) == ROWS


def test_a_column_without_values():
    assert nls.read_graph(table("way", "", "", "NULL"), oneway="way").size() == 8
    assert nls.read_graph(saved("u,v,way\n"), oneway="way").is_directed()


def test_an_unknown_code_is_found_in_any_batch(monkeypatch):
    monkeypatch.setattr("nx_localspanner._io.files.CHUNK", 2)
    with pytest.raises(nls.FileFormatError, match="'b', 'f', 't', 'x'"):
        nls.read_graph(table("way", *"FTB", more="4,5,1,X\n"), oneway="way")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"oneway": "way"}, "no column 'way': its edges have 'length', 'TrafDir'"),
        ({"oneway": True}, "the name of a column"),
        ({"oneway": "TrafDir", "directed": False}, "cannot be undirected"),
        ({"oneway": "TrafDir", "oneway_codes": {"ahead": ["W"]}}, "'forward', 'backward'"),
        ({"oneway": "TrafDir", "oneway_codes": {"forward": "W", "both": "w"}}, "two meanings"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(nls.OptionError, match=cause):
        nls.read_graph(CASES / "traf-dir.csv", **options)


@pytest.mark.parametrize("name", COLUMNS)
def test_a_store_and_parquet_remember_the_column(name):
    column = COLUMNS[name]
    with warnings.catch_warnings(action="error"):
        nls.write_store(CASES / name, "g.nls", oneway=column)
        command("build", "g.nls", "-o", "h.parquet", *BACKBONE)
    assert edges("g.nls", "length") == edges("h.parquet", "length") == ARCS
    assert edges("g.nls", "length", directed=False) == ROWS
    command("build", "h.parquet", "-o", "h.csv", *BACKBONE)
    written = [line.rpartition(",")[0] for line in Path("h.csv").read_text().splitlines()]
    assert written == (CASES / name).read_text().splitlines()


def test_the_flags_and_a_failure_that_leaves_the_output(capsys):
    build = "build", table("way", 0, 1, 2), "-o", "h.parquet", *BACKBONE, "--oneway", "way"
    codes = (f"--oneway-codes={x}" for x in ("forward=0", "backward=1", "both=2,3"))
    command(*build, *codes)
    assert main.run(list(build)) != 0
    assert "--oneway-codes" in capsys.readouterr().err
    assert edges("h.parquet", "length") == ARCS


def test_load(sandbox, monkeypatch):
    monkeypatch.setenv("NEO4J_USERNAME", sandbox.server.auth[0])
    monkeypatch.setenv("NEO4J_PASSWORD", sandbox.server.auth[1])
    database = sandbox.server.uri, "--label", sandbox.label
    assert not main.run(["load", str(CASES / "traf-dir.csv"), *database, "--oneway", "TrafDir"])
    command("build", *database, "--directed", "-o", "h.parquet", *BACKBONE)
    assert edges("h.parquet", "length") == ARCS


@pytest.mark.parametrize("as_json", [False, True])
def test_overture_s_rules(as_json):
    def denied(heading, **when):
        return [{"access_type": "denied", "when": {"heading": heading, **when}}]

    rules = [denied("backward"), denied("backward", mode=["car"]), denied("forward")]
    rules.append(denied("backward", mode=["bicycle"]))
    tails, heads, lengths = [1, 2, 1, 3], [2, 3, 3, 4], [10, 10, 15, 10]
    cells = list(map(json.dumps, rules)) if as_json else rules
    columns = {"u": tails, "v": heads, "length": lengths, "access_restrictions": cells}
    pq.write_table(pa.table(columns), "g.parquet")
    assert edges("g.parquet", "length") == ARCS
    assert edges("g.parquet", "length", oneway="access_restrictions") == ARCS


def rule(access, between=None, **when):
    return {"access_type": access, "when": when, "between": between}


@pytest.mark.parametrize(
    ("rules", "arcs"),
    [
        ([rule("denied")], []),
        ([rule("denied", mode=["motor_vehicle"])], []),
        ([rule("denied", heading="forward"), rule("denied", heading="backward")], []),
        ([rule("denied"), rule("allowed", heading="backward")], [(2, 1)]),
        ([rule("allowed"), rule("denied", heading="backward")], [(1, 2)]),
        (
            [
                rule("denied"),
                rule("allowed", mode=["foot"]),
                rule("allowed", using=["at_destination"]),
            ],
            [],
        ),
        ([rule("denied", during="Mo-Fr 07:00-09:00")], [(1, 2), (2, 1)]),
        ([rule("denied", [0.6, 0.7], heading="backward")], [(1, 2)]),
        ([rule("denied"), rule("allowed", [0, 0.5])], []),
        ([rule("denied", [0.2, 0.5]), rule("allowed", [0, 0.5])], [(1, 2), (2, 1)]),
    ],
)
def test_the_last_of_those_that_matches_decides(rules, arcs):
    cells = json.dumps(rules), json.dumps([rule("denied", heading="backward")])
    pq.write_table(pa.table({"u": [1, 8], "v": [2, 9], "access_restrictions": cells}), "g.parquet")
    assert [edge[:2] for edge in edges("g.parquet")] == [*arcs, (8, 9)]


def test_pairs_whose_two_rows_differ_in_weight():
    assert ("b", "a", 50) in edges("travel-times.csv", "minutes")
    assert nls.read_graph(CASES / "travel-times.csv").is_directed()


def test_a_stored_file_with_a_named_column_opens():
    assert edges(STORED / "named-one-way.parquet", "length") == ARCS
