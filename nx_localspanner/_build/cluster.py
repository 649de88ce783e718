"""Where jobs run: in this process, or on Dask, which repeats those of a worker that dies."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from .._core.errors import ClusterError, OptionError, UnsupportedError
from .._graph.protocol import Oracle
from .._core.parameters import whole_number
from .job import Job, Outcome, run_job

PATIENCE = 60  # seconds that a cluster may have no worker


class Pool:
    """Runs one job at a time, here."""

    lanes = 1

    def __init__(self, oracle: Oracle) -> None:
        self.oracle = oracle

    def submit(self, lane: int, job: Job) -> None:
        self._job = job

    def next_outcome(self) -> tuple[int, Outcome]:
        return 0, run_job(self.oracle, self._job)


class DaskPool(Pool):
    def __init__(self, oracle: Oracle, client: Any) -> None:
        super().__init__(oracle)
        self._client = client
        self._await_a_worker()
        self.lanes = sum(client.nthreads().values())
        # The result of a task, unlike scattered data, comes back when its worker is lost.
        self._shared = client.submit(_same, oracle, pure=False)
        self._running: dict[Any, int] = {}

    def submit(self, lane: int, job: Job) -> None:
        self._running[self._client.submit(run_job, self._shared, job, pure=False)] = lane

    def next_outcome(self) -> tuple[int, Outcome]:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker, wait

        try:
            while not (done := [future for future in self._running if future.done()]):
                try:
                    with self._client.as_current():
                        wait(list(self._running), timeout=5, return_when="FIRST_COMPLETED")  # type: ignore[no-untyped-call]
                except TimeoutError:
                    self._await_a_worker()
            return self._running.pop(done[0]), done[0].result()
        except (KilledWorker, CancelledError) as error:
            raise ClusterError(
                f"Dask lost a tile ({type(error).__name__}): check the scheduler and the "
                "workers' memory, then run this again to resume"
            ) from error

    def _await_a_worker(self) -> None:
        try:
            self._client.wait_for_workers(1, timeout=PATIENCE)
        except TimeoutError:
            raise ClusterError(f"the Dask cluster has had no worker for {PATIENCE} s") from None


def _same(oracle: Oracle) -> Oracle:
    return oracle


def check_cluster(workers: int | None, scheduler: Any) -> None:
    if workers is not None:
        whole_number("workers", workers, 1)
        if scheduler is not None:
            raise OptionError("give workers for a local cluster or scheduler for yours, not both")


@contextmanager
def open_pool(oracle: Oracle, workers: int | None, scheduler: Any) -> Iterator[Pool]:
    """It closes only a client and a cluster that it opened."""
    check_cluster(workers, scheduler)
    if workers is None and scheduler is None:
        yield Pool(oracle)
        return
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        raise UnsupportedError(
            "workers need Dask: install this package with its extra, nx-localspanner[dask]"
        ) from None
    oracle._check_portable()  # now, because Dask would bury the reason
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
        yield DaskPool(oracle, scheduler)
