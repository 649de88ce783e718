"""Every way to a whole spanner gives the same graph; and what can go wrong on the way."""

import shutil
import sqlite3
from contextlib import closing

import networkx as nx
import pytest
from graphs import BACKBONE, GREEDY, SMALL, STORED, STRETCH, each_rule, town
from thresholds import small_thresholds

import nx_localspanner as nls

pytestmark = pytest.mark.filterwarnings("ignore:.*without a kept edge")


class Stop(Exception):
    pass


def stop_midway(done):
    if done:
        raise Stop


class Lists(nls.Oracle):
    """For each vertex, its neighbours with their lengths."""

    def __init__(self, lists):
        self.lists = lists

    def neighbor(self, v, i):
        return [*self.lists[v], None][i]

    def adjacency(self, v, weight):
        return nls.Adjacency(list(self.lists[v]), weight and list(self.lists[v].values()))

    def vertices(self):
        return iter(self.lists)


def keyed_town():
    G = nx.MultiDiGraph(crs="epsg:4326", name="town")
    plain = town(14, kind=nx.MultiDiGraph)
    G.add_nodes_from(plain.nodes(data=True))
    G.add_edges_from((u, v, f"way {k}", d) for u, v, k, d in plain.edges(keys=True, data=True))
    return G


@pytest.mark.parametrize("rule", [{"params": SMALL}, STRETCH, GREEDY, BACKBONE])
@pytest.mark.sampled
def test_the_same_edges_keys_and_attributes(rule, tmp_path):
    G, path = keyed_town(), tmp_path / "h.graphml"
    expected = nls.local_spanner(G, **rule)
    assert (expected.graph, next(iter(expected.edges))[2]) == (G.graph, "way 0")
    nls.write_store(G, tmp_path / "g.nls")
    with small_thresholds():
        nls.write_store(G, tmp_path / "by_place.nls")
    stores, written = [nls.StoreOracle(tmp_path / f"{x}.nls") for x in ("g", "by_place")], set()
    for source in G, *stores:
        for memory in None, "100KB":
            run = rule | {"memory": memory}
            assert nx.utils.graphs_equal(nls.local_spanner(source, **run), expected)
            assert list(nls.stream_spanner(source, **run)) == list(expected.edges(data=True))
            nls.write_spanner(source, path, **run)
            written.add(path.read_bytes())
    H = nls.read_graph(path)
    del H.graph["localspanner"]
    assert len(written) == 1
    assert nx.utils.graphs_equal(H, expected)


@pytest.mark.parametrize("memory", [None, 1000])
def test_an_oracle_s_own_weights_and_class(memory):
    G = town()
    oracle = Lists({v: {w: d["length"] for w, d in G[v].items()} for v in G})
    H, expected = nls.local_spanner(oracle, **GREEDY, memory=memory), nls.local_spanner(G, **GREEDY)
    assert (type(H), list(H)) == (nx.Graph, list(G))
    assert nx.utils.edges_equal(H.edges(data="length"), expected.edges(data="length"))


@pytest.mark.parametrize("memory", [None, 100])
@pytest.mark.parametrize(
    "lists",
    [
        {0: {1: 1, 2: 1}, 1: {0: 1, 2: 1}, 2: {0: 1}},
        {0: {1: 1}, 1: {0: 1}, 2: {1: 1}},
        {0: {1: 1}, 1: {0: 1, 2: 5}, 2: {1: 6}},
        {0: {1: 1}, 1: {0: 1, 2: 5}},
    ],
)
def test_an_oracle_that_contradicts_itself(lists, memory):
    with pytest.raises(nls.InconsistentGraphError, match="1 and 2 disagree"):
        list(nls.stream_spanner(Lists(lists), **GREEDY, memory=memory))


@each_rule
def test_an_interrupted_file_resumes(rule, tmp_path):
    G, path, run = town(30), tmp_path / "h.csv", rule | {"memory": "200KB"}
    with pytest.raises(Stop):
        nls.write_spanner(G, path, **run, progress=stop_midway)
    assert not path.exists()
    with closing(sqlite3.connect(tmp_path / "h.csv.partial")) as partial:
        assert partial.execute("SELECT format FROM run").fetchall() == [(5,)]
    with pytest.raises(nls.OptionError, match=r"with other options.*overwrite=True"):
        nls.write_spanner(G, path, **run, seed=1)
    steps = []
    with pytest.warns(UserWarning, match="resuming"):
        resumed = nls.write_spanner(G, path, **run, progress=steps.append)
    assert 0 < steps[0] < steps[-1] == len(G)
    assert resumed == nls.write_spanner(G, tmp_path / "at_once.csv", **rule)
    assert path.read_bytes() == (tmp_path / "at_once.csv").read_bytes()


def reweigh(G):
    G.edges[next(iter(G.edges))]["length"] += 1


def rewire(G):
    """One edge gets another head, and keeps its row and its length."""
    tail = max(G, key=G.out_degree)
    head, data = list(G[tail].items())[-1]
    G.remove_edge(tail, head)
    G.add_edge(tail, next(v for v in G if v not in (tail, head, *G[tail])), **data)


@pytest.mark.parametrize("change", [reweigh, rewire, lambda G: G.add_node(-1)])
@pytest.mark.parametrize("is_stored", [False, True])
def test_work_on_a_graph_that_has_changed_is_not_taken_up(change, is_stored, tmp_path):
    def source():
        if not is_stored:
            return G
        nls.write_store(G, tmp_path / "g.nls")
        return nls.StoreOracle(tmp_path / "g.nls")

    G, path = town(20, kind=nx.DiGraph), tmp_path / "h.csv"
    with pytest.raises(Stop):
        nls.write_spanner(source(), path, **GREEDY, memory="150KB", progress=stop_midway)
    change(G)
    with pytest.warns(UserWarning, match="the graph has changed since .* starting afresh"):
        nls.write_spanner(source(), path, **GREEDY, memory="150KB")
    found = nls.read_graph(path, directed=True)
    assert set(found.edges) == set(nls.local_spanner(G, **GREEDY).edges)


@pytest.mark.parametrize("is_stored", [False, True])
def test_the_windows_of_a_release_without_places_are_taken_up(is_stored, tmp_path):
    """Release 5743c2f cut them breadth-first, and was stopped after its first."""
    grid, options, steps = nls.GridOracle(30, 30), {"rule": "greedy", "stretch": 3}, []
    expected = nls.write_spanner(grid, tmp_path / "at_once.csv", **options)
    if is_stored:
        with small_thresholds():
            nls.write_store(grid, tmp_path / "g.nls")
        grid = nls.StoreOracle(tmp_path / "g.nls")
    shutil.copy(STORED / "format-2-windows.csv.partial", tmp_path / "h.csv.partial")
    with pytest.warns(UserWarning, match="resuming from .* vertices are finished"):
        found = nls.write_spanner(
            grid, tmp_path / "h.csv", **options, memory="400KB", progress=steps.append
        )
    assert (found, 0 < steps[0] < 900) == (expected, True)
    assert (tmp_path / "h.csv").read_bytes() == (tmp_path / "at_once.csv").read_bytes()


def test_an_unfinished_backbone_of_record_format_3_is_taken_up(tmp_path):
    G, options = nx.grid_2d_graph(30, 30), {"rule": "backbone", "weight": "weight"}
    for u, v, attributes in G.edges(data=True):
        attributes["weight"] = 1 + (7 * u[0] + 3 * v[1] + u[1] * v[0]) % 11
    expected = nls.write_spanner(G, tmp_path / "at_once.csv", **options)
    shutil.copy(STORED / "format-3.csv.partial", tmp_path / "h.csv.partial")
    with pytest.warns(UserWarning, match="resuming from .* vertices are finished"):
        assert nls.write_spanner(G, tmp_path / "h.csv", **options, memory="400KB") == expected
    assert (tmp_path / "h.csv").read_bytes() == (tmp_path / "at_once.csv").read_bytes()


def test_overwrite_discards_only_our_own_unfinished_run(tmp_path):
    with pytest.raises(Stop):
        nls.write_spanner(town(), tmp_path / "h.csv", params=SMALL, progress=stop_midway)
    assert nls.write_spanner(nx.path_graph(3), tmp_path / "h.csv", overwrite=True).kept == 2
    (tmp_path / "h.csv.partial").write_text("someone's notes, which are long enough to be read")
    with pytest.raises(nls.FileFormatError, match="in the way"):
        nls.write_spanner(town(), tmp_path / "h.csv", overwrite=True)
    assert (tmp_path / "h.csv.partial").read_text().startswith("someone's")
