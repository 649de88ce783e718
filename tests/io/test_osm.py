"""OpenStreetMap extracts."""

import bz2
import gzip
import lzma
import re
import sys
from collections import Counter
from pathlib import Path

import networkx as nx
import osmium
import psutil
import pytest
from graphs import data_file

import nx_localspanner as nls
from nx_localspanner._cli import main
from nx_localspanner._io import files
from nx_localspanner._io.formats import osm

AHEAD, BACK, BOTH, NONE = {(1, 2)}, {(2, 1)}, {(1, 2), (2, 1)}, set()
EXTRACTS = Path(__file__).with_name("extracts")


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
        ("highway=residential|vehicle:forward=no", BACK, BACK, BOTH),
        ("highway=residential|access:backward=no|foot=yes", AHEAD, AHEAD, BOTH),
        ("highway=residential|oneway=yes|bicycle:backward=yes", AHEAD, BOTH, BOTH),
        ("highway=residential|oneway=yes|cycleway:right:oneway=no", AHEAD, BOTH, BOTH),
        ("highway=road|oneway=yes|cycleway=separate|cycleway:oneway=no", AHEAD, AHEAD, BOTH),
        ("highway=service|access=bicycle;foot", NONE, BOTH, BOTH),
        ("highway=service|motor_vehicle=delivery", NONE, BOTH, BOTH),
        ("highway=service|access=destination", BOTH, BOTH, BOTH),
        ("highway=construction", NONE, NONE, NONE),
    ],
)
def test_tags(tags, drive, bike, walk, graph):
    content = extract(([1, 2], tags))
    found = [set(graph(content, network=x).edges()) for x in (None, "bike", "walk")]
    assert found == [drive, bike, walk]


@pytest.mark.parametrize("chunk", [1, osm.CHUNK])
def test_ways_are_cut_at_junctions_and_at_the_edge_of_the_extract(chunk, graph, monkeypatch):
    monkeypatch.setattr(osm, "CHUNK", chunk)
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


def test_compressed_and_damaged_extracts(graph, monkeypatch):
    content = extract(([1, 2], "highway=primary"))
    for packing, name in (gzip, "g.osm.gz"), (lzma, "g.xml.xz"):
        assert set(graph(packing.compress(content), name).edges()) == BOTH
    for damaged, name in (
        (content[:-20], "g.osm"),
        (data_file("test.osm.pbf").read_bytes()[:-99], "g"),
    ):
        with pytest.raises(nls.FileFormatError, match="cut short or damaged"):
            graph(damaged, name)
    monkeypatch.setitem(sys.modules, "osmium", None)
    monkeypatch.delitem(sys.modules, "nx_localspanner._io.formats.osm")
    with pytest.raises(nls.UnsupportedError, match=r"nx-localspanner\[osm\]"):
        graph(content)


def both_ways(*pairs):
    return [*pairs, *((v, u) for u, v in pairs)]


@pytest.mark.parametrize(
    ("name", "network", "arcs"),
    [
        ("edited.osm", None, both_ways((1, 2), (2, -4))),
        ("way-twice.osm", None, both_ways((1, 3))),
        ("places-on-ways.osm", None, both_ways((1, 2))),
        ("way-center.osm", None, both_ways((1, 2))),
        ("other-version.osm", None, both_ways((1, 2))),
        ("access.osm", "drive", [(1, 2), (4, 3), (5, 6)]),
        ("access.osm", "bike", [(4, 3), *both_ways((1, 2), (5, 6), (9, 10))]),
        ("access.osm", "all", [(5, 6), *both_ways((1, 2), (3, 4), (7, 8), (9, 10))]),
    ],
)
@pytest.mark.parametrize("size", [7, 2**20])
def test_what_editors_and_servers_write(name, network, arcs, size, monkeypatch):
    monkeypatch.setattr(files, "CHUNK", size)
    monkeypatch.setattr(osm, "CHUNK", size)
    assert sorted(nls.read_graph(EXTRACTS / name, network=network).edges()) == sorted(arcs)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("history.osm", "several versions of way 10, so it is a history file"),
        ("timed-out.osm", "cut its answer short.*Query timed out"),
        ("overpass.json", r"Overpass's JSON.*\[out:xml]"),
    ],
)
def test_what_is_no_whole_map_is_refused(name, cause):
    with pytest.raises(nls.FileFormatError, match=cause):
        nls.read_graph(EXTRACTS / name)


def test_versions_are_noticed_in_every_form(graph, tmp_path):
    history = (EXTRACTS / "history.osm").read_bytes()
    with pytest.raises(nls.FileFormatError, match="several versions of way 10"):
        graph(re.sub(rb' visible="\w+"', b"", history))
    with pytest.raises(nls.FileFormatError, match="change file"):
        graph(b'<osmChange version="0.6"><delete><way id="1"/></delete></osmChange>')
    with osmium.SimpleWriter(tmp_path / "g.osh.pbf") as writer:
        osmium.apply(EXTRACTS / "history.osm", writer)
    with pytest.raises(nls.FileFormatError, match="history file"):
        nls.read_graph(tmp_path / "g.osh.pbf")


def described(G, sign=1):
    vertices = [(sign * v, data) for v, data in G.nodes(data=True)]
    edges = G.edges(keys=True, data=True)
    return vertices, [
        (sign * u, sign * v, k, x | {"osmid": sign * x["osmid"]}) for u, v, k, x in edges
    ]


@pytest.mark.parametrize("name", ["West-Oakland.osm.bz2", "test.osm.pbf"])
@pytest.mark.parametrize("format", ["osm", "pbf"])
def test_an_extract_gives_one_graph_however_it_is_written(name, format, tmp_path):
    source, on_ways, negative = data_file(name), tmp_path / "on-ways", tmp_path / "negative"
    with osmium.SimpleWriter(osmium.io.File(on_ways, f"{format},locations_on_ways=true")) as writer:
        for found in osmium.FileProcessor(source).with_locations():
            if found.is_way():
                writer.add(found)
    with osmium.SimpleWriter(osmium.io.File(negative, format)) as writer:
        for found in osmium.FileProcessor(source, osmium.osm.NODE | osmium.osm.WAY):
            nodes = {"nodes": [-node.ref for node in found.nodes]} if found.is_way() else {}
            writer.add(found.replace(id=-found.id, **nodes))
    expected = described(nls.read_graph(source, network="all"))
    assert len(expected[1]) > 50
    assert described(nls.read_graph(on_ways, network="all")) == expected
    assert described(nls.read_graph(negative, network="all"), -1) == expected


def test_no_file_stays_open(graph):
    for content in extract(([1, 2], "highway=primary")), (EXTRACTS / "edited.osm").read_bytes():
        graph(content)
        before = psutil.Process().num_fds()
        graph(bz2.compress(content))
        assert psutil.Process().num_fds() == before


def test_an_output_cannot_become_the_vertices_of_its_input(tmp_path, capsys):
    for edges, vertices in ("b_edges.csv", "b_nodes.csv"), ("link.csv", "node.csv"):
        (tmp_path / edges).write_text("u,v\n1,2\n")
        for command in "build", "store":
            assert main.run([command, str(tmp_path / edges), "-o", str(tmp_path / vertices)]) == 2
            assert f"would be read as the vertices of {edges}" in capsys.readouterr().err
            assert not (tmp_path / vertices).exists()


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
