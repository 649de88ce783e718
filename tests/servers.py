"""Real Neo4j servers for tests, and a proxy that can break the way to one."""

import os
import re
import secrets
import select
import socket
import subprocess
import sys
import threading
import warnings
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

import pytest

from neo4j_oracle import Neo4jOracle, load
from neo4j_oracle._values import as_id

SCRIPT = Path(__file__).parent.parent / "scripts" / "neo4j"
MISSING_TOOL = 3


class Unavailable(Exception):
    pass


@dataclass
class RunningServer:
    uri: str
    auth: tuple = field(repr=False)
    home: Path | None = None  # of one that scripts/neo4j runs

    def driver(self):
        from neo4j import GraphDatabase

        return GraphDatabase.driver(self.uri, auth=self.auth, telemetry_disabled=True)

    def restart(self):
        script("restart", self.home).check_returncode()

    def environment(self):
        return os.environ | {"NEO4J_USERNAME": self.auth[0], "NEO4J_PASSWORD": self.auth[1]}


def script(action, home, *settings):
    """A server for tests lives too briefly for Java's optimising compiler to pay."""
    command = [sys.executable, SCRIPT, action, "--home", home]
    command += [f"--setting={setting}" for setting in settings]
    brief = os.environ | {"JDK_JAVA_OPTIONS": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"}
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, env=brief)


@contextmanager
def any_server(home):
    """The variables are the tests' own, so that NEO4J_URI never leads them to a real database."""
    if uri := os.environ.get("NLS_TEST_NEO4J_URI"):
        user = os.environ.get("NLS_TEST_NEO4J_USERNAME", "neo4j")
        yield RunningServer(uri, (user, os.environ.get("NLS_TEST_NEO4J_PASSWORD", "")))
        return
    with ExitStack() as stack:
        server = None
        if docker_answers():
            try:
                server = stack.enter_context(in_docker())
            except Exception as error:  # Testcontainers and Docker have no base class in common
                warnings.warn(
                    f"no container could start, so Maven is tried: {error!r}", stacklevel=1
                )
        yield server or stack.enter_context(from_maven(home))


def docker_answers():
    try:
        return subprocess.run(["docker", "info"], capture_output=True, timeout=20).returncode == 0
    except (OSError, subprocess.TimeoutExpired):
        return False


@contextmanager
def in_docker():
    from testcontainers.community.neo4j import Neo4jContainer
    from testcontainers.core.config import testcontainers_config

    testcontainers_config.ryuk_disabled = True  # it would listen on every interface
    version, password = os.environ.get("NLS_NEO4J_VERSION", "5.26.30"), secrets.token_hex(12)
    container = Neo4jContainer(f"neo4j:{version}", password=password)
    # with_bind_ports takes no address, but this dictionary goes to Docker's client as it is.
    container.ports = {"7687": ("127.0.0.1", None)}
    release = tuple(map(int, version.split(".")[:2]))
    for setting, since in [
        ("dbms_usage__report_enabled", (5, 20)),
        ("client_allow__telemetry", (5, 20)),
        ("dbms_fleet__manager_enabled", (2025, 11)),
        ("server_fleet__discovery_enabled", (2026, 5)),
    ]:
        if release >= since:
            container.with_env(f"NEO4J_{setting}", "false")
    if release >= (2025, 6):
        container.with_env("NEO4J_db_query_default__language", "CYPHER_25")
    try:
        container.start()
        yield RunningServer(container.get_connection_url(), ("neo4j", password))
    finally:  # `with` would leave a container that was made but never became ready
        with suppress(Exception):
            container.stop()


@contextmanager
def from_maven(home, *settings):
    try:
        # The tests' graphs come and go, and each change in their size would be planned for anew.
        started = script("start", home, "dbms.cypher.min_replan_interval=1h", *settings)
        if started.returncode == MISSING_TOOL:
            raise Unavailable("set NLS_TEST_NEO4J_URI, start Docker, or install Maven and a JDK")
        started.check_returncode()
        said = dict(line.split("=", 1) for line in started.stdout.splitlines())
        yield RunningServer(
            said["NEO4J_URI"], (said["NEO4J_USERNAME"], said["NEO4J_PASSWORD"]), home
        )
    finally:
        script("stop", home)


@dataclass
class Sandbox:
    """A label on a server, under which one test may do as it likes."""

    server: RunningServer
    driver: object
    label: str

    def run(self, statement, **parameters):
        """`:L` in the statement stands for this sandbox's label."""
        statement = re.sub(r":L\b", f":`{self.label}`", statement)
        manager = self.driver.execute_query_bookmark_manager
        with self.driver.session(bookmark_manager=manager) as session:
            return session.run(statement, parameters).values()

    def load(self, G, **names):
        load(self.driver, G, label=self.label, **names)
        return self.oracle(directed=G.is_directed(), **names)

    def oracle(self, **options):
        return Neo4jOracle(self.driver, label=self.label, **options)

    def connect(self, uri=None, **options):
        uri = uri or self.server.uri
        return Neo4jOracle.connect(uri, self.server.auth, label=self.label, **options)

    def marks(self, name="kept"):
        """The marked pairs, and the number of relationships without a mark."""
        rows = self.run(f"MATCH (a:L)-[r]->(b:L) RETURN a.osmid, b.osmid, r.`{name}`")
        marked = {frozenset((as_id(u), as_id(v))) for u, v, mark in rows if mark}
        return marked, sum(mark is None for _, _, mark in rows)

    def marked_arcs(self):
        rows = self.run("MATCH (a:L)-[r]->(b:L) WHERE r.kept RETURN a.osmid, b.osmid")
        return set(map(tuple, rows))

    def records(self):
        statement = "MATCH (run:LocalSpannerRun {label: $label}) RETURN properties(run)"
        return [record for [record] in self.run(statement, label=self.label)]

    def record(self):
        [record] = self.records()
        return record

    def empty(self):
        """Delete the nodes and all that describes them. The indexes stay."""
        self.run("MATCH (n:L) CALL (n) { DETACH DELETE n } IN TRANSACTIONS OF 5000 ROWS")
        ours = "LocalSpannerRun|LocalSpannerLoad|LocalSpannerGraph"
        self.run(f"MATCH (n:{ours} {{label: $label}}) DELETE n", label=self.label)

    def remove(self):
        self.empty()
        for kind in "CONSTRAINT", "INDEX":
            listing = f"SHOW {kind} YIELD name, labelsOrTypes WHERE labelsOrTypes = [$label]"
            for [name] in self.run(f"{listing} RETURN name", label=self.label):
                self.run(f"DROP {kind} `{name}`")


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    try:
        with any_server(tmp_path_factory.mktemp("neo4j")) as found:
            yield found
    except Unavailable as reason:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"no Neo4j server: {reason}")


@pytest.fixture(scope="session")
def driver(server):
    with server.driver() as opened:
        yield opened


_REUSED = pytest.StashKey()


@pytest.fixture
def sandbox(server, driver, request):
    """A label without nodes. It may have the constraint that an earlier test's load made.

    Tests share the label, because the server plans every statement anew after each change of an
    index, and planning takes far longer than running. A test that needs a label without an index,
    or makes another index, takes `unindexed`.
    """
    session = request.session
    if _REUSED not in session.stash:
        session.stash[_REUSED] = reused = Sandbox(server, driver, f"Test{secrets.token_hex(6)}")
        session.addfinalizer(reused.remove)
    yield session.stash[_REUSED]
    session.stash[_REUSED].empty()


def requests_of(oracle, work):
    sent, real = [], oracle._runner._run

    def record(request, *others):
        sent.append(request)
        return real(request, *others)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(oracle._runner, "_run", record)
        return work(), sent


def vertices_written(requests):
    return sum(len(request.parameters.get("rows", ())) for request in requests)


class Proxy:
    """Relays to a test server until `mode` is "stall" or "cut", or for `cut_after` bytes."""

    def __init__(self, server):
        self._target = ("127.0.0.1", int(server.uri.rpartition(":")[2]))
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.uri = f"bolt://127.0.0.1:{self._listener.getsockname()[1]}"
        self.mode, self.cut_after, self.cuts = "pass", None, 0
        self.edit = bytes  # of what the server says
        self._closed = threading.Event()

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        self._closed.set()

    def _accept(self):
        with self._listener:
            while not self._closed.is_set():
                if select.select([self._listener], [], [], 0.05)[0]:
                    client, _ = self._listener.accept()
                    threading.Thread(target=self._relay, args=[client], daemon=True).start()

    def _relay(self, client):
        passed = 0
        with suppress(OSError), client, socket.create_connection(self._target) as server:
            while not self._closed.is_set() and self.mode != "cut":
                for side in select.select([client, server], [], [], 0.05)[0]:
                    if not (data := side.recv(4096)):
                        return
                    passed += len(data)
                    if self.cut_after and passed > self.cut_after:
                        self.cuts += 1
                        return
                    if self.mode == "pass":
                        if side is client:
                            server.sendall(data)
                        else:
                            client.sendall(self.edit(data))
