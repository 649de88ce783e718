"""The options that several commands share. Each group reaches a command as one argument."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any, TypeAlias

import click

from .._core.memory import as_bytes
from .._core.options import Options, check_options
from .._core.parameters import Parameters
from .._graph.oracles.reader import DEFAULT_BUDGET
from .._io.formats import FORMATS
from .._io.reading import JOINS, NETWORKS
from .._rules import RULES, choose_rule

Command: TypeAlias = Callable[..., Any]
Group: TypeAlias = dict[str, Any]


def _group(
    name: str, make: Callable[..., object], /, **options: Any
) -> Callable[[Command], Command]:
    """`options` maps each option's own name to its decorator."""

    def decorate(command: Command) -> Command:
        @wraps(command)
        def gather(**given: Any) -> Any:
            group = make(**{option: given.pop(option) for option in options})
            return command(**given, **{name: group})

        decorated: Command = gather
        for option in reversed(options.values()):
            decorated = option(decorated)
        return decorated

    return decorate


def _given(**options: Any) -> Group:
    return {name: value for name, value in options.items() if value not in (None, ())}


def _rule_options(params: tuple[float, int, int] | None, **given: Any) -> Options:
    options = check_options(params=Parameters(*params) if params else None, **given)
    choose_rule(options)  # which refuses what does not go together, before a large file is read
    return options


option = click.option
FILE = click.Path(dir_okay=False, path_type=Path)

rule_options = _group(
    "rule_options",
    _rule_options,
    rule=option(
        "--rule",
        type=click.Choice(list(RULES)),
        help="Take greedy to route on the result.  [default: stretch with --stretch, else size]",
    ),
    eps=option("--eps", default=0.1, show_default=True, help="Smaller keeps fewer edges."),
    stretch=option(
        "--stretch",
        type=float,
        help="No distance grows by more than this factor. Without it, lengths and direction are "
        "ignored, and one-way streets can lose their routes.",
    ),
    weight=option("--weight", metavar="NAME", help="The attribute with lengths; needs --stretch."),
    seed=option("--seed", default=0, show_default=True, help="Picks the centers, or breaks ties."),
    params=option("--params", type=(float, int, int), metavar="GAMMA K S", help="Replaces --eps."),
)

directed_option = option(
    "--directed/--undirected",
    default=None,
    help="Whether edges are one-way.  [default: as a file or its rows say, else undirected]",
)

file_options = _group(
    "reading",
    _given,
    format=option(
        "--format", type=click.Choice(list(FORMATS)), help="File: its format, if in doubt."
    ),
    columns=option(
        "--columns",
        nargs=2,
        metavar="TAIL HEAD",
        help="Table: the columns of ids, by name or by position from 1.",
    ),
    header=option("--header/--no-header", default=None, help="Table: whether it has a header."),
    nodes=option("--nodes", type=FILE, help="File: a table of vertices, or a DIMACS .co file."),
    encoding=option("--encoding", metavar="NAME", help="File: its encoding, such as cp1251."),
    decimal=option("--decimal", type=click.Choice([".", ","]), help="Table: its decimal mark."),
    text_ids=option("--text-ids", is_flag=True, default=None, help="File: leave ids as text."),
    network=option(
        "--network",
        type=click.Choice(NETWORKS),
        help="OpenStreetMap: which roads.  [default: drive]",
    ),
    layer=option("--layer", metavar="NAME", help="GIS file: the layer, if several have lines."),
    join=option(
        "--join",
        type=click.Choice(JOINS),
        help="GIS file: where lines meet.  [default: by their ids if they have any, else ends]",
    ),
)

neo4j_options = _group(
    "schema",
    _given,
    label=option("--label", help="Neo4j: the vertices' label.  [default: Intersection]"),
    key=option("--key", help="Neo4j: the property with their ids.  [default: osmid]"),
    relationship=option(
        "--relationship",
        multiple=True,
        help="Neo4j: the edges' type; repeat it for several.  [default: ROAD_SEGMENT]",
    ),
    database=option("--database", help="Neo4j: the database.  [default: the home database]"),
    timeout=option("--timeout", type=float, help="Neo4j: seconds for a request.  [default: 60]"),
)

memory_option = option(
    "--memory",
    metavar="SIZE",
    callback=lambda _, __, size: as_bytes(size),
    help="About the most to use, as in 1GB.  [default: a quarter of the machine's, up to 4GB]",
)
fetch_option = option(
    "--fetch",
    type=click.Choice(["ball", "list", "probe"]),
    help="Neo4j: how much a request brings.  [default: ball]",
)
budget_option = option(
    "--budget", default=DEFAULT_BUDGET, show_default=True, help="The most probes for one query."
)
json_option = option("--json", "as_json", is_flag=True, help="Print JSON.")
help_option = click.help_option("-h", "--help")
