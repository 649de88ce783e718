"""A simulator of the paper's distributed algorithm: the network, which only carries messages."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import networkx as nx

from .._core.docstrings import documented
from .._core.ids import Ids, KeyFunction, Vertex
from .._core.options import Parameters, check_options
from .._core.selection import SelectionArgument
from .._graph.oracles.protocol import NO_LIMIT
from .._graph.oracles.reader import Lengths
from .._query.queries import oracle_and_rule
from .._rules.engine import Engine
from .._rules.partition.rule import parts_in, with_parts
from .._rules.rule import Local
from .._tools.simulator import PROCESSORS

if TYPE_CHECKING:
    from networkx.classes.reportviews import OutEdgeView


@dataclass(frozen=True)
class Simulation:
    """The result of `message_passing`: the kept edges, and the rounds and messages used.

    Attributes
    ----------
    edges
        The kept edges, as a NetworkX edge view. Parallel edges appear once.
    rounds
        The synchronous rounds until the last vertex had decided.
    messages
        One is what a vertex sends to one neighbour in one round. Its size is not limited.

    Examples
    --------
    >>> import networkx as nx, nx_localspanner as nls
    >>> run = nls.message_passing(nx.cycle_graph(3))
    >>> len(run.edges), run.rounds > 0
    (2, True)
    """

    edges: OutEdgeView[Any] = field(repr=False)
    rounds: int
    messages: int


@documented
def message_passing(
    G: Any,
    *,
    rule: str | None = None,
    eps: float = 0.1,
    stretch: float | None = None,
    weight: Hashable | None = ...,
    seed: int = 0,
    params: Parameters | None = None,
    key: KeyFunction | None = None,
    keep: SelectionArgument | None = None,
) -> Simulation:
    """Simulate, in this process, a network in which every vertex decides its own edges.

    A vertex starts with its id, whether it is a center, and a numbered port for each neighbour,
    with that link's lengths and whether it is forced. All else it learns from messages. The edges
    are those of `local_spanner` under the same rule. The rounds depend on the depth of the cells,
    which is below k, and not on the size of the graph.

    Parameters
    ----------
    G : NetworkX graph, SciPy array or Oracle
        A graph of any class, a symmetric CSR array, or an oracle that can list its vertices.
    rule : {"size", "stretch"}, optional
        By default it is "stretch" if a stretch is given, and otherwise "size". The other rules
        have no parts to decide in.
    $eps $stretch $weight $seed $params $key $keep

    Returns
    -------
    Simulation
        The kept edges, and the numbers of rounds and of messages.

    Raises
    ------
    $OptionError $IdError $WeightError

    Examples
    --------
    >>> import networkx as nx, nx_localspanner as nls
    >>> list(nls.message_passing(nx.cycle_graph(3)).edges)
    [(0, 1), (0, 2)]
    """
    if rule is None and stretch is not None:
        rule = "stretch"
    options = check_options(
        rule=rule, eps=eps, stretch=stretch, weight=weight, seed=seed, params=params, key=key,
        keep=keep,
    )  # fmt: skip
    oracle, chosen = oracle_and_rule(G, options)
    program = PROCESSORS[with_parts(chosen, "message passing").name]
    vertices, ids = list(oracle.vertices()), Ids(key)
    if options.keep is not None:
        edges = (edge for _, own in oracle.attributes(vertices).values() for edge in own)
        options.keep.check_names("keep", {name for _, data in edges for name in data})
    engine = Engine(oracle, chosen, NO_LIMIT, NO_LIMIT)
    starts = dict(zip(vertices, engine.run_all(_start, vertices), strict=True))
    processors = {
        v: program(v, start.is_center, [*start.arcs.values()], start.is_forced, chosen.options, ids)
        for v, start in starts.items()
    }
    port = {v: {w: i for i, w in enumerate(start.arcs)} for v, start in starts.items()}
    wires = {v: [(processors[w], port[w][v]) for w in port[v]] for v in vertices}

    running = {v: processor.run(oracle.directed) for v, processor in processors.items()}
    rounds = messages = 0
    while True:
        awake = list(running)
        for v in awake:
            has_finished = next(running[v], True)
            if has_finished:
                del running[v]
        for v in awake:  # only now, so that nothing arrives in the round in which it was sent
            sent, processors[v].outbox = processors[v].outbox, []
            messages += len({i for i, _, _ in sent})
            for i, topic, content in sent:
                receiver, arrival = wires[v][i]
                receiver.inbox[topic][arrival] = content
        if not running:
            break
        rounds += 1

    H: nx.Graph[Any] = nx.DiGraph() if oracle.directed else nx.Graph()
    H.add_nodes_from(vertices)
    for v, start in starts.items():
        for (w, (there, _)), is_kept in zip(start.arcs.items(), processors[v].kept, strict=True):
            if is_kept and there is not None:
                H.add_edge(v, w)
    return Simulation(H.edges, rounds, messages)


class _Start(NamedTuple):
    """What a vertex knows before the first round."""

    is_center: bool
    arcs: dict[Vertex, Lengths]
    is_forced: list[bool]  # beside `arcs`


def _start(local: Local, v: Vertex) -> _Start:
    arcs, forced = local.reader.arcs(v), local.reader.forced(v)
    return _Start(parts_in(local).cells.is_center(v), arcs, [w in forced for w in arcs])
