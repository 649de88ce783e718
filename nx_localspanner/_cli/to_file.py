"""A build into a file: its options, and the work."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import click

from .._api.stream import to_file
from .._build.run import check_run
from .._graph.oracles.compiled import CompiledOracle
from .._io.cells import unguarded
from .._io.files import File
from .._io.formats import WRITERS
from .._io.write import check_output
from . import options
from .options import Group
from .outcome import Outcome
from .source import GraphArgument
from .typed_ids import meant_by


@dataclass(frozen=True)
class FileOutput:
    output: Path
    all_edges: bool
    parts: bool
    contract: bool
    terminals: Path | None
    sum: tuple[str, ...]

    def __post_init__(self) -> None:
        if (self.terminals or self.sum) and not self.contract:
            raise click.UsageError(f"--{'sum' if self.sum else 'terminals'} goes with --contract")
        if self.contract and self.all_edges:
            raise click.UsageError("--contract merges the kept edges, so leave out --all-edges")
        if self.contract and self.parts:
            raise click.UsageError(
                "--contract needs the spanner in one piece, so leave out --parts"
            )

    def build(self, graph: GraphArgument, run: Group) -> Outcome:
        check_output(self.output, self.parts)
        graph.output = self.output
        checked_run = check_run(graph.memory, run["workers"], run["scheduler"])
        typed = self._typed_terminals(graph)
        oracle, rule = graph.checked()
        # What was read from a file into memory is built sooner than it could be resumed.
        is_in_memory = isinstance(oracle, CompiledOracle) and not oracle._graph.is_stored
        has_workers = run["workers"] is not None or run["scheduler"] is not None
        resumable = has_workers or not is_in_memory
        write = partial(
            to_file, oracle, rule, self.output, checked_run, run["overwrite"], resumable,
            all_edges=self.all_edges, parts=self.parts,
        )  # fmt: skip
        result, facts = f"Wrote {self.output}", {"output": str(self.output)}
        if not self.contract:
            return Outcome(write(), result, {**facts})

        from .._contract.sink import ContractingSink

        terminals = None if typed is None else list(meant_by(typed, oracle).values())
        sink = ContractingSink(graph.options.weight, terminals, self.sum, checked_run.memory)
        summary = write(before=sink.before)
        size = {"vertices": sink.vertices, "edges": sink.edges}
        remark = f"Contracted it to {sink.vertices:,} vertices and {sink.edges:,} edges."
        return Outcome(summary, result, {**facts, "contracted": size}, remark)

    def _typed_terminals(self, graph: GraphArgument) -> list[str] | None:
        """The id on each line of the file of terminals."""
        if self.terminals is None:
            return None
        graph.check_output((self.terminals,))
        text = File(self.terminals)
        typed = [unguarded(line.strip()) for line in text.lines() if line.strip()]
        if not typed:
            raise text.error("it names no terminal, so nothing would be left: give one id a line")
        return typed


output_option = options.under("The output file")
file_output_options = options.group_led_by(
    "file",
    FileOutput,
    output=output_option(
        "-o",
        "--output",
        type=options.FILE_OR_FOLDER,
        metavar="FILE",
        help=f"Its name ends with {', '.join(WRITERS)}.",
    ),
    all_edges=output_option(
        "--all-edges", is_flag=True, help='Write every edge, with a Boolean column "kept".'
    ),
    parts=output_option(
        "--parts", is_flag=True, help="Write a folder of Parquet files. Workers write their own."
    ),
    contract=output_option(
        "--contract", is_flag=True, help="Merge each chain of edges into one edge, for routing."
    ),
    terminals=output_option(
        "--terminals",
        type=options.FILE,
        help="With --contract: keep these vertices, one a line, and remove other dead ends.",
    ),
    sum=output_option(
        "--sum", multiple=True, metavar="NAME", help="With --contract: add this up too. Repeatable."
    ),
)
