"""Tables of edges in memory, and the masks of their spanners."""

import subprocess
import sys
from datetime import timedelta

import duckdb
import geopandas as gpd
import networkx as nx
import numpy as np
import osmnx as ox
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import shapely
from graphs import GREEDY, data_file, town

import nx_localspanner as nls
from nx_localspanner._build import path
from nx_localspanner._io import frames

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

RULES = [{}, {"stretch": 2, "weight": "length"}, GREEDY, {"rule": "backbone", "weight": "length"}]
LIBRARIES = {
    "pandas": lambda edges: edges,
    "nullable": lambda edges: edges.convert_dtypes(),
    "categories": lambda edges: edges.astype({"u": "category", "v": "category"}),
    "index": lambda edges: edges.set_index(["u", "v"]),
    "Polars": pl.from_pandas,
    "chunks": lambda edges: pa.Table.from_batches(pa.table(edges).to_batches(7)),
    "stream": lambda edges: pa.table(edges).to_reader(7),
    "DuckDB": duckdb.from_df,
}


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(path, "BATCH", 50)
    monkeypatch.setattr(frames, "BATCH", 50)


def table_of(G):
    """In shuffled rows, under an index that is not their position."""
    rows = [(u, v, length, i % 9 == 0) for i, (u, v, length) in enumerate(G.edges(data="length"))]
    return pd.DataFrame(rows, columns=["u", "v", "length", "bridge"]).sample(frac=1, random_state=0)


def by_networkx(edges, kind=nx.MultiGraph, **options):
    """The mask that a graph with an edge for each row gives."""
    G = nx.from_pandas_edgelist(edges.assign(row=range(len(edges))), "u", "v", True, kind)
    return rows_in(nls.local_spanner(G, **options), len(edges))


def rows_in(H, count):
    mask = np.isin(np.arange(count), [row for *_, row in H.edges(data="row")])
    assert 0 < mask.sum() < count
    return mask.tolist()


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("as_id", [int, "v{}".format], ids=["integers", "text"])
def test_every_library(library, as_id):
    edges = table_of(nx.relabel_nodes(town(kind=nx.MultiGraph), as_id))
    kept = nls.local_spanner_mask(LIBRARIES[library](edges), **GREEDY, keep="bridge")
    assert kept.dtype == bool
    assert kept.tolist() == by_networkx(edges, **GREEDY, keep="bridge")


@pytest.mark.parametrize("engine", ["local", "array"])
@pytest.mark.parametrize("options", RULES)
@pytest.mark.parametrize("kind", [nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.sampled
def test_every_rule(kind, options, engine):
    edges = table_of(town(kind=kind))
    renamed = edges.rename(columns={"u": "a", "v": "b"})
    directed = kind is nx.MultiDiGraph
    kept = nls.local_spanner_mask(renamed, ("a", "b"), directed, **options, seed=3, engine=engine)
    assert kept.tolist() == by_networkx(edges, kind, **options | {"seed": 3})


@pytest.mark.parametrize(
    ("column", "codes", "options"),
    [
        ("oneway", ["yes", "-1", "no", "no"], {}),
        ("DIR_TRAVEL", ["F", "T", "B", "B"], {"oneway": "DIR_TRAVEL"}),
        (
            "way",
            ["up", "down", "open", "shut"],
            {
                "oneway": "way",
                "oneway_codes": {
                    "forward": "up",
                    "backward": "down",
                    "both": "open",
                    "closed": "shut",
                },
            },
        ),
    ],
)
def test_direction_is_found_as_in_a_file(column, codes, options, tmp_path):
    edges = table_of(town())
    edges[column] = np.random.default_rng(0).choice(codes, len(edges), p=[0.1, 0.1, 0.7, 0.1])
    edges.assign(row=range(len(edges))).to_parquet(tmp_path / "g.parquet")
    G = nls.read_graph(tmp_path / "g.parquet", **options)
    expected = rows_in(nls.local_spanner(G, **GREEDY), len(edges))
    assert expected != by_networkx(edges, **GREEDY)
    for table in edges, pl.from_pandas(edges):
        assert nls.local_spanner_mask(table, **GREEDY, **options).tolist() == expected


def test_a_column_of_directions_is_followed_or_else_refused():
    edges = pd.DataFrame({"u": [1, 2, 3], "v": [2, 3, 1], "DIR_TRAVEL": ["F", "F", "F"]})
    assert nls.local_spanner_mask(edges, stretch=2).all()
    edges = edges.drop(columns="DIR_TRAVEL").assign(code=["FT", "TF", "B"])
    with pytest.raises(nls.FileFormatError, match=r"pass oneway='code'\)"):
        nls.local_spanner_mask(edges, stretch=2)


def test_the_rows_decide_if_no_column_does():
    times = pd.DataFrame({"u": [*"abacbc"], "v": [*"bacacb"], "minutes": [5, 50, 4, 4, 3, 30]})
    assert nls.local_spanner_mask(times, stretch=1.5, weight="minutes").tolist() == [True] * 6


TRIANGLE = {"u": [1, 2, 1], "v": [2, 3, 3], "length": [4, 3, 6]}


@pytest.mark.parametrize("kind", [pl.Categorical, pl.Enum(["1", "2", "3", "unused"])])
def test_polars_s_categories(kind):
    edges = pl.DataFrame(TRIANGLE).with_columns(pl.col("u", "v").cast(str).cast(kind))
    assert nls.local_spanner_mask(edges, stretch=1.5).tolist() == [True, True, False]


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_durations_are_seconds(frame):
    edges = frame(TRIANGLE | {"length": [timedelta(minutes=x) for x in (4, 3, 6)]})
    assert nls.local_spanner_mask(edges, stretch=1.5).tolist() == [True, True, False]


def test_an_integer_and_its_text_are_one_vertex():
    edges = pd.DataFrame(TRIANGLE | {"v": ["2", "3", "3"]})
    assert nls.local_spanner_mask(edges, stretch=1.5).tolist() == [True, True, False]


def test_floats_too_large_to_be_exact_are_no_ids():
    with pytest.raises(nls.FileFormatError, match="too large to be exact"):
        nls.local_spanner_mask(pd.DataFrame({"u": [2**60 + 1], "v": [float(2**60 + 1)]}))


def lines():
    """A grid of streets, with a row that has no line and one in two parts."""
    at = {v: np.add(v, np.random.default_rng(v).random(2) / 2) * 99 for v in np.ndindex(8, 8)}
    shapes = [shapely.LineString([at[u], at[v]]) for u, v in nx.grid_2d_graph(8, 8).edges]
    shapes[:2] = None, shapely.MultiLineString(shapes[:2])
    return gpd.GeoDataFrame({"row": range(len(shapes))}, geometry=shapes, crs=32631)


@pytest.mark.parametrize("options", [{}, GREEDY | {"stretch": 3}])
@pytest.mark.parametrize(
    "form",
    [
        lambda streets: streets,
        lambda streets: streets.rename_geometry("shape"),
        lambda streets: streets.to_arrow(),
        lambda streets: streets.to_arrow(geometry_encoding="geoarrow"),
    ],
)
def test_lines_are_joined_by_their_ends(form, options, tmp_path):
    streets = lines().iloc[1:].to_crs(4326)
    streets = streets.assign(row=range(len(streets)))
    streets.to_parquet(tmp_path / "g.parquet")
    H = nls.local_spanner(nls.read_graph(tmp_path / "g.parquet"), **options)
    assert nls.local_spanner_mask(form(streets), **options).tolist() == rows_in(H, len(streets))


def test_lines_as_text_and_a_row_without_one():
    streets = pd.DataFrame(lines().to_wkt())
    streets["geometry"] = "SRID=32631;" + streets["geometry"]
    with pytest.warns(UserWarning, match="the table: .* without a usable geometry"):
        kept = nls.local_spanner_mask(streets, rule="greedy", stretch=1)
    assert kept.tolist() == [False] + [True] * (len(kept) - 1)


def test_the_edges_of_osmnx():
    G = ox.load_graphml(data_file("lowermanhattan.graphml"))
    G.graph["crs"] = "EPSG:4326"  # which this file has in a form that GeoPandas no longer reads
    edges = ox.graph_to_gdfs(G, nodes=False)
    options = GREEDY | {"stretch": 5, "keep": {"highway": "secondary"}}
    kept = nls.local_spanner_mask(edges, **options)
    assert set(edges[kept].index) == set(nls.local_spanner(G, **options).edges)
    assert not kept.all()


def test_other_columns_are_left_alone_and_a_table_may_be_empty():
    edges = pd.DataFrame({"u": [(0, 0), (0, 1)], "v": [(0, 1), (0, 1)], 7: [object(), 1]})
    assert nls.local_spanner_mask(edges).tolist() == [True, False]
    assert edges[nls.local_spanner_mask(edges[:0]).tolist()].empty


def test_arrow_needs_neither_pandas_nor_polars():
    program = """
import sys

class NotInstalled:
    def find_spec(name, *_):
        if name in ("pandas", "polars"):
            raise ModuleNotFoundError(name)

sys.meta_path.insert(0, NotInstalled)
import pyarrow as pa, nx_localspanner as nls
print(nls.local_spanner_mask(pa.table({"u": [1, 2, 1], "v": [2, 3, 3]})).sum())
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "2\n"


EDGES = pd.DataFrame({"u": [1, 2], "v": [2, 3], "km": [1, None]})


@pytest.mark.parametrize(
    ("table", "options", "cause"),
    [
        ([(1, 2)], {}, "expected a table of edges.* not list"),
        (pl.LazyFrame({"u": [1], "v": [2]}), {}, "collect"),
        (pl.Series([1, 2]), {}, "expected a table of edges"),
        (EDGES.set_axis(["a", "b", "c"], axis=1), {}, r"'a', 'b', 'c' \(pass columns=...\)"),
        (EDGES.set_axis(["u", "v", "v"], axis=1), {}, "two columns called 'v'"),
        (EDGES, {"columns": ("u", "w")}, "no columns 'u' and 'w'"),
        (EDGES, {"columns": "uv"}, "two different names"),
        (EDGES, {"columns": ("u", "km")}, "an id is missing"),
        (EDGES, {"stretch": 2, "weight": "length"}, "no weight 'length': it has 'u', 'v', 'km'"),
        (EDGES, {"stretch": 2, "weight": "km"}, r"1 of the 2 edges, such as \(2, 3\).*weight=None"),
        (EDGES, {"stretch": 2, "weight": len}, "the name of a column"),
        (EDGES, {"keep": "bridge"}, "keep names 'bridge'"),
        (EDGES, {"oneway": "way"}, "'way'"),
    ],
)
def test_bad_input(table, options, cause):
    with pytest.raises(nls.LocalSpannerError, match=cause):
        nls.local_spanner_mask(table, **options)
