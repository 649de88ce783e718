"""Files as people save them, and files that must be refused."""

import bz2
import gzip
import lzma
import tracemalloc
import warnings

import networkx as nx
import pytest
from graphs import PUBLIC, data_file, pairs_of, public_graph, town
from hypothesis import given
from hypothesis import strategies as st

import nx_localspanner as nls
from nx_localspanner._io import files

CLEAN = "source,target,length\nZürich,Bern,1125.5\nBern,Den Haag,7\n"
EDGES = [("Zürich", "Bern", {"length": 1125.5}), ("Bern", "Den Haag", {"length": 7})]
GRAPHML = '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{}</graphml>'


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, name="g.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return nls.read_graph(tmp_path / name, **options)

    return write_and_read


@pytest.mark.parametrize("name", PUBLIC)
def test_public_graphs(name):
    G = public_graph(name)
    components = nx.number_connected_components(G.to_undirected(as_view=True))
    assert (len(G), len(pairs_of(G)), components) == PUBLIC[name][:3]
    assert G.is_directed() == (".gr" in name and not name.endswith(".graph"))


def test_coordinates_beside_the_graph_are_found():
    assert public_graph("USA-road-d.NY.gr.gz").nodes[1] == {"x": -73.530767, "y": 41.085396}
    assert public_graph("ug_road_drive_edges.csv").nodes[1] == {"lat": 5.6517894, "lon": -0.1911517}
    with pytest.raises(nls.FileFormatError, match="'origin_reference_place', 'destination_co"):
        nls.read_graph(data_file("roads.csv"))


@pytest.mark.parametrize("chunk", [7, files.CHUNK])
@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        *(packing.compress(CLEAN.encode()) for packing in (gzip, bz2, lzma)),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("1125.5", '"1,125.5"'),
        CLEAN.replace("source,target", "SOURCE,Target"),
        CLEAN.replace("source,target", "From ID,To ID"),
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("\n", "\n\n,,\n"),
        "Roads from here to there\n\n" + CLEAN,
        "Roads,,\n" + CLEAN,
        "sep=;\n" + CLEAN.replace(",", ";"),
        "# exported\n#" + CLEAN,
        CLEAN + "source,target,length\n# the end\n",
    ],
    ids=lambda _: "",  # gzip puts the time in its bytes
)
def test_as_people_save_it(content, chunk, read, monkeypatch):
    monkeypatch.setattr(files, "CHUNK", chunk)
    with warnings.catch_warnings(action="error"):
        assert list(read(content).edges(data=True)) == EDGES


def test_code_pages(read):
    with pytest.warns(UserWarning, match="not UTF-8, so read as Windows-1252"):
        assert list(read(CLEAN.encode("cp1252")).edges(data=True)) == EDGES
    russian = "from,to\nМосква,Тверь\n".encode("cp1251")  # noqa: RUF001
    with pytest.raises(nls.FileFormatError, match=r"neither UTF-8.*encoding"):
        read(russian)
    assert "Тверь" in read(russian, encoding="cp1251")


@pytest.mark.parametrize(
    ("content", "name", "ids"),
    [
        ("u,v\n1,-2\n", "g.csv", [1, -2]),
        ("u,v\n007,008\n", "g.csv", ["007", "008"]),
        ("u,v\n007,7\n", "g.csv", ["007", "7"]),
        ("1,2\n", "g.csv", [1, 2]),
        ("a b\nb c\n", "g.txt", ["a", "b", "c"]),
        (f"1 {10**30}\n", "g.txt", [1, 10**30]),
        (GRAPHML.format('<graph><node id="1"/><node id="20"/></graph>'), "g.xml", [1, 20]),
        ('<graphml><graph><node id="1"/><node id="007"/></graph></graphml>', "g", ["1", "007"]),
        ("u,v\n", "g.csv", []),
        ("p tw 2 0\n", "g.gr", [1, 2]),
    ],
)
def test_ids(content, name, ids, read):
    assert list(read(content, name)) == ids


@pytest.mark.parametrize(
    ("content", "ids"),
    [
        ("u,v\n1.0,2.0\n", [1, 2]),
        ("u,v\n1,2\n2,x\n", ["1", "2", "x"]),
        ("u,v\n1,2", [1, 2]),
        ('u,v,cars\n1,2,"1,234"\n', [1, 2]),
    ],
)
def test_what_leaves_no_doubt_needs_no_word(content, ids, read):
    assert list(read(content, "g.txt")) == ids


def test_a_title_that_is_skipped_is_mentioned(read):
    with pytest.warns(UserWarning, match="skipped 'My own graph'"):
        assert list(read("My own graph\n7 8\n8 9\n", "g.txt")) == [7, 8, 9]


@pytest.mark.parametrize(
    ("content", "name", "directed"),
    [
        ("c x\np sp 4 2\na 1 2 5\nc y\na 2 3 0.5\n", "g.gr", True),
        ("% c\n4 2 1\n2 5\n1 5 3 0.5\n2 0.5\n\n", "g.graph", False),
        ("4 2 11 2\n9 9 2 5\n9 9 1 5 3 0.5\n9 9 2 0.5\n9 9\n", "g.graph", False),
        ("%%MatrixMarket matrix coordinate real general\n4 4 2\n1 2 5\n2 3 .5\n", "g.mtx", True),
        ("%%MatrixMarket matrix coordinate real symmetric\n4 4 2\n2 1 5\n3 2 .5\n", "g", False),
        ("1 2 5\n2\t3  0.5 # note\n", "g.edges", False),
        ("% asym posweighted\n% 2 3 3\n1 2 5\n2 3 0.5\n", "out.g", True),
        ("1 2 {'weight': 5}\n2 3 {'weight': 0.5}\n", "g.edgelist", False),
    ],
)
def test_formats(content, name, directed, read):
    G = read(content, name)
    assert (G.is_directed(), list(G.edges(data="weight"))) == (directed, [(1, 2, 5), (2, 3, 0.5)])
    assert not read(content, name, directed=False).is_directed()


def test_asking_for_direction(read):
    assert list(read("2 1\n", "g.txt", directed=True).edges) == [(2, 1)]
    assert sorted(read("p tw 2 1\n2 1\n", "g.gr", directed=True).edges) == [(1, 2), (2, 1)]


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiDiGraph])
def test_graphml_round_trip(kind, tmp_path):
    nx.write_graphml(town(kind=kind), tmp_path / "g.graphml.gz")
    assert nx.utils.graphs_equal(nls.read_graph(tmp_path / "g.graphml.gz"), town(kind=kind))


@pytest.mark.parametrize(
    ("content", "name", "cause"),
    [
        ("", "g.csv", "empty"),
        ("u,v,w\n1,2,3\n2,3\n", "g.csv", "line 3: expected 3 cells"),
        ("u,v,w\n1,2,3,5\n", "g.csv", "line 2: expected 3 cells"),
        ('u,v\n1,"2\n3,4\n', "g.csv", "line 2: a quoted cell"),
        ("u,v\n1,\n", "g.csv", "line 2: an id is missing"),
        ("u,v\n1,1.23457E+11\n", "g.csv", "line 2.*spreadsheet"),
        ("u,v,w,w\n1,2,3,4\n", "g.csv", "two columns are called 'w'"),
        ("left,right,km\n1,2,3\n", "g.csv", "line 1.*'left', 'right'"),
        ("Bern,Genf\nGenf,Sion\n", "g.csv", "no header"),
        ("u v\nv w\n", "g.txt", "may be an edge or a header"),
        ("1 2\n2 3\n3\n", "g.txt", "line 3"),
        ("% sym\n3 4 4\n1 2\n2 3\n", "g.edges", "announces 3 edges"),
        (gzip.compress(CLEAN.encode())[:-9], "g.csv.gz", "cut short"),
        (lzma.compress(CLEAN.encode())[:-9], "g.csv.xz", "cut short"),
        (bz2.compress(CLEAN.encode())[:-9], "g.csv.bz2", "cut short"),
        (CLEAN.encode("utf-16")[:-1], "g.csv", "cut short"),
        (b"PK\3\4 [Content_Types].xml", "g.xlsx", "workbook"),
        ("p sp 3 2\na 1 2 5\n", "g.gr", "announces 2 edges.*cut short"),
        ("p sp 3 1\na 1 2 5\na 1 3 5\n", "g.gr", "there are more"),
        ("p sp 3 2\na 1 2 5\na 2 4 1\n", "g.gr", "line 3.*from 1 to 3"),
        ("p sp 3 2\na 1 2 5\na 2 3\n", "g.gr", "line 3"),
        ("3 2\n2\n1 3\n", "g.graph", "announces 3 vertices"),
        ("3 1\n2\n3\n\n", "g.graph", "both its ends"),
        ("%%MatrixMarket matrix array real general\n1 1\n1\n", "g.mtx", "coordinate"),
        (GRAPHML.format("<graph><node id='1'/></graph>")[:-5], "g.graphml", "cut short"),
        (GRAPHML.format("<graph/><graph/>"), "g.graphml", "just one"),
        (GRAPHML.format("<graph><edge source='1'/></graph>"), "g.graphml", "no target"),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
@pytest.mark.filterwarnings("ignore:.*no line end")
def test_refusals_name_the_cause(content, name, cause, read):
    with pytest.raises(nls.FileFormatError, match=cause):
        read(content, name)


ENTITIES = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(12))
BOMBS = {
    "header.gr": (b"p sp 1000000000000 1\na 1 2 3\n", "limit"),
    "isolated.gr": (b"p tw 1000000000 1\n1 2\n", "limit"),
    "unmet.gr": (b"p tw 1000000000 1000000000\n1 2\n", "cut short"),
    "unmet.graph": (b"1000000000 1000000000\n2\n1\n", "cut short"),
    "entity.graphml": (f'<!DOCTYPE g [<!ENTITY e0 "a">{ENTITIES}]><g>&e12;</g>'.encode(), "entit"),
    "line.csv.gz": (gzip.compress(b"1" * 2**20) * 2000, "a line passes the limit"),
    "tag.graphml.gz": (gzip.compress(b"<graphml a='" + b"1" * 2**20) * 2000, "limit|damaged"),
}


@pytest.mark.parametrize("name", BOMBS)
def test_absurd_files_are_refused_in_little_memory(name, read):
    content, cause = BOMBS[name]
    tracemalloc.start()
    try:
        with pytest.raises(nls.FileFormatError, match=cause):
            read(content, name)
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()


NUMBERS = st.sampled_from(
    [
        "0",
        "1",
        "-7",
        "12",
        "2.5",
        "-0",
        "1.0",
        "007",
        "1.",
        ".5",
        "-",
        "1.234",
        "9" * 18,
        "9" * 19,
        "",
    ]
)


@pytest.mark.filterwarnings("ignore")
@given(
    st.lists(st.tuples(st.integers(0, 59), st.integers(0, 3), NUMBERS), max_size=3), st.booleans()
)
def test_bare_numbers_are_read_as_the_csv_parser_reads_them(tmp_path_factory, edits, has_decimals):
    rows = [
        [str(v), str(v + 1), f"{v}.25" if has_decimals else str(v), str(v % 2)] for v in range(60)
    ]
    for row, column, cell in edits:
        rows[row][column] = cell
    path, found = tmp_path_factory.getbasetemp() / "numbers.csv", []
    for first in "100,101,3,1", '100,101,"3",1':  # from the quotes on, the parser has the file
        path.write_text("\n".join(["u,v,w,lit", first, *map(",".join, rows), ""]))
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("nx_localspanner._io.files.CHUNK", 100)
            try:
                found.append(repr(list(nls.read_graph(path).edges(data=True))))
            except nls.FileFormatError:
                found.append("refused")
    assert found[0] == found[1]


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiDiGraph])
def test_neighbours_come_in_the_order_of_the_rows(kind, tmp_path):
    rows = [(1, 2), (3, 1), (1, 4), (5, 1), (2, 3), *[(3, 1)] * kind().is_multigraph()]
    (tmp_path / "g.csv").write_text("u,v\n" + "".join(f"{u},{v}\n" for u, v in rows))
    G = nls.read_graph(tmp_path / "g.csv", directed=kind().is_directed())
    for v in G:
        assert list(nx.all_neighbors(G, v)) == list(nx.all_neighbors(kind(rows), v))
