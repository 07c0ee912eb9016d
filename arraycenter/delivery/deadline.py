"""A limit on a whole conversation. A socket's own timeout starts again with every byte."""

import socket
import threading
from contextlib import suppress
from typing import Self

from django.db import connection


class Deadline:
    """A context that cuts off the sockets that it watches once its time is up."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self.has_passed = False
        self._sockets: list[socket.socket] = []
        self._timer = threading.Timer(seconds, self._cut_off)
        self._timer.daemon = True

    def __enter__(self) -> Self:
        # Many slow destinations at once would otherwise use up PostgreSQL's connections.
        if connection.connection is not None and not connection.in_atomic_block:
            connection.close()
        self._timer.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._timer.cancel()
        self._timer.join()
        for watched in self._sockets:
            watched.close()

    def watch(self, connected: socket.socket) -> None:
        # Starting TLS detaches the original, so keep a duplicate.
        self._sockets.append(socket.fromfd(connected.fileno(), connected.family, connected.type))
        if self.has_passed:
            self._cut_off()

    def _cut_off(self) -> None:
        self.has_passed = True
        for watched in self._sockets:
            with suppress(OSError):
                watched.shutdown(socket.SHUT_RDWR)
