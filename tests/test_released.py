"""What a release promised: its names, arguments and flags, and the files that it wrote.

Nothing in tests/stored is ever regenerated. A release adds its own, from tests/surface.py.
"""

import json
import shutil

import networkx as nx
import pytest
from graphs import STORED, lattice, pairs_of, town
from surface import surface

import nx_localspanner as nls

RELEASES = [json.loads(path.read_text()) for path in sorted(STORED.glob("surface-*.json"))]
TODAY = surface()
#: The defaults that 2.0 has changed. CHANGELOG.md has the step that gives each old result.
CHANGED = {"weight", "weighted", "directed", "eps", "seed"}


def released(part):
    return [pytest.param(name, old, id=name) for r in RELEASES for name, old in r[part].items()]


@pytest.mark.parametrize(("name", "old"), released("names"))
def test_names_and_arguments(name, old):
    new = TODAY["names"][name]
    assert set(old["bases"]) <= set(new["bases"])
    assert set(old["members"]) <= set(new["members"])
    for method, arguments in old["calls"].items():
        before, now = (
            [
                [name, kind, "" if name in CHANGED and x != "required" else x]
                for name, kind, x in call
            ]
            for call in (arguments, new["calls"][method])
        )
        by_position = [argument for argument in before if argument[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[: len(by_position)] == by_position
        assert [argument for argument in before if argument not in now] == []
        assert [a for a in now if a not in before and a[2] == "required"] == []


@pytest.mark.parametrize(("name", "old"), released("commands"))
def test_flags(name, old):
    new = TODAY["commands"][name]
    kept = {flag: x for flag, x in old.items() if flag != "--eps"}  # whose default is the library's
    assert ({flag: new.get(flag) for flag in kept}, "--eps" in new) == (kept, "--eps" in old)
    assert [flag for flag, (_, _, needed, _) in new.items() if needed and flag not in old] == []


@pytest.mark.parametrize("name", ["format-1.csv", "format-1.graphml"])
def test_written_spanners_open(name):
    assert list(nls.read_graph(STORED / name, directed=True).edges(data=True)) == [
        ("007", "=1+1", {"length": 2.5, "lit": True}),
        ("=1+1", " é ", {"length": 1.0, "name": "-a"}),
    ]


def test_written_lines_open():
    G = nls.read_graph(STORED / "format-1.geojson")
    assert list(G.edges(data="length")) == [("007", "=1+1", 2.5), ("=1+1", " é ", 1.0)]


@pytest.mark.parametrize(
    ("name", "G", "options"),
    [
        ("format-1", nls.GridOracle(12, 12), {}),
        ("format-1-stretch", lattice(12), {"rule": "stretch", "stretch": 3, "weight": "w"}),
    ],
)
def test_an_unfinished_run_resumes(name, G, options, tmp_path):
    shutil.copy(STORED / f"{name}.csv.partial", tmp_path / "h.csv.partial")
    with pytest.warns(UserWarning, match="resuming"):
        nls.write_spanner(G, tmp_path / "h.csv", eps=2, **options)
    expected = nls.local_spanner(G, eps=2, **options)
    assert pairs_of(nls.read_graph(tmp_path / "h.csv")) == pairs_of(expected)
    assert [path.name for path in tmp_path.iterdir()] == ["h.csv"]


@pytest.mark.parametrize(
    ("name", "G", "options"),
    [
        ("format-1-stretch", lattice(12), {"eps": 2, "stretch": 3, "weight": "w"}),
        ("format-1-one-way", town(kind=nx.DiGraph), {}),
    ],
)
def test_one_whose_defaults_have_changed_starts_afresh(name, G, options, tmp_path):
    shutil.copy(STORED / f"{name}.csv.partial", tmp_path / "h.csv.partial")
    with pytest.warns(UserWarning, match="the defaults have changed|without a kept edge") as said:
        nls.write_spanner(G, tmp_path / "h.csv", **options)
    assert "starting afresh" in str(said[0].message)
    assert pairs_of(nls.read_graph(tmp_path / "h.csv")) == pairs_of(nls.local_spanner(G, **options))


def test_a_store_that_states_no_direction_is_judged_by_its_rows():
    """It was made from travel-times.csv."""
    G = nls.read_graph(STORED / "store-2-travel-times.nls")
    assert (G.is_directed(), G["b"]["a"]["minutes"], G.size()) == (True, 50, 6)
    assert not nls.read_graph(STORED / "store-2-travel-times.nls", directed=False).is_directed()
