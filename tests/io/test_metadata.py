"""The keys that a written file has beside its rows, on which other programs rely."""

import json
import warnings

import pyarrow.parquet as pq
import pytest
from file_helpers import command, edges, in_a_folder, saved  # noqa: F401 (a fixture)

import nx_localspanner as nls

BACKBONE = "--rule", "backbone", "--weight", "length"


def keys_of(name):
    return {key.decode(): value.decode() for key, value in pq.read_schema(name).metadata.items()}


def with_keys(name, keys):
    pq.write_table(pq.read_table(name).replace_schema_metadata(keys), "changed.parquet")
    return "changed.parquet"


@pytest.fixture
def written(in_a_folder):  # noqa: F811
    """Without its metadata, F and T would be false and true."""
    rows = "u,v,oneway,length\n1,2,F,1\n3,2,T,1\n3,4,F,1\n4,1,F,1\n1,3,B,50\n"
    with warnings.catch_warnings(action="error"):
        command("build", saved(rows), "-o", "h.parquet", *BACKBONE)
    return "h.parquet"


def test_the_legend_gives_the_graph_and_so_do_the_keys_of_earlier_releases(written):
    keys = keys_of(written)
    legend = json.loads(keys.pop("localspanner.legend"))
    assert (legend["ids"], legend["by_row"]) == (["source", "target"], True)
    keys |= {"localspanner.by_row": "true", "localspanner.direction": legend["direction"]}
    for name in written, with_keys(written, keys):
        assert edges(name, "length") == [(1, 2, 1), (2, 3, 1), (3, 4, 1), (4, 1, 1)]


@pytest.mark.parametrize("key", ["localspanner", "localspanner.legend"])
def test_a_damaged_key_is_named(written, key):
    with pytest.raises(nls.FileFormatError, match="record of options is damaged"):
        nls.read_graph(with_keys(written, keys_of(written) | {key: "[1]"}))
