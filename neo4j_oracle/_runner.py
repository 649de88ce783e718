"""The one place that talks to the server: connections, deadlines, retries and error messages."""

from __future__ import annotations

import os
import threading
import time
import weakref
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from nx_localspanner import OptionError, UnsupportedError
from nx_localspanner._core.parameters import finite_number

from ._errors import SchemaError, ServerError

if TYPE_CHECKING:
    from neo4j import Driver

DEFAULT_TIMEOUT = 60.0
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

    def open(self) -> Driver:
        from neo4j import GraphDatabase
        from neo4j.exceptions import ConfigurationError

        try:
            return GraphDatabase.driver(self.uri, auth=self.auth, telemetry_disabled=True)
        except (ConfigurationError, ValueError) as error:
            raise OptionError(f"the URI should look like bolt://host:7687 ({error})") from None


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

    def __reduce__(self) -> tuple[Any, ...]:
        if self.address is None:
            raise _tied_to_its_process()
        state = {"_has_answered": self._has_answered}
        return Runner, (self.address, self.database, self.timeout), state

    def close(self) -> None:
        if self.address and self._driver:
            self._driver = None
            self._close_driver()

    def read(
        self, statement: str, sent: Callable[[], None] = lambda: None, /, **parameters: Any
    ) -> list[list[Any]]:
        """All rows of a statement that the server holds to reading. `sent` counts the attempts."""
        return self._run("READ", statement, parameters, sent)

    def write(self, statement: str, /, **parameters: Any) -> list[list[Any]]:
        return self._run("WRITE", statement, parameters, lambda: None)

    def _run(
        self, mode: str, statement: str, parameters: dict[str, Any], sent: Callable[[], None]
    ) -> list[list[Any]]:
        from neo4j.exceptions import DriverError, Neo4jError

        driver = self._current_driver()
        deadline, pause = time.monotonic() + self.timeout, FIRST_PAUSE
        while True:
            sent()
            try:
                rows = self._attempt(driver, mode, statement, parameters, deadline)
            except (DriverError, Neo4jError) as error:
                # A server that never answered is a wrong address: say so now, not in a minute.
                worth_waiting = self._has_answered or isinstance(error, Neo4jError)
                in_time = time.monotonic() + 2 * pause < deadline
                if not (_is_transient(error) and worth_waiting and in_time):
                    raise self._explained(error) from error
                time.sleep(pause)
                pause = min(2 * pause, LONGEST_PAUSE)
            else:
                self._has_answered = True
                return rows

    def _attempt(
        self, driver: Driver, mode: str, statement: str, parameters: dict[str, Any], deadline: float
    ) -> list[list[Any]]:
        """The server enforces the timeout, but cannot tell us so over a stalled connection.

        The driver has no read timeout to set, so a thread waits on the socket in our place. If we
        give up, it ends and returns its session when the driver finds the connection dead.
        """
        from neo4j import Query

        remaining = max(deadline - time.monotonic(), 0.001)
        outcome: Future[list[list[Any]]] = Future()

        def request() -> None:
            try:
                with driver.session(
                    database=self.database,
                    default_access_mode=mode,
                    bookmark_manager=driver.execute_query_bookmark_manager,
                    notifications_min_severity="OFF",
                    fetch_size=-1,
                ) as session:
                    rows = session.run(Query(statement, timeout=remaining), parameters).values()
                outcome.set_result(rows)
            except BaseException as error:
                outcome.set_exception(error)

        threading.Thread(target=request, name="neo4j-request", daemon=True).start()
        try:
            return outcome.result(remaining)
        except TimeoutError:
            raise self._timed_out() from None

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

    def _timed_out(self) -> ServerError:
        return ServerError(
            f"Neo4j did not answer within {self.timeout:g} s: check the server and the "
            "connection, or raise timeout"
        )

    def _explained(self, error: Exception) -> Exception:
        from neo4j.exceptions import AuthError, ServiceUnavailable, SessionExpired

        code = getattr(error, "code", None) or ""
        said = str(getattr(error, "message", None) or error).partition("\n")[0]
        if isinstance(error, AuthError):
            return ServerError("Neo4j refused the login: check the user name and the password")
        if code.endswith("DatabaseNotFound"):
            return SchemaError(f"Neo4j has no database {self.database!r}: see SHOW DATABASES")
        if "TransactionTimedOut" in code:
            return self._timed_out()
        if isinstance(error, ServiceUnavailable | SessionExpired):
            return ServerError(f"cannot reach Neo4j: check that it runs, and the URI ({said})")
        return ServerError(f"the request to Neo4j failed: {said}")


def _is_transient(error: Any) -> bool:
    """Besides what the driver retries: what a server says of the requests that its stop ends."""
    code = getattr(error, "code", None) or ""
    return bool(error.is_retryable()) or code.endswith(("Transaction.Terminated", "Unavailable"))


def _close(driver: Driver, process: int) -> None:
    if process == os.getpid():
        driver.close()


def _tied_to_its_process() -> UnsupportedError:
    return UnsupportedError(
        "a driver cannot pass to another process: open the oracle with "
        "Neo4jOracle.connect(uri, auth, ...), and each process will connect anew"
    )
