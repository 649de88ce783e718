"""scripts/benchmark"""

import os
import platform
import re
import tempfile
from importlib.metadata import version
from pathlib import Path

import click
import psutil

import nx_localspanner as nls

from . import (
    answers,
    backbone,
    backend,
    beyond_memory,
    contraction,
    database,
    dense,
    extracts,
    files,
    first_builds,
    floor,
    growth,
    interfaces,
    lines,
    marks,
    mending,
    one_way,
    queries,
    roads,
    small_worlds,
    stops,
    tables,
    weights,
    whole,
    workers,
)
from .page import Targets, put
from .subject import Setting, Subject

SECTIONS = {
    "queries": queries.run,
    "answers": answers.run,
    "whole": whole.run,
    "one-way": one_way.run,
    "backend": backend.run,
    "growth": growth.run,
    "dense": dense.run,
    "backbone": backbone.run,
    "small-worlds": small_worlds.run,
    "weights": weights.run,
    "contraction": contraction.run,
    "tables": tables.run,
    "stops": stops.run,
    "interfaces": interfaces.run,
    "first": first_builds.run,
    "files": files.run,
    "lines": lines.run,
    "osm": extracts.run,
    "store": beyond_memory.run,
    "workers": workers.run,
    "mending": mending.run,
    "marks": marks.run,
    "floor": floor.run,
    "neo4j": database.run,
}
#: These run only when they are named.
ON_REQUEST = {"largest": beyond_memory.run_largest}
FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


@click.command()
@click.argument("file", type=FILE, required=False)
@click.option("--weight", help='FILE\'s lengths.  [default: "length", else "weight", else 1]')
@click.option("--large", type=FILE, help="A graph about four times the size.  [default: generated]")
@click.option(
    "--only", type=click.Choice([*SECTIONS, *ON_REQUEST]), multiple=True, help="May be repeated."
)
@click.option("--quick", is_flag=True, help="A hundredth of the work, to see that it all runs.")
@click.option(
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    default="benchmark-output",
    show_default=True,
    help="The folder for performance.md and the plots.",
)
def main(
    file: Path | None,
    weight: str | None,
    large: Path | None,
    only: tuple[str, ...],
    quick: bool,
    output: Path,
) -> None:
    """Measure on FILE, or on a generated road network. Run nothing else meanwhile.

    It prints the tables, and how they compare with the project's targets. It needs Linux, and Maven
    and a JDK for JGraphT and for a Neo4j server of its own.
    """
    output.mkdir(parents=True, exist_ok=True)
    page = output / "performance.md"
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        small = Subject(file or _generated(scratch, 250_000, quick), weight)
        larger = Subject(large or _generated(scratch, 1_000_000, quick))
        setting = Setting(small, larger, output, scratch, quick)
        put(page, "machine", _machine())
        try:
            for section in only or SECTIONS:
                for table in (SECTIONS | ON_REQUEST)[section](setting):
                    click.echo(f"{table}\n")
                    if not isinstance(table, Targets):
                        put(page, table.name, str(table))
        except nls.LocalSpannerError as error:
            raise click.ClickException(str(error)) from error
    click.echo(f"Wrote {page}")


def _generated(folder: Path, vertices: int, quick: bool) -> Path:
    vertices //= 100 if quick else 1
    roads.write(vertices, path := folder / f"generated_{vertices}_edges.csv")
    return path


def _machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    names = "networkx", "scipy", "numba", "duckdb", "osmium", "neo4j"
    packages = (f"{name} {version(name)}" for name in names)
    return (
        f"{len(os.sched_getaffinity(0))} cores of {model[1] if model else platform.machine()}, "
        f"{psutil.virtual_memory().total / 2**30:.0f} GiB, Linux; "
        f"Python {platform.python_version()}, {', '.join(packages)}."
    )


if __name__ == "__main__":
    main(prog_name="scripts/benchmark")
