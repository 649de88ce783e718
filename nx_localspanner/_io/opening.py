"""A file or a store as an oracle, for a whole build that is given its path."""

from pathlib import Path

from .._core.errors import OptionError
from .._core.files import check_not_an_input
from .._core.memory import as_bytes, collector_paused
from .._graph.oracles.compiled import CompiledOracle
from .._graph.store import is_store
from .direction import is_read_by_rows
from .read import open_source, open_store
from .reading import Reading, companion_names


def open_oracle(path: Path, reading: Reading) -> CompiledOracle:
    """A store as it lies, if it can be used so. Anything else is read whole, within the memory."""
    from .._graph.gather import gather

    if reading.format is None and reading.without is None and is_store(path):
        store = open_store(path, reading)
        if not is_read_by_rows(store):
            return store
    source = open_source(path, reading)
    with collector_paused():
        graph = gather(source, as_bytes(reading.memory), reading.folder)
    return CompiledOracle(graph, source.inputs)


def check_apart(output: Path, source: Path) -> None:
    """Raise if the output would replace the source, or change how it is read."""
    check_not_an_input(output, (source, *companion_names(source)))
    if output.resolve() in (path.resolve() for path in companion_names(source)):
        raise OptionError(
            f"a file called {output.name} would be read as the vertices of {source.name} from then "
            "on: choose another name for the output"
        )
