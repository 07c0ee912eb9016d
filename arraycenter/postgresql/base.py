"""Connections that stop waiting once `liveness` finds that the server hangs."""

import time
from functools import partial
from typing import Any, TypeVar

import psycopg
from django.db.backends.postgresql import base
from psycopg.abc import PQGen

from arraycenter import database
from arraycenter.postgresql import liveness

Result = TypeVar("Result")

# While a query gets no answer, the server is tried this often.
CHECK_EVERY_S = 2.0
# Work that no client waits for sits out a hang this long, since it may have much to lose.
BACKGROUND_PATIENCE_S = 20.0


class ServerHangs(psycopg.OperationalError):
    def __init__(self) -> None:
        super().__init__("PostgreSQL does not answer.")


class DatabaseWrapper(base.DatabaseWrapper):
    def get_new_connection(self, conn_params: dict[str, Any]) -> Any:
        # In a hang, only one thread waits for the server. The others stay free for static files.
        if liveness.server.hung and liveness.server.check_hung(conn_params):
            raise ServerHangs
        with liveness.server.noting_timeout():
            connection = super().get_new_connection(conn_params)
        # A name can have several addresses, and each would take its own time to fail.
        info = connection.info
        same_server = {"host": info.host, "hostaddr": info.hostaddr, "port": info.port}
        # Every exchange with the server goes through `wait`: queries, commits and COPY alike.
        connection.wait = partial(_wait, connection, conn_params | same_server)
        return connection


def _wait(
    connection: psycopg.Connection[Any],
    parameters: dict[str, Any],
    exchange: PQGen[Result],
    *args: Any,
    **kwargs: Any,
) -> Result:
    try:
        return psycopg.Connection.wait(connection, _watched(exchange, parameters), *args, **kwargs)
    except ServerHangs:
        # When the server wakes it finds the connection closed, and rolls the transaction back.
        connection.pgconn.finish()
        raise


def _watched(exchange: PQGen[Result], parameters: dict[str, Any]) -> PQGen[Result]:
    """Pass on the steps of one exchange with the server, and return its result.

    psycopg resumes an exchange when the socket is ready, and ten times a second while it is not.
    """
    silence = None
    try:
        awaited = next(exchange)
        while True:
            ready = yield awaited
            if ready:
                silence = None
            else:
                silence = silence or _Silence(parameters)
                silence.raise_if_hung()
            awaited = exchange.send(ready)
    except StopIteration as finished:
        result: Result = finished.value
        return result


class _Silence:
    """A time in which the server has sent nothing on one connection."""

    def __init__(self, parameters: dict[str, Any]) -> None:
        self._parameters = parameters
        self._next_check = time.monotonic() + CHECK_EVERY_S
        self._give_up_at: float | None = None

    def raise_if_hung(self) -> None:
        server, now = liveness.server, time.monotonic()
        # Never straight after a try: our answer may have come during it.
        if server.hung and self._give_up_at is not None and now >= self._give_up_at:
            raise ServerHangs
        found_by_another_thread = server.hung and self._give_up_at is None
        if now >= self._next_check or found_by_another_thread:
            self._check()

    def _check(self) -> None:
        if not liveness.server.check_hung(self._parameters):
            self._give_up_at = None
        elif self._give_up_at is None:
            self._give_up_at = time.monotonic() + _patience()
        self._next_check = time.monotonic() + CHECK_EVERY_S


def _patience() -> float:
    return 0 if database.client_is_waiting.get() else BACKGROUND_PATIENCE_S
