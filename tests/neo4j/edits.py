"""Random edits of a graph, made alike in NetworkX and in a database."""

import networkx as nx
import reference

KINDS = "add", "delete", "reweight", "new vertex", "delete vertex"
WITH_SELECTIONS = *KINDS, "close", "force"
ENDS = "MATCH (a:L {osmid: $u}), (b:L {osmid: $v})"
ADD = "MERGE (a:L {osmid: $u}) MERGE (b:L {osmid: $v}) CREATE (a)-[:ROAD_SEGMENT {length: $x}]->(b)"


def edit(G, kind, draw, run=lambda *_, **__: None, name="length", lengths=range(10)):
    """Change the graph, and the database through `run`. Gives the changed vertices."""
    u, x = draw.choice([v for v in G if G.degree(v)]), float(draw.choice(lengths))
    v = draw.choice(list(nx.all_neighbors(G, u)))
    between = [e for e in G.edges if {*e[:2]} == {u, v}]
    if kind == "delete vertex":
        changed = [u, *nx.all_neighbors(G, u)]
        G.remove_node(u)
        run("MATCH (a:L {osmid: $u}) DETACH DELETE a", u=u)
        return changed
    if kind == "delete":
        G.remove_edges_from(between)
        run(f"{ENDS} MATCH (a)-[r]-(b) DELETE r", u=u, v=v)
    elif kind == "reweight":
        nx.set_edge_attributes(G, dict.fromkeys(between, x), name)
        run(f"{ENDS} MATCH (a)-[r]-(b) SET r.length = $x", u=u, v=v, x=x)
    elif kind in ("close", "force"):
        flag = {"close": "closed", "force": "main"}[kind]
        # Half of the time it takes the flag away from a pair that has it.
        flagged = [e[:2] for e in G.edges(data=flag) if e[-1]]
        u, v = draw.choice(flagged) if flagged and draw.random() < 0.5 else (u, v)
        is_set = (u, v) not in flagged
        nx.set_edge_attributes(G, {e: is_set for e in G.edges if {*e[:2]} == {u, v}}, flag)
        run(f"{ENDS} MATCH (a)-[r]-(b) SET r.{flag} = $x", u=u, v=v, x=is_set)
    else:
        v = draw.choice(list(G)) if kind == "add" else draw.randrange(10**9, 10**12)
        G.add_edge(u, v, **{name: x})
        run(ADD, u=u, v=v, x=x)
    return [u, v]


def open_roads(G):
    H = G.copy()
    H.remove_edges_from([e for e in G.edges if G.edges[e].get("closed")])
    return H


def kept_arcs(G, **options):
    """By the reference. An undirected edge gives both orders."""
    if options.get("rule") == "backbone":
        return reference.backbone(G, options["weight"], options.get("keep"))
    pairs = reference.spanner(G, **options)
    return {(u, v) for u in G for v in G[u] if frozenset((u, v)) in pairs}


def marked_arcs(sandbox, G):
    """The marks in the form of `kept_arcs`. Every relationship must have one."""
    rows = sandbox.run("MATCH (a:L)-[r]->(b:L) RETURN a.osmid, b.osmid, r.kept")
    assert all(isinstance(mark, bool) for *_, mark in rows)
    arcs = {(u, v) for u, v, mark in rows if mark}
    return arcs if G.is_directed() else arcs | {(v, u) for u, v in arcs}


def chain(links):
    """Triangles in which each base has a detour only while the base before it is kept.

    At stretch 2 the bases are kept and dropped in turn, so deleting the first flips all the others.
    """
    G = nx.Graph()
    for i in range(links):
        G.add_edge(i, i + 1, length=1000.0 + i)
        if i:  # with the base before, this leads from i to i + 1
            G.add_edge(i - 1, -i, length=400.0)
            G.add_edge(-i, i + 1, length=400.0)
    return G
