"""Distance matrices in files."""

import gzip
import pickle
import re
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import nx_localspanner as nls
from nx_localspanner._graph.compiled import matrix

D = np.array([[0, 3, 4, 9], [3, 0, 5, 7], [4, 5, 0, 2], [9, 7, 2, 0]])
TREES = "Ash", "Birch", "Cedar", "Elm"
NUMBERED = 0, 1, 2, 3
ZONES = 140, 27, 300, 8


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr("nx_localspanner._io.formats.matrix.EDGES", 3)
    monkeypatch.setattr(matrix, "CELLS", 7)


@pytest.fixture
def read(tmp_path):
    """Any warning that a test does not expect is an error. A slash ends a line."""

    def read_text(text, **options):
        (tmp_path / "m.csv").write_text(text.replace("/", "\n") + "\n")
        return nls.read_graph(tmp_path / "m.csv", **options)

    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        yield read_text


def assert_holds(G, values, ids, kind=nx.Graph):
    assert (type(G), list(G)) == (kind, list(ids))
    np.testing.assert_array_equal(nx.to_numpy_array(G), values)


LABELLED = {
    "pandas": ",Ash,Birch,Cedar,Elm/Ash,0,3,4,9/Birch,3,0,5,7/Cedar,4,5,0,2/Elm,9,7,2,0",
    "a corner": "From, to;Ash;Birch;Cedar;Elm/Ash;0;3;4;9/Birch;3;0;5;7/Cedar;4;5;0;2/Elm;9;7;2;0",
    "R's write.table": '"Ash" "Birch" "Cedar" "Elm"/"Ash" 0 3 4 9/"Birch" 3 0 5 7/"Cedar" 4 5 0 2/'
    '"Elm" 9 7 2 0',
    "all in quotes": '"","Ash","Birch","Cedar","Elm"/"Ash","0","3","4","9"/"Birch","3","0","5","7"/'
    '"Cedar","4","5","0","2"/"Elm","9","7","2","0"',
    "aligned": "    Ash  Birch Cedar Elm/Ash     -  3  4  9/Birch   3  -  5  7/Cedar   4  5  -  2/"
    "Elm     9  7  2  -",
    "upper": ",Ash,Birch,Cedar,Elm,/Ash,,3,4,9,/Birch,,,5,7,/Cedar,,,,2,/Elm,,,,,/,,,,,",
    "rounded": ",Ash,Birch,Cedar,Elm/Ash,-2e-16,3,4,9/Birch,3,2e-16,5,7/Cedar,4,5,0,2/Elm,9,7,2,1",
}
ON_REQUEST = {
    "lower": "Ash,0,,,/Birch,3,0,,/Cedar,4,5,0,/Elm,9,7,2,0",
    "ragged lower": "Ash,0/Birch,3,0/Cedar,4,5,0/Elm,9,7,2,0",
    "PHYLIP": "  4/Ash/Birch  3/Cedar  4 5/Elm    9 7 2",
    "ragged upper": "Ash\t0\t3\t4\t9/Birch\t0\t5\t7/Cedar\t0\t2/Elm\t0",
    "ragged upper, through a spreadsheet": "Ash,3,4,9/Birch,5,7,/Cedar,2,,/Elm,,,",
    "capitals": ",ASH,BIRCH,CEDAR,ELM/Ash,0,3,4,9/Birch,3,0,5,7/Cedar,4,5,0,2/Elm,9,7,2,0",
    "a header alone": "Ash,Birch,Cedar,Elm/0,3,4,9/3,0,5,7/4,5,0,2/9,7,2,0",
    "columns in another order": "km,Elm,Ash,Birch,Cedar/Ash,9,0,3,4/Birch,7,3,0,5/Cedar,2,4,5,0/"
    "Elm,0,9,7,2",
}


@pytest.mark.parametrize("name", LABELLED)
def test_a_labelled_matrix_is_known_by_itself(name, read):
    assert_holds(read(LABELLED[name]), D, TREES)


@pytest.mark.parametrize("name", ON_REQUEST)
def test_other_shapes_with_labels(name, read):
    assert_holds(read(ON_REQUEST[name], format="matrix"), D, TREES)


@pytest.mark.parametrize("ids", [NUMBERED, ZONES, TREES])
@pytest.mark.parametrize("corner", [None, "zone"])
@pytest.mark.parametrize(
    ("header", "index"), [(a, b) for a in (True, False) for b in (True, False)]
)
def test_what_pandas_writes(header, index, corner, ids, read):
    frame = pd.DataFrame(D / 4, pd.Index(ids, name=corner), ids)
    options = {} if header and index else {"format": "matrix"}
    G = read(frame.to_csv(header=header, index=index), **options)
    assert_holds(G, D / 4, ids if header or index else NUMBERED)


@pytest.mark.parametrize(
    "text",
    [
        "0,3,4,9/3,0,5,7/4,5,0,2/9,7,2,0",
        "# km/0.0e+00 3.0e+00 4 9/3 0 5 7/4 5 0 2/9 7 2 0",
        "0/3,0/4,5,0/9,7,2,0",
        "0,3,4,9/0,5,7/0,2/0",
        "NA,3,4,9/3,NA,5,7/4,5,NA,2/9,7,2,NA",
    ],
)
def test_bare_matrices(text, read):
    G = read(text, format="matrix")
    assert_holds(G, D, NUMBERED)
    assert {type(w) for *_, w in G.edges(data="weight")} == {int}


@pytest.mark.parametrize(
    "text",
    [
        "0,3,4,9/3,0,5,7/4,5,0,2/9,7,2,0",
        "0,3,4,9,/3,0,5,7,/4,5,0,2,/9,7,2,0,",
        ON_REQUEST["lower"],
        ON_REQUEST["lower"] + "/Total,16,12,2,0",
        ON_REQUEST["lower"].replace("5", "#REF!"),
        ON_REQUEST["lower"].replace("Cedar", '"Red/Cedar"'),
        "zone,1.0,2.0,3.0/1,0,3,4/2,3,0,5/3,4,5,0",
        "zone,1,2,3/1,0,3,4/2,3,0,5/3,4,5,0/Total,7,8,9",
    ],
)
def test_a_matrix_that_could_be_edges_names_the_way_out(text, read):
    with pytest.raises(nls.FileFormatError, match="format='matrix'"):
        read(text, text_ids=True)


def test_labels_with_quotes_and_line_breaks(read):
    labels = "Ash", 'Red\n"Birch"', "Cedar\nof\nLebanon", '5" Elm'
    assert_holds(read(pd.DataFrame(D, labels, labels).to_csv()), D, labels)
    text = LABELLED["pandas"].replace("Birch", 'Birch 5"')
    assert_holds(read(text), D, ("Ash", 'Birch 5"', "Cedar", "Elm"))


@pytest.mark.parametrize("text", ["1,2/1,3/2,3", "5,2,1/5,3,2/2,1,4", "a b 1 2/a c 2 3/b c 3 4"])
def test_edges_whose_tails_repeat_the_first_row_are_no_matrix(text, read, tmp_path):
    (tmp_path / "g.txt").write_text(text.replace("/", "\n") + "\n")
    ends = [re.split("[, ]", row)[:2] for row in text.split("/")]
    assert [[str(u), str(v)] for u, v in nls.read_graph(tmp_path / "g.txt").edges] == ends


def test_labels_or_distances_beside_a_blank_diagonal(read):
    text = ",3,4,9/3,,5,7/4,5,,2/9,7,2,"
    with pytest.raises(nls.FileFormatError, match="header=True or header=False"):
        read(text, format="matrix")
    assert_holds(read(text, format="matrix", header=False), D, NUMBERED)
    assert_holds(read(text, format="matrix", header=True), D[1:, 1:], (3, 4, 9))


def test_decimal_marks(read):
    values = np.array([[0, 1234.5, 2], [1234.5, 0, 0.5], [2, 0.5, 0]])
    assert_holds(read(";a;b;c/a;0;1.234,5;2/b;1234,5;0;0,5/c;2;0,5;0"), values, "abc")
    assert_holds(read(',a,b,c/a,0,"1,234.5",2/b,1234.5,0,.5/c,2,0.5,0'), values, "abc")
    with pytest.raises(nls.FileFormatError, match=r"line 2: '1,234' may have.*decimal="):
        read(";a;b/a;0;1,234/b;1,234;0")
    assert read(";a;b/a;0;1,234/b;1,234;0", decimal=".").size("weight") == 1234


def test_direction(read):
    text, values = ",a,b,c/a,0,1,inf/b,2,0,3/c,5,3,0", np.array([[0, 1, 0], [2, 0, 3], [5, 3, 0]])
    assert_holds(read(text), values, "abc", nx.DiGraph)
    assert_holds(read(text, directed=False), [[0, 1, 5], [1, 0, 3], [5, 3, 0]], "abc")
    assert_holds(read(LABELLED["pandas"], directed=True), D, TREES, nx.DiGraph)
    assert_holds(read(LABELLED["upper"], directed=True), np.triu(D), TREES, nx.DiGraph)
    assert_holds(read(pd.DataFrame(np.triu(D)).to_csv()), D, NUMBERED)


def test_a_title_text_ids_and_a_vertex_without_edges(read):
    with pytest.warns(UserWarning, match="skipped 'Distances in km,,,' as a title"):
        G = read("Distances in km,,,//,1,2,3/1,0,5,/2,5,0,/3,,,0", text_ids=True)
    assert_holds(G, [[0, 5, 0], [5, 0, 0], [0, 0, 0]], "123")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,3,4,9/3,0,5,7/4,5,0,2", "3 rows and 4 columns, so the file may be cut short"),
        ("0,,,/3,0,,/4,5,0,", "3 rows and 4 columns"),
        (",a,b,c/a,0,1,2/b,1,0,3", "2 rows and 3 columns"),
        ("0,3,4,9/3,0,5,7/4,5,0,2/9,7", "line 4: the matrix has 4 rows, but this one has 2"),
        ("3/4,5/9,7,2", "needs the zeros of its diagonal"),
        (",a,b,c/a,0,1,2/b,1,0,-1/c,2,1,0", "line 3: a distance must be 0 or more, not -1"),
        (",a,b,c/a,0,1,2/b,1,0,3 km/c,2,3,0", "line 3: '3 km' is no number"),
        (",a,b,c/a,0,1,2/e,1,0,3/d,2,3,0", "line 3: the row 'e' has no column"),
        (",a,b/a,0,1/b,1,0/Total,1,1", "line 4: the row 'Total' has no column"),
        ("a,0,,/b,1,0,/c,2,3,0/Total,3,3,0", "line 4: this row ends before the diagonal"),
        (",a,b,c/a,0,#REF!,2/b,1,0,3/c,2,3,0", "line 2: '#REF!' is no number"),
        (",1.5,2/1.5,0,3/2,3,0", "may hold labels or distances"),
        (",1E+02,205/100,0,3/205,3,0", "may hold labels or distances"),
        (",a,b,a/a,0,1,2/b,1,0,3/a,2,3,0", "line 4: the label 'a' stands twice"),
        ("from,to,name/a,b,High Street", "this is no matrix"),
    ],
)
def test_what_is_no_matrix(text, cause, read):
    with pytest.raises(nls.FileFormatError, match=cause):
        read(text, format="matrix")


def save_packed(file, D):
    with gzip.open(file, "wb") as packed:
        np.save(packed, D)


SAVERS = {
    "m.npy": np.save,
    "narrow.npy": lambda file, D: np.save(file, np.asfortranarray(D, ">f2")),
    "unsigned.npy": lambda file, D: np.save(file, D.astype(np.uint8)),
    "m.npy.gz": save_packed,
    "dense.npz": np.savez_compressed,
    "csr.npz": lambda file, D: sparse.save_npz(file, sparse.csr_array(D)),
    "coo": lambda file, D: sparse.save_npz(file, sparse.coo_matrix(D), compressed=False),
}


@pytest.mark.parametrize("name", SAVERS)
def test_saved_arrays(name, tmp_path):
    with (tmp_path / name).open("wb") as file:
        SAVERS[name](file, D + np.eye(4, dtype=int))
    assert_holds(nls.read_graph(tmp_path / name), D, NUMBERED)
    whole = (tmp_path / name).read_bytes()
    for size in range(0, len(whole), 7):
        (tmp_path / name).write_bytes(whole[:size])
        with pytest.raises(nls.FileFormatError):
            nls.read_graph(tmp_path / name, format="matrix")


class Trap:
    def __reduce__(self):
        return pytest.fail, ("unpickled",)


def save_sparse(path, **parts):
    sound = {"format": "csr", "shape": (2, 2), "data": [1], "indices": [1], "indptr": [0, 1, 1]}
    np.savez(path, **sound | parts)


@pytest.mark.parametrize(
    ("name", "save", "cause"),
    [
        ("m.npy", lambda path: np.save(path, np.array([[Trap()]])), "never unpickled"),
        ("m.npz", lambda path: save_sparse(path, data=np.array([Trap()])), "never unpickled"),
        ("m.npy", lambda path: path.write_bytes(pickle.dumps(Trap())), "a pickle"),
        ("m.npz", lambda path: save_sparse(path, indices=[7]), "damaged"),
        ("m.npz", lambda path: np.savez(path, D=D, E=D), "several arrays .'D', 'E'"),
        ("m.npz", lambda path: sparse.save_npz(path, sparse.coo_array((10**12,) * 2)), "the limit"),
        ("m.npy", lambda path: np.save(path, D[:3]), "must be square"),
        ("m.npy", lambda path: np.save(path, -D), "-3 in row 0 and column 1"),
    ],
)
def test_what_is_no_saved_matrix(name, save, cause, tmp_path):
    save(tmp_path / name)
    with pytest.raises(nls.FileFormatError, match=cause):
        nls.read_graph(tmp_path / name)


CASES = Path(__file__).parent / "cases"


def test_a_label_that_was_retyped_is_as_the_rows_have_it():
    G = nls.read_graph(CASES / "matrix-retyped-label.csv")
    assert (G.size(), G["Birch Road"]["Elm"]["weight"]) == (6, 7)


def test_a_zero_between_equal_rows_is_an_edge():
    H = nls.local_spanner(nls.read_graph(CASES / "same-spot.csv"), stretch=2)
    assert nx.shortest_path_length(H, "b", "c", "weight") == 0


@pytest.mark.parametrize("name", ["g.npz", "g.npy", "g.npy.gz"])
def test_an_array_that_would_pass_the_limit_on_memory_is_refused(name, tmp_path):
    ones, path = np.ones((2000, 2000), np.int8), tmp_path / name
    with (gzip.open if name.endswith("gz") else open)(path, "wb") as file:
        (np.savez_compressed if name == "g.npz" else np.save)(file, ones)
    for memory in "10MB", "100MB":  # too little for the array, and for its edges
        with pytest.raises(nls.FileFormatError, match=f"the limit of {memory[:-2]} ?MB.*memory"):
            nls.write_store(path, tmp_path / "g.nls", memory=memory)


def test_so_is_a_sparse_one_that_only_declares_its_vertices(tmp_path):
    sparse.save_npz(tmp_path / "g.npz", sparse.coo_array((10**7, 10**7)))
    with pytest.raises(nls.FileFormatError, match="the limit is 1,000,000 vertices"):
        nls.read_graph(tmp_path / "g.npz")
