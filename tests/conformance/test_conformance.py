"""A failure names its source and seed, which are all that is needed to make the case again."""

import importlib
import os
import random
from contextlib import contextmanager
from functools import partial
from itertools import product
from pathlib import Path

import pytest
from thresholds import small_thresholds

import nx_localspanner as nls
from nx_localspanner._io.files import extension
from nx_localspanner._io.formats import FORMATS as KNOWN
from nx_localspanner._io.formats import WRITERS

from . import compare, generate, sinks, sources

#: Graphs for each source. Each goes to every sink.
SEEDS = range(240 if os.environ.get("NLS_THOROUGH") else 4)
#: One-way tables have the most ways to go wrong.
MORE = {"one-way csv": 3, "one-way parquet": 2, "named one-way csv": 2, "matrix": 2, "networkx": 3}
#: Beyond `small_thresholds`: the batches that files are read and written in.
SIZES = {
    "_build.path": {"BATCH": 4},
    "_graph.compiled.attributes": {"BATCH": 3},
    "_direction.survey": {"BATCH": 3},
    "_io.files": {"CHUNK": 37},
    "_io.formats.matrix": {"EDGES": 3},
    "_io.rows": {"BATCH_BYTES": 400},
    "_io.table": {"BATCH": 3},
}


@pytest.fixture(autouse=True)
def small_batches():
    modules = {name: importlib.import_module(f"nx_localspanner.{name}") for name in SIZES}
    with small_thresholds(), pytest.MonkeyPatch.context() as patch:
        for name, sizes in SIZES.items():
            for constant, size in sizes.items():
                patch.setattr(modules[name], constant, size)
        yield


@contextmanager
def named(case):
    try:
        yield
    except Exception as error:
        error.add_note(case)
        raise


def cross(name, make, takers, seed, folder):
    draw = random.Random(f"{name} {seed}")
    with named(f"from {name}, seed {seed}"):
        given = make(draw, folder)
        options = generate.options(draw, given.weight)
        with sinks.listening():
            kept = compare.kept_edges(given.truth, options)
    (output := folder / "output").mkdir(exist_ok=True)
    for sink, take in takers.items():
        if given.has_places or not getattr(take, "needs_places", False):
            with named(f"from {name}, seed {seed}, to {sink}, with {options}"):
                compare.check(given, kept, take(given, options, output))
    if isinstance(given.source, Path) and "store" in takers:
        choices = [[], ["--undirected"], ["--directed"]]
        flags = draw.choice(choices[::2] if "oneway" in given.reading else choices)
        with named(f"from {name}, seed {seed}, and from its store, with {flags} {options}"):
            check_against_store(given, output / "h.nls", options, flags)


def check_against_store(given, store, options, flags):
    outputs = []
    for source, reading in (given.source, sinks.flags_of(given.reading)), (store, []):
        try:
            sinks.write(source, output := store.with_name("either.csv"), options, *flags, *reading)
        except nls.WeightError:  # pgRouting's mark of a closed way, read as a length
            outputs.append(None)
        except nls.FileFormatError as error:
            outputs.append(str(error))
        except nls.OptionError as error:
            assert "holds an undirected graph" in str(error)  # noqa: PT017
            return
        else:
            outputs.append(output.read_bytes())
    assert outputs[0] == outputs[1]


@pytest.mark.parametrize("name", sources.SOURCES)
@pytest.mark.sampled
def test_every_source_to_every_sink(name, tmp_path):
    for seed in range(len(SEEDS) * MORE.get(name, 1)):
        cross(name, sources.SOURCES[name], sinks.SINKS, seed, tmp_path)


def test_from_neo4j(sandbox, tmp_path):
    takers = sinks.SINKS | {"marks": partial(sinks.marks, sandbox=sandbox)}
    for seed in SEEDS[:40]:
        cross("neo4j", partial(sources.neo4j, sandbox=sandbox), takers, seed, tmp_path)


def test_to_neo4j(sandbox, tmp_path):
    """From the sources whose ids and values all have a type there."""
    takers = {"marks": partial(sinks.marks, sandbox=sandbox)}
    for name, make in sources.SOURCES.items():
        if name not in ("networkx", "view", "store") and not name.startswith("our "):
            for seed in SEEDS[::40]:
                cross(name, make, takers, seed, tmp_path)


def test_no_format_is_left_out():
    assert {extension(Path(name)) for name in sinks.FORMATS} == set(WRITERS)
    only_read = {
        name for name, format in KNOWN.items() if not WRITERS.keys() & set(format.extensions)
    }
    only_read -= {"table"}
    assert only_read <= set(sources.SOURCES)


@pytest.mark.parametrize("name", sources.SOURCES)
def test_every_source_with_every_option_of_build(name, tmp_path):
    given = sources.SOURCES[name](random.Random(name), tmp_path)
    source, reading = given.source, sinks.flags_of(given.reading)
    if not isinstance(source, Path):
        nls.write_store(source, source := tmp_path / "given.nls")
    options = {"stretch": 1.5, "weight": given.weight}
    G = given.truth
    H = nls.local_spanner(G, **options)

    def built(*flags, output="built.parquet"):
        sinks.write(source, tmp_path / output, options, *reading, *flags)
        return nls.read_graph(tmp_path / output)

    def lengths(graph, only=lambda data: True):
        edges = graph.edges(data=True)
        return graph.is_directed(), sorted(float(x[given.weight]) for *_, x in edges if only(x))

    assert lengths(built("--parts", output="parts.parquet")) == lengths(H)
    assert lengths(built("--all-edges"), lambda data: data["kept"]) == lengths(H)
    assert lengths(built("--keep", given.weight)) == lengths(
        nls.local_spanner(G, **options, keep=given.weight)
    )
    assert lengths(built("--contract", "--sum", given.weight)) == lengths(
        nls.contract(H, given.weight)
    )


@pytest.mark.parametrize("name", sources.SOURCES)
@pytest.mark.sampled
def test_every_source_by_stops_and_by_box(name, tmp_path):
    given = sources.SOURCES[name](random.Random(name), tmp_path)
    source, reading, G = given.source, sinks.flags_of(given.reading), given.truth
    if not isinstance(source, Path):
        nls.write_store(source, source := tmp_path / "given.nls")
    stops = [v for v in G if type(v) is int or (type(v) is str and v.isalpha())][::2]
    (tmp_path / "stops").write_text("".join(f"{v}\n" for v in stops), "utf-8")

    def lengths(graph):
        return graph.is_directed(), sorted(float(x) for *_, x in graph.edges(data=given.weight))

    for output, flags in product(["n.parquet", "n.csv"], [[], ["--contract"]]) if stops else ():
        H = nls.subset_spanner(G, stops, weight=given.weight)
        H = nls.contract(H, given.weight, stops) if flags else H
        arguments = source, tmp_path / "stops", "-o", tmp_path / output, *reading, *flags
        with sinks.listening():
            sinks.run("subset", *arguments, weight=given.weight)
        assert not H.size() or lengths(nls.read_graph(tmp_path / output)) == lengths(H)
    if given.has_places and all("x" in data for _, data in G.nodes(data=True)):
        options, box = {"stretch": 1.5, "weight": given.weight}, ["-1e9", "-1e9", "1e9", "1e9"]
        sinks.write(source, tmp_path / "box.parquet", options, *reading, "--bbox", *box)
        assert lengths(nls.read_graph(tmp_path / "box.parquet")) == lengths(
            nls.local_spanner(G, **options)
        )
