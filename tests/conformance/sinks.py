"""Each sink takes a source's spanner, and gives it back as a graph with all that it said."""

import warnings
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import networkx as nx
import numpy as np

import nx_localspanner as nls
from neo4j_oracle import Neo4jOracle, load, mark_spanner
from neo4j_oracle._values import as_id
from nx_localspanner._cli.main import command


class Taken(NamedTuple):
    graph: nx.Graph | None  # None: it was refused, on writing or on reading
    said: str = ""
    adds: frozenset = frozenset()  # attributes that every edge gains
    has_keys: bool = True
    text_format: str = ""  # its first letters, if it has fewer types than Python


class Written(NamedTuple):
    """A format of files."""

    name: str
    needs_places: bool = False
    adds: frozenset = frozenset()
    lacks_types: bool = False

    def __call__(self, given, options, folder):
        path = folder / self.name
        path.unlink(missing_ok=True)
        try:
            said = write(given.source, path, options, *flags_of(given.reading))
        except nls.FileFormatError as error:
            assert not path.exists()
            return Taken(None, str(error))
        # Text that looks like a number, or like other text, needs the reader's word for it.
        are_texts = self.lacks_types and not all(map(is_integer, given.truth))
        reading = {"text_ids": True} if are_texts and "geojson" not in self.name else {}
        with warnings.catch_warnings(action="ignore"):
            H = nls.read_graph(path, **reading)
        return Taken(H, said, self.adds, not self.lacks_types, self.name[2:5] * self.lacks_types)


def is_integer(v):
    return isinstance(v, int | np.integer)


LINES = {"needs_places": True, "adds": frozenset({"geometry"})}
TABLE = {"adds": frozenset({"edge_direction", "key", "edge_key"}), "lacks_types": True}
FORMATS = {
    format.name: format
    for format in (
        Written("h.csv", **TABLE),
        Written("h.tsv.gz", **TABLE),
        Written("h.parquet"),
        Written("h.graphml", lacks_types=True),
        Written("h.geojson", **LINES, lacks_types=True),
        Written("h.gpkg", **LINES),
    )
}


@contextmanager
def listening():
    """A list that gets the package's warnings. Any other is an error."""
    said = []
    with warnings.catch_warnings(record=True, action="error") as caught:
        warnings.filterwarnings("always", category=UserWarning)
        yield said
    said += [str(warning.message) for warning in caught]


def run(*arguments, **options):
    """The command, in this process."""
    flags = [x for name, value in options.items() for x in (f"--{name}", value)]
    command.main(list(map(str, [*arguments, *flags])), standalone_mode=False)


def write(source, path, options, *flags):
    """Gives what the writer said."""
    with listening() as said:
        if isinstance(source, Path):
            run("build", source, "-o", path, *flags, **options)
        else:
            nls.write_spanner(source, path, **options)
    return " ".join(text for text in said if "left out" in text)


def flags_of(reading):
    """The command's flags for these options of `read_graph`."""
    flags = [f"--{name}={value}" for name, value in reading.items() if name != "oneway_codes"]
    codes = reading.get("oneway_codes", {})
    return flags + [f"--oneway-codes={way}={code}" for way, [code] in codes.items()]


def opened(given):
    is_a_file = isinstance(given.source, Path)
    return nls.read_graph(given.source, **given.reading) if is_a_file else given.source


def graph(given, options, folder):
    with listening():
        return Taken(nls.local_spanner(opened(given), **options))


def stream(given, options, folder):
    H = nx.MultiDiGraph() if given.truth.is_directed() else nx.MultiGraph()
    H.add_nodes_from(given.truth)
    with listening():
        for u, v, data in nls.stream_spanner(opened(given), **options):
            H.add_edges_from([(u, v, None, data)])
    return Taken(H, has_keys=False)


def store(given, options, folder):
    with listening():
        nls.write_store(given.source, folder / "h.nls", **given.reading)
        return Taken(nls.local_spanner(nls.StoreOracle(folder / "h.nls"), **options))


def marks(given, options, folder, sandbox):
    """The graph is loaded into Neo4j and marked there, and the marked relationships are read."""
    directed = given.truth.is_directed()
    if not isinstance(given.source, Neo4jOracle):
        sandbox.empty()
        with listening():
            load(sandbox.driver, opened(given), label=sandbox.label)
    mark_spanner(sandbox.oracle(directed=directed), "kept", overwrite=True, **options)
    H = nx.MultiDiGraph() if directed else nx.MultiGraph()
    H.add_nodes_from(as_id(v) for [v] in sandbox.run("MATCH (v:L) RETURN v.osmid"))
    marked = "MATCH (a:L)-[r {kept: true}]->(b:L) RETURN a.osmid, b.osmid, properties(r)"
    H.add_edges_from((as_id(u), as_id(v), None, data) for u, v, data in sandbox.run(marked))
    return Taken(H, adds=frozenset({"kept", "parallel_index"}), has_keys=False)


SINKS = {"graph": graph, "stream": stream, "store": store, **FORMATS}
