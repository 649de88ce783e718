"""A mending that is killed, or that meets another, loses nothing."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import count
from unittest.mock import patch

import pytest
from edits import chain, kept_arcs, marked_arcs
from graphs import BACKBONE, GREEDY, STRETCH, THOROUGH

from neo4j_oracle import mark_spanner
from nx_localspanner._query import mending
from nx_localspanner._rules.greedy.rule import GreedyRule

LINKS = 12


class Killed(BaseException):
    pass


@contextmanager
def after_request(number, oracle, action):
    """Let so many requests pass, and do something before each later one."""
    sent, real = count(1), oracle._runner._run

    def run(*arguments):
        if next(sent) > number:
            action()
        return real(*arguments)

    with patch.object(oracle._runner, "_run", run):
        yield


class Chain:
    """A marked chain, in which an edit of the first link moves marks up to the far end."""

    def __init__(self, sandbox, rule):
        self.sandbox, self.rule, self.G = sandbox, rule, chain(LINKS)
        self.oracle = sandbox.load(self.G)
        mark_spanner(self.oracle, "kept", **rule, mendable=True)

    def toggle(self, u):
        """Make a link far longer, or as it was. Gives the changed vertices."""
        data = self.G.edges[u, u + 1]
        data["length"] += 9000 if data["length"] < 9000 else -9000
        statement = "MATCH (:L {osmid: $u})-[r]-({osmid: $u + 1}) SET r.length = $x REMOVE r.kept"
        self.sandbox.run(statement, u=u, x=data["length"])
        return [u, u + 1]

    def mend(self, changed, oracle=None):
        return mark_spanner(oracle or self.oracle, "kept", **self.rule, changed=changed)

    def check(self):
        assert marked_arcs(self.sandbox, self.G) == kept_arcs(self.G, **self.rule)
        assert self.sandbox.record()["complete"]
        assert "changed" not in self.sandbox.record()


@pytest.fixture(autouse=True)
def small_steps(monkeypatch):
    """So that a mending reads in several requests, and writes in several."""
    monkeypatch.setattr("neo4j_oracle._runs.BATCH", 5)
    monkeypatch.setattr(
        "nx_localspanner._query.mending.BY_REACH", mending.BY_REACH._replace(ball=8)
    )
    monkeypatch.setattr("nx_localspanner._query.mending.AHEAD", 8)
    monkeypatch.setattr("nx_localspanner._for_databases.database.SENDING_A_LIST", 1)
    monkeypatch.setattr(GreedyRule, "ball", 8)
    monkeypatch.setattr("neo4j_oracle._runs.FIRST_WAIT", 0.2)


@pytest.mark.parametrize(
    ("rule", "is_dear"),
    [(GREEDY, False), (BACKBONE, False), (STRETCH, False), (GREEDY, True)],
    ids=["greedy", "backbone", "stretch", "turning into a full run"],
)
@pytest.mark.sampled
def test_killed_after_each_request_in_turn(rule, is_dear, sandbox):
    roads = Chain(sandbox, rule)

    def kill():
        raise Killed

    for requests in count(2):  # the first only reads the record
        changed, has_ended = roads.toggle(0), False
        least = 0 if is_dear else mending.LEAST
        with (
            after_request(requests, roads.oracle, kill),
            patch.object(mending, "LEAST", least),
            suppress(Killed),
        ):
            has_ended = roads.mend(changed)
        if has_ended:
            break
        assert not sandbox.record()["complete"]
        assert set(changed) <= set(json.loads(sandbox.record()["changed"]))
        roads.mend([])
        roads.check()
    roads.check()
    assert requests >= 5


@pytest.mark.parametrize("rule", [GREEDY, STRETCH], ids=["greedy", "stretch"])
def test_another_mending_comes_after_each_request_in_turn(rule, sandbox):
    roads, other = Chain(sandbox, rule), sandbox.oracle()
    for requests in count(1):
        met = []

        def overtake(met=met):
            if not met:
                met.append(roads.mend(roads.toggle(LINKS // 2), other))

        with after_request(requests, roads.oracle, overtake):
            roads.mend(roads.toggle(0))
        roads.check()
        if not met:
            break
    assert requests >= 5


def test_mendings_at_once(sandbox):
    roads = Chain(sandbox, GREEDY)
    with ThreadPoolExecutor(4) as threads:
        for _ in range(100 if THOROUGH else 3):
            list(threads.map(roads.mend, [roads.toggle(u) for u in (0, 3, 6, 9)]))
            roads.check()
