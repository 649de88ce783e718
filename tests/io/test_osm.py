"""OpenStreetMap extracts."""

import gzip
import lzma
import sys
from collections import Counter

import networkx as nx
import pytest
from graphs import data_file

import nx_localspanner as nls
from nx_localspanner._cli import main
from nx_localspanner._io.osm import read

AHEAD, BACK, BOTH, NONE = {(1, 2)}, {(2, 1)}, {(1, 2), (2, 1)}, set()


def extract(*ways, nodes=range(1, 9)):
    """The ways come first, as Overpass gives them."""
    listed = "".join(
        f'<way id="{i}">'
        + "".join(f'<nd ref="{ref}"/>' for ref in refs)
        + "".join('<tag k="{}" v="{}"/>'.format(*tag.split("=")) for tag in tags.split("|"))
        + "</way>"
        for i, (refs, tags) in enumerate(ways, 100)
    )
    placed = "".join(f'<node id="{v}" lat="60" lon="{v / 1000}"/>' for v in nodes)
    return f'<?xml version="1.0"?>\n<osm version="0.6">{listed}{placed}</osm>\n'.encode()


@pytest.fixture
def graph(tmp_path):
    def write_and_read(content, name="g.osm", **options):
        (tmp_path / name).write_bytes(content)
        return nls.read_graph(tmp_path / name, **options)

    return write_and_read


@pytest.mark.filterwarnings("ignore:.*no roads")
@pytest.mark.parametrize(
    ("tags", "drive", "bike", "walk"),
    [
        ("highway=residential", BOTH, BOTH, BOTH),
        ("highway=residential|oneway=yes", AHEAD, AHEAD, BOTH),
        ("highway=residential|oneway=-1", BACK, BACK, BOTH),
        ("highway=residential|oneway=yes|oneway:bicycle=no", AHEAD, BOTH, BOTH),
        ("highway=residential|oneway=yes|cycleway=opposite_lane", AHEAD, BOTH, BOTH),
        ("highway=primary|junction=roundabout", AHEAD, AHEAD, BOTH),
        ("highway=primary|oneway=reversible", NONE, NONE, BOTH),
        ("highway=primary|oneway=alternating", BOTH, BOTH, BOTH),
        ("highway=motorway", AHEAD, NONE, NONE),
        ("highway=motorway|oneway=no", BOTH, NONE, NONE),
        ("highway=motorway_link", BOTH, NONE, NONE),
        ("highway=trunk|motorroad=yes", BOTH, NONE, NONE),
        ("highway=service|access=private", NONE, NONE, NONE),
        ("highway=service|access=no|motorcar=yes", BOTH, NONE, NONE),
        ("highway=residential|vehicle=no|bicycle=yes", NONE, BOTH, BOTH),
        ("highway=footway|access=yes", NONE, NONE, BOTH),
        ("highway=footway|bicycle=designated", NONE, BOTH, BOTH),
        ("highway=pedestrian|area=yes", NONE, NONE, NONE),
        ("highway=construction", NONE, NONE, NONE),
    ],
)
def test_tags(tags, drive, bike, walk, graph):
    content = extract(([1, 2], tags))
    found = [set(graph(content, network=x).edges()) for x in (None, "bike", "walk")]
    assert found == [drive, bike, walk]


@pytest.mark.parametrize("chunk", [1, read.CHUNK])
def test_ways_are_cut_at_junctions_and_at_the_edge_of_the_extract(chunk, graph, monkeypatch):
    monkeypatch.setattr(read, "CHUNK", chunk)
    street, path = "highway=residential|oneway=yes|name=Rue d&apos;Été, 5%", "highway=path"
    G = graph(extract(([1, 2, 2, 3, 4, 99, 5, 6, 98, 7], street), ([3, 8], street), ([2, 7], path)))
    assert type(G) is nx.MultiDiGraph
    assert sorted(G.edges) == [(1, 3, 0), (3, 4, 0), (3, 8, 0), (5, 6, 0)]
    assert (G.nodes[3], G.graph["crs"], len(G)) == ({"x": 0.003, "y": 60}, "epsg:4326", 6)
    data = G[1][3][0]
    assert list(data.pop("geometry").coords) == [(0.001, 60), (0.002, 60), (0.003, 60)]
    assert data.pop("length") == pytest.approx(111.195, abs=1e-3)
    expected = {"osmid": 100, "highway": "residential", "name": "Rue d'Été, 5%"}
    assert data == expected | {"oneway": True, "reversed": False}


def test_compressed_damaged_and_edited_extracts(graph, monkeypatch):
    content = extract(([1, 2], "highway=primary"))
    for packing, name in (gzip, "g.osm.gz"), (lzma, "g.xml.xz"):
        assert set(graph(packing.compress(content), name).edges()) == BOTH
    for damaged, name in (
        (content[:-20], "g.osm"),
        (data_file("test.osm.pbf").read_bytes()[:-99], "g"),
    ):
        with pytest.raises(nls.FileFormatError, match="cut short or damaged"):
            graph(damaged, name)
    with pytest.raises(nls.FileFormatError, match="negative ids"):
        graph(extract(([1, -2], "highway=primary"), nodes=[1, -2]))
    monkeypatch.setitem(sys.modules, "osmium", None)
    with pytest.raises(nls.UnsupportedError, match=r"nx-localspanner\[osm\]"):
        graph(content)


def test_the_metres_of_each_class_agree_with_osmnx():
    import osmnx as ox

    def metres(G):
        total = Counter()
        for _, _, data in G.edges(data=True):
            total[data.get("highway")] += data["length"]
        return {name: x for name, x in total.items() if name}

    path = data_file("West-Oakland.osm.bz2")
    theirs = metres(ox.graph_from_xml(path, simplify=False, retain_all=True))
    assert len(theirs) > 3
    assert metres(nls.read_graph(path, network="all")) == pytest.approx(theirs, rel=0.005)


def test_an_extract_builds_to_geojson_in_any_memory(tmp_path):
    import geopandas

    source, written = str(data_file("test.osm.pbf")), set()
    for memory in "1GB", "10KB":
        rule = ["--rule", "greedy", "--stretch", "3", "--weight", "length"]
        assert not main.run(
            ["build", source, "-o", str(tmp_path / "h.geojson"), *rule, "--memory", memory]
        )
        written.add((tmp_path / "h.geojson").read_bytes())
    H = nls.local_spanner(nls.read_graph(source), rule="greedy", stretch=3, weight="length")
    found = geopandas.read_file(tmp_path / "h.geojson")
    assert (len(written), len(found), len(list(tmp_path.iterdir()))) == (1, H.size(), 1)
    assert found["length"].sum() == pytest.approx(H.size("length"))
    assert found.to_crs(found.estimate_utm_crs()).length.sum() == pytest.approx(
        H.size("length"), rel=0.01
    )
