"""Where windows are solved: in this process, or on Dask, which repeats those of a lost worker.

A worker is sent arrays and sends back verdicts, so it needs no file and no database.
"""

import logging
import pickle
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from .._core.errors import ClusterError, UnsupportedError, warn
from .run import Run

PATIENCE = 60  # seconds that a cluster may have no worker, before a warning says so
POLL = 5  # seconds between two looks at the cluster, while no job ends
EXPECTED = 4  # the threads that a cluster is taken to scale up to, while it has none


class Pool:
    """Runs one job at a time, here."""

    is_here = True
    threads = 1
    lanes = 1  # the jobs to have under way at once

    def __init__(self) -> None:
        self._jobs: dict[Any, Any] = {}

    @property
    def running(self) -> int:
        return len(self._jobs)

    def submit(self, label: Any, work: Callable[..., Any], *arguments: Any) -> None:
        self._jobs[work] = label, arguments

    def next_result(self) -> tuple[Any, Any]:
        """The label of a job that has ended, and its result."""
        work, (label, arguments) = self._jobs.popitem()
        return label, work(*arguments)


class Call:
    """Unpickling this makes the call. So the scheduler sees bytes, and needs none of our code."""

    def __init__(self, work: Callable[..., Any], *arguments: Any) -> None:
        self._work, self._arguments = work, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self._work, self._arguments


class DaskPool(Pool):
    is_here = False

    def __init__(self, client: Any) -> None:
        super().__init__()
        self._client = client
        self._last_seen: float | None = time.monotonic()  # with a worker; None after the warning
        self._count_threads()

    def submit(self, label: Any, work: Callable[..., Any], *arguments: Any) -> None:
        # Arrays go beside the pickle, which spares the caller a copy of each.
        arrays: list[pickle.PickleBuffer] = []
        call = pickle.dumps(Call(work, *arguments), 5, buffer_callback=arrays.append)
        buffers = [Call(bytearray, array) for array in arrays]  # writable, and made on arrival
        with warnings.catch_warnings():
            # Dask would have it scattered, but scattered data is lost with its worker.
            warnings.filterwarnings("ignore", "Sending large graph")
            future = self._client.submit(pickle.loads, call, buffers=buffers, pure=False)
        self._jobs[future] = label

    def next_result(self) -> tuple[Any, Any]:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker, wait

        try:
            while not (done := [future for future in self._jobs if future.done()]):
                try:
                    with self._client.as_current():
                        wait(list(self._jobs), timeout=POLL, return_when="FIRST_COMPLETED")  # type: ignore[no-untyped-call]
                except TimeoutError:
                    self._count_threads()
            self._count_threads()
            return self._jobs.pop(done[0]), done[0].result().copy()  # which is writable
        except (KilledWorker, CancelledError) as error:
            raise ClusterError(
                f"Dask lost a window ({type(error).__name__}): check the scheduler and the "
                "workers' memory, then run this again to resume"
            ) from error
        except ImportError as error:
            raise ClusterError(
                f"a Dask worker cannot run the job ({error}). Each worker's machine needs this "
                "release of nx-localspanner[dask]; the scheduler's needs only the same Dask"
            ) from error

    def _count_threads(self) -> None:
        """A cluster without workers is given work all the same, since that makes it scale up."""
        threads = sum(self._client.nthreads().values())
        self.threads = threads or EXPECTED
        self.lanes = self.threads + 1  # so that no thread waits while the next job is sent
        if threads:
            self._last_seen = time.monotonic()
        elif self._last_seen is not None and time.monotonic() - self._last_seen > PATIENCE:
            self._last_seen = None
            warn(f"the Dask cluster has had no worker for {PATIENCE} s; the work waits for one")


@contextmanager
def open_pool(run: Run) -> Iterator[Pool]:
    """It closes only a client and a cluster that it opened."""
    workers, scheduler = run.workers, run.scheduler
    if workers is None and scheduler is None:
        yield Pool()
        return
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        raise UnsupportedError(
            "workers need Dask: install this package with its extra, nx-localspanner[dask]"
        ) from None
    with ExitStack() as stack:
        if workers is not None:
            scheduler = LocalCluster(  # type: ignore[no-untyped-call]
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
                silence_logs=logging.CRITICAL,
            )
            stack.enter_context(scheduler)
        if not isinstance(scheduler, Client):
            try:
                scheduler = stack.enter_context(Client(scheduler, set_as_default=False))  # type: ignore[no-untyped-call]
            except (OSError, ValueError) as error:
                raise ClusterError(f"cannot reach the Dask scheduler: {error}") from None
        yield DaskPool(scheduler)
