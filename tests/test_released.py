"""What a release promised: its names, arguments and flags, and the files that it wrote.

Nothing in tests/stored is ever regenerated. A release adds its own, from tests/surface.py.
"""

import json
import shutil

import pytest
from graphs import STORED, lattice, pairs_of
from surface import surface

import nx_localspanner as nls

RELEASES = [json.loads(path.read_text()) for path in sorted(STORED.glob("surface-*.json"))]
TODAY = surface()
RECORD = (
    '"format": 1, "directed": true, "stretch": 3.0, "weight": "length", "seed": 0, '
    '"gamma": 0.03, "k": 231, "s": 67, "independence": null'
)


def released(part):
    return [pytest.param(name, old, id=name) for r in RELEASES for name, old in r[part].items()]


@pytest.mark.parametrize(("name", "old"), released("names"))
def test_names_and_arguments(name, old):
    new = TODAY["names"][name]
    assert set(old["bases"]) <= set(new["bases"])
    assert set(old["members"]) <= set(new["members"])
    for method, before in old["calls"].items():
        now = new["calls"][method]
        by_position = [argument for argument in before if argument[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[: len(by_position)] == by_position
        assert [argument for argument in before if argument not in now] == []
        assert [a for a in now if a not in before and a[2] == "required"] == []


@pytest.mark.parametrize(("name", "old"), released("commands"))
def test_flags(name, old):
    new = TODAY["commands"][name]
    assert {flag: new.get(flag) for flag in old} == old
    assert [flag for flag, (_, _, needed, _) in new.items() if needed and flag not in old] == []


@pytest.mark.parametrize("name", ["format-1.csv", "format-1.graphml"])
def test_written_spanners_open(name):
    assert list(nls.read_graph(STORED / name, directed=True).edges(data=True)) == [
        ("007", "=1+1", {"length": 2.5, "lit": True}),
        ("=1+1", " é ", {"length": 1.0, "name": "-a"}),
    ]


def test_the_record_of_format_1_is_written_as_it_was(tmp_path):
    G = nls.read_graph(STORED / "format-1.graphml")
    for v, x in ("007", 0.0), ("=1+1", 0.5), (" é ", 1.0):
        G.nodes[v].update(x=x, y=1.0)
    for name in "h.graphml", "h.geojson":
        nls.write_spanner(G, tmp_path / name, stretch=3, weight="length")
    assert nls.read_graph(tmp_path / "h.graphml").graph["localspanner"] == f"{{{RECORD}}}"
    assert (tmp_path / "h.geojson").read_bytes() == (STORED / "format-1.geojson").read_bytes()


@pytest.mark.parametrize(
    ("name", "G", "options"),
    [
        ("format-1", nls.GridOracle(12, 12), {}),
        ("format-1-stretch", lattice(12), {"stretch": 3, "weight": "w"}),
    ],
)
def test_an_unfinished_run_resumes(name, G, options, tmp_path):
    shutil.copy(STORED / f"{name}.csv.partial", tmp_path / "h.csv.partial")
    with pytest.warns(UserWarning, match="resuming"):
        nls.write_spanner(G, tmp_path / "h.csv", eps=2, **options)
    expected = nls.local_spanner(G, eps=2, **options)
    assert pairs_of(nls.read_graph(tmp_path / "h.csv")) == pairs_of(expected)
    assert [path.name for path in tmp_path.iterdir()] == ["h.csv"]
