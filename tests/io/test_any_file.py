"""What formats hold, and that any bytes give a graph or a clear error."""

import datetime
from contextlib import suppress
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nx_localspanner as nls

SAMPLES = [path.read_bytes() for path in sorted(Path(__file__).with_name("cases").iterdir())]
NAMES = [path.name for path in sorted(Path(__file__).with_name("cases").iterdir())]
MORE = {
    "g.gr": b"c x\np sp 3 2\na 1 2 5\na 2 3 0.5\n",
    "g.mtx": b"%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 5\n2 3 .5\n",
    "g.edgelist": b"1 2 {'weight': 5}\n2 3 {'weight': 0.5}\n",
}
FILES = [*zip(NAMES, SAMPLES, strict=True), *MORE.items()]


def test_ids_that_a_format_cannot_tell_apart(tmp_path):
    for name in "h.csv", "h.graphml":
        with pytest.raises(nls.FileFormatError, match="differ only in their type"):
            nls.write_spanner(nx.Graph([(1, "1")]), tmp_path / name)


def test_pandas_opens_parquet_with_its_types(tmp_path):
    data = {
        "km": 1.5,
        "lanes": 2,
        "lit": True,
        "name": "7",
        "on": datetime.date(2020, 1, 1),
        "ids": [1],
    }
    G = nx.MultiDiGraph([(1, 2, "a", data)], crs="epsg:4326")
    nls.write_spanner(G, tmp_path / "h.parquet")
    [row] = pd.read_parquet(tmp_path / "h.parquet").to_dict("records")
    assert row == {"source": 1, "target": 2, "key": "a"} | data
    back = nls.read_graph(tmp_path / "h.parquet")
    del back.graph["localspanner"]
    assert nx.utils.graphs_equal(back, G)
    (tmp_path / "cut.parquet").write_bytes((tmp_path / "h.parquet").read_bytes()[:-9])
    with pytest.raises(nls.FileFormatError, match="cut short"):
        nls.read_graph(tmp_path / "cut.parquet")


@pytest.mark.filterwarnings("ignore")
@settings(max_examples=settings().max_examples * 6)
@given(st.sampled_from(FILES), st.randoms(use_true_random=True))
def test_mutated_bytes(tmp_path_factory, file, draw):
    name, content = file
    for _ in range(draw.randint(1, 3)):
        at = draw.randrange(len(content) + 1)
        piece = draw.choice(
            [b"", bytes([draw.randrange(256)]), *(bytes([x]) for x in b'\n ,"-#0<9(')]
        )
        piece = content[draw.randrange(len(content) + 1) :][:12] if draw.random() < 0.2 else piece
        content = content[:at] + piece + content[at + draw.choice([0, 1, 1, 5, 999]) :]
    (path := tmp_path_factory.getbasetemp() / name).write_bytes(content)
    with suppress(nls.FileFormatError):
        assert isinstance(nls.read_graph(path), nx.Graph)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "content",
    [b" # #", b"1;\n2;\n", *(b'<?xml encoding="%s"?><graphml/>' % x for x in (b"UT9", b"idna"))],
)
def test_mutations_that_are_rarely_drawn(content, tmp_path):
    (tmp_path / "g.txt").write_bytes(content)
    with suppress(nls.FileFormatError):
        assert nls.read_graph(tmp_path / "g.txt").size() == 0
