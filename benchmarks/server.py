"""A throwaway Neo4j server, with graphs in it. No other database is ever touched."""

from __future__ import annotations

import asyncio
import random
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import islice
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import networkx as nx
from neo4j import Driver, GraphDatabase

from neo4j_oracle import Neo4jOracle, load

SCRIPT = Path(__file__).parent.parent / "scripts" / "neo4j"
BATCH = 20_000


@dataclass(frozen=True)
class Server:
    uri: str
    auth: tuple[str, str] = field(repr=False)
    home: Path

    def driver(self) -> Driver:
        return GraphDatabase.driver(self.uri, auth=self.auth, telemetry_disabled=True)

    def oracle(self, label: str, **options: Any) -> Neo4jOracle:
        return Neo4jOracle.connect(self.uri, self.auth, label=label, **options)

    def version(self) -> str:
        with self.driver() as driver:
            return driver.get_server_info().agent.replace("/", " ")

    def load(self, G: nx.Graph[Any], label: str) -> None:
        with self.driver() as driver:
            load(driver, G, label=label)

    def load_plainly(self, G: nx.Graph[Any], label: str) -> None:
        """With no checks, and no way to repeat it."""
        nodes = f"UNWIND $rows AS row CREATE (:{label} {{osmid: row}})"
        edges = f"""UNWIND $rows AS row
            MATCH (a:{label} {{osmid: row[0]}}) MATCH (b:{label} {{osmid: row[1]}})
            CREATE (a)-[:ROAD_SEGMENT {{weight: row[2]}}]->(b)"""
        with self.driver() as driver, driver.session() as session:
            session.run(f"CREATE CONSTRAINT FOR (v:{label}) REQUIRE v.osmid IS UNIQUE").consume()
            for statement, rows in (nodes, iter(G)), (edges, iter(G.edges(data="weight"))):
                while batch := list[Any](islice(rows, BATCH)):
                    session.run(statement, rows=batch).consume()

    def set_everywhere(self, label: str, name: str) -> None:
        self._for_each_edge(label, f"SET r.{name} = true")

    def remove_everywhere(self, label: str, name: str) -> None:
        self._for_each_edge(label, f"REMOVE r.{name}")

    def _for_each_edge(self, label: str, change: str) -> None:
        statement = f"""MATCH (:{label})-[r:ROAD_SEGMENT]->()
            CALL (r) {{ {change} }} IN TRANSACTIONS OF {BATCH} ROWS"""
        with self.driver() as driver, driver.session() as session:
            session.run(statement).consume()

    def pages(self, driver: Driver, label: str, name: str) -> Iterator[Any]:
        """The fastest export in bounded memory that we know.

        It is only a yardstick: its columns slip where a vertex has no edge, or an edge no value.
        """
        statement = f"""MATCH (a:{label}) WHERE a.osmid > $after
            WITH a ORDER BY a.osmid LIMIT 50000
            OPTIONAL MATCH (a)-[r:ROAD_SEGMENT]->(b:{label})
            RETURN max(a.osmid), collect(a.osmid), collect(b.osmid), collect(r.{name})"""
        with driver.session() as session:
            after = -1
            while (page := session.run(statement, after=after).values()[0])[0] is not None:
                after = page[0]
                yield page

    def export(self, label: str, name: str = "weight") -> list[tuple[int, int, Any]]:
        """Each edge's ends and one of its properties."""
        statement = f"""UNWIND range($first, $first + {BATCH - 1}) AS id
            MATCH (a:{label} {{osmid: id}})-[r:ROAD_SEGMENT]->(b)
            RETURN collect([a.osmid, b.osmid, r.{name}])"""
        with self.driver() as driver, driver.session() as session:
            [n] = session.run(f"MATCH (:{label}) RETURN count(*)").value()
            pages = (session.run(statement, first=i).value()[0] for i in range(0, n, BATCH))
            return [(u, v, value) for page in pages for u, v, value in page]

    def delete_and_restore(self, driver: Driver, label: str, u: int, v: int) -> Iterator[None]:
        """It yields after each of the two edits. The edge comes back with its other marks."""
        ends = f"MATCH (a:{label} {{osmid: $u}}), (b:{label} {{osmid: $v}})"
        delete = f"{ends} MATCH (a)-[r]-(b) WITH r, properties(r) AS old DELETE r RETURN old"
        with driver.session() as session:
            [old] = session.run(delete, u=u, v=v).value()
            yield
            session.run(
                f"{ends} CREATE (a)-[r:ROAD_SEGMENT]->(b) SET r = $old", u=u, v=v, old=old
            ).consume()
            yield

    def restart(self, heap: str) -> None:
        _script(self.home, "restart", "--heap", heap)


def with_shuffled_ids(G: nx.Graph[Any]) -> nx.Graph[Any]:
    """So that ids say nothing of where a vertex lies. The order of insertion stays."""
    ids = random.Random(0).sample(range(len(G)), len(G))
    return nx.relabel_nodes(G, dict(zip(G, ids, strict=True)))


@contextmanager
def throwaway(home: Path) -> Iterator[Server]:
    try:
        said = dict(line.split("=", 1) for line in _script(home, "start").splitlines())
        yield Server(said["NEO4J_URI"], (said["NEO4J_USERNAME"], said["NEO4J_PASSWORD"]), home)
    finally:
        _script(home, "stop")


@contextmanager
def delayed(server: Server, seconds: float) -> Iterator[Server]:
    """The server behind a proxy on this machine, which adds so much to each round trip."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = int(server.uri.rpartition(":")[2])
        proxy = get_context("spawn").Process(target=_serve, args=(listener, port, seconds))
        proxy.start()
        try:
            yield replace(server, uri=f"bolt://127.0.0.1:{listener.getsockname()[1]}")
        finally:
            proxy.kill()


def _serve(listener: socket.socket, port: int, seconds: float) -> None:
    async def forward(source: asyncio.StreamReader, to: asyncio.StreamWriter, wait: float) -> None:
        loop = asyncio.get_running_loop()
        while data := await source.read(2**20):
            loop.call_later(wait, to.write, data)
        loop.call_later(wait, to.close)

    async def connect(requests: asyncio.StreamReader, client: asyncio.StreamWriter) -> None:
        client.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        replies, server = await asyncio.open_connection("127.0.0.1", port)
        await asyncio.gather(forward(requests, server, seconds), forward(replies, client, 0))

    async def serve() -> None:
        await (await asyncio.start_server(connect, sock=listener)).serve_forever()

    asyncio.run(serve())


def _script(home: Path, *arguments: str) -> str:
    return subprocess.check_output([sys.executable, SCRIPT, "--home", home, *arguments], text=True)
