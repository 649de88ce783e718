"""The column type, and the types that it carries from a reader through a store to a writer."""

import datetime
import subprocess
import sys
import uuid
from decimal import Decimal

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from graphs import STORED

import nx_localspanner as nls
from nx_localspanner._build import path as sink
from nx_localspanner._core.arrays import words_of
from nx_localspanner._core.ids import word
from nx_localspanner._graph.chunks import Chunks, where
from nx_localspanner._graph.column import column_of
from nx_localspanner._graph.compiled import attributes
from nx_localspanner._graph.compiled.attributes import AttributeTable
from nx_localspanner._graph.compiled.graph import MemoryGraph
from nx_localspanner._graph.gather import gather
from nx_localspanner._graph.inference import common_type
from nx_localspanner._graph.source import About, Batch, Source
from nx_localspanner._io import table as tables

ROWS = 40
NOON = datetime.datetime(2020, 10, 25, 12, tzinfo=datetime.UTC)
RULE = pa.struct([("mode", pa.string()), ("speed", pa.int8()), ("days", pa.list_(pa.uint8()))])
WIDTHS = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
#: For each column its type, and its value in row i.
TYPES = {
    **{name: (pa.type_for_alias(name), int) for name in WIDTHS},
    "huge": (pa.uint64(), lambda i: 2**64 - 1 - i),
    "half": (pa.float16(), np.float16),
    "single": (pa.float32(), lambda i: i / 3),
    "double": (pa.float64(), lambda i: i / 3),
    "flag": (pa.bool_(), lambda i: i % 2 == 0),
    "null": (pa.null(), lambda i: None),
    "no number": (pa.int16(), lambda i: None),
    "no text": (pa.string(), lambda i: None),
    "no time": (pa.timestamp("ms", "Asia/Tokyo"), lambda i: None),
    **{x: (pa.type_for_alias(x), lambda i: "é" * i) for x in ("string", "large_string")},
    **{x: (pa.type_for_alias(x), bytes) for x in ("binary", "large_binary")},
    "text view": (pa.string_view(), lambda i: "é" * i),
    "bytes view": (pa.binary_view(), bytes),
    "fixed": (pa.binary(2), lambda i: bytes([i, 0])),
    "decimal": (pa.decimal128(9, 3), lambda i: Decimal(i) / 8),
    "long decimal": (pa.decimal256(50, 1), Decimal),
    "date": (pa.date32(), int),
    "time": (pa.time32("ms"), int),
    "fine time": (pa.time64("ns"), int),
    "naive": (pa.timestamp("ns"), int),
    "zoned": (pa.timestamp("us", "Europe/Oslo"), lambda i: NOON - datetime.timedelta(hours=i)),
    "offset": (pa.timestamp("ms", "+05:30"), int),
    "beyond Python": (pa.timestamp("ms"), lambda i: 2**55 + i),
    "duration": (pa.duration("ns"), int),
    "category": (pa.dictionary(pa.int8(), pa.string(), ordered=True), lambda i: "zam"[i % 3]),
    "list": (pa.list_(pa.int8()), lambda i: [i, None][: i % 3]),
    "large list": (pa.large_list(pa.large_string()), lambda i: ["a"] * (i % 3)),
    "pair": (pa.list_(pa.float32(), 2), lambda i: [i, 0.1]),
    "map": (pa.map_(pa.string(), pa.int16()), lambda i: [("a", i)]),
    "struct": (RULE, lambda i: {"mode": "bus", "days": [i]}),
    "late field": (pa.list_(RULE), lambda i: [{"speed": i if i > 30 else None}]),
    "uuid": (pa.uuid(), lambda i: uuid.UUID(int=i).bytes),
    "json": (pa.json_(), lambda i: f"[{i}]"),
}
CATEGORY = pa.dictionary(pa.int8(), pa.string())
#: Types that the sample of format 3 does not have.
RARE_TYPES = {
    "short decimal": (pa.decimal32(5, 1), Decimal),
    "list view": (pa.list_view(pa.int8()), lambda i: [i]),
    "list of categories": (pa.list_(CATEGORY), lambda i: ["abcdef"[i % 6]]),
    "struct of categories": (pa.struct([("a", CATEGORY)]), lambda i: {"a": str(i)}),
    "categories of bytes": (pa.dictionary(pa.uint8(), pa.binary()), lambda i: bytes(i % 3)),
    "list of views": (pa.list_(pa.string_view()), lambda i: ["é" * i]),
    "list of nulls": (pa.list_(pa.null()), lambda i: [None] * (i % 2)),
    "required field": (pa.struct([pa.field("a", pa.int8(), nullable=False)]), lambda i: {"a": i}),
    "map of lists": (pa.map_(pa.int8(), pa.list_(RULE)), lambda i: [(i, [{"speed": i}])]),
    "opaque": (pa.opaque(pa.binary(), "type", "vendor"), bytes),
}


def typed_table(types=TYPES):
    """A path, of which every spanner has all edges. The first rows of most columns are null."""
    columns = {"source": range(ROWS), "target": range(1, ROWS + 1), "length": [1.5] * ROWS}
    for name, (kind, value) in types.items():
        has_gaps = name != "pair"  # Parquet's reader refuses a null in place of a fixed list
        values = [None if has_gaps and (i < 9 or i % 7 == 0) else value(i) for i in range(ROWS)]
        columns[name] = pa.array(values, kind)
    return pa.table(columns)


def assert_same_columns(path, expected):
    found = pq.read_table(path)
    assert dict(zip(found.schema.names, found.schema.types, strict=True)) == {
        field.name: field.type for field in expected.schema
    }
    # Two columns of categories are equal only if their dictionaries are, chunk by chunk.
    assert found["category"].to_pylist() == expected["category"].to_pylist()
    assert found["category"].chunks[-1].dictionary.to_pylist() == ["z", "a", "m"]
    names = [name for name in found.column_names if name != "category"]
    assert [name for name in names if not found[name].equals(expected[name])] == []


@pytest.mark.parametrize("batch", [1, 7, 1000])
@pytest.mark.parametrize("way", ["memory", "store", "store twice"])
def test_every_type_survives(way, batch, tmp_path, monkeypatch):
    for module, size in (tables, batch), (attributes, batch + 2), (sink, batch + 4):
        monkeypatch.setattr(module, "BATCH", size)
    source, output = tmp_path / "in.parquet", tmp_path / "out.parquet"
    pq.write_table(typed_table(), source, row_group_size=16)
    expected = pq.read_table(source)
    for i in range({"memory": 0, "store": 1, "store twice": 2}[way]):
        nls.write_store(source, source := tmp_path / f"{i}.nls")
    nls.write_spanner(source, output)
    assert_same_columns(output, expected)


@pytest.mark.parametrize("batch", [1, 7, 1000])
def test_rare_types_survive(batch, tmp_path, monkeypatch):
    for module, size in (tables, batch), (attributes, batch + 2), (sink, batch + 4):
        monkeypatch.setattr(module, "BATCH", size)
    pq.write_table(typed_table(RARE_TYPES), tmp_path / "in.parquet", row_group_size=16)
    nls.write_store(tmp_path / "in.parquet", tmp_path / "g.nls")
    nls.write_spanner(tmp_path / "g.nls", tmp_path / "out.parquet")
    expected, found = (pq.read_table(tmp_path / x) for x in ("in.parquet", "out.parquet"))
    assert found.schema.types == expected.schema.types
    assert found.to_pylist() == expected.to_pylist()


def test_the_sample_of_format_3_keeps_its_types(tmp_path):
    """It was made from `typed_table`, without the edge whose "int8" is 20."""
    pq.write_table(typed_table(), tmp_path / "in.parquet")
    expected = pq.read_table(tmp_path / "in.parquet")
    assert (STORED / "store-3.nls").read_bytes()[12:16] == b"\3\0\0\0"
    summary = nls.write_spanner(nls.StoreOracle(STORED / "store-3.nls"), tmp_path / "out.parquet")
    assert (summary.vertices, summary.kept) == (ROWS + 1, ROWS - 1)
    rows = pa.concat_tables([expected.slice(0, 20), expected.slice(21)])
    assert_same_columns(tmp_path / "out.parquet", rows)


def test_a_value_that_python_cannot_hold_is_named(tmp_path):
    pq.write_table(typed_table(), tmp_path / "in.parquet")
    with pytest.raises(nls.FileFormatError, match=r"cannot hold a value of the type timestamp\[ms"):
        nls.read_graph(tmp_path / "in.parquet")


def test_parts_whose_categories_together_are_too_many_for_their_type(tmp_path):
    (folder := tmp_path / "in.parquet").mkdir()
    for first in 0, 100:
        rows = np.arange(first, first + 100)
        names = pa.array(map(str, rows), pa.dictionary(pa.int8(), pa.string()))
        table = pa.table({"source": rows, "target": rows + 1, "name": names})
        pq.write_table(table, folder / f"{first}.parquet")
    nls.write_spanner(folder, tmp_path / "out.parquet")
    assert pq.read_table(tmp_path / "out.parquet")["name"].to_pylist() == list(map(str, range(200)))


def test_a_long_dictionary_is_not_repeated_in_every_piece(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "BATCH", 50)
    rows = np.arange(2000)
    names = pa.array([None if i % 9 == 0 else f"{i:0100}" for i in rows]).dictionary_encode()
    pq.write_table(pa.table({"u": rows, "v": rows + 1, "name": names}), tmp_path / "in.parquet")
    nls.write_store(tmp_path / "in.parquet", store := tmp_path / "g.nls")
    assert store.stat().st_size < 3 * names.nbytes
    assert [x for *_, x in nls.read_graph(store).edges(data="name")] == names.to_pylist()


def test_a_query_on_a_store_of_typed_columns_loads_no_arrow(tmp_path):
    table = typed_table()
    for i, end in enumerate(["source", "target"]):
        table = table.set_column(i, end, [[f"v{v}" for v in table[i].to_pylist()]])
    pq.write_table(table, tmp_path / "in.parquet")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tables, "BATCH", 7)
        nls.write_store(tmp_path / "in.parquet", tmp_path / "g.nls")
    program = (
        "import sys, nx_localspanner as nls\n"
        "options = dict(rule='greedy', stretch=3, weight='length')\n"
        "print(nls.local_spanner_edge(nls.StoreOracle(sys.argv[1]), ('v17', 'v18'), **options))\n"
        "print({'numba', 'pandas', 'pyarrow'} & set(sys.modules))"
    )
    output = subprocess.check_output([sys.executable, "-c", program, tmp_path / "g.nls"], text=True)
    assert output == "True\nset()\n"


def test_empty_columns_of_a_networkx_graph_are_written(tmp_path):
    G = nx.Graph([(1, 2, {"a": 1})], empty_columns=["note"])
    nls.write_store(G, tmp_path / "g.nls")
    for source in G, tmp_path / "g.nls":
        nls.write_spanner(source, tmp_path / "out.parquet")
        assert pq.read_table(tmp_path / "out.parquet")["note"].to_pylist() == [None]


@pytest.mark.parametrize("name", [x for x in TYPES if x != "beyond Python"])
def test_rows_in_any_order_keep_their_type(name):
    array = typed_table()[name].chunk(0)
    pieces = [column_of(array[3:20]), None, column_of(array[20:])]
    expected = [*array[3:20].to_pylist(), None, None, *array[20:].to_pylist(), None]
    rows = np.array([39, 20, 17, 16, 16, 0, 38, 21])
    found = Chunks(pieces, [0, 17, 19, 39]).take(rows)
    assert found.tolist() == found.to_arrow().to_pylist() == [expected[i] for i in rows]
    assert found.arrow_type == found.to_arrow().type == array.type
    values, codes = found.distinct()
    assert [values[code] for code in codes] == found.tolist()


def test_distinct_values_of_two_types_differ():
    values, codes = column_of([1, True, None, 1.0, "1", 1]).distinct()
    assert (repr(values), codes.tolist()) == ("[1, True, None, 1.0, '1']", [0, 1, 2, 3, 4, 0])


def test_other_values_keep_the_type_only_if_it_holds_them():
    small = column_of(pa.array([1, None, 3], pa.int8()))
    mask = np.array([True, False, False])
    for other, kind in (np.int8([7, 8, 9]), pa.int8()), ([7, 8, 9], None):
        mixed = where(mask, column_of(other), small)
        assert (mixed.tolist(), mixed.arrow_type) == ([7, None, 3], kind)


@pytest.mark.parametrize(
    ("batches", "expected"),
    [
        ([[None], [None]], pa.string()),
        ([[None], np.int8([1]), pa.nulls(2)], pa.int8()),
        ([np.int8([1]), [300]], pa.int64()),
        ([[1], [0.5, None]], pa.float64()),
        ([np.array([2**53 + 1]), [0.5]], None),
        ([[2**63]], None),
        ([[1], ["1"]], None),
        ([[True], [1]], None),
        ([["\ud800"]], None),
        ([[(1, 2)]], None),
        ([[[1, 2]], [[3]]], pa.list_(pa.int64())),
        ([[{"a": 1}]], pa.struct({"a": pa.int64()})),
        ([[{"a": 1}, {"b": 2}]], None),
    ],
)
def test_the_type_of_values_that_state_none(batches, expected):
    assert common_type(map(column_of, batches)) == expected


@pytest.mark.parametrize("kind", [pa.string_view(), pa.dictionary(pa.int32(), pa.string())])
def test_a_few_rows_do_not_count_the_bytes_that_they_share(kind):
    """Batches are sized by a sample of their rows."""
    column = column_of(pa.array([f"{i:0100}" for i in range(5000)], kind))
    assert 1000 <= column.take(np.arange(10)).nbytes < 1500


@pytest.mark.parametrize("as_given", [list, pa.array])
def test_text_ids_are_numbered_by_their_order_and_have_their_words(as_given):
    class Texts(Source):
        def batches(self):
            yield Batch([as_given(["b", "é"]), as_given(["", "b"])], {})
            yield Batch([as_given(["z"])], {})
            yield Batch([as_given(["A"]), as_given(["é"])], {})

        def check_unlisted(self, v):
            pass

    graph, ascending = gather(Texts(), 10**9), ["", "A", "b", "z", "é"]
    assert graph.ids.tolist() == ["z", "b", "", "é", "A"]
    assert graph.words.tolist() == list(map(word, ascending))
    assert (graph.tails.tolist(), graph.heads.tolist()) == ([2, 4, 1], [0, 2, 4])


def test_text_ids_have_the_same_words_and_order_in_any_column():
    texts = ["", "b", "a" * 200, "é", "10", "9", "\uffff", "\U0001f697", "a\0"]
    assert words_of([*texts, "\ud800"]).tolist() == list(map(word, [*texts, "\ud800"]))
    for ids in texts, column_of(pa.array(texts)):
        graph = MemoryGraph.of(
            About(False), ids, np.arange(0), np.arange(0), AttributeTable(), AttributeTable()
        )
        assert graph.ids_of(np.arange(graph.n)).tolist() == sorted(texts)
        assert graph.words.tolist() == list(map(word, sorted(texts)))
