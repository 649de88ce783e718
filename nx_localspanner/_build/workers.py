"""How and where a build runs: in this process, or on Dask. None of this affects its edges."""

import logging
import pickle
import queue
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from .._core.errors import ClusterError, OptionError, UnsupportedError, warn
from .._core.listener import Progress
from .._core.options import whole_number
from .._core.resources import as_bytes, room, sharing_cores


@dataclass(frozen=True)
class Run:
    """The limit on memory, the workers, the report of progress and the engine of one build."""

    memory: int
    workers: int | None
    scheduler: Any
    progress: Progress
    engine: str

    def room(self, share: float = 1, taken: int = 0) -> int:
        """Each process's bytes. Workers on this machine share their caller's limit."""
        return room(self.memory, share, processes=1 + (self.workers or 0), taken=taken)


def no_progress(done: int) -> None:
    pass


def check_run(
    memory: int | str | None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
    engine: str = "auto",
) -> Run:
    if engine not in ("auto", "local", "array"):
        raise OptionError(f'engine must be "auto", "local" or "array", not {engine!r}')
    if workers is not None:
        whole_number("workers", workers, 1)
        if scheduler is not None:
            raise OptionError("give workers for a local cluster or scheduler for yours, not both")
    return Run(as_bytes(memory), workers, scheduler, progress or no_progress, engine)


PATIENCE = 60  # seconds that a cluster may have no worker, before a warning says so
POLL = 5  # seconds between two looks at the cluster, while no job ends
EXPECTED = 4  # the threads that a cluster is taken to scale up to, while it has none


class Pool:
    """Runs one job at a time, here."""

    is_here = True
    threads = 1
    concurrency = 1  # the jobs to have under way at once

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

    def call(self, work: Callable[..., Any], *arguments: Any) -> Any:
        """Run one job, while no other is under way, and give its result."""
        self.submit(None, work, *arguments)
        return self.next_result()[1]

    def map(self, work: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[tuple[Any, Any]]:
        """Each item with the result of its job, as the jobs end."""
        return ((item, work(item)) for item in items)

    def on_each(self, work: Callable[[], Any]) -> dict[str, Any]:
        """The result on each worker that is there now, by its address. Here there is none."""
        return {}


class Call:
    """A call that is made when it is unpickled, so the scheduler needs none of our code."""

    def __init__(self, work: Callable[..., Any], *arguments: Any) -> None:
        self._work, self._arguments = work, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self._work, self._arguments


def _on_worker(jobs_on_machine: int, work: Callable[..., Any], *arguments: Any) -> Any:
    with sharing_cores(jobs_on_machine):
        return work(*arguments)


class DaskPool(Pool):
    """Runs jobs on the workers of a Dask cluster."""

    is_here = False

    def __init__(self, client: Any) -> None:
        super().__init__()
        self._client = client
        self._ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._last_seen: float | None = time.monotonic()  # with a worker; None after the warning
        self._count_threads()

    def submit(self, label: Any, work: Callable[..., Any], *arguments: Any) -> None:
        # Arrays go beside the pickle, which spares the caller a copy of each.
        arrays: list[pickle.PickleBuffer] = []
        job = Call(_on_worker, self._jobs_on_machine, work, *arguments)
        call = pickle.dumps(job, 5, buffer_callback=arrays.append)
        buffers = [Call(bytearray, array) for array in arrays]  # writable, and made on arrival
        with warnings.catch_warnings():
            # Dask would have it scattered, but scattered data is lost with its worker.
            warnings.filterwarnings("ignore", "Sending large graph")
            future = self._client.submit(pickle.loads, call, buffers=buffers, pure=False)
        self._jobs[future] = label
        future.add_done_callback(self._ended.put)

    def next_result(self) -> tuple[Any, Any]:
        result = self._next_result()
        self._count_threads()
        return result

    def map(self, work: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[tuple[Any, Any]]:
        """Submit a job for every item at once, so the items should be small."""
        for item in items:
            self.submit(item, work, item)
        while self.running:
            yield self._next_result()

    def on_each(self, work: Callable[[], Any]) -> dict[str, Any]:
        results = self._client.run(pickle.loads, pickle.dumps(Call(work)), on_error="return")
        for address, result in list(results.items()):
            if isinstance(result, OSError):  # it has just died, and Dask will do without it
                del results[address]
            elif isinstance(result, Exception):
                with _explained(f"the Dask worker {address}"):
                    raise result
        return dict(results)

    def cancel(self) -> None:
        """Withdraw the jobs that are under way, after a failure."""
        if self._jobs:
            with suppress(Exception):  # the scheduler may be what has failed
                self._client.cancel(list(self._jobs))

    def _next_result(self) -> tuple[Any, Any]:
        with _explained("a Dask worker"):
            while True:
                try:
                    future = self._ended.get(timeout=POLL)
                except queue.Empty:
                    self._count_threads()
                else:
                    return self._jobs.pop(future), future.result()

    def _count_threads(self) -> None:
        """Count the cluster's threads. One that has none is given work, so that it scales up."""
        by_machine = threads_by_machine(self._client.nthreads())
        threads, self._jobs_on_machine = by_machine.total(), max(by_machine.values(), default=1)
        self.threads = threads or EXPECTED
        self.concurrency = self.threads + 1  # so that no thread waits while the next job is sent
        if threads:
            self._last_seen = time.monotonic()
        elif self._last_seen is not None and time.monotonic() - self._last_seen > PATIENCE:
            self._last_seen = None
            warn(f"the Dask cluster has had no worker for {PATIENCE} s; the work waits for one")


def threads_by_machine(by_worker: Mapping[str, int]) -> Counter[str]:
    """The sums of the workers' threads, by the host in their addresses."""
    from distributed.comm.addressing import get_address_host

    found: Counter[str] = Counter()
    for address, threads in by_worker.items():
        found[get_address_host(address)] += threads
    return found


@contextmanager
def _explained(worker: str) -> Iterator[None]:
    from concurrent.futures import CancelledError

    from distributed import KilledWorker

    try:
        yield
    except (KilledWorker, CancelledError) as error:
        raise ClusterError(
            f"Dask lost a job ({type(error).__name__}): check the scheduler and the workers' "
            "memory, then run this again to resume"
        ) from error
    except ImportError as error:
        raise ClusterError(
            f"{worker} cannot run the job ({error}). Each worker's machine needs this release of "
            "nx-localspanner[dask]; the scheduler's needs only the same Dask"
        ) from error


def local_cluster(workers: int, profile: bool = False, **options: Any) -> Any:
    """Start a Dask cluster on this machine, with one thread in each worker and no dashboard.

    Dask's profiler takes a few percent of a core in each worker, for a dashboard to show.
    """
    import dask.config
    from distributed import LocalCluster

    with dask.config.set({"distributed.worker.profile.enabled": profile}):
        return LocalCluster(  # type: ignore[no-untyped-call]
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
            silence_logs=logging.CRITICAL,
            **options,
        )


@contextmanager
def open_pool(run: Run) -> Iterator[Pool]:
    """The pool that the run asks for. It closes only a client and a cluster that it opened."""
    workers, scheduler = run.workers, run.scheduler
    if workers is None and scheduler is None:
        yield Pool()
        return
    try:
        from distributed import Client
    except ImportError:
        raise UnsupportedError(
            "workers need Dask: install this package with its extra, nx-localspanner[dask]"
        ) from None
    with ExitStack() as stack:
        if workers is not None:
            scheduler = stack.enter_context(local_cluster(workers))
        if not isinstance(scheduler, Client):
            try:
                scheduler = stack.enter_context(Client(scheduler, set_as_default=False))  # type: ignore[no-untyped-call]
            except (OSError, ValueError) as error:
                raise ClusterError(f"cannot reach the Dask scheduler: {error}") from None
        pool = DaskPool(scheduler)
        stack.callback(pool.cancel)
        yield pool
