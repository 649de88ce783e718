"""Graphs that need a store."""

import filecmp
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from . import roads
from .command import Usage, call, flags, watch
from .measure import in_new_process
from .page import Table, Targets, duration, megabytes
from .subject import RULES, Setting

VERTICES_PER_EDGE = 0.7209  # in a generated network


def run(setting: Setting) -> Iterator[Table]:
    folder, memory = setting.scratch, "--memory=20MB" if setting.is_quick else "--memory=1GB"
    small, large, store = folder / "small.csv", folder / "large.csv", folder / "large.nls"
    sizes = {
        path: in_new_process(
            roads.write_scattered, setting.scaled(int(m * VERTICES_PER_EDGE)), path
        )
        for path, m in ((small, 2_000_000), (large, 20_000_000))
    }
    header = ["source", "work", "time", "µs an edge", "peak memory"]
    caption = f"Generated roads with scattered ids, to a CSV file, with `{memory}`:"
    table, targets = Table("store", caption, header), Targets("Beyond memory")

    def add(source: Path, work: str, usage: Usage) -> float:
        edges, kind = sizes.get(source, sizes[large]), "store" if source == store else "CSV"
        each = 1e6 * usage.seconds / edges
        table.add(
            f"{kind}, {edges:,} edges", work, duration(usage.seconds), each, megabytes(usage.peak)
        )
        return each

    made = watch("store", large, "-o", store, memory)
    add(large, f"`store`, of {megabytes(store.stat().st_size)}", made)
    for name, rule in RULES.items():
        build = partial(_checked_build, folder, flags(rule))
        each = add(small, name, build(small, small, memory))
        usage = build(large, store, memory)
        targets.at_most(f"{name}: peak memory", usage.peak / 1e6, 1100, " MB")
        targets.at_most(
            f"{name}: an edge's time, large to small", add(large, name, usage) / each, 1.5
        )
    add(store, name, build(store, store, memory))
    # Each worker is a process of its own, and so needs its own gigabyte for the same windows.
    add(store, f"{name}, 2 workers, 3 GB", build(store, store, "--workers=2", "--memory=3GB"))
    yield table
    yield targets
    for path in folder.glob("large*"):
        path.unlink()


def _checked_build(folder: Path, rule: list[str], source: Path, same: Path, *more: str) -> Usage:
    """`same` holds the same graph, whose spanner is worked out in one piece to compare with."""
    expected, found = folder / f"{same.stem}-spanner{''.join(rule)}.csv", folder / "found.csv"
    if not expected.exists():
        call("build", same, "-o", expected, *rule, "--memory=100GB")
    usage = watch("build", source, "-o", found, *rule, *more)
    if not filecmp.cmp(expected, found, shallow=False):
        raise AssertionError(f"{source.name} gave other edges with {rule} {more}")
    return usage
