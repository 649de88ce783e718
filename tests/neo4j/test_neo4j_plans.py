"""What the server does for a query: index seeks, a breadth-first search, and bounded hits."""

import networkx as nx
import pytest
from graphs import THOROUGH, town
from servers import requests_of

import nx_localspanner as nls
from neo4j_oracle import mark_spanner


def operators(plan):
    yield plan
    for child in plan.get("children", ()):
        yield from operators(child)


def planned(sandbox, prefix, request):
    summary = sandbox.driver.execute_query(
        f"{prefix} {request.statement}", request.parameters
    ).summary
    return list(operators(summary.profile or summary.plan))


@pytest.mark.parametrize("fetch", ["ball", "list", "probe"])
def test_a_query_only_reads_and_never_scans(fetch, sandbox):
    sandbox.load(G := nx.convert_node_labels_to_integers(nx.grid_2d_graph(5, 5)))
    oracle = sandbox.oracle(fetch=fetch)
    _, sent = requests_of(oracle, lambda: nls.local_spanner_edge(oracle, next(iter(G.edges))))
    assert {request.mode for request in sent} == {"READ"}
    names = " ".join(step["operatorType"] for step in planned(sandbox, "EXPLAIN", sent[0]))
    assert "IndexSeek" in names
    assert "Scan" not in names
    assert ("VarLengthExpand(Pruning,BFS,All)" in names) == (fetch == "ball")


def test_marking_scans_no_label(sandbox):
    oracle = sandbox.load(town())
    _, sent = requests_of(oracle, lambda: mark_spanner(oracle, "kept"))
    for request in (request for request in sent if sandbox.label in request.statement):
        scans = [s for s in planned(sandbox, "EXPLAIN", request) if "Scan" in s["operatorType"]]
        assert all("LocalSpannerRun" in scan["args"]["Details"] for scan in scans)


def test_unrelated_nodes_cost_nothing(sandbox):
    G = town(40)
    oracle, edges = sandbox.load(G), list(G.edges)[::200]

    def cost():
        answers, sent = requests_of(
            oracle, lambda: [nls.local_spanner_edge(oracle, edge) for edge in edges]
        )
        return answers, sum(s["dbHits"] for r in sent for s in planned(sandbox, "PROFILE", r))

    answers, hits = cost()
    create = "UNWIND range(1, $count) AS i CALL (i) { CREATE (:L {osmid: -i}) } IN TRANSACTIONS"
    sandbox.run(create, count=1_000_000 if THOROUGH else 10_000)
    sandbox.run("CALL db.clearQueryCaches()")
    assert cost() == (answers, pytest.approx(hits, rel=0.03))
    assert hits < 30_000 * len(edges)
