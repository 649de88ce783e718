"""Marks that follow a changing graph."""

import base64
import random
from unittest.mock import patch

import networkx as nx
import pytest
from edits import KINDS, edit
from graphs import SMALL, STRETCH, THOROUGH, pairs_of, town
from servers import requests_of, vertices_written

import nx_localspanner as nls
from neo4j_oracle import Neo4jOracle, mark_spanner


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("rule", [{"params": SMALL}, STRETCH], ids=["size", "stretch"])
@pytest.mark.sampled
def test_edits_in_batches(rule, kind, sandbox):
    G, draw = town(45 if THOROUGH else 20, kind=nx.MultiDiGraph), random.Random(kind)
    oracle = sandbox.load(G)
    mark_spanner(oracle, "kept", **rule)
    for size in range(1, 21) if THOROUGH else (1, 2, 8):
        changed = [v for _ in range(size) for v in edit(G, kind, draw, sandbox.run)]
        assert mark_spanner(oracle, "kept", **rule, changed=changed) == nls.Summary(
            len(G), None, None
        )
        assert sandbox.marks() == (pairs_of(nls.local_spanner(G, **rule)), 0)
    record = sandbox.record()
    assert (record["complete"], record["vertices"], record["uncounted"]) == (
        True,
        len(G),
        ["edges", "kept"],
    )
    assert not record.keys() & {"edges", "kept", "changed"}
    assert (
        mark_spanner(oracle, "kept", **rule).kept
        == sandbox.record()["kept"]
        == len(sandbox.marks()[0])
    )
    assert "uncounted" not in sandbox.record()


def test_mending_reads_only_the_surroundings(sandbox):
    G = town(120 if THOROUGH else 50)
    oracle = sandbox.load(G)
    mark_spanner(oracle, "kept", **STRETCH)
    changed = edit(G, "delete", random.Random(0), sandbox.run)
    _, sent = requests_of(oracle, lambda: mark_spanner(oracle, "kept", **STRETCH, changed=changed))
    assert len(sent) < 15
    assert vertices_written(sent) < 500


def test_a_mending_that_was_killed_is_finished_by_the_next(sandbox):
    G, draw = town(20), random.Random(1)
    oracle = sandbox.load(G)
    mark_spanner(oracle, "kept", **STRETCH)

    def kill(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        mark_spanner(
            oracle, "kept", **STRETCH, changed=edit(G, "add", draw, sandbox.run), progress=kill
        )
    assert (sandbox.record()["complete"], sandbox.marks()[1]) == (False, 1)
    mark_spanner(oracle, "kept", **STRETCH, changed=edit(G, "delete", draw, sandbox.run))
    assert sandbox.marks() == (pairs_of(nls.local_spanner(G, **STRETCH)), 0)
    assert sandbox.record()["complete"]


def test_what_cannot_be_mended(sandbox):
    oracle = sandbox.load(nx.path_graph(5))
    with pytest.raises(nls.OptionError, match="no complete run to mend"):
        mark_spanner(oracle, "kept", changed=[1])
    summary = mark_spanner(oracle, "kept")
    record = sandbox.record()
    assert mark_spanner(oracle, "kept", changed=[]) == summary
    for options, error, cause in [
        ({"changed": ["1"]}, nls.UnknownVertexError, "has the integer 1"),
        ({"changed": [1], "seed": 1}, nls.OptionError, "other options"),
        ({"changed": "12"}, nls.OptionError, "list of vertices"),
        ({"changed": [(0, 1)]}, nls.OptionError, "both ends"),
    ]:
        with pytest.raises(error, match=cause):
            mark_spanner(oracle, "kept", **options)
    assert sandbox.record() == record
    assert record["kept"] == 4


@pytest.mark.parametrize("mends", [True, False], ids=["mending", "a whole run"])
def test_a_run_waits_for_what_others_have_committed(mends, sandbox):
    """A member of a cluster answers a read once it has caught up with the read's bookmarks."""
    mark_spanner(sandbox.load(nx.cycle_graph(5)), "kept")
    with sandbox.server.driver() as ours:
        oracle = Neo4jOracle(ours, sandbox.label)
        with sandbox.driver.session() as editor:
            editor.run(f"MATCH (:{sandbox.label} {{osmid: 0}})-[r]-({{osmid: 1}}) DELETE r")
            edited = last_transaction(editor.last_bookmarks().raw_values)
        modes, waited_for, real = [], [], ours.session

        def session(**settings):
            modes.append(settings["default_access_mode"])
            waited_for.append(last_transaction(settings["bookmark_manager"].get_bookmarks()))
            return real(**settings)

        with patch.object(ours, "session", session):
            mark_spanner(oracle, "kept", changed=[0, 1] if mends else None)
    assert modes[0] == "WRITE"  # which goes to the leader
    assert waited_for[0] < edited <= min(waited_for[1:])


def last_transaction(bookmarks):
    """After "FB:", a bookmark is Base64: a count, a database's id, a transaction's id, a count."""
    packed = [base64.b64decode(bookmark.removeprefix("FB:"))[19:-1] for bookmark in bookmarks]
    return max((len(number), number) for number in packed)
