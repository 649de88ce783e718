"""Closing gaps with `snap`."""

import networkx as nx
import numpy as np
import pytest
import shapely
from graphs import data_file
from streets import EAST, GREEDY, NORTH, UTM, command, contents, frame, load, pairs, save

import nx_localspanner as nls
from nx_localspanner._io import table as tables
from nx_localspanner._io.gis import cut

STREET = "LINESTRING (0 0, 100 0)"


@pytest.fixture
def read(tmp_path):
    def save_and_read(lines, **options):
        return nls.read_graph(save(lines, tmp_path / "g.parquet"), **options)

    return save_and_read


@pytest.fixture
def small_steps(monkeypatch):
    monkeypatch.setattr(tables, "BATCH", 70)
    monkeypatch.setattr(cut, "FEWEST_ENDS", 80)
    monkeypatch.setattr(cut, "SAMPLING", 4)


@pytest.mark.parametrize("join", ["ends", "points", "crossings"])
@pytest.mark.parametrize("y", [0.25, 0, -0.25], ids=["short", "touching", "overshooting"])
def test_a_side_street_cuts_the_street_that_it_misses(y, join, read):
    lines = frame(STREET, f"LINESTRING (40 30, 40 {y})", name=["a", "b"], length=[100, 30])
    G = read(lines, snap=0.5, join=join)
    assert pairs(G) == [((0, 0), (40, y)), ((40, y), (40, 30)), ((40, y), (100, 0))]
    found = sorted((data["name"], round(data["length"])) for data in G.edges.values())
    assert found == [("a", 40), ("a", 60), ("b", 30)]


@pytest.mark.parametrize("crs", [UTM, "EPSG:3857"])
def test_no_tolerance_still_joins_the_ends_that_lie_on_a_line(crs, read):
    sides = [f"LINESTRING ({3 * i} {i}, {3 * i} 99)" for i in range(1, 30)]
    assert read(frame("LINESTRING (0 0, 90 30)", *sides, crs=crs), snap=0).size() == 29 + 30


def test_ends_move_to_where_most_lines_end(read):
    wkt = "LINESTRING (100 0, 100 50)", "LINESTRING (99.75 -0.25, 90 -20, 90 -50)"
    G = read(frame(STREET, *wkt), snap=0.5)
    assert pairs(G) == [((0, 0), (100, 0)), ((90, -50), (100, 0)), ((100, 0), (100, 50))]
    [moved] = G[EAST + 90, NORTH - 50][EAST + 100, NORTH].values()
    assert moved["geometry"].equals(frame("LINESTRING (100 0, 90 -20, 90 -50)").geometry[0])
    assert moved["length"] == pytest.approx(moved["geometry"].length / 0.9996)


def test_a_line_may_miss_itself_but_its_own_end_does_not_cut_it(read):
    G = read(frame("LINESTRING (0 0, 100 0, 100 20, 50 20, 50 0.25)"), snap=0.5)
    assert pairs(G) == [((0, 0), (50, 0.25)), ((50, 0.25), (50, 0.25))]
    dense = frame("LINESTRING (0 0, 0 0, 0.1 0, 0.2 0, 0.3 0, 9 0, 9.1 0, 9.2 0, 9.3 0)")
    assert contents(read(dense, snap=0.5)) == contents(read(dense))


def test_heights_stay(read):
    G = read(frame("LINESTRING Z (0 0 0, 100 0 10)", "LINESTRING Z (40 9 7, 40 0.25 7)"), snap=1)
    assert sorted(x.coords[-1][2] for *_, x in G.edges(data="geometry")) == pytest.approx(
        [4, 7, 10]
    )


@pytest.mark.parametrize("crs", [UTM, "EPSG:4326", "EPSG:3857", "EPSG:4807", "EPSG:2263"])
def test_the_tolerance_is_in_metres_on_the_ground_along_both_axes(crs, read):
    lines = frame(STREET, "LINESTRING (100.4 0, 150 0)", "LINESTRING (40 0.4, 40 30)")
    if crs == "EPSG:2263":  # in feet, on Long Island
        lines = lines.set_geometry(lines.translate(0, -1e6)).set_crs(32618, allow_override=True)
    parts = (read(lines.to_crs(crs), snap=metres) for metres in (0.39, 0.41))
    assert list(map(nx.number_connected_components, parts)) == [3, 1]


@pytest.mark.filterwarnings("ignore:.*('crs' was not provided|so length is in)")
def test_without_a_crs_it_is_in_the_file_s_units(read):
    with pytest.warns(UserWarning, match="snap is in the file's own units"):
        assert read(frame(STREET, "LINESTRING (40 3, 40 30)", crs=None), snap=3).size() == 3


def test_the_error_for_gaps_names_snap(read):
    with pytest.raises(nls.FileFormatError, match=r"or else join them \(pass snap=0.5\)"):
        read(frame(STREET, "LINESTRING (40 0.05, 40 30)"))


def test_a_tolerance_that_would_merge_whole_streets_is_refused(read, small_steps):
    with pytest.raises(nls.OptionError, match="snap is 5000 metres"):
        read(frame(*(f"LINESTRING ({i} 0, {i} 9)" for i in range(50))), snap=5000)


def by_brute_force(shapes, reach):
    """The ends of the pieces of straight lines, from the distances between all of them."""
    ends = [point for shape in shapes for point in shape.coords]
    points = shapely.points(ends)
    near = nx.from_numpy_array(shapely.distance(points[:, None], points) <= reach)
    centre = {}
    for cluster in nx.connected_components(near):
        best = min((-ends.count(ends[i]), ends[i]) for i in cluster)[1]
        centre |= dict.fromkeys(cluster, best)
    found = []
    for i, shape in enumerate(shapes):
        gaps, own, passed = shapely.distance(shape, points), (centre[2 * i], centre[2 * i + 1]), {}
        for end in sorted(np.flatnonzero(gaps <= reach), key=gaps.__getitem__):
            if centre[end] not in own:
                passed.setdefault(centre[end], shape.project(points[end]))
        stops = [own[0], *sorted(passed, key=passed.get), own[1]]
        found += nx.utils.pairwise(stops)
    return sorted(tuple(sorted(pair)) for pair in found)


@pytest.mark.filterwarnings("ignore:.*no CRS")
@pytest.mark.parametrize("seed", range(3))
def test_strips_and_the_order_of_the_rows_change_nothing(seed, read, small_steps, tmp_path):
    rng = np.random.default_rng(seed)
    starts = rng.uniform(0, 100, (200, 2))
    stops = starts + rng.normal(0, 1, (200, 2)) * rng.choice([3, 40], (200, 1))
    stops[:40] = starts[40:80]
    shapes = shapely.linestrings(np.stack([starts, stops], 1))
    lines = frame(*shapely.to_wkt(shapes, rounding_precision=-1), crs=None, n=range(200))
    G = read(lines, snap=2)
    assert G.size() > 500
    assert sorted(tuple(sorted(x)) for x in G.edges()) == by_brute_force(list(lines.geometry), 2)
    shuffled = save(lines.sample(frac=1, random_state=0, ignore_index=True), tmp_path / "s.parquet")
    nls.write_store(shuffled, tmp_path / "s.nls", snap=2, memory="10KB")
    assert contents(nls.read_graph(tmp_path / "s.nls")) == contents(G)


def test_shaken_streets_are_put_together_again(tmp_path, small_steps):
    lines, rng = load(data_file("streets.shp")), np.random.default_rng(0)
    shaken = shapely.transform(lines.geometry.values, lambda x: x + rng.uniform(-0.1, 0.1, x.shape))
    source = save(lines.set_geometry(shaken, crs=lines.crs), tmp_path / "g.fgb")
    G = nls.read_graph(source, snap=0.1)
    assert (len(G), G.size(), nx.is_connected(G)) == (220, 293, True)
    assert command("build", source, "-o", tmp_path / "h.parquet", "--snap", "0.1", *GREEDY) == 0
    H = nls.local_spanner(G, rule="greedy", stretch=3, weight="length")
    assert contents(nls.read_graph(tmp_path / "h.parquet")) == contents(H)
