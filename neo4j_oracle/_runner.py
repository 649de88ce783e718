"""The one place that talks to the server: connections, deadlines, retries, batches and errors."""

from __future__ import annotations

import os
import re
import threading
import time
import weakref
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeVar

from nx_localspanner import LocalSpannerError, OptionError, UnsupportedError
from nx_localspanner._for_databases import Hint, count_round_trip, finite_number, result_of

from ._values import LONGEST_KEY

if TYPE_CHECKING:
    from neo4j import Driver


class ServerError(LocalSpannerError, ConnectionError):
    """The server cannot be reached, refuses a request, or does not answer in time.

    Examples
    --------
    >>> issubclass(ServerError, ConnectionError)
    True
    """


class SchemaError(LocalSpannerError, ValueError):
    """The database lacks the label, key property, index or types that were named.

    It is also raised where a write would lose data that the database holds.

    Examples
    --------
    >>> issubclass(SchemaError, ValueError)
    True
    """


class TooLarge(ServerError):
    """The server ran short of memory for a request. A smaller one may do."""


DEFAULT_TIMEOUT = 60.0
OLDEST = 5, 26
SLOWEST = 0.05  # seconds; a longer round trip counts as this, which bounds the size of requests
FIRST_PAUSE, LONGEST_PAUSE = 0.05, 2.0

_inherited: list[Driver] = []  # kept alive after a fork: closing one would hang up on the parent


@dataclass(frozen=True)
class Address:
    """What it takes to open a driver in any process."""

    uri: str
    auth: Any = field(repr=False)

    def __post_init__(self) -> None:
        if "@" in self.uri:
            raise OptionError("the URI must not hold a user name or password: give them separately")
        if isinstance(self.auth, list):
            object.__setattr__(self, "auth", tuple(self.auth))
        if not _is_auth(self.auth):  # the driver's own error would quote it
            raise OptionError(
                "auth must be (user, password), both text, or an Auth of the driver's; this "
                f"{type(self.auth).__name__} is neither"
            )

    def open(self) -> Driver:
        from neo4j import GraphDatabase
        from neo4j.exceptions import ConfigurationError

        try:
            return GraphDatabase.driver(self.uri, auth=self.auth, telemetry_disabled=True)
        except (ConfigurationError, ValueError) as error:
            raise OptionError(f"the URI should look like bolt://host:7687 ({error})") from None


class Request(NamedTuple):
    mode: Literal["READ", "WRITE"]
    statement: str
    parameters: dict[str, Any]
    #: If given, it commits only with rows, and each attempt's rows are added here before that.
    attempts: list[list[list[Any]]] | None = None


class Runner:
    """Runs statements that are safe to repeat. It closes only a driver that it opened."""

    def __init__(self, source: Driver | Address, database: str | None, timeout: float) -> None:
        if not isinstance(source, Address) and not hasattr(source, "session"):
            raise OptionError(
                f"expected a neo4j.Driver, not {type(source).__name__}; "
                "Neo4jOracle.connect takes a URI"
            )
        if finite_number("timeout", timeout) <= 0:
            raise OptionError(f"timeout must be a positive number of seconds, not {timeout!r}")
        self.database, self.timeout = database, float(timeout)
        self.address = source if isinstance(source, Address) else None
        self._driver = None if isinstance(source, Address) else source
        self._process = os.getpid()
        self._lock = threading.Lock()
        self._has_answered = False
        self.round_trip = SLOWEST  # the seconds of the quickest request so far

    def __reduce__(self) -> tuple[Any, ...]:
        if self.address is None:
            raise _tied_to_its_process()
        state = {"_has_answered": self._has_answered, "round_trip": self.round_trip}
        return Runner, (self.address, self.database, self.timeout), state

    def close(self) -> None:
        if self.address and self._driver:
            self._driver = None
            self._close_driver()

    def read(self, statement: str, /, **parameters: Any) -> list[list[Any]]:
        """All rows of a statement that the server holds to reading."""
        return self._run(Request("READ", statement, parameters))

    def write(self, statement: str, /, **parameters: Any) -> list[list[Any]]:
        return self._run(Request("WRITE", statement, parameters))

    def write_if_any(self, statement: str, /, **parameters: Any) -> list[list[list[Any]]]:
        """Run a statement, and undo it if it returns no row. Gives the rows of each attempt.

        The last attempt counts. An earlier one may have been committed before its connection broke.
        """
        attempts: list[list[list[Any]]] = []
        self._run(Request("WRITE", statement, parameters, attempts))
        return attempts

    def _run(self, request: Request) -> list[list[Any]]:
        from neo4j.exceptions import DriverError, Neo4jError

        driver = self._current_driver()
        deadline, pause = time.monotonic() + self.timeout, FIRST_PAUSE
        last_fault: Exception | None = None
        while True:
            count_round_trip()
            try:
                rows = self._attempt(driver, request, deadline)
            except TimeoutError:
                raise self._timed_out(last_fault) from last_fault
            except (DriverError, Neo4jError) as error:
                self._raise_unless_transient(driver, request, error, last_fault)
                if time.monotonic() + 2 * pause >= deadline:
                    raise self._explained(error) from error
                last_fault = error
                time.sleep(pause)
                pause = min(2 * pause, LONGEST_PAUSE)
            else:
                self._has_answered = True
                return rows

    def _raise_unless_transient(
        self, driver: Driver, request: Request, error: Exception, last_fault: Exception | None
    ) -> None:
        from neo4j.exceptions import Neo4jError

        if "TransactionTimedOut" in _code(error):
            raise self._timed_out(last_fault) from error
        if _was_terminated(error) and self._is_up(driver):
            raise ServerError("an administrator terminated the request in Neo4j") from error
        # A server that runs out of memory while it packs a reply just hangs up. A write may have
        # been done all the same, so only a read can be sent again in halves.
        hung_up_twice = "defunct" in _said(error) and "defunct" in _said(last_fault)
        if hung_up_twice and request.mode == "READ" and self._is_up(driver):
            raise TooLarge(
                "Neo4j hung up twice on one request, as it does when a reply is too large for its "
                f"heap ({_said(error)})"
            ) from error
        # A server that never answered is a wrong address: say so now, not in a minute.
        is_there = self._has_answered or isinstance(error, Neo4jError)
        if not (is_there and _is_transient(error)):
            raise self._explained(error) from error

    def _attempt(self, driver: Driver, request: Request, deadline: float) -> list[list[Any]]:
        """The server enforces the timeout, but cannot tell us so over a stalled connection.

        The driver has no read timeout to set, so a thread waits on the socket in our place. If we
        give up, it ends and returns its session when the driver finds the connection dead.
        """
        remaining = max(deadline - time.monotonic(), 0.001)
        outcome: Future[list[list[Any]]] = Future()

        def wait_on_the_socket() -> None:
            try:
                if not self._has_answered:
                    self._check_version(driver)
                with self._timed():
                    rows = self._send(driver, request, remaining)
                outcome.set_result(rows)
            except BaseException as error:
                outcome.set_exception(error)

        threading.Thread(target=wait_on_the_socket, name="neo4j-request", daemon=True).start()
        return outcome.result(remaining)

    def _send(self, driver: Driver, request: Request, timeout: float) -> list[list[Any]]:
        from neo4j import Query

        with driver.session(
            database=self.database,
            default_access_mode=request.mode,
            bookmark_manager=driver.execute_query_bookmark_manager,
            notifications_min_severity="OFF",
            fetch_size=-1,
        ) as session:
            if request.attempts is None:
                query = Query(request.statement, timeout=timeout)
                return session.run(query, request.parameters).values()
            with session.begin_transaction(timeout=timeout) as transaction:
                rows = transaction.run(request.statement, request.parameters).values()
                request.attempts.append(rows)
                if not rows:
                    transaction.rollback()
                return rows

    def _check_version(self, driver: Driver) -> None:
        """It asks the server that has our database, in a session that any release accepts."""
        with driver.session(database=self.database, default_access_mode="READ") as session:
            agent = session.run("RETURN 1").consume().server.agent
            with self._timed():  # now that there is a connection
                session.run("RETURN 1").consume()
        found = re.match(r"Neo4j/([0-9]+)\.([0-9]+)", agent)
        if found and (int(found[1]), int(found[2])) < OLDEST:
            raise ServerError(
                f"the server is {agent.replace('/', ' ')}, which is too old: this package needs "
                f"Neo4j {OLDEST[0]}.{OLDEST[1]} or later"
            )

    @contextmanager
    def _timed(self) -> Iterator[None]:
        began = time.perf_counter()
        yield
        self.round_trip = min(self.round_trip, time.perf_counter() - began)

    def _is_up(self, driver: Driver) -> bool:
        """A server that is stopping terminates its requests too, and is then worth waiting for."""
        from neo4j.exceptions import DriverError, Neo4jError

        time.sleep(0.5)
        try:
            return bool(
                self._attempt(driver, Request("READ", "RETURN 1", {}), time.monotonic() + 2)
            )
        except (DriverError, Neo4jError, TimeoutError):
            return False

    def _current_driver(self) -> Driver:
        if self._process != os.getpid():
            if self.address is None:
                raise _tied_to_its_process()
            if self._driver:
                _inherited.append(self._driver)
            self._driver, self._lock, self._process = None, threading.Lock(), os.getpid()
        with self._lock:
            if self._driver is None:
                assert self.address is not None
                self._driver = self.address.open()
                self._close_driver = weakref.finalize(self, _close, self._driver, self._process)
            return self._driver

    def _timed_out(self, last_fault: Exception | None) -> ServerError:
        before = "" if last_fault is None else f". The last fault was: {_said(last_fault)}"
        return ServerError(
            f"Neo4j did not answer within {self.timeout:g} s: check the server and the "
            f"connection, or allow more time{before}",
            hint=Hint("timeout", of="Neo4jOracle"),
        )

    def _explained(self, error: Exception) -> Exception:
        from neo4j.exceptions import AuthError, ServiceUnavailable, SessionExpired

        code, said = _code(error), _said(error)
        if isinstance(error, AuthError):
            return ServerError("Neo4j refused the login: check the user name and the password")
        if code.endswith("DatabaseNotFound"):
            return SchemaError(f"Neo4j has no database {self.database!r}: see SHOW DATABASES")
        if "OutOfMemory" in code:
            return TooLarge(f"Neo4j ran short of memory: give it a larger heap ({said})")
        if code.endswith("ConstraintCreationFailed"):
            return SchemaError(
                "the key property cannot be made unique: some nodes share a key, or have one "
                f"that is longer than the index's limit of {LONGEST_KEY:,} bytes ({error})"
            )
        if isinstance(error, ServiceUnavailable | SessionExpired):
            return ServerError(f"cannot reach Neo4j: check that it runs, and the URI ({said})")
        return ServerError(f"the request to Neo4j failed: {said}")


def _code(error: Exception) -> str:
    return getattr(error, "code", None) or ""


def _said(error: Exception | None) -> str:
    return str(getattr(error, "message", None) or error).partition("\n")[0]


def _was_terminated(error: Exception) -> bool:
    return _code(error).endswith(("Transaction.Terminated", "Transaction.LockClientStopped"))


def _is_transient(error: Any) -> bool:
    """Besides what the driver retries: a commit without a reply, and what a server's stop ends."""
    from neo4j.exceptions import IncompleteCommit

    if "OutOfMemory" in _code(error):  # the same request would fail again
        return False
    has_stopped = _was_terminated(error) or _code(error).endswith("Unavailable")
    return bool(error.is_retryable()) or has_stopped or isinstance(error, IncompleteCommit)


def _is_auth(auth: Any) -> bool:
    if isinstance(auth, tuple):
        return len(auth) in (2, 3) and all(isinstance(x, str | None) for x in auth)
    return auth is None or hasattr(auth, "scheme") or hasattr(auth, "get_auth")


def _close(driver: Driver, process: int) -> None:
    if process == os.getpid():
        driver.close()


def _tied_to_its_process() -> UnsupportedError:
    return UnsupportedError(
        "a driver cannot pass to another process: open the oracle with "
        "Neo4jOracle.connect(uri, auth, ...), and each process will connect anew"
    )


Item = TypeVar("Item")
Reply = TypeVar("Reply")


class InHalves:
    """Sends items in batches, which halve for good when the server runs short of memory."""

    def __init__(self, size: int) -> None:
        self._size = size

    def map(self, send: Callable[[Sequence[Any]], Reply], items: Sequence[Any]) -> Iterator[Reply]:
        done = 0
        while batch := items[done : done + self._size]:
            try:
                reply = send(batch)
            except TooLarge:
                if len(batch) == 1:
                    raise
                self._size = len(batch) // 2
            else:
                done += len(batch)
                yield reply


def ahead(batches: Iterator[Item]) -> Iterator[Item]:
    """Each batch is made while the server works on the one before."""
    with ThreadPoolExecutor(1) as thread:
        coming = thread.submit(next, batches, None)
        while (batch := result_of(coming)) is not None:
            coming = thread.submit(next, batches, None)
            yield batch


def overlapped(
    send: Callable[[Item], Reply], batches: Iterable[Item], at_once: int
) -> Generator[Reply, None, None]:
    """The replies in order, with so many requests under way while the next batch is made."""
    under_way: deque[Future[Reply]] = deque()
    with ThreadPoolExecutor(at_once) as threads:
        for batch in batches:
            if len(under_way) == at_once:
                yield result_of(under_way.popleft())
            under_way.append(threads.submit(copy_context().run, send, batch))
        for request in under_way:
            yield result_of(request)
