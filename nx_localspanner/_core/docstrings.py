"""The parts that several public docstrings share, each written once.

A line of a docstring such as ``$seed $params`` is replaced by the entries of those names.
"""

import re
from textwrap import indent
from typing import TypeVar

Documented = TypeVar("Documented")

PARAMETERS = """
rule : {"size", "stretch", "greedy", "backbone"}, optional
    "greedy" gives the classic greedy spanner, and is the one to route on. "stretch" keeps a few
    more edges, but a change to the graph moves only answers nearby. "backbone" keeps every
    shortest path. "size" ignores lengths, and keeps the fewest edges. By default it is "greedy"
    if a stretch is given, and otherwise "size".
eps : float, default 0.1
    A smaller value gives fewer edges, from larger parts that cost more to read. Only the size
    rule and the stretch rule have parts.
stretch : float, optional
    The factor, from 1 to infinity, by which a distance may grow. The greedy rule and the stretch
    rule need it.
weight : hashable or callable, optional
    The edge attribute that holds lengths, or for a NetworkX graph a function
    ``(u, v, attributes)``. By default it is the attribute "length" or "weight", or an array's
    entries. With None, or without such an attribute, every edge has length 1. The backbone rule
    needs lengths, and the size rule takes none.
seed : int, default 0
    Picks the centers of the parts, or under the greedy rule the order of equal weights.
params : Parameters, optional
    The partition's parameters, in place of those that follow from `eps`.
key : callable, optional
    A function that gives each vertex its own integer, float, string or tuple of these. Only
    vertices of other types need it.
keep : str or mapping, optional
    Edges that must stay: those where this attribute is true, such as "bridge", or those where an
    attribute has one of some values, such as ``{"highway": ["motorway", "trunk"]}``. A pair is
    kept if any of its edges is selected.
budget : int, default 10,000,000
    The most probes that one query may make before it raises `BudgetError`.
engine : {"auto", "local", "array"}, default "auto"
    "array" is compiled, "local" is plain Python, and both give the same edges. "auto" begins in
    plain Python, and changes over once that has done enough work to be worth compiling.
memory : int or str, optional
    About the most memory to use, in bytes or as text such as "1GB". By default it is a quarter
    of the machine's, and 4 GB at most. A graph that needs more goes through a temporary store.
workers : int, optional
    Run on a new local Dask cluster of this many processes. A script that does so needs the usual
    ``if __name__ == "__main__":`` guard.
scheduler : str or distributed.Client, optional
    Run on this Dask cluster, which exists already.
progress : callable, optional
    It is called now and then with the number of vertices that are finished.
"""

READING = """
directed : bool, optional
    By default a graph is directed if its file says so, or states the direction of each row. False
    ignores all that. True makes a row one-way where the file says nothing.
format : str, optional
    "table" (CSV, TSV or an edge list), "parquet" (GeoParquet too), "osm", "graphml", "shapefile",
    "gpkg", "geojson" (TopoJSON too), "fgb", "gdb", "matrix", "dimacs" (PACE too), "metis", "mtx",
    "tntp" or "lgl". By default the file's first bytes tell, and then its name.
columns : pair of str or int, optional
    The two columns of ids, tail first: their names, or their positions from 1.
header : bool, optional
    Whether a table has a header.
nodes : str or path, optional
    A table of vertices, or a DIMACS .co file. By default x_nodes.csv goes with x_edges.csv, and
    x.co with x.gr.
encoding : str, optional
    For a file that does not declare its encoding, and is neither UTF-8 nor Windows-1252.
decimal : {".", ","}, optional
    The decimal mark, for a table whose numbers could be read both ways.
text_ids : bool, default False
    Leave ids as text, even if all of them are integers.
network : {"drive", "walk", "bike", "all"}, optional
    The roads to take from an OpenStreetMap extract, by default "drive". It is also the mode of
    travel in a table whose directions depend on that.
layer : str, optional
    The layer of a GIS file. By default it is the only one that has lines.
oneway : str, optional
    The column that states each row's direction, in a table or a layer of lines.
oneway_codes : mapping, optional
    What that column's cells mean, where they are not codes in common use: a list of values for
    each of "forward", "backward", "both" and "closed".
snap : float, optional
    Join the ends of lines that miss another line by no more than so many metres.
without : str or mapping, optional
    Edges to leave out: those where this attribute is true, such as "closed", or those where an
    attribute has one of some values, such as ``{"access": ["no", "private"]}``. Their vertices
    stay.
join : {"ends", "points", "crossings"}, optional
    Where the lines of a GIS file meet: only at their ends, also at each point that they share,
    or wherever they cross or touch. A vertex's id is then its ``(x, y)``. By default a file is
    read by its columns of ids if it has them, and otherwise by "ends".
"""

ERRORS = """
OptionError
    If an option is out of range, or does not go with another.
IdError
    If a vertex's id has no fixed order.
WeightError
    If a weight is missing, negative or not a number.
BudgetError
    If a query needs more probes than its budget.
InconsistentGraphError
    If the graph changed while it was being read.
ClusterError
    If the Dask cluster cannot be reached, or cannot finish the work.
UnknownVertexError
    If the graph has no such vertex.
"""

GUARANTEES = """\
Without `rule` or `stretch`, the size rule leaves every trip a route, along one-way streets too. On
an undirected planar graph it keeps at most (1 + eps)·n pairs with high probability. With
`stretch`, no distance grows by more than that factor. Under the backbone rule none changes."""

COMPARED = """\
G, H : NetworkX graphs, or arrays
    The graph and its subgraph, which may come from anywhere. An array is sparse, or a NumPy
    distance matrix in which 0, infinity and NaN are no edge. Both arrays are read as undirected
    if G is symmetric.
weight : hashable or callable, optional
    The edge attribute that holds lengths, or a function ``(u, v, attributes)``. An edge of H that
    lacks the attribute takes G's. By default it is "length" or "weight", or an array's entries.
    With None, or without such an attribute, every edge has length 1."""

WITH_TERMINALS = """\
G : NetworkX graph, array, Oracle, str or path
    A graph of any class, an adjacency array as `local_spanner_array` takes it, an oracle, or the
    path of a store or of a file that `read_graph` reads without options.
terminals : iterable of vertices
    One may repeat. `nearest` finds the vertices of points."""

NOT_COMPARED = """\
OptionError
    If G and H are not of one kind, or an array is not square.
UnknownVertexError, NotAnEdgeError
    If H has a vertex or an edge that G has not.
WeightError
    If a weight is missing, negative or not a number."""


def _by_name(entries: str) -> dict[str, str]:
    """An entry is a line that is not indented, with the indented lines after it."""
    return {found[1]: found[0] for found in re.finditer(r"(?m)^(\w+).*(?:\n .*)+", entries)}


ENTRIES = {
    **_by_name(PARAMETERS + READING),
    **_by_name(ERRORS),
    "guarantees": GUARANTEES,
    "compared": COMPARED,
    "with_terminals": WITH_TERMINALS,
    "not_compared": NOT_COMPARED,
}


def documented(subject: Documented) -> Documented:
    """Fill in the docstring of a function or a class."""

    def entries(line: re.Match[str]) -> str:
        margin, names = line[1], line[2].replace("$", "").split()
        return indent("\n".join(ENTRIES[name] for name in names), margin)

    if subject.__doc__:  # which `python -OO` leaves out
        subject.__doc__ = re.sub(r"(?m)^( *)(\$\w+(?: \$\w+)*)$", entries, subject.__doc__)
    return subject
