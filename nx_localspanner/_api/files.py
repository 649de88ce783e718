"""Graphs that do not fit in memory: streams, written spanners and stores."""

from __future__ import annotations

import os
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._build.journal import partial_file
from .._build.path import Sink, build
from .._build.workers import Run, check_run
from .._core.counts import Summary
from .._core.docstrings import documented
from .._core.files import check_not_an_input, check_writable, whole_or_nothing
from .._core.ids import Vertex
from .._core.options import RECORD_FORMAT, Options, Parameters, check_options
from .._core.resources import as_bytes
from .._core.selection import SelectionArgument, check_selection
from .._graph.oracles.convert import as_oracle, source_of
from .._graph.oracles.protocol import Oracle
from .._graph.source import Source, Wanted
from .._io.read import check_apart, open_oracle, open_source
from .._io.reading import Reading
from .._io.write import FileSink, check_output
from .._query.choice import Answerer
from .._query.queries import oracle_and_rule
from .._rules import choose_rule
from .._rules.engine import Engine
from .._rules.rule import Rule


@documented
def stream_spanner(
    G: Any,
    *,
    rule: str | None = None,
    eps: float = 0.1,
    stretch: float | None = None,
    weight: Hashable | None = ...,
    seed: int = 0,
    params: Parameters | None = None,
    memory: int | str | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Callable[[int], object] | None = None,
    keep: SelectionArgument | None = None,
) -> Iterator[tuple[Vertex, Vertex, dict[Any, Any]]]:
    """The edges of the whole spanner, one after another, in bounded memory.

    $guarantees

    Parameters
    ----------
    G : NetworkX graph, SciPy array, Oracle, str or path
        A graph of any class, a symmetric CSR array, an oracle that can list its vertices, or the
        path of a store or of a file that `read_graph` reads without options.
    $rule $eps $stretch $weight $seed $params $memory $workers $scheduler $progress $keep

    Returns
    -------
    iterator of (u, v, attributes)
        Each kept edge once, in any order. The work begins when the first is asked for.

    Raises
    ------
    $OptionError $IdError $WeightError $InconsistentGraphError $ClusterError

    Examples
    --------
    >>> import networkx as nx, nx_localspanner as nls
    >>> sorted(nls.stream_spanner(nx.cycle_graph(3)))
    [(0, 1, {}), (0, 2, {})]
    """
    from .._query.stream import stream

    options = check_options(
        rule=rule, eps=eps, stretch=stretch, weight=weight, seed=seed, params=params, keep=keep
    )
    run = check_run(memory, workers, scheduler, progress)
    return stream(*opened(G, options, run), run)


@documented
def write_spanner(
    G: Any,
    path: str | os.PathLike[str],
    *,
    rule: str | None = None,
    eps: float = 0.1,
    stretch: float | None = None,
    weight: Hashable | None = ...,
    seed: int = 0,
    params: Parameters | None = None,
    overwrite: bool = False,
    memory: int | str | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Callable[[int], object] | None = None,
    keep: SelectionArgument | None = None,
    all_edges: bool = False,
    parts: bool = False,
) -> Summary:
    """Write the whole spanner to a file, in bounded memory.

    The file appears whole or not at all, and replaces one of the same name. Until then the work
    is kept in ``path + ".partial"``, and the same call resumes from there.

    $guarantees

    Parameters
    ----------
    G : NetworkX graph, SciPy array, Oracle, str or path
        A graph of any class, a symmetric CSR array, an oracle that can list its vertices, or the
        path of a store or of a file that `read_graph` reads without options.
    path : str or path
        Its extension picks the format: .parquet or .gpkg, or else .csv, .tsv, .graphml or
        .geojson, and then .gz, .bz2 or .xz if wanted. The manual says what each can hold.
    $rule $eps $stretch $weight $seed $params
    overwrite : bool, default False
        Discard an unfinished run, in place of resuming it or refusing one with other options.
    $memory $workers $scheduler $progress $keep
    all_edges : bool, default False
        Write every edge, with a Boolean attribute "kept" that says whether it is in the spanner.
        The file then reads back as the whole graph.
    parts : bool, default False
        Make `path` a folder of Parquet files, which `read_graph`, pandas, DuckDB and Dask read as
        one table. Workers then read the store and write their parts themselves, so they must
        share a file system with the caller. A graph that is no store is first made into one.

    Returns
    -------
    Summary
        The numbers of vertices, of pairs and of kept pairs.

    Raises
    ------
    OptionError
        If the path cannot be written, an option is out of range or does not go with another, or
        `all_edges` would replace an attribute.
    $IdError $WeightError $InconsistentGraphError $ClusterError

    Examples
    --------
    >>> import networkx as nx, nx_localspanner as nls
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     nls.write_spanner(nx.cycle_graph(3), f"{folder}/spanner.csv")
    Summary(vertices=3, edges=3, kept=2)
    """

    options = check_options(
        rule=rule, eps=eps, stretch=stretch, weight=weight, seed=seed, params=params, keep=keep
    )
    run, path = check_run(memory, workers, scheduler, progress), Path(path)
    check_output(path, parts)
    oracle, chosen = opened(G, options, run, path)
    return to_file(oracle, chosen, path, run, overwrite, all_edges=all_edges, parts=parts)


def to_file(
    oracle: Oracle,
    rule: Rule,
    path: Path,
    run: Run,
    overwrite: bool,
    resumable: bool = True,
    *,
    all_edges: bool = False,
    parts: bool = False,
    before: Callable[[FileSink], Sink[Summary]] | None = None,
    box: Sequence[float] | None = None,
) -> Summary:
    """Build a spanner and write it, to a path that `check_output` has passed.

    `before` gives a sink that changes the spanner, and then hands it to the file's. Parts cannot
    have one, since no process holds their whole spanner. With a `box`, just its part is written.
    """
    check_not_an_input(path, oracle._inputs)
    added: dict[str, Any] = {"all_edges": True} if all_edges else {}
    options = record_with_source(
        rule.record() | added | ({"bbox": list(box)} if box else {}), oracle
    )
    file = FileSink(path, {"format": RECORD_FORMAT} | options, all_edges)
    described = options | {"directed": oracle.directed}
    if parts:
        from .._build.parts.caller import build_parts

        with partial_file(path, described | {"parts": True}, overwrite) as journal:
            return build_parts(oracle, rule, file, path, run, journal)
    sink = file if before is None else before(file)
    if box:
        from .._query.within import within

        spanner, pairs = within(Answerer(Engine(oracle, rule)), box, all_edges)
        sink.check(spanner.graph)
        return replace(sink.take(spanner), edges=pairs)
    if not resumable:
        return build(oracle, rule, sink, run)
    with partial_file(path, described, overwrite) as journal:
        return build(oracle, rule, sink, run, journal)


def record_with_source(record: dict[str, Any], oracle: Oracle) -> dict[str, Any]:
    """A file's options, with the edges that its source left out."""
    return record if oracle._without is None else record | {"without": oracle._without.record()}


def opened(G: Any, options: Options, run: Run, output: Path | None = None) -> tuple[Oracle, Rule]:
    """The oracle and the rule. A path is opened, with its temporary files beside the output."""
    if isinstance(G, str | os.PathLike):
        choose_rule(options)  # which raises for bad options, before a large file is read
        if output is not None:
            check_apart(output, Path(G))
        folder = None if output is None else output.parent
        reading = Reading(weight=options.named_weight, memory=run.memory, folder=folder)
        G = open_oracle(Path(G), reading)
    return oracle_and_rule(G, options)


@documented
def write_store(
    source: Any,
    path: str | os.PathLike[str],
    *,
    memory: int | str | None = None,
    without: SelectionArgument | None = None,
    **reading: Any,
) -> None:
    """Write a graph as a store: one file that `StoreOracle` maps, however large it is.

    It holds the ids, the direction, a multigraph's keys and all attributes. The file appears whole
    or not at all, and replaces one of the same name.

    Parameters
    ----------
    source : str, path-like, NetworkX graph or Oracle
        The path of a graph file, or a graph. An `Oracle` must be able to list its vertices. A store
        of an earlier format is written anew in today's.
    path : str or path-like
        Where to write. By custom it ends in .nls.
    memory : int or str, optional
        About the most memory to use, in bytes or as text such as "1GB". By default it is a quarter
        of the machine's, and 4 GB at most. The sorting needs some 500 MB at the least.
    $without
    **reading
        How to read the file, if `source` is a path. The keywords are listed below.

    Other Parameters
    ----------------
    $directed $format $columns $header $nodes $encoding $decimal $text_ids $network $layer $join
    $oneway $oneway_codes $snap

    Raises
    ------
    FileFormatError
        If the source is a file that is damaged or ambiguous.
    OptionError
        If `path` cannot be written or is the source itself, `memory` is too small to sort in, or
        `without` names an attribute that no edge has.
    $IdError
    OSError
        If the disk is full.

    Examples
    --------
    >>> import tempfile, networkx as nx, nx_localspanner as nls
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     nls.write_store(nx.cycle_graph(3), f"{folder}/triangle.nls")
    ...     nls.StoreOracle(f"{folder}/triangle.nls").vertex_count()
    3
    """
    path, limit = Path(path), as_bytes(memory)
    left_out = check_selection("without", without)
    check_writable(path)
    if isinstance(source, str | os.PathLike):
        whole = open_source(Path(source), Reading(memory=limit, folder=path.parent, **reading))
    else:
        for name in reading:
            raise TypeError(f"write_store() takes {name!r} only with the path of a file")
        whole = source_of(as_oracle(source), Wanted())
    from .._graph import selecting

    save(selecting.without(whole, left_out), path, limit)


def save(source: Source, path: Path, memory: int) -> tuple[int, int]:
    """Write a source's store, whole or not at all, and give its counts of vertices and edges."""
    from .._graph.gather import read
    from .._graph.store.write import write

    check_not_an_input(path, source.inputs)
    with whole_or_nothing(path) as temporary, temporary.open("w+b") as file:
        return write(source, read(source), file, memory, path.resolve().parent)
