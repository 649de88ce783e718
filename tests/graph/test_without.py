"""Leaving selected edges out of a source."""

import json
from collections import Counter
from pathlib import Path

import networkx as nx
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from graphs import GREEDY, town
from thresholds import small_thresholds

import nx_localspanner as nls
from nx_localspanner._io import table as tables


def closed_town(rename):
    """One vertex loses all its edges."""
    G = nx.relabel_nodes(town(), rename)
    for i, (_, _, data) in enumerate(G.edges(data=True)):
        data["access"] = ["yes", "no", "yes", "private", "yes"][i % 5]
    nx.set_edge_attributes(G, dict.fromkeys(G.edges(list(G)[7]), "no"), "access")
    return G


def only(G, *allowed):
    H = G.copy()
    H.remove_edges_from((u, v) for u, v, x in G.edges(data="access") if x not in allowed)
    return H


def pairs(G):
    return set(G), {frozenset(edge) for edge in G.edges()}


@pytest.mark.parametrize("rename", [lambda v: v, lambda v: f"v{v}"])
@pytest.mark.parametrize("kind", ["graph", "store", "parquet"])
def test_the_edges_go_and_their_vertices_stay(kind, rename, tmp_path, monkeypatch):
    source = G = closed_town(rename)
    if kind == "store":
        nls.write_store(G, source := tmp_path / "all.nls")
    elif kind == "parquet":
        monkeypatch.setattr(tables, "BATCH", 9)
        rows = [{"u": u, "v": v, **data} for u, v, data in G.edges(data=True)]
        table = pa.Table.from_pylist(rows).select(["u", "v", "length", "access"])
        pq.write_table(table, source := tmp_path / "all.parquet")
        G.remove_nodes_from(list(nx.isolates(G)))
    selection, expected = {"access": ["no", "private"]}, only(G, "yes")
    with small_thresholds():
        nls.write_store(source, path := tmp_path / "open.nls", without=selection)
    assert pairs(nls.read_graph(path)) == pairs(expected)
    found = nls.local_spanner(nls.StoreOracle(path), **GREEDY)
    assert pairs(found) == pairs(nls.local_spanner(expected, **GREEDY))
    if kind != "graph":
        assert pairs(nls.read_graph(source, without=selection)) == pairs(expected)


def arcs(G):
    return set(G), Counter(x if G.is_directed() else frozenset(x) for x in G.edges())


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "name",
    [
        "cases/arcs-from-zero.gr",
        "cases/mixed.graphml",
        "cases/pgrouting.csv",  # a row's two arcs have two costs, so only one may go
        "cases/oneway-one-row.csv",
        "cases/village_net.tntp",
        "extracts/access.osm",
    ],
)
def test_any_format_loses_just_the_selected_edges(name, tmp_path):
    path = Path(__file__).parents[1] / "io" / name
    G = nx.MultiDiGraph(nls.read_graph(path, directed=True))
    *_, (_, _, last) = G.edges(data=True)
    attribute, value = next((k, x) for k, x in last.items() if isinstance(x, int | float | str))
    G.remove_edges_from([e[:3] for e in G.edges(keys=True, data=attribute) if e[3] == value])
    options = {"directed": True, "without": {attribute: value}}
    nls.write_store(path, store := tmp_path / "g.nls", **options)
    assert arcs(nls.read_graph(path, **options)) == arcs(nls.read_graph(store)) == arcs(G)


def test_all_edges_may_go(tmp_path):
    nls.write_store(nx.Graph([(1, 2, {"closed": "YES"})]), tmp_path / "g.nls", without="closed")
    assert pairs(nls.read_graph(tmp_path / "g.nls")) == ({1, 2}, set())


def test_a_name_that_no_edge_has_leaves_no_store(tmp_path):
    with pytest.raises(nls.OptionError, match=r"without names 'acess'.*'access'"):
        nls.write_store(closed_town(str), tmp_path / "g.nls", without={"acess": "no"})
    assert not list(tmp_path.iterdir())


@pytest.mark.filterwarnings("ignore:.*vertices without a kept edge")
def test_outputs_record_all_that_was_left_out(tmp_path):
    nls.write_store(closed_town(str), tmp_path / "a.nls", without={"access": "no"})
    nls.write_store(tmp_path / "a.nls", tmp_path / "b.nls", without={"access": "private"})
    nls.write_spanner(nls.StoreOracle(tmp_path / "b.nls"), tmp_path / "out.parquet")
    record = json.loads(pq.read_schema(tmp_path / "out.parquet").metadata[b"localspanner"])
    assert record["without"] == {"flags": [], "values": {"access": ["no", "private"]}}
