"""The options that several commands share. Each group reaches a command as one argument."""

import re
from collections.abc import Callable
from functools import partial, wraps
from pathlib import Path
from typing import Any, TypeAlias

import click

from .._core.options import Parameters
from .._core.resources import as_bytes
from .._core.selection import Listed, Selection
from .._graph.oracles.reader import DEFAULT_BUDGET
from .._io.formats import FORMATS
from .._io.reading import JOINS, NETWORKS
from .._rules import RULES

OWN_OPTIONS = "Options"


class HeadedOption(click.Option):
    """An option that is listed under `heading`."""

    def __init__(self, *arguments: Any, heading: str, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.heading = heading


class HeadedCommand(click.Command):
    """A command whose own options come first, and then those under headings."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {OWN_OPTIONS: []}
        for parameter in self.get_params(ctx):
            record = parameter.get_help_record(ctx)
            if record and isinstance(parameter, click.Option):
                heading = parameter.heading if isinstance(parameter, HeadedOption) else OWN_OPTIONS
                sections.setdefault(heading, []).append(record)
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records)


NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?")  # 007 is a code, and not a number
BOOLEANS = {"true": True, "false": False}


def parse_selection(
    _: click.Context, __: click.Parameter, typed: tuple[str, ...]
) -> Selection | None:
    """The one selection that all uses of a flag make together."""
    if not typed:
        return None
    names: set[str] = set()
    values: dict[str, list[Listed]] = {}
    for text in typed:
        name, items = _name_and_items(text)
        if not name or not all(items):
            raise click.BadParameter(
                f"{text!r} is neither an attribute's name, as in bridge, nor a name with its "
                "values, as in highway=motorway,trunk"
            )
        if items:
            values.setdefault(name, []).extend(x for item in items for x in _meanings(item))
        else:
            names.add(name)
    return Selection.of(names, values)


def parse_codes(
    _: click.Context, __: click.Parameter, typed: tuple[str, ...]
) -> dict[str, list[str]] | None:
    """The codes that all uses of the flag give for each way. An empty one is a blank cell."""
    codes: dict[str, list[str]] = {}
    for text in typed:
        way, items = _name_and_items(text)
        if not way or not items:
            raise click.BadParameter(f"{text!r} is no way with its codes, as in forward=F,FT")
        codes.setdefault(way, []).extend(items)
    return codes or None


def _name_and_items(text: str) -> tuple[str, list[str]]:
    name, equals, listed = text.partition("=")
    if "=" in listed:
        raise click.BadParameter(f"{text!r} has more than one =: repeat the flag for each name")
    return name.strip(), [item.strip() for item in listed.split(",")] if equals else []


def _meanings(text: str) -> list[Listed]:
    """The text itself, and the number or the boolean that it spells."""
    if text.lower() in BOOLEANS:
        return [text, BOOLEANS[text.lower()]]
    if NUMBER.fullmatch(text):
        return [text, int(text) if text.lstrip("-").isdigit() else float(text)]
    return [text]


Command: TypeAlias = Callable[..., Any]
Group: TypeAlias = dict[str, Any]


def group(
    name: str, make: Callable[..., object], /, **options: Any
) -> Callable[[Command], Command]:
    """A decorator that passes a command `make(**given)` as the argument of this name.

    `options` maps each option's own name to its decorator.
    """

    def decorate(command: Command) -> Command:
        @wraps(command)
        def gather(**given: Any) -> Any:
            made = make(**{option: given.pop(option) for option in options})
            return command(**given, **{name: made})

        decorated: Command = gather
        for option in reversed(options.values()):
            decorated = option(decorated)
        return decorated

    return decorate


def group_led_by(
    name: str, make: Callable[..., object], /, **options: Any
) -> Callable[[Command], Command]:
    """Like `group`, but the argument is None without the first option, which the others need."""
    first = next(iter(options))

    def make_if_given(**given: Any) -> object:
        if given[first] is not None:
            return make(**given)
        for other, value in given.items():
            if value:
                raise click.UsageError(f"{flag_of(other)} goes with {flag_of(first)}")
        return None

    return group(name, make_if_given, **options)


def flag_of(option: str) -> str:
    return "--" + option.replace("_", "-")


def _given(**options: Any) -> Group:
    return {name: value for name, value in options.items() if value not in (None, ())}


def _rule_options(
    unweighted: bool, params: tuple[float, int, int] | None = None, **given: Any
) -> Group:
    """The options that were given, as keywords for a public function."""
    given = _given(params=params and Parameters(*params), **given)
    if unweighted and given.setdefault("weight", None) is not None:
        raise click.UsageError("--unweighted counts hops, so leave out --weight")
    return given


def under(heading: str) -> Callable[..., Callable[[Command], Command]]:
    """`click.option`, for the options that the help lists under this heading."""
    return partial(click.option, cls=HeadedOption, heading=heading)


command = partial(click.command, cls=HeadedCommand)
rule_option = under("The rule")
graph_option = under("The graph")
file_option = under("Reading a file")
neo4j_option = under("The database")
run_option = under("The run")

FILE = click.Path(dir_okay=False, path_type=Path)
FILE_OR_FOLDER = click.Path(path_type=Path)
SELECTION: Group = {"multiple": True, "metavar": "NAME[=VALUE,...]", "callback": parse_selection}

weight_option = rule_option(
    "--weight", metavar="NAME", help="The attribute with lengths.  [default: length or weight]"
)
unweighted_option = rule_option("--unweighted", is_flag=True, help="Count hops, and not lengths.")
weight_options = group("weights", _rule_options, weight=weight_option, unweighted=unweighted_option)
rule_options = group(
    "rule",
    _rule_options,
    rule=rule_option(
        "--rule",
        type=click.Choice(list(RULES)),
        help="How the edges are chosen.  [default: greedy with --stretch, else size]",
    ),
    stretch=rule_option(
        "--stretch",
        type=float,
        help="No distance grows by more than this factor. With neither this nor --rule, every "
        "trip keeps a route, but of any length.",
    ),
    weight=weight_option,
    unweighted=unweighted_option,
    keep=rule_option(
        "--keep",
        **SELECTION,
        help="Edges that must stay: where NAME is true, or has one of these values. Repeatable.",
    ),
    seed=rule_option("--seed", type=int, help="Picks the centers, or breaks ties.  [default: 0]"),
    eps=rule_option(
        "--eps",
        type=float,
        help="Size and stretch rules: smaller keeps fewer edges.  [default: 0.1]",
    ),
    params=rule_option(
        "--params", type=(float, int, int), metavar="GAMMA K S", help="Replaces --eps."
    ),
)

directed_option = graph_option(
    "--directed/--undirected",
    default=None,
    help="Whether edges are one-way.  [default: as the source or its rows say]",
)
without_option = graph_option(
    "--without",
    **SELECTION,
    help="Edges to leave out: where NAME is true, or has one of these values. Repeatable.",
)
memory_option = graph_option(
    "--memory",
    metavar="SIZE",
    callback=lambda _, __, size: as_bytes(size),
    help="About the most to use, as in 1GB.  [default: a quarter of the machine's, up to 4GB]",
)

file_options = group(
    "reading",
    _given,
    format=file_option(
        "--format",
        type=click.Choice(list(FORMATS)),
        metavar="NAME",
        help=f"The format, if in doubt: {', '.join(FORMATS)}.",
    ),
    nodes=file_option(
        "--nodes", type=FILE_OR_FOLDER, help="A table of vertices, or a DIMACS .co file."
    ),
    encoding=file_option("--encoding", metavar="NAME", help="The encoding, such as cp1251."),
    text_ids=file_option("--text-ids", is_flag=True, default=None, help="Leave ids as text."),
    columns=file_option(
        "--columns",
        nargs=2,
        metavar="TAIL HEAD",
        help="Table: the columns of ids, by name or by position from 1.",
    ),
    header=file_option(
        "--header/--no-header", default=None, help="Table: whether it has a header."
    ),
    decimal=file_option(
        "--decimal", type=click.Choice([".", ","]), help="Table: its decimal mark."
    ),
    oneway=file_option(
        "--oneway", metavar="COLUMN", help="Table or lines: the column that gives each direction."
    ),
    oneway_codes=file_option(
        "--oneway-codes",
        multiple=True,
        metavar="WAY=CODE,...",
        callback=parse_codes,
        help="What --oneway's codes mean. WAY is forward, backward, both or closed. Repeatable.",
    ),
    network=file_option(
        "--network",
        type=click.Choice(NETWORKS),
        help="OpenStreetMap: which roads.  [default: drive]",
    ),
    layer=file_option("--layer", metavar="NAME", help="Lines: the layer, if several have lines."),
    join=file_option(
        "--join",
        type=click.Choice(JOINS),
        help="Lines: where they meet.  [default: by their ids, or else where they end]",
    ),
    snap=file_option(
        "--snap", type=float, metavar="METRES", help="Lines: join an end to a line this near."
    ),
)

neo4j_options = group(
    "schema",
    _given,
    label=neo4j_option("--label", help="The vertices' label.  [default: Intersection]"),
    key=neo4j_option("--key", help="The property with their ids.  [default: osmid]"),
    relationship=neo4j_option(
        "--relationship",
        multiple=True,
        help="The edges' type; repeat it for several.  [default: ROAD_SEGMENT]",
    ),
    database=neo4j_option("--database", help="The database.  [default: the home database]"),
    timeout=neo4j_option("--timeout", type=float, help="Seconds for a request.  [default: 60]"),
)
fetch_option = neo4j_option(
    "--fetch",
    type=click.Choice(["ball", "list", "probe"]),
    help="How much a request brings.  [default: ball]",
)

run_options = group(
    "run",
    dict,
    overwrite=run_option(
        "--overwrite", is_flag=True, help="Discard other marks, or an unfinished run."
    ),
    workers=run_option(
        "--workers", type=int, help="Run on a local Dask cluster of so many processes."
    ),
    scheduler=run_option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster."),
)

budget_option = click.option(
    "--budget", default=DEFAULT_BUDGET, show_default=True, help="The most probes for one query."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
help_option = click.help_option("-h", "--help")
