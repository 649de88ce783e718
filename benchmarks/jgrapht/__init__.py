"""JGraphT's greedy spanner, from Maven."""

from __future__ import annotations

import statistics
import subprocess
from pathlib import Path
from typing import Any

import networkx as nx

HERE = Path(__file__).parent
REPEATS = 3


def greedy_spanners(
    G: nx.Graph[Any], stretches: list[int], scratch: Path
) -> list[tuple[float, int]]:
    """For each odd stretch: the median seconds, warmed up and without loading, and the edges."""
    fetch = ["mvn", "-q", "-B", "-f", str(HERE / "pom.xml"), f"-DoutputDirectory={scratch}/jars"]
    fetch += ["org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies"]
    subprocess.run(fetch, check=True, stdout=subprocess.DEVNULL)
    nx.write_weighted_edgelist(G, edges := scratch / "weighted.edges")
    asked = " ".join(map(str, stretches * (1 + REPEATS)))
    command = ["java", "-cp", f"{scratch}/jars/*", str(HERE / "Greedy.java"), str(edges)]
    lines = subprocess.check_output(command, input=asked, text=True).splitlines()
    runs = [line.split() for line in lines[len(stretches) :]]
    return [
        (statistics.median(float(run[0]) for run in runs[i :: len(stretches)]), int(runs[i][1]))
        for i in range(len(stretches))
    ]
