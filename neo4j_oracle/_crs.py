"""The coordinate system of a label's graph, which `load` keeps in a node of its own."""

from ._runner import Runner

_READ = "MATCH (graph:LocalSpannerGraph {label: $label}) RETURN graph.crs"
_WRITE = "MERGE (graph:LocalSpannerGraph {label: $label}) SET graph.crs = $crs"
_DELETE = "MATCH (graph:LocalSpannerGraph {label: $label}) DELETE graph"


def read_crs(runner: Runner, label: str) -> str | None:
    rows = runner.read(_READ, label=label)
    return str(rows[0][0]) if rows else None


def write_crs(runner: Runner, label: str, crs: str | None) -> None:
    runner.write(_DELETE if crs is None else _WRITE, label=label, crs=crs)
