"""Telling a PostgreSQL server that hangs from one that is busy with our query.

A frozen server runs none of its own timeouts, and its kernel goes on answering TCP keep-alives. A
limit on the length of a query would cut off imports and migrations. But a busy server still answers
a new connection, even if only to refuse it, and a frozen one does not. So that is what we try.
"""

import logging
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import psycopg
from psycopg.errors import ConnectionTimeout

log = logging.getLogger(__name__)

# What one try showed is believed for this long.
VERDICT_LASTS_S = 1.0
# A sound server answers a try in this time, so other threads wait that long for its outcome.
USUAL_ANSWER_S = 0.5


class Liveness:
    """What this process knows of the server. One thread at a time tries it, for all of them."""

    def __init__(self) -> None:
        self.hung = False
        self._verdict_expires = 0.0
        self._usual_answer_by = 0.0
        self._trying = threading.Lock()
        self._recording = threading.Lock()

    def check_hung(self, parameters: dict[str, Any]) -> bool:
        """Return whether the server hangs, trying a connection unless another thread just has."""
        if not self._trying.acquire(timeout=self._time_worth_waiting()):
            return self.hung
        try:
            if time.monotonic() >= self._verdict_expires:
                self._usual_answer_by = time.monotonic() + USUAL_ANSWER_S
                self._try_connection(parameters)
            return self.hung
        finally:
            self._trying.release()

    @contextmanager
    def noting_timeout(self) -> Iterator[None]:
        """Record that the server hangs if a connection that is made in this block times out."""
        try:
            yield
        except ConnectionTimeout:
            self._record(hung=True)
            raise

    def _time_worth_waiting(self) -> float:
        return max(self._usual_answer_by - time.monotonic(), 0)

    def _try_connection(self, parameters: dict[str, Any]) -> None:
        try:
            psycopg.connect(**parameters).close()
        except ConnectionTimeout:
            self._record(hung=True)
        except psycopg.OperationalError:
            # A refusal, such as "too many clients", is an answer.
            self._record(hung=False)
        else:
            self._record(hung=False)

    def _record(self, *, hung: bool) -> None:
        with self._recording:
            if hung and not self.hung:
                log.warning("PostgreSQL has stopped answering: a new connection timed out.")
            elif self.hung and not hung:
                log.warning("PostgreSQL no longer hangs.")
            self.hung = hung
            self._verdict_expires = time.monotonic() + VERDICT_LASTS_S


server = Liveness()


def _start_afresh() -> None:
    """A forked worker must not inherit a lock that one of its parent's threads holds."""
    global server
    server = Liveness()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_start_afresh)
